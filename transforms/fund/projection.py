"""Normal cost, liability and benefits of today's members in each future year."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import add

import polars as pl

from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms.fund import certain
from pensiun.transforms.model import factors
from pensiun.transforms.model.cashflows import by_year
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.later import Later
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import DRIVERS, legs
from pensiun.transforms.model.methods import cost_of, costs, factors_of, liability_of
from pensiun.transforms.model.multiples import require_finite
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import added, side_by_side, sum_by

CELLS_PER_BATCH = 6_000


@dataclass(frozen=True)
class Projection:
    """Lists by year, from 0. `not_in_service` is the liability for those who are not."""

    normal_cost: dict[str, list[float]]
    liability: dict[str, list[float]]
    benefits: list[float]
    not_in_service: list[float]
    future_salaries: float


def project(
    population: Population,
    tables: Tables,
    methods: Sequence[str],
    years: int,
    cashflows: pl.DataFrame | None,
) -> Projection:
    """With `cashflows` the figures are expected values; without, survival is certain."""
    needed, own_legs = factors_of(methods), legs(tables.basis, population.in_money, POST_EMPLOYMENT)
    survival = pl.lit(1.0) if cashflows is None else pl.col("in_service")

    def in_service(cells: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        ledger = Ledger(cells, tables, own_legs, population.in_money, factors.first_time(needed))
        later = Later(ledger, needed, 0, years)
        points = later.points.join(cells.select("cell", *DRIVERS), on="cell", maintain_order="left")
        weights = points.select(pl.col(DRIVERS) * survival)
        money = added(part * weights[driver] for driver, part in later.money().items())
        pvfs = pl.col("pay_annuity") * pl.col("pay") * pl.col("per_pay")
        figures = costs(points, money, methods).hstack(points.select("year", pvfs=pvfs))
        require_finite(figures)
        return sum_by(figures, ["year"]), certain.starts_of(ledger) if cashflows is None else []

    batches = (
        list(side_by_side(in_service, population.active_batches(CELLS_PER_BATCH)))
        if own_legs
        else []
    )
    yearly = [figures for figures, _ in batches]
    if cashflows is None:
        starts = [start for _, found in batches for start in found]
        benefits, others = certain.benefits_and_pensions(starts, population.inactive, tables, years)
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
