"""Normal cost, liability and benefits of today's members in each future year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import add

import polars as pl

from pensiun.transforms import pensioners
from pensiun.transforms.benefits import AGE, RETIREMENT_AGE
from pensiun.transforms.cashflows import COHORT
from pensiun.transforms.cells import Population
from pensiun.transforms.exits import Exits
from pensiun.transforms.factors import AT, Points
from pensiun.transforms.methods import cost_of, costs, liability_of
from pensiun.transforms.sums import sum_by
from pensiun.transforms.tables import Tables
from pensiun.transforms.valuation import money_factors, require_finite

CELLS_PER_BATCH = 2_000
YEAR = (AT - AGE).alias("year")


@dataclass(frozen=True)
class Projection:
    """Lists by year, from 0. `not_in_service` is the liability for those who are not."""

    normal_cost: dict[str, list[float]]
    liability: dict[str, list[float]]
    benefits: list[float]
    not_in_service: list[float]
    future_salaries: float


def by_year(frames: Sequence[pl.DataFrame], column: str, years: int) -> list[float]:
    """A column's sums for the years 0 to `years`."""
    sums = [0.0] * (years + 1)
    for frame in frames:
        for year, amount in sum_by(frame.select("year", column), ["year"]).iter_rows():
            if year <= years:
                sums[year] += amount
    return sums


def project(
    population: Population,
    tables: Tables,
    methods: Sequence[str],
    years: int,
    cashflows: pl.DataFrame | None,
) -> Projection:
    """With `cashflows` the figures are expected values; without, survival is certain."""
    survival = pl.lit(1.0) if cashflows is None else pl.col("in_service")
    yearly, retiring = [], []
    for cells in population.active_batches(CELLS_PER_BATCH):
        points = Points(Exits(cells, tables), AGE, AGE + years)
        weights = points.frame.select(pl.col("^per_.*$") * survival)
        money = reduce(add, (part * weights[d] for d, part in money_factors(points).items()))
        figures = costs(points.frame, money, methods).with_columns(
            points.frame.select(YEAR, pvfs=pl.col("pay_annuity") * pl.col("per_pay"))
        )
        require_finite(figures)
        yearly.append(sum_by(figures, ["year"]))
        at_retirement = money.select("projected_lump_sum", per_pay="projected_pension")
        rows = points.frame.select("status", *COHORT, YEAR).hstack(at_retirement)
        retiring.append(rows.filter(points.frame["is_retiring"]))

    if cashflows is None:
        benefits, others = _certain(retiring, population.inactive, tables, years)
    else:
        benefits, everyone = _expected(cashflows, tables, years)
        others = [
            max(0.0, a - b) for a, b in zip(everyone, by_year(yearly, "pvfb", years), strict=True)
        ]
    return Projection(
        normal_cost={name: by_year(yearly, cost_of(name), years) for name in methods},
        liability={
            name: list(map(add, by_year(yearly, liability_of(name), years), others))
            for name in methods
        },
        benefits=benefits,
        not_in_service=others,
        future_salaries=by_year(yearly, "pvfs", 0)[0],
    )


def _expected(
    cashflows: pl.DataFrame, tables: Tables, years: int
) -> tuple[list[float], list[float]]:
    """At the start of each year, the value of its payments, and of all from then on."""
    last = max([years, *cashflows["year"]])
    present = by_year([cashflows], "present_value", last)
    onwards = list(accumulate(reversed(present)))[::-1]
    v = [tables.basis.interest.discount(year) for year in range(years + 1)]
    return [present[t] / v[t] for t in range(years + 1)], [
        onwards[t] / v[t] for t in range(years + 1)
    ]


def _certain(
    retiring: list[pl.DataFrame], inactive: pl.DataFrame, tables: Tables, years: int
) -> tuple[list[float], list[float]]:
    """The benefits of each year and the liability for pensions, if all live to the table's end."""
    basis, keys = tables.basis, ["status", *COHORT]
    status = pl.col("status")
    pensions = sum_by(pl.concat(f.select(*keys, "per_pay") for f in (*retiring, inactive)), keys)
    ages = pl.int_ranges(AGE, AGE + years + 1, dtype=pl.Int32)
    start = RETIREMENT_AGE.fill_null(AGE)
    waits = status.is_in(["active", "deferred"])
    rows = pensions.with_columns(at=ages, start=start, waits=waits, in_service=status == "active")
    rows = rows.explode("at").filter(~pl.col("in_service") | (start <= AT))
    rows = rows.with_columns(
        status=pl.when(~pl.col("waits"))
        .then(status.cast(pl.String))
        .when(start >= AT)
        .then(pl.lit("deferred"))
        .otherwise(pl.lit("retired"))
    )
    value = pl.col("value")
    rows = tables.look_up(rows, AT, v="v", v_next="v_next").with_columns(
        value=pensioners.value_of_one(rows, tables, AT)
    )
    # The tables have no value past their end, and an annuity_factor is paid all at once.
    by_factor = pl.col("waits") & (basis.assumptions.annuity_factor is not None)
    rows = rows.filter(value.is_not_nan() & ~(by_factor & (start < AT)))
    grown = pl.lit(1 + basis.assumptions.pension_growth) ** (AT - start).clip(lower_bound=0)
    instalments = 1 - basis.paid_late + basis.paid_late * pl.col("v_next") / pl.col("v")
    paid = pl.when(start > AT).then(0.0).when(by_factor).then(value).otherwise(instalments)
    owed = pl.when(pl.col("in_service") & (start == AT)).then(0.0).otherwise(value)
    amount = pl.col("per_pay") * grown
    rows = rows.select(YEAR, paid=amount * paid, owed=amount * owed)
    lump_sums = [frame.select("year", paid="projected_lump_sum") for frame in retiring]
    return by_year([rows, *lump_sums], "paid", years), by_year([rows], "owed", years)
