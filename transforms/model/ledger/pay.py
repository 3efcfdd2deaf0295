"""Pay at a moment, for 1 of the rate of pay on the valuation date.

It is that of a member aged X, as much later. Between whole years from today it is linear.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import polars as pl

from pensiun.schemas.arithmetic import HAIR, between, greatest, least, where
from pensiun.transforms.model.columns import Columns, Found, column
from pensiun.transforms.model.tables.pay import wait_for_rise

if TYPE_CHECKING:
    from pensiun.transforms.model.ledger.moments import Moment


class Pay(Columns):
    def __init__(self, moment: "Moment") -> None:
        super().__init__(moment.table, moment.title)
        self._moment, self._cohort = moment, moment.cohort

    @column
    def pay_age(self) -> pl.Expr:
        """X + k."""
        return self._cohort.X + self._moment.whole_years

    @property
    def _scale(self) -> Found:
        return self.table.look_up(self._cohort.stack.pay, self.pay_age)

    def _of_cohort(self, age: pl.Expr) -> Found:
        return self._cohort.table.look_up(self._cohort.stack.pay, age)

    @property
    def _today(self) -> Found:
        return self._of_cohort(self._cohort.X)

    @property
    def _since_entry(self) -> pl.Expr:
        """The scale's pay from E up to X."""
        return self._today("before") - self._of_cohort(self._cohort.E)("before")

    def _between_years(self, at_whole: Callable[[int], pl.Expr]) -> pl.Expr:
        return between(at_whole(0), at_whole(1), self._moment.into_year)

    @column
    def of_this_year(self) -> pl.Expr:
        """s."""
        return self._scale("s") / self._today("R")

    @column
    def of_last_year(self) -> pl.Expr:
        """s(t − 1), which a formula calls `pay`."""
        return self._between_years(lambda on: self._scale("s", on - 1)) / self._today("R")

    @column
    def in_force(self) -> pl.Expr:
        """The yearly rate, which a formula calls `pay_at_exit`."""
        basis, rate, gone = self._cohort.basis, self._scale("R"), self._moment.into_year
        if isinstance(rises := basis.assumptions.pay_rises, int):
            rate = where(gone > wait_for_rise(basis) + HAIR, self._scale("R", 1), rate)
        elif rises == "evenly":
            rate = rate * (self._scale("force") * gone).exp()
        return rate / self._today("R")

    def average(self, most: int) -> pl.Expr:
        """The mean of the last years' pay: no more than those since entry, and at least one."""

        def at_whole(on: int) -> pl.Expr:
            count = greatest(least(self.pay_age + on - self._cohort.E, most), 1)
            first = self.table.look_up(self._cohort.stack.pay, self.pay_age + on - count)
            return (self._scale("before", on) - first("before")) / count

        return self.table.column(
            f"average ({most})",
            self.title,
            lambda: self._between_years(at_whole) / self._today("R"),
        )

    @column
    def estimated_earnings(self) -> pl.Expr:
        """Up to today: service times the mean of past pay."""
        years = self._cohort.X - self._cohort.E
        mean = where(years > 0, self._since_entry / years, self._today("s"))
        return self._cohort.n * mean / self._today("R")

    @column
    def share_earned(self) -> pl.Expr:
        """How much of today's earnings had been earned by then."""

        def at_whole(on: int) -> pl.Expr:
            age, short = self.pay_age + on, self._today("before") - self._scale("before", on)
            past = where(age > self._cohort.E, 1 - short / self._since_entry)
            return where(age >= self._cohort.X, 1, past)

        return self._between_years(at_whole)

    @column
    def still_to_earn(self) -> pl.Expr:
        """From today up to then."""

        def at_whole(on: int) -> pl.Expr:
            return greatest(self._scale("before", on) - self._today("before"), 0)

        return self._between_years(at_whole) / self._today("R")
