"""The floor: the leanest polars script that writes the simple plan's results. No checks, no audit.

Usage: floor.py CENSUS.csv MORTALITY.csv OUT.parquet
"""

import sys

import polars as pl

census, mortality, out = sys.argv[1:]
INTEREST, GROWTH, ACCRUAL, R = 0.07, 0.05, 0.025, 56
c = pl.col

table = (
    pl.read_csv(mortality)
    .rename({"male": "M", "female": "F"})
    .unpivot(index="age", variable_name="sex", value_name="q")
    .with_columns(
        D=(1 - c("q")).cum_prod().shift(fill_value=1).over("sex") / (1 + INTEREST) ** c("age")
    )
    .with_columns(sD=c("D") * (1 + GROWTH) ** c("age"))
    .select(
        "sex",
        c("age").cast(pl.Int32),
        s=(1 + GROWTH) ** c("age"),
        deferred=(c("D") * (c("age") >= R)).sum().over("sex") / c("D"),
        a=(c("D") * (c("age") < R)).cum_sum(reverse=True).over("sex") / c("D"),
        sa=(c("sD") * (c("age") < R)).cum_sum(reverse=True).over("sex") / c("sD"),
    )
)
birth, entry = c("birth_date"), c("entry_date")


def stamp(day: pl.Expr) -> pl.Expr:
    return day.dt.year() * 10000 + day.dt.month().cast(pl.Int32) * 100 + day.dt.day()


x, e, pvfb, at_entry = c("age"), c("e"), c("pvfb"), c("at_entry")
members = (
    pl.scan_csv(
        census,
        schema_overrides={"member_id": pl.String, "birth_date": pl.Date, "entry_date": pl.Date},
    )
    .select(
        "member_id",
        "sex",
        pay=c("salary") * 12.0,
        age=2025 - birth.dt.year(),
        e=(stamp(entry) - stamp(birth)) // 10000,
    )
    .join(table.lazy(), on=["sex", "age"])
    .join(table.lazy(), left_on=["sex", "e"], right_on=["sex", "age"], suffix="_e")
    .with_columns(pension=ACCRUAL * (R - e) * c("pay") * (1 + GROWTH) ** (R - 1) / c("s"))
    .with_columns(pvfb=c("pension") * c("deferred"), at_entry=c("pension") * c("deferred_e"))
    .collect()
)
puc = pvfb * (x - e) / (R - e)
tuc = ACCRUAL * c("pay") * c("deferred")
level, share = at_entry / c("a_e"), at_entry / c("sa_e") * c("s") / c("s_e")
methods = {
    "tuc": (tuc * (x - e + 1 - (x - e) / (1 + GROWTH)), tuc * (x - e) / (1 + GROWTH)),
    "puc": (pvfb / (R - e), puc),
    "ean": (level, pvfb - level * c("a")),
    "ean_pct": (share, pvfb - share * c("sa")),
    "ilp": (level, pvfb - level * c("a")),
    "aan": ((pvfb - puc) / c("a"), puc),
    "aan_pct": ((pvfb - puc) / c("sa"), puc),
    "aan_entry": (at_entry / c("a"), pvfb - at_entry),
}
pl.concat(
    members.lazy().select(
        pl.lit(name, pl.Enum(list(methods))).alias("method"),
        "member_id",
        projected_pension="pension",
        pvfb=pvfb,
        pvfnc=pvfb - liability,
        normal_cost=cost,
        actuarial_liability=liability,
    )
    for name, (cost, liability) in methods.items()
).sink_parquet(out, compression="uncompressed", statistics=False)
