"""Normal cost, liability and benefits of today's members in each future year."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import add

import polars as pl

from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms.fund import certain
from pensiun.transforms.model.cashflows import by_year
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.later import Later
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import DRIVERS
from pensiun.transforms.model.methods import cost_of, costs, factors_of, liability_of
from pensiun.transforms.model.multiples import require_finite
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import added, sum_by


@dataclass(frozen=True)
class Projection:
    """Lists by year, from 0. `not_in_service` is the liability for those who are not."""

    normal_cost: dict[str, list[float]]
    liability: dict[str, list[float]]
    benefits: list[float]
    not_in_service: list[float]
    future_salaries: float


class InService:
    """The active members' figures in the years to come, read from the valuation's own ledgers."""

    def __init__(self, methods: Sequence[str], years: int, is_certain: bool) -> None:
        self.methods, self.years, self.is_certain = methods, years, is_certain
        self._batches: dict[int, tuple[pl.DataFrame, list[pl.DataFrame]]] = {}

    def read(self, whole: Ledger) -> None:
        if not (ledger := whole.only(POST_EMPLOYMENT)).legs:
            return
        cells, later = ledger.cells, Later(ledger, factors_of(self.methods), 0, self.years)
        points = later.points.join(cells.select("cell", *DRIVERS), on="cell", maintain_order="left")
        survival = 1.0 if self.is_certain else pl.col("in_service")
        weights = points.select(pl.col(DRIVERS) * survival)
        money = added(part * weights[driver] for driver, part in later.money().items())
        pvfs = pl.col("pay_annuity") * pl.col("pay") * pl.col("per_pay")
        figures = costs(points, money, self.methods).hstack(points.select("year", pvfs=pvfs))
        require_finite(figures)
        starts = certain.starts_of(ledger) if self.is_certain else []
        self._batches[cells["cell"][0]] = sum_by(figures, ["year"]), starts

    @property
    def batches(self) -> list[tuple[pl.DataFrame, list[pl.DataFrame]]]:
        """Each one's sums by year and its certain starts, in the order of the cells."""
        return [self._batches[first] for first in sorted(self._batches)]


def project(
    active: InService, population: Population, tables: Tables, cashflows: pl.DataFrame
) -> Projection:
    methods, years, batches = active.methods, active.years, active.batches
    yearly = [figures for figures, _ in batches]
    if active.is_certain:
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
