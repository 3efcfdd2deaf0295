"""What a valuation expects of the years to come."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.arithmetic import greatest, whole
from pensiun.schemas.formulas import Call, Column, walk
from pensiun.schemas.plan import CATEGORIES, POST_EMPLOYMENT, Category
from pensiun.transforms.model.columns import Table, collected
from pensiun.transforms.model.formulas.account import Account
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Exit
from pensiun.transforms.model.ledger.moments import Cell, Cohort, Moment
from pensiun.transforms.model.results import cashflows, certain, factors, pensioners, starts
from pensiun.transforms.model.results.later_years import later_years
from pensiun.transforms.model.results.methods import cost_of, costs, liability_of, require_finite
from pensiun.transforms.model.tables.increases import risen
from pensiun.transforms.model.tables.scenarios import Scenario
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import sum_by


@dataclass(frozen=True)
class InTotal:
    """Of post-employment benefits, for a fund. It reads the valuation's own ledger."""

    methods: Sequence[str]
    years: int
    is_certain: bool

    def readings(self, ledger: Ledger) -> list[Reading]:
        """By year, the figures of those in service. Then, if survival is certain, their starts."""
        if not (exits := _of_category(ledger, POST_EMPLOYMENT)):
            return []
        points = later_years(ledger, exits, self.methods, 0, self.years)
        heads = pl.col("heads") * (1.0 if self.is_certain else pl.col("in_service"))

        def of(rows: pl.DataFrame) -> pl.DataFrame:
            figures = pl.col("pvfb", *costs(self.methods)) * heads
            require_finite(
                rows := points.of(rows).select("scenario", "year", figures), ledger.stack
            )
            return sum_by(rows, ["scenario", "year"])

        begun = [certain.certain_starts(ledger, exits)] if self.is_certain else []
        return [Reading(points.columns, of), *begun]


def _of_category(ledger: Ledger, category: Category) -> list[Exit]:
    return [exit for exit in ledger.exits if exit.leg.benefit.category == category]


def by_cell(
    scenario: Scenario, methods: Sequence[str], years: int
) -> Iterator[tuple[Category, pl.DataFrame, pl.DataFrame]]:
    """In batches, for 1 of each `driver`: the later years from 0 to `years`, and the payments
    before that."""
    stack = Stack([scenario])

    def flows(begun: pl.DataFrame) -> pl.DataFrame:
        begun = begun.filter(pl.col("year") < years)
        return cashflows.payments(begun, stack, ["cell", "driver"], years)

    ledger = Ledger(stack, factors.looks_back(methods))
    seen, readings = ledger.period.seen_from(ledger.cohort.today), []
    is_wanted = (seen != 0) & (ledger.period.start.whole_years < years)
    paid = {False: lambda exit: exit.amount * exit.way.paid_to * seen}
    categories = [each for each in CATEGORIES if _of_category(ledger, each)]
    for category in categories:
        exits = _of_category(ledger, category)
        readings.append(later_years(ledger, exits, methods, 0, years))
        readings.append(starts.of_exits(ledger, exits, paid, is_wanted, by_cell=True))
    for found in ledger.read(*readings):
        for category, points, begun in zip(categories, found[::2], found[1::2], strict=True):
            yield category, points, flows(begun)
    if len(stack.inactive):
        begun = pensioners.pensions(stack.inactive, stack).with_columns(driver=pl.lit("per_pay"))
        figures = {name: pl.col("worth") for name in ("pvfb", *map(liability_of, methods))}
        points = pensioners.value_of_one(begun, stack).with_columns(
            **figures | dict.fromkeys(map(cost_of, methods), pl.lit(0.0)),
            year=0,
            in_service=1.0,
            driver=pl.lit("per_pay"),
        )
        yield POST_EMPLOYMENT, points, flows(begun)


def after(scenario: Scenario, years: float) -> pl.DataFrame:
    """By member, so many years on. For 1 of today's pay: the rate that it will `rise` to, and what
    is `earned`. For 1 of pension: its `increase`. And each column that is an ACCOUNT's balance."""
    stack, table = Stack([scenario]), Table()
    cell = Cell(table, cohort := Cohort(table, stack))
    then = Moment(table, "then", cohort, lambda: table.constant(years))
    columns = {"rise": then.pay.in_force, "earned": then.pay.still_to_earn}
    for node in (n for formula in scenario.basis.plan.formulas for n in walk(formula.tree)):
        match node:
            case Call("ACCOUNT", (Column(name), *_)) if len(stack.active):
                columns.setdefault(f"expected {name}", Account(node, then, cell).balance)
    by_cell = collected(table.worked_out(stack.cells.lazy()).select("cell", **columns))
    by_cell = by_cell.join(_increases(stack, years), on="cell", how="left", maintain_order="left")
    members = scenario.population.members.select("cell")
    return members.join(by_cell, on="cell", how="left", maintain_order="left").drop("cell")


def _increases(stack: Stack, years: float) -> pl.DataFrame:
    """A deferred pension rises only from when it starts."""
    begun = pensioners.pensions(stack.inactive, stack).with_columns(start=whole(pl.col("age")))
    count = greatest(whole(pl.col("years") * -1) + int(years), 0)
    weighted = begun.select("cell", "paid", risen=pl.col("paid") * risen(begun, stack, count))
    return sum_by(weighted, ["cell"]).select("cell", increase=pl.col("risen") / pl.col("paid"))
