"""A cohort's career cut into periods, and who leaves in each. No money.

Retirement is a period of no length. So is an award, which follows the period that it falls in.
"""

from collections.abc import Sequence

import polars as pl

from pensiun.schemas.arithmetic import HAIR, greatest, least, snapped, where, whole
from pensiun.schemas.plan import DECREMENTS, Benefit, Cause
from pensiun.transforms.model.columns import Columns, Table, column, plain
from pensiun.transforms.model.ledger.moments import Cohort, Moment

_YEAR, _DUE = pl.col("year"), pl.col("due")


class Period(Columns):
    """From `first` on. `awards` are numbered from 1, and one is `due` at so much service."""

    def __init__(
        self, table: Table, cohort: Cohort, first: Moment, awards: Sequence[Benefit]
    ) -> None:
        super().__init__(table)
        self.cohort, self._awards = cohort, awards
        self.year, self._award = table.given("year"), table.given("award")
        self._first, self._last = first.years, cohort.at_end.years
        self._exits: dict[float, Moment] = {}
        self.start = Moment(table, "at_start", cohort, self._start)

    def rows(self, cohorts: pl.LazyFrame, last_year: int) -> pl.LazyFrame:
        """Each cohort with each `year`, counted from today, and with each award."""
        first, last, n = plain(self._first), plain(self._last), pl.col("service")
        years = pl.int_ranges(whole(first), least(last.ceil(), last_year) + 1, dtype=pl.Int32)
        rows = [cohorts.with_columns(year=years, award=0, due=0.0).explode("year")]
        for number, benefit in enumerate(self._awards, 1):
            if every := benefit.every:
                dues = (
                    pl.int_ranges(1, whole((n + last) / every) + 2).cast(pl.List(pl.Float64))
                    * every
                )
            else:
                dues = pl.concat_list(benefit.at_service or ())
            awards = cohorts.with_columns(due=dues, award=number).explode("due")
            awards = awards.filter((_DUE - n).is_between(first + HAIR, last + HAIR, closed="right"))
            # One that falls at a period's end is that period's.
            year = (_DUE - n - HAIR).ceil().cast(pl.Int32) - 1
            rows.append(awards.with_columns(year=year).filter(last_year >= _YEAR))
        if not self._awards:
            return rows[0]
        order = pl.col("cohort").cast(pl.Int64) * 512 + _YEAR
        return pl.concat(rows, how="diagonal").sort(order, maintain_order=True)

    def _start(self) -> pl.Expr:
        return least(greatest(self.cohort.at_entry.years, self.year), self._last)

    @column
    def end(self) -> pl.Expr:
        return least(self._last, self.year + 1)

    @column
    def length(self) -> pl.Expr:
        return where(self._award == 0, self.end - self.start.years)

    @column
    def retires(self) -> pl.Expr:
        return self.year >= self._last

    @column
    def is_anniversary(self) -> pl.Expr:
        """Whether it starts a whole number of years from today, and so is a later valuation's."""
        return (self.year == self.start.years) & (self._award == 0)

    def exit(self, cause: Cause) -> Moment:
        """When the period's leavers by a cause go, or its award is paid."""
        offset = self.cohort.basis.exit_offset(cause)

        def years() -> pl.Expr:
            leaving = self.start.years + offset * self.length
            if not self._awards:
                return leaving
            due = least(snapped(self.table.given("due") - self.cohort.n), self.end)
            return where(self._award == 0, leaving, due)

        title = f"at_exit_{offset * 2:g}" if self._exits else "at_exit"
        return self._exits.setdefault(offset, Moment(self.table, title, self.cohort, years))

    @column
    def before_birthday(self) -> pl.Expr:
        """The part of its length within the year of age in which it starts."""
        return least(self.length, 1 - self.start.into_age)

    def leavers(self, cause: Cause, benefit: Benefit | None = None) -> pl.Expr:
        """How many of the service table's l leave by a cause, or get an award."""
        if cause == "anniversary":
            assert benefit
            is_due, then = self._award == self._awards.index(benefit) + 1, self.exit(cause)
            return where(is_due & (then.whole_age <= self.start.last_age), then.in_service)
        return self.table.column("leavers", cause, lambda: self._leavers(cause))

    def _leavers(self, cause: Cause) -> pl.Expr:
        at_the_end = where(self.retires, self.start.in_service) if cause == "retirement" else None
        if (
            cause not in ("retirement", "early_retirement")
            or self.cohort.at_end is self.cohort.at_retirement
        ):
            return self._by_rate(cause) if at_the_end is None else at_the_end
        # From r on, the rates of early retirement are those of retirement.
        is_late = self.exit(cause).years + HAIR >= self.cohort.at_retirement.years
        if at_the_end is None:
            return where(is_late, 0, self._by_rate(cause))
        return at_the_end + where(is_late, self._by_rate("early_retirement"))

    def _by_rate(self, cause: Cause) -> pl.Expr:
        table, q = self.start.service_table, f"q_{cause}"
        if not self.cohort.basis.is_exact:
            return table("l") * table(q) * self.length
        after = self.length - self.before_birthday
        later = where(after > 0, after * table("p") * table(q, 1))
        return table("l") * (self.before_birthday * table(q) + later)

    def seen_from(self, then: Moment) -> pl.Expr:
        """1 / D(then), in the periods that one who is then in service can reach."""

        def rule() -> pl.Expr:
            is_reached = (then.years <= self.start.years) & (then.last_age == self.start.last_age)
            return where(is_reached, 1 / then.D)

        return self.table.column("seen", then.title, rule)

    @column
    def paying(self) -> pl.Expr:
        """Its term in ä, in the units of D. A short period counts by its length."""
        basis = self.cohort.basis
        if basis.assumptions.contribution_timing == "start":
            return self.length * self.start.D
        # Those who leave in the middle of it pay half.
        gone = [
            self._by_rate(c) * (1 - basis.exit_offset(c))
            for c in DECREMENTS
            if basis.can_leave_by(c)
        ]
        middle = Moment(
            self.table, "in_middle", self.cohort, lambda: self.start.years + self.length / 2
        )
        return self.length * middle.v * (self.start.in_service - sum(gone))

    @column
    def earning(self) -> pl.Expr:
        """Its term in PVFS."""
        return self.paying * self.start.pay.of_this_year
