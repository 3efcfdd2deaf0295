"""What a formula's names mean on the rows of a ledger, and at which time each is taken."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.schemas.formulas import ACCRUING, Call, Constant, Name, Node, is_constant, is_personal
from pensiun.schemas.plan import Cause
from pensiun.transforms.model import pay
from pensiun.transforms.model.formulas import Evaluator
from pensiun.transforms.model.legs import Driver
from pensiun.transforms.model.numbers import HAIR, Split, split
from pensiun.transforms.model.periods import annuity_at_retirement
from pensiun.transforms.model.tables import Tables

# What a name of the exit, or of service and pay, stands for.
Reading = Callable[[Node, Driver, Cause], pl.Expr]


@dataclass(frozen=True)
class Rows:
    """Rows that each belong to one of `cells` and one of `periods`.

    `period` is None where the rows are the periods themselves.
    """

    cells: pl.DataFrame
    periods: pl.DataFrame
    own: Evaluator
    cell: pl.Series
    period: pl.Series | None
    known: dict[object, Any] = field(default_factory=dict)  # by period, so shared with any part

    def of_period(self, column: pl.Expr | pl.Series) -> pl.Series:
        values = (
            column if isinstance(column, pl.Series) else self.periods.with_columns(_=column)["_"]
        )
        return values if self.period is None else values.gather(self.period)

    def of_cell(self, values: pl.Series) -> pl.Series:
        return values.gather(self.cell)

    def taking(self, rows: pl.Series) -> "Rows":
        period = rows if self.period is None else self.period.gather(rows)
        return replace(self, cell=self.cell.gather(rows), period=period)


@dataclass(frozen=True)
class Moment:
    """The names of the language, `years` from today. `in_money` is with each cell's own pay."""

    rows: Rows
    years: pl.Expr
    tables: Tables
    in_money: bool
    _known: dict[object, pl.Expr] = field(default_factory=dict)

    def __call__(self, node: Node, driver: Driver, cause: Cause) -> pl.Expr:
        if node == Name("cause"):
            return pl.lit(cause)
        key = node, driver, node == Name("annuity") and cause == "retirement"
        if key not in self._known:
            self._known[key] = self._meaning(node, driver, cause)
        return self._known[key]

    def _timed(self, column: pl.Expr | pl.Series) -> pl.Expr:
        return pl.lit(self.rows.of_period(column))

    @cached_property
    def _time(self) -> Split:
        if (key := str(self.years)) not in self.rows.known:
            self.rows.known[key] = split(self.years).on(self.rows.periods)
        time: Split = self.rows.known[key]
        return time

    def _pay(self, kind: Callable[[Split], pl.Expr]) -> pl.Expr:
        """One of the scale's measures of pay at this time."""
        if (key := (str(self.years), kind)) not in self.rows.known:
            self.rows.known[key] = self.rows.periods.select(kind(self._time)).to_series()
        return self._timed(self.rows.known[key])

    def _money(self, column: str, driver: Driver, own_driver: Driver) -> pl.Expr:
        if not self.in_money:
            return pl.lit(float(driver == own_driver))
        if column not in self._known:
            self._known[column] = pl.lit(self.rows.of_cell(self.rows.cells[column].fill_null(0.0)))
        return self._known[column]

    def _meaning(self, node: Node, driver: Driver, cause: Cause) -> pl.Expr:
        assert isinstance(node, Name | Call)
        years, scale = self.years, self.tables.pay
        match node.name:
            case "years":
                return self._timed(years)
            case "age":
                return self._timed(pl.col("x") + years)
            case "service":
                return self._timed(pay.service(years))
            case "annuity" if cause == "retirement":
                return self._timed(annuity_at_retirement(None, self.tables))
            case "annuity":
                return self._timed(self.tables.annuity(split(pl.col("x") + years), "retired"))
        salary = self._money("salary", driver, "per_pay")
        if node.name == "earnings":
            so_far = self._pay(scale.share_earned) * self._earnings_today(salary, driver)
            return so_far + salary * self._pay(scale.still_to_earn)
        if isinstance(node, Name):
            return salary * self._pay(scale.final if node.name == "pay" else scale.rate)
        if node.name == "ACCOUNT":
            return self._account(node, salary, driver)
        most = node.arguments[0]
        assert isinstance(most, Constant)
        return salary * self._timed(scale.average(int(most.value), self._time))

    def _earnings_today(self, salary: pl.Expr, driver: Driver) -> pl.Expr:
        known, is_given = self.rows.known, pl.col("past_earnings").is_not_null()
        if "earnings today" not in known:
            estimate = pl.when(is_given).then(0.0).otherwise(self.tables.pay.estimated_earnings())
            known["earnings today"] = self.rows.periods.select(is_given, estimate=estimate)
        by_census, estimated = map(self._timed, known["earnings today"])
        return self._money("past_earnings", driver, "per_earnings") * by_census + salary * estimated

    def _account(self, node: Call, salary: pl.Expr, driver: Driver) -> pl.Expr:
        rows = self.rows
        balance, share, interest = map(rows.own.values, node.arguments)
        by_period = interest.gather(rows.periods["first_cell"])
        grown, paid_in = map(
            self._timed, self.tables.pay.saved(rows.periods, by_period, self._time)
        )
        is_held = self._timed(self.years >= -HAIR) | (self._earnings_today(salary, driver) > 0)
        held = pl.lit(rows.of_cell(balance)) * grown * is_held
        return held + pl.lit(rows.of_cell(share)) * salary * paid_in


def evaluator(rows: Rows, reading: Reading, driver: Driver, cause: Cause) -> Evaluator:
    def meaning(node: Node) -> pl.Expr | None:
        if is_personal(node):
            return None if is_constant(node) else pl.lit(rows.of_cell(rows.own.values(node)))
        is_named = isinstance(node, Name) or (isinstance(node, Call) and node.name in ACCRUING)
        return reading(node, driver, cause) if is_named else None

    return Evaluator(rows.cell.to_frame(), meaning)


def as_accrued(earned: Moment, exit: Moment) -> Reading:
    """For `tuc`: service and pay at u, and all else at t."""

    def reading(node: Node, driver: Driver, cause: Cause) -> pl.Expr:
        return (earned if getattr(node, "name", "") in ACCRUING else exit)(node, driver, cause)

    return reading


def as_attributed(earned: Moment, exit: Moment) -> Reading:
    """For `puc` by the formula: service at u, earnings in proportion to it, and all else at t."""

    def reading(node: Node, driver: Driver, cause: Cause) -> pl.Expr:
        if node == Name("earnings"):
            so_far, in_all = (moment(Name("service"), driver, cause) for moment in (earned, exit))
            return exit(node, driver, cause) * pl.when(in_all > HAIR).then(
                so_far / in_all
            ).otherwise(0.0)
        return (earned if node == Name("service") else exit)(node, driver, cause)

    return reading
