"""Some rows of a ledger, and what a formula's names mean on them."""

from dataclasses import dataclass, field, replace

import polars as pl

from pensiun.schemas.formulas import ACCRUING, Call, Constant, Name, Node, is_personal
from pensiun.schemas.plan import Cause
from pensiun.transforms.columns import filled, once, row_numbers, single, true_rows, where
from pensiun.transforms.model.cohorts import Cohorts, Time
from pensiun.transforms.model.formulas import Evaluator
from pensiun.transforms.model.legs import Driver, Leg, tells_causes_apart
from pensiun.transforms.model.numbers import HAIR
from pensiun.transforms.model.pay import Scale
from pensiun.transforms.model.periods import annuity_at_retirement
from pensiun.transforms.model.savings import Savings
from pensiun.transforms.sums import Owners, sum_by


@dataclass(frozen=True)
class Cells:
    """`own` reads their personal data. `in_money` is with each cell's own pay."""

    frame: pl.DataFrame
    own: Evaluator
    in_money: bool


@dataclass(frozen=True)
class Rows:
    """Each is a `cell` at a `time`, in one of the ledger's periods and on one of its rows.

    The cells of a cohort share their times, and `sharing` has each row's. Without it, each row has
    a time to itself. `period` is by time.
    """

    cells: Cells
    cell: pl.Series
    ledger_row: pl.Series
    time: Time
    period: pl.Series
    sharing: pl.Series | None = None
    _evaluators: dict[object, Evaluator] = field(default_factory=dict, init=False)
    _parts: list[tuple[pl.Series, "Rows"]] = field(default_factory=list, init=False)

    def __len__(self) -> int:
        return len(self.cell)

    def of_cell(self, values: pl.Series) -> pl.Series:
        return values[self.cell]

    def of_time(self, values: pl.Series) -> pl.Series:
        return values if self.sharing is None else values[self.sharing]

    def by_time(self, by_period: pl.Series) -> pl.Series:
        return by_period[self.period]

    def of_period(self, values: pl.Series) -> pl.Series:
        return self.of_time(self.by_time(values))

    @once
    def by_cell(self) -> Owners:
        return Owners(self.cell, len(self.cells.frame))

    @once
    def times(self) -> pl.Series:
        """Each row's place among the times."""
        return row_numbers(len(self)) if self.sharing is None else self.sharing

    def added_by_time(
        self, columns: dict[str, pl.Series]
    ) -> tuple[pl.Series, dict[str, pl.Series]]:
        """The times that any row has, and each column's sum over the cells that share one."""
        if self.sharing is None:
            return self.times, columns
        sums = sum_by(pl.DataFrame({"time": self.sharing, **columns}), ["time"]).to_dict()
        return sums.pop("time"), sums

    def at(self, time: Time) -> "Rows":
        return replace(self, time=time)

    def taking(self, rows: pl.Series) -> "Rows":
        some = replace(self, cell=self.cell[rows], ledger_row=self.ledger_row[rows])
        if self.sharing is None:
            return replace(some, time=self.time.taking(rows), period=self.period[rows])
        return replace(some, sharing=self.sharing[rows])

    def where(self, holds: pl.Series) -> "Rows":
        """Legs that are paid on the same rows get the same object, and so share its work."""
        if holds.all():
            return self
        for known, part in self._parts:
            if not (known ^ holds).any():
                return part
        self._parts.append((holds, part := self.taking(true_rows(holds))))
        return part

    def apart(self) -> "Rows":
        """Each with a time to itself."""
        if (times := self.sharing) is None:
            return self
        return replace(self, time=self.time.taking(times), period=self.period[times], sharing=None)

    def evaluator(self, leg: Leg) -> Evaluator:
        """Of formulas, for 1 of the leg's driver."""
        cause = leg.causes[0] if tells_causes_apart(leg.rule) else None
        if (key := (leg.driver, cause)) not in self._evaluators:
            self._evaluators[key] = Evaluator(len(self), _Names(self, *key))
        return self._evaluators[key]


class _Names:
    """The meaning of the language's names."""

    def __init__(self, rows: Rows, driver: Driver, cause: Cause | None) -> None:
        # A copy, or the rows and their evaluators would keep each other in memory.
        self._rows, self._time, self._driver, self._cause = replace(rows), rows.time, driver, cause

    def __call__(self, node: Node) -> pl.Series | None:
        if is_personal(node):
            return self._rows.of_cell(self._rows.cells.own.values(node))
        assert isinstance(node, Name | Call)
        if isinstance(node, Call) and node.name not in ACCRUING:
            return None
        time, each = self._time, self._rows.of_time
        match node.name:
            case "cause":
                return single(self._cause, pl.String)
            case "years":
                return each(time.years)
            case "age":
                return each(time.exact_age)
            case "service":
                return each(time.service)
            case "annuity" if self._cause == "retirement":
                return each(annuity_at_retirement(None, time.cohorts))
            case "annuity":
                return each(time.tables.annuity(time.cohorts, time.age, "retired"))
            case "earnings":
                so_far = each(time.pay(Scale.share_earned)) * self._earnings_today
                return so_far + self._salary * each(time.pay(Scale.still_to_earn))
        if isinstance(node, Name):
            return self._salary * each(time.pay(Scale.final if node.name == "pay" else Scale.rate))
        if node.name == "ACCOUNT":
            return self._account(node)
        most = node.arguments[0]
        assert isinstance(most, Constant)
        return self._salary * each(time.pay(Scale.average, int(most.value)))

    def _money(self, column: str, own_driver: Driver) -> pl.Series:
        cells = self._rows.cells
        if not cells.in_money:
            return single(float(self._driver == own_driver))
        return self._rows.of_cell(filled(cells.frame[column]))

    @once
    def _salary(self) -> pl.Series:
        return self._money("salary", "per_pay")

    @once
    def _earnings_today(self) -> pl.Series:
        """The census's, where it gives them."""

        def estimate(each: Cohorts) -> pl.Series:
            return where(each["past_earnings"].is_null(), each.pay.estimated_earnings())

        rows, cohorts = self._rows, self._time.cohorts
        is_given = cohorts.column("has earnings", lambda each: each["past_earnings"].is_not_null())
        given = where(rows.of_time(is_given), self._money("past_earnings", "per_earnings"))
        return given + self._salary * rows.of_time(cohorts.column("earnings", estimate))

    def _account(self, node: Call) -> pl.Series:
        rows, time = self._rows, self._time
        balance, share, interest = map(rows.cells.own.values, node.arguments)
        savings = time.cohorts.shared(
            ("savings", node.arguments[2]),
            lambda each: Savings.of(each, interest[each["first_cell"]]),
        )
        grown, saved = map(rows.of_time, savings.at(time))
        if (is_past := time.years < -HAIR).any():
            grown = where(~rows.of_time(is_past) | (self._earnings_today > 0), grown)
        return rows.of_cell(balance) * grown + rows.of_cell(share) * self._salary * saved
