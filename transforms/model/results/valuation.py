"""A valuation: each method's figures by cell, and from them by member and in total."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.schemas.frames import CATEGORY, STATUS
from pensiun.schemas.plan import POST_EMPLOYMENT, Category
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Driver, Exit
from pensiun.transforms.model.members.cells import Population
from pensiun.transforms.model.results import cashflows, factors, pensioners, starts
from pensiun.transforms.model.results.methods import (
    cost_of,
    costs,
    factors_of,
    liability_of,
    require_finite,
)
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import added, sum_by, total

MEMBERS_PER_BATCH = 250_000
_PART = ["category", "status", "benefit", "cause"]


@dataclass(frozen=True)
class Outcome:
    """A valuation's totals by benefit, and its payments by category."""

    members: float
    payroll: float
    pvfs: float
    coming_pay: float
    parts: pl.DataFrame
    payments: pl.DataFrame

    def only(self, category: Category) -> "Outcome":
        parts, payments = (rows.filter(category=category) for rows in (self.parts, self.payments))
        return replace(self, parts=parts, payments=payments)

    @cached_property
    def _in_all(self) -> dict[str, float]:
        return {column.name: total(column) for column in self.parts if column.name not in _PART}

    def total(self, method: str) -> dict[str, float]:
        return {
            "members": self.members,
            "payroll": self.payroll,
            "pvfs": self.pvfs,
            "coming_pay": self.coming_pay,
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
class Valuation:
    """`multiples` have each cell's figures, for 1 of a driver. `also` is what else was read."""

    population: Population
    multiples: dict[tuple[Category, Driver], pl.DataFrame]
    outcome: Outcome
    also: list[pl.DataFrame]

    def of_members(
        self, columns: Sequence[str], category: Category | None = None, rows: slice = slice(None)
    ) -> pl.DataFrame:
        """Of all benefits, or of one category's."""
        members, parts = self.population.members[rows], []
        for (kind, driver), by_cell in self.multiples.items():
            if category in (None, kind):
                figures = by_cell.select("cell", *columns)
                found = members.join(figures, on="cell", how="left", maintain_order="left")
                parts.append(found.select((pl.col(columns) * pl.col(driver)).fill_null(0.0)))
        zeros = pl.repeat(0.0, len(members), eager=True)
        return added(parts) if parts else pl.DataFrame(dict.fromkeys(columns, zeros))

    def results(
        self, member_ids: pl.Series, methods: Sequence[str]
    ) -> Iterator[tuple[str, pl.DataFrame]]:
        """Batches of members, each under one method."""
        for start in range(0, len(member_ids), MEMBERS_PER_BATCH):
            rows = slice(start, start + MEMBERS_PER_BATCH)
            found = self.of_members(["projected_pension", "pvfb", *costs(methods)], rows=rows)
            for name in methods:
                yield name, pl.DataFrame({"member_id": member_ids[rows], **_figures(found, name)})

    def negative_liabilities(self, methods: Sequence[str]) -> Iterator[tuple[str, pl.Series]]:
        """Each method that has any, with those of its members."""
        for name in methods:
            column = liability_of(name)
            is_negative = pl.col(column) < -1e-9 * pl.col("pvfb")
            if any(by.select(is_negative.any()).item() for by in self.multiples.values()):
                negative = self.of_members([column, "pvfb"]).filter(is_negative)[column]
                yield from [(name, negative)] if len(negative) else []


def value(
    stack: Stack,
    methods: Sequence[str],
    with_payments: bool = True,
    also: Callable[[Ledger], Sequence[Reading]] | None = None,
) -> list[Valuation]:
    """One for each scenario. `also` gives further readings of the same ledger."""
    pieces, begun, more, pvfs = [], [], [], pl.DataFrame()
    if len(stack.active):
        needed = factors_of(methods) | {"projected_pension", "pvfb", "pay_annuity", "period"}
        ledger = Ledger(stack, factors.looks_back(methods))
        readings = [factors.by_cell(ledger, needed), *[_starts(ledger)] * with_payments]
        sums, *found = ledger.read_all(*readings, *(also(ledger) if also else ()))
        begun, more = found[:with_payments], found[with_payments:]
        sums = sums.hstack(stack.active.select("scenario", "own_cell", "per_member", "per_pay"))
        pieces = [_in_service(stack, exit, sums, methods) for exit in ledger.exits]
        pay = pl.col("coming_pay") * pl.col("per_pay")
        pvfs = sums.select(
            "scenario", pvfs=pl.col("pay_annuity") * pay, first=pl.col("period") * pay
        )
        begun = [rows.with_columns(status=pl.lit("active", STATUS)) for rows in begun]
    if len(stack.inactive):
        pensions = pensioners.pensions(stack.inactive, stack)
        pieces.append(_not_in_service(stack, pensions, methods))
        paid = {
            "paid": pl.col("paid") * pl.col("per_pay"),
            "category": pl.lit(POST_EMPLOYMENT, CATEGORY),
        }
        begun += [pensions.with_columns(**paid, is_accrued=each) for each in (False, True)]
    flows = pl.DataFrame(schema={"scenario": pl.Int32})
    if with_payments:
        by = ["scenario", "category", "status"]
        flows = cashflows.payments(pl.concat(begun, how="diagonal"), stack, [*by, "is_accrued"])
        require_finite(
            flows := cashflows.with_accrued_beside(flows, [*by[:2], "year", "status"]), stack
        )
    return list(_by_scenario(stack, pieces, flows, pvfs, more))


def _starts(ledger: Ledger) -> Reading:
    seen = ledger.period.seen_from(ledger.cohort.today)

    def expected(amount: str) -> starts.Payment:
        return lambda exit: getattr(exit, amount) * (exit.way.paid_to * seen) * pl.col(exit.driver)

    payments = {False: expected("amount"), True: expected("earned")}
    return starts.of_exits(ledger, ledger.exits, payments)


@dataclass(frozen=True)
class _Piece:
    """`multiples` are by cell, and `totals` by scenario and part."""

    category: Category
    driver: Driver
    multiples: pl.DataFrame
    totals: pl.DataFrame


def _piece(
    stack: Stack,
    rows: pl.DataFrame,
    figures: dict[str, pl.Expr],
    kind: Category,
    driver: Driver,
    by: list[str],
) -> _Piece:
    multiples = rows.with_columns(**figures).select("own_cell", driver, *by, *figures)
    require_finite(multiples, stack)
    sums = sum_by(multiples.select(*by, pl.col(list(figures)) * pl.col(driver)), by)
    return _Piece(kind, driver, multiples.select("scenario", "own_cell", *figures), sums)


def _in_service(stack: Stack, exit: Exit, sums: pl.DataFrame, methods: Sequence[str]) -> _Piece:
    figures = {name: pl.col(name) for name in ("projected_pension", "pvfb")} | costs(methods)
    rows, benefit = factors.of_exit(sums, exit.title), exit.leg.benefit
    if "projected_pension" not in rows.columns:
        figures["projected_pension"] = pl.lit(0.0)
    piece = _piece(
        stack, rows.set_sorted("scenario"), figures, benefit.category, exit.driver, ["scenario"]
    )
    names = zip(_PART, (benefit.category, "active", benefit.name, exit.leg.cause), strict=True)
    return replace(piece, totals=piece.totals.with_columns(pl.lit(v).alias(k) for k, v in names))


def _not_in_service(stack: Stack, pensions: pl.DataFrame, methods: Sequence[str]) -> _Piece:
    worth, zero = pl.col("worth"), pl.lit(0.0)
    figures = {"projected_pension": pl.lit(1.0), "pvfb": worth}
    for name in methods:
        figures |= {cost_of(name): zero, liability_of(name): worth}
    values = pensioners.value_of_one(pensions, stack)
    rows = stack.inactive.join(values, on="cell", how="left", maintain_order="left")
    piece = _piece(stack, rows, figures, POST_EMPLOYMENT, "per_pay", ["scenario", "status"])
    names = {"deferred": "deferred_pension"}
    totals = piece.totals.with_columns(pl.col("status").cast(pl.String)).with_columns(
        category=pl.lit(POST_EMPLOYMENT),
        benefit=pl.col("status").replace_strict(names, default="pension_in_payment"),
        cause=pl.lit("not_in_service"),
    )
    return replace(piece, totals=totals)


def _by_scenario(
    stack: Stack,
    pieces: list[_Piece],
    flows: pl.DataFrame,
    pvfs: pl.DataFrame,
    more: list[pl.DataFrame],
) -> Iterator[Valuation]:
    alike: dict[tuple[Category, Driver], list[pl.DataFrame]] = {}
    for piece in pieces:
        alike.setdefault((piece.category, piece.driver), []).append(piece.multiples)
    multiples = {kind: _added_by_cell(frames) for kind, frames in alike.items()}
    parts = pl.concat((piece.totals for piece in pieces), how="diagonal")
    for number, scenario in enumerate(stack.scenarios):

        def own(rows: pl.DataFrame, number: int = number) -> pl.DataFrame:
            return rows.filter(scenario=number).drop("scenario") if rows.width else rows

        population = scenario.population
        heads, payroll = total(population.cells["per_member"]), total(population.active["per_pay"])
        future_pay, first = (
            total(own(pvfs)[name]) if pvfs.width else 0.0 for name in ("pvfs", "first")
        )
        outcome = Outcome(heads, payroll, future_pay, first, own(parts), own(flows))
        by_cell = {kind: own(rows).rename({"own_cell": "cell"}) for kind, rows in multiples.items()}
        yield Valuation(population, by_cell, outcome, list(map(own, more)))


def _added_by_cell(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """The frames of active cells all have the same rows, and that of the others comes last."""
    keys, same = ["scenario", "own_cell"], frames[0].select("scenario", "own_cell")
    active = [frame for frame in frames if frame.select(keys).equals(same)]
    return pl.concat([same.hstack(added(f.drop(keys) for f in active)), *frames[len(active) :]])
