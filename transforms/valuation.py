"""One scenario's valuation: factors by cell, and from them results by member and in total."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import polars as pl

from pensiun.schemas.errors import PensiunError
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms import cashflows, pensioners
from pensiun.transforms.cells import Population
from pensiun.transforms.exits import Exits
from pensiun.transforms.factors import Points
from pensiun.transforms.legs import DRIVERS, Driver, Leg, legs
from pensiun.transforms.methods import cost_of, costs, liability_of
from pensiun.transforms.sums import sum_by, total, totals
from pensiun.transforms.tables import Tables

CELLS_PER_BATCH = 8_000
MEMBERS_PER_BATCH = 250_000

# For each driver, a frame of multiples of it. All have the same rows and columns.
Multiples = dict[Driver, pl.DataFrame]


@dataclass(frozen=True)
class Valuation:
    """`multiples` has a row for each cell, and `parts` one for each status, benefit and cause."""

    population: Population
    multiples: Multiples
    parts: pl.DataFrame
    starts: pl.DataFrame

    def of_members(self, columns: Sequence[str], rows: slice = slice(None)) -> pl.DataFrame:
        members = self.population.members[rows]
        return spread(self.multiples, members, members["cell"], columns)

    def results(
        self, member_ids: pl.Series, methods: Sequence[str]
    ) -> Iterator[tuple[str, pl.DataFrame]]:
        """Batches of members, each under one method."""
        for start in range(0, len(member_ids), MEMBERS_PER_BATCH):
            rows = slice(start, start + MEMBERS_PER_BATCH)
            shared = self.of_members(["projected_pension", "pvfb"], rows)
            for name in methods:
                own = self.of_members([cost_of(name), liability_of(name)], rows)
                figures = {"member_id": member_ids[rows], **_figures(shared.hstack(own), name)}
                yield name, pl.DataFrame(figures)

    def totals(self, methods: Sequence[str]) -> pl.DataFrame:
        cells, whole = self.population.cells, totals(self.parts.drop("status", "benefit", "cause"))
        shared = {
            "members": total(cells["per_member"]),
            "payroll": total(cells.filter(IS_ACTIVE)["per_pay"]),
        }
        return pl.DataFrame(
            [{"method": name, **shared, **_figures(whole, name)} for name in methods]
        )

    def benefit_totals(self, methods: Sequence[str]) -> pl.DataFrame:
        parts = self.parts.to_dicts()
        rows = [
            {"method": name, **part, **_figures(part, name)} for name in methods for part in parts
        ]
        return pl.DataFrame(rows)


def _figures(columns: Any, method: str) -> dict[str, Any]:
    """One method's result, from a frame or a row of what `costs` gives."""
    return {
        "projected_pension": columns["projected_pension"],
        "pvfb": columns["pvfb"],
        "pvfnc": columns["pvfb"] - columns[liability_of(method)],
        "normal_cost": columns[cost_of(method)],
        "actuarial_liability": columns[liability_of(method)],
    }


def spread(
    multiples: Mapping[Driver, pl.DataFrame],
    members: pl.DataFrame,
    rows: pl.Series,
    columns: Sequence[str],
) -> pl.DataFrame:
    """Each member's figures: the multiples in its row, times its drivers."""
    return members.select(
        reduce(add, (pl.lit(by[name]).gather(rows) * pl.col(d) for d, by in multiples.items()))
        for name in columns
    )


def accumulate(sums: Multiples, driver: Driver, frame: pl.DataFrame) -> None:
    sums[driver] = sums[driver] + frame if driver in sums else frame


def stacked(batches: Sequence[Multiples]) -> Multiples:
    """Batches one below the other, with zeros where a batch lacks a driver."""
    used = [driver for driver in DRIVERS if any(driver in batch for batch in batches)]
    return {
        driver: pl.concat(
            batch[driver] if driver in batch else next(iter(batch.values())) * 0.0
            for batch in batches
        ).rechunk()
        for driver in used
    }


def money_factors(points: Points) -> Multiples:
    """All legs added up, by driver. Legs that are attributed alike share that costly part."""
    direct: Multiples = {}
    alike: dict[object, tuple[Leg, pl.DataFrame]] = {}
    for leg in legs(points.tables.basis, by_cause=False):
        exits, benefit = points.exits.of(leg), leg.benefit
        accumulate(direct, leg.driver, points.factors(leg, exits))
        if benefit.attribution == "formula":
            alike[len(alike)] = leg, exits.select("exit_age", "pay", "amount", "value")
            continue
        key = leg.driver, leg.at_retirement, benefit.attribution_years
        worth = pl.col("value") * pl.col("amount") + (
            alike[key][1]["amount"] if key in alike else 0
        )
        alike[key] = leg, exits.select("exit_age", "service_at_exit", amount=worth, value=1.0)
    attributed: Multiples = {}
    for leg, exits in alike.values():
        accumulate(attributed, leg.driver, points.attributed(leg, points.outcomes(leg, exits)))
    return {driver: factors.hstack(attributed[driver]) for driver, factors in direct.items()}


def value(population: Population, tables: Tables, methods: Sequence[str]) -> Valuation:
    batches: list[Multiples] = []
    parts, starts = [], []
    for cells in population.active_batches(CELLS_PER_BATCH):
        points = Points(Exits(cells, tables))
        batches.append({})
        for leg in legs(tables.basis):
            exits = points.exits.of(leg)
            outcomes = points.outcomes(leg, exits, *cashflows.COHORT, "l", leg.driver)
            multiples = costs(points.frame, points.money(leg, exits, outcomes), methods)
            accumulate(batches[-1], leg.driver, multiples)
            names = {"status": "active", "benefit": leg.benefit.name, "cause": leg.causes[0]}
            parts.append(names | totals(multiples * cells[leg.driver]))
            starts.append(cashflows.starts_of_exits(outcomes, leg, tables))

    for cells in population.inactive.partition_by("status"):
        multiples = _not_in_service(cells, tables, methods)
        batches.append({"per_pay": multiples})
        status = cells["status"][0]
        benefit = "deferred_pension" if status == "deferred" else "pension_in_payment"
        names = {"status": status, "benefit": benefit, "cause": "not_in_service"}
        parts.append(names | totals(multiples * cells["per_pay"]))
        starts.append(cashflows.starts_of_pensioners(cells, tables))

    by_part = sum_by(pl.DataFrame(parts), ["status", "benefit", "cause"])
    by_cell = stacked(batches)
    for frame in (by_part, *by_cell.values()):
        require_finite(frame)
    return Valuation(population, by_cell, by_part, pl.concat(starts))


def _not_in_service(cells: pl.DataFrame, tables: Tables, methods: Sequence[str]) -> pl.DataFrame:
    columns = {"projected_pension": pl.lit(1.0), "pvfb": pl.col("pvfb")}
    for name in methods:
        columns |= {cost_of(name): pl.lit(0.0), liability_of(name): pl.col("pvfb")}
    return pensioners.value_of_one(cells, tables).to_frame("pvfb").select(**columns)


def require_finite(frame: pl.DataFrame) -> None:
    floats = (column for column in frame if column.dtype.is_float())
    if any(column.has_nulls() or not column.is_finite().all() for column in floats):
        raise PensiunError(
            "The assumptions give a figure that is not a finite number. Look for rates very "
            "close to 1, or tables that stop short of the members' ages."
        )
