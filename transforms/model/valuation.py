"""One scenario's valuation: factors by cell, and from them results by member and in total."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pensiun.schemas.frames import CATEGORY
from pensiun.schemas.plan import POST_EMPLOYMENT, Category
from pensiun.transforms.columns import once, repeated
from pensiun.transforms.model import cashflows, factors, pensioners, starts
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Driver, legs
from pensiun.transforms.model.methods import cost_of, costs, factors_of, liability_of
from pensiun.transforms.model.multiples import (
    accumulate,
    require_finite,
    spread,
    stacked,
)
from pensiun.transforms.model.starts import Starts
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import side_by_side, sum_by, total, totals

CELLS_PER_BATCH = 6_000
MEMBERS_PER_BATCH = 250_000
_PART = ["category", "status", "benefit", "cause"]

_Multiples = dict[tuple[Category, Driver], pl.DataFrame]


@dataclass(frozen=True)
class Valuation:
    """`multiples` have a row for each cell, and `parts` one for each status, benefit and cause."""

    population: Population
    multiples: _Multiples
    parts: pl.DataFrame
    starts: list[pl.DataFrame]

    def of_members(
        self, columns: Sequence[str], category: Category | None = None, rows: slice = slice(None)
    ) -> pl.DataFrame:
        """Of all benefits, or of one category's."""
        members = self.population.members[rows]
        own = [(d, by) for (kind, d), by in self.multiples.items() if category in (None, kind)]
        if not own:
            return pl.DataFrame(dict.fromkeys(columns, repeated(0, len(members))))
        return spread(own, members, members["cell"], columns)

    def results(
        self, member_ids: pl.Series, methods: Sequence[str]
    ) -> Iterator[tuple[str, pl.DataFrame]]:
        """Batches of members, each under one method."""
        for start in range(0, len(member_ids), MEMBERS_PER_BATCH):
            rows = slice(start, start + MEMBERS_PER_BATCH)
            shared = self.of_members(["projected_pension", "pvfb"], rows=rows)
            for name in methods:
                own = self.of_members([cost_of(name), liability_of(name)], rows=rows)
                figures = {"member_id": member_ids[rows], **_figures(shared.hstack(own), name)}
                yield name, pl.DataFrame(figures)

    def outcome(self, tables: Tables) -> "Outcome":
        cells, flows = (
            self.population.cells,
            cashflows.payments(pl.concat(self.starts, how="diagonal"), tables, ["category"]),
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

    @once
    def _in_all(self) -> dict[str, float]:
        return {column.name: total(column) for column in self.parts if column.name not in _PART}

    def total(self, method: str) -> dict[str, float]:
        return {
            "members": self.members,
            "payroll": self.payroll,
            **_figures(self._in_all, method),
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
    multiples: _Multiples
    parts: list[dict[str, Any]]
    starts: list[pl.DataFrame]


def value(
    population: Population,
    tables: Tables,
    methods: Sequence[str],
    with_starts: bool = True,
    also: Callable[[Ledger], None] | None = None,
) -> Valuation:
    """`with_starts` is for the cash flows. `also` reads each batch's ledger for its own ends."""
    own_legs = legs(tables.basis, population.in_money)
    first = factors.first_time(factors_of(methods))

    def in_service(cells: pl.DataFrame) -> _Batch:
        ledger = Ledger(cells, tables, own_legs, population.in_money, first)
        batch = _in_service(ledger, methods, with_starts)
        if also:
            also(ledger)
        return batch

    # A narrow ledger on few cohorts takes little memory, and each batch has a fixed cost.
    is_small = len(own_legs) <= 2 and population.cells["cohort"].n_unique() < CELLS_PER_BATCH
    size = CELLS_PER_BATCH * (8 if is_small and not also else 1)
    batches = list(side_by_side(in_service, population.active_batches(size)))
    if len(inactive := population.inactive):
        batches.append(_not_in_service(inactive, tables, methods, with_starts))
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


def _in_service(ledger: Ledger, methods: Sequence[str], with_starts: bool) -> _Batch:
    needed, cells = factors_of(methods), ledger.cells
    pieces, money, found = [], [], Starts(ledger.tables)
    for leg in ledger.legs:
        sums = factors.Sums(ledger, leg, needed)
        for cause, by_cell in sums.by_cause():
            pieces.append((leg, cause))
            money.append(by_cell)
        if with_starts:
            _add_starts(found, sums)
    shared = factors.annuities(ledger, needed)
    figures = costs(pl.concat([shared] * len(pieces)), pl.concat(money), methods)
    batch = _Batch({}, [], [found.found(cashflows.gathered)] if with_starts else [])
    for (leg, cause), multiples in zip(pieces, figures.iter_slices(len(cells)), strict=True):
        accumulate(batch.multiples, (leg.benefit.category, leg.driver), multiples)
        names = {
            "category": leg.benefit.category,
            "status": "active",
            "benefit": leg.benefit.name,
            "cause": cause,
        }
        batch.parts.append(names | totals(multiples * cells[leg.driver]))
    return batch


def _add_starts(found: Starts, sums: factors.Sums) -> None:
    exits, rows = sums.exits, sums.exits.rows
    heads = rows.of_cell(rows.cells.frame[exits.leg.driver])
    times, amounts = rows.added_by_time(
        {"full": exits.amount * heads, "accrued": sums.earned("attributed", 0) * heads}
    )
    for cause in exits.leg.causes:
        chance = (exits.leaving(cause) * exits.from_today)[times]
        found.add(exits, cause, times, {name: each * chance for name, each in amounts.items()})


def _not_in_service(
    cells: pl.DataFrame, tables: Tables, methods: Sequence[str], with_starts: bool
) -> _Batch:
    found = pensioners.pensions(cells, tables)
    worth = pl.lit(pensioners.worth_of(found, cells, tables))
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
    batch = _Batch({(POST_EMPLOYMENT, "per_pay"): multiples}, parts, [])
    if with_starts:
        amount = pl.col("full") * pl.col("per_pay")
        pensions = found.select(
            *starts.COLUMNS,
            "status",
            category=pl.lit(POST_EMPLOYMENT, CATEGORY),
            full=amount,
            accrued=amount,
        )
        batch.starts.append(cashflows.gathered(pensions))
    return batch
