"""One scenario's valuation: factors by cell, and from them results by member and in total."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pensiun.schemas.frames import CATEGORY
from pensiun.schemas.plan import POST_EMPLOYMENT, Category
from pensiun.transforms.model import cashflows, factors, pensioners, starts
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import legs
from pensiun.transforms.model.methods import cost_of, costs, factors_of, liability_of
from pensiun.transforms.model.multiples import (
    Multiples,
    accumulate,
    require_finite,
    spread,
    stacked,
)
from pensiun.transforms.model.periods import ENTRY, TODAY
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import side_by_side, sum_by, total, totals

CELLS_PER_BATCH = 5_000
MEMBERS_PER_BATCH = 250_000
_PART = ["category", "status", "benefit", "cause"]


@dataclass(frozen=True)
class Valuation:
    """`multiples` has a row for each cell, and `parts` one for each status, benefit and cause."""

    population: Population
    multiples: Multiples
    parts: pl.DataFrame
    starts: list[pl.DataFrame]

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

    def outcome(self, tables: Tables) -> "Outcome":
        cells, flows = (
            self.population.cells,
            cashflows.payments(pl.concat(self.starts), tables, ["category"]),
        )
        require_finite(flows)
        return Outcome(
            total(cells["per_member"]), total(self.population.active["per_pay"]), self.parts, flows
        )

    def negative_liabilities(self, methods: Sequence[str]) -> Iterator[tuple[str, pl.Series]]:
        """Each method that has any, with those of its members."""
        for name in methods:
            column = liability_of(name)
            if any((by[column] < -1e-9 * by["pvfb"]).any() for by in self.multiples.values()):
                members = self.of_members([column, "pvfb"])
                if len(negative := members.filter(pl.col(column) < -1e-9 * pl.col("pvfb"))[column]):
                    yield name, negative


@dataclass(frozen=True)
class Outcome:
    """What is kept of a valuation: its totals by benefit, and its payments by category."""

    members: float
    payroll: float
    parts: pl.DataFrame
    payments: pl.DataFrame

    def only(self, category: Category) -> "Outcome":
        return replace(
            self,
            parts=self.parts.filter(category=category),
            payments=self.payments.filter(category=category),
        )

    def total(self, method: str) -> dict[str, float]:
        return {
            "members": self.members,
            "payroll": self.payroll,
            **_figures(totals(self.parts.drop(_PART)), method),
        }

    def totals(self, methods: Sequence[str]) -> pl.DataFrame:
        return pl.DataFrame([{"method": name, **self.total(name)} for name in methods])

    def benefit_totals(self, methods: Sequence[str]) -> pl.DataFrame:
        parts = self.parts.to_dicts()
        return pl.DataFrame(
            [{"method": name, **part, **_figures(part, name)} for name in methods for part in parts]
        )

    def cashflows(self) -> pl.DataFrame:
        return sum_by(self.payments.drop("category"), ["year", "status"]).sort("year", "status")


def _figures(columns: Any, method: str) -> dict[str, Any]:
    """One method's result, from a frame or a row of what `costs` gives."""
    return {
        "projected_pension": columns["projected_pension"],
        "pvfb": columns["pvfb"],
        "pvfnc": columns["pvfb"] - columns[liability_of(method)],
        "normal_cost": columns[cost_of(method)],
        "actuarial_liability": columns[liability_of(method)],
    }


@dataclass(frozen=True)
class _Batch:
    multiples: Multiples
    parts: list[dict[str, Any]]
    starts: list[pl.DataFrame]


def value(
    population: Population,
    tables: Tables,
    methods: Sequence[str],
    with_starts: bool = True,
    category: Category | None = None,
) -> Valuation:
    """`with_starts` is for the cash flows. A `category` leaves out the other's benefits."""
    needed, own_legs = factors_of(methods), legs(tables.basis, population.in_money, category)

    def in_service(cells: pl.DataFrame) -> _Batch:
        first = ENTRY if factors.looks_back(needed) else TODAY
        return _in_service(
            Ledger(cells, tables, own_legs, population.in_money, first), methods, with_starts
        )

    # A narrow ledger on few cohorts takes little memory, and each batch has a fixed cost.
    is_small = len(own_legs) <= 2 and population.cells["cohort"].n_unique() < CELLS_PER_BATCH
    size = CELLS_PER_BATCH * (16 if is_small else 1)
    batches = list(side_by_side(in_service, population.active_batches(size)))
    if len(inactive := population.inactive):
        is_counted = category in (None, POST_EMPLOYMENT)
        batches.append(
            _not_in_service(inactive, tables, methods, with_starts)
            if is_counted
            else _empty(inactive, methods)
        )
    by_part = sum_by(pl.DataFrame([part for batch in batches for part in batch.parts]), _PART)
    by_cell = stacked([batch.multiples for batch in batches])
    for frame in (by_part, *by_cell.values()):
        require_finite(frame)
    return Valuation(
        population, by_cell, by_part, [start for batch in batches for start in batch.starts]
    )


def _nothing(cells: pl.DataFrame, methods: Sequence[str]) -> pl.DataFrame:
    names = [
        "projected_pension",
        "pvfb",
        *(f(name) for name in methods for f in (cost_of, liability_of)),
    ]
    return cells.with_columns(pl.lit(0.0).alias(name) for name in names).select(names)


def _empty(cells: pl.DataFrame, methods: Sequence[str]) -> _Batch:
    nothing = _nothing(cells, methods)
    return _Batch({"per_member": nothing}, [dict.fromkeys(_PART, "") | totals(nothing)], [])


def _in_service(ledger: Ledger, methods: Sequence[str], with_starts: bool) -> _Batch:
    needed, cells = factors_of(methods), ledger.cells
    shared, sums = factors.annuities(ledger, needed), factors.Sums(ledger, needed)
    pieces = [(leg, cause) for leg in ledger.legs for cause in leg.causes]
    if not pieces:
        return _empty(cells, methods)
    figures = costs(
        pl.concat([shared] * len(pieces)), pl.concat(sums.of(*piece) for piece in pieces), methods
    )
    batch = _Batch({}, [], [])
    for (leg, cause), multiples in zip(pieces, figures.iter_slices(len(cells)), strict=True):
        accumulate(batch.multiples, leg.driver, multiples)
        names = {
            "category": leg.benefit.category,
            "status": "active",
            "benefit": leg.benefit.name,
            "cause": cause,
        }
        batch.parts.append(names | totals(multiples * cells[leg.driver]))
    if with_starts:
        found = []
        for leg in ledger.legs:
            heads = ledger.rows.of_cell(cells[leg.driver])
            amounts = {
                "full": ledger.amount(leg) * heads,
                "accrued": sums.earned(leg, "attributed", 0) * heads,
            }
            expected = ledger.by_period(amounts).with_row_index("period")
            for cause in leg.causes:
                chance = ledger.leaving(leg, cause) * ledger.from_today
                exits = starts.of_exits(ledger, leg, cause, expected, chance)
                found.append(exits.with_columns(category=pl.lit(leg.benefit.category, CATEGORY)))
        batch.starts.append(cashflows.gathered(pl.concat(found), ["category"]))
    return batch


def _not_in_service(
    cells: pl.DataFrame, tables: Tables, methods: Sequence[str], with_starts: bool
) -> _Batch:
    worth = pl.lit(pensioners.value_of_one(cells, tables))
    owed = dict.fromkeys(("pvfb", *map(liability_of, methods)), worth)
    multiples = _nothing(cells, methods).with_columns(projected_pension=1.0, **owed)
    by_status = sum_by((multiples * cells["per_pay"]).with_columns(cells["status"]), ["status"])
    benefit = (
        pl.when(status="deferred")
        .then(pl.lit("deferred_pension"))
        .otherwise(pl.lit("pension_in_payment"))
    )
    parts = by_status.with_columns(
        category=pl.lit(POST_EMPLOYMENT), benefit=benefit, cause=pl.lit("not_in_service")
    ).to_dicts()
    if not with_starts:
        return _Batch({"per_pay": multiples}, parts, [])
    amount = pl.col("full") * pl.col("per_pay")
    pensions = pensioners.pensions(cells, tables).with_columns(
        full=amount, accrued=amount, category=pl.lit(POST_EMPLOYMENT, CATEGORY)
    )
    return _Batch({"per_pay": multiples}, parts, [cashflows.gathered(pensions, ["category"])])
