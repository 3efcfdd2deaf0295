"""The second peer: the capped lump sum's `puc` liability in gaspatchio, in its own environment.

Usage: vector_peer.py CENSUS.csv MORTALITY.csv OUT.parquet
"""

import sys

import polars as pl
from gaspatchio import ActuarialFrame, when
from gaspatchio.assumptions import Table

census, mortality, out = sys.argv[1:]
INTEREST, GROWTH, CAP, R = 0.07, 0.05, 900e6, 56
age, birth, entry = pl.col("age"), pl.col("birth_date"), pl.col("entry_date")

withdrawal = pl.when(age < 30).then(0.06).when(age < 50).then(0.03).otherwise(0.0)
rates = (
    pl.read_csv(mortality)
    .rename({"male": "M", "female": "F"})
    .unpivot(index="age", variable_name="sex", value_name="q")
    .with_columns(q=pl.when(age < R).then(1.1 * pl.col("q") + withdrawal).otherwise(1.0))
)
leaving = Table(name="leaving", source=rates, dimensions={"age": "age", "sex": "sex"}, value="q")


def stamp(day: pl.Expr) -> pl.Expr:
    return day.dt.year() * 10000 + day.dt.month().cast(pl.Int32) * 100 + day.dt.day()


types = {"member_id": pl.String, "birth_date": pl.Date, "entry_date": pl.Date}
af = ActuarialFrame(
    pl.scan_csv(census, schema_overrides=types)
    .with_columns(x=2025 - birth.dt.year(), e=(stamp(entry) - stamp(birth)) // 10000)
    .with_columns(ages=pl.int_ranges("x", R + 1), t=pl.int_ranges(0, R + 1 - pl.col("x")))
)
af.q = leaving.lookup(age=af.ages, sex=af.sex)
af.service = af.ages - af.e
af.earned = 0.1 * af.service * 12 * af.salary * (1 + GROWTH) ** af.t
af.benefit = when(af.earned > CAP).then(CAP).otherwise(af.earned)
af.share = (af.x - af.e) / af.service.clip(lower_bound=1)
af.worth = af.q.projection.cumulative_survival() * af.q * af.benefit * (1 + INTEREST) ** -af.t
af.actuarial_liability = (af.worth * af.share).list.sum()
af.select("member_id", "actuarial_liability").collect().write_parquet(out)
