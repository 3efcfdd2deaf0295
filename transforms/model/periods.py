"""Each cohort's career, cut into periods, with who leaves in them and what a benefit is worth.

A period runs from age x + `start` to x + `end`. Retirement is a period of no length.
"""

from collections.abc import Iterator

import polars as pl

from pensiun.schemas.plan import Benefit, Cause
from pensiun.transforms.columns import greater, lesser, once, ranges, repeated, where
from pensiun.transforms.model.cohorts import TODAY, Cohorts, Time
from pensiun.transforms.model.legs import life_of, starts_at_retirement
from pensiun.transforms.model.numbers import HAIR, whole


class Periods:
    """From the time `first` to the end of `last_year`. `exit` is when a period's leavers go."""

    def __init__(self, cohorts: Cohorts, first: str, last_year: int) -> None:
        final = cohorts["retirement"].ceil().cast(pl.Int32)
        first_year, stop = whole(cohorts[first]), lesser(final, last_year) + 1
        self.counts = stop - first_year
        self.cohort, year = ranges(first_year, stop)
        self.cohorts = each = cohorts.taking(self.cohort)
        self.retires, k = year == final[self.cohort], year.cast(pl.Float64)
        start = lesser(greater(k, each["entry"]), each["retirement"])
        self.end = lesser(k + 1, each["retirement"])
        self.length = self.end - start
        self.start = Time(each, start)
        self.exit = Time(each, start + cohorts.tables.basis.exit_offset * self.length)
        self._known: dict[object, pl.Series] = {}

    @property
    def year(self) -> pl.Series:
        return self.start.k.whole

    @once
    def _either_side_of_birthday(self) -> tuple[pl.Series, pl.Series]:
        within = lesser(self.length, 1 - self.start.age.part)
        return within, self.length - within

    def leaving(self, cause: Cause) -> pl.Series:
        """How many of the service table's l leave."""
        if cause not in self._known:
            start = self.start
            self._known[cause] = (
                where(self.retires, start.in_service)
                if cause == "retirement"
                else start.tables.leaving(
                    cause, self.cohorts, start.age.whole, *self._either_side_of_birthday
                )
            )
        return self._known[cause]

    def seen_from(self, time: str) -> pl.Series:
        """1/D at one of the cohorts' times, in the periods that can be reached from it."""
        if time not in self._known:
            then = self.cohorts.shared(("at", time), lambda each: Time(each, each[time]))
            is_reached = (self.cohorts[time] <= self.start.years) & (
                self.start.last_age == then.last_age[self.cohort]
            )
            self._known[time] = where(is_reached, (1 / then.D)[self.cohort])
        return self._known[time]

    @property
    def from_today(self) -> pl.Series:
        return self.seen_from(TODAY)

    def awards(self, benefit: Benefit) -> Iterator[tuple[pl.Series, pl.Series]]:
        """Whether each falls in a period, and at what service. One at its end is that period's."""
        service = self.cohorts["service"]
        before, after = service + self.start.years + HAIR, service + self.end + HAIR
        if benefit.every:
            services = [(after / benefit.every).floor() * benefit.every]
        else:
            services = [repeated(years, len(after)) for years in benefit.at_service or ()]
        for due in services:
            yield (before < due) & (due <= after) & (due > 0), due


def annuity_at_retirement(benefit: Benefit | None, cohorts: Cohorts) -> pl.Series:
    """a(r)."""
    terms = (benefit.guaranteed_years, benefit.until_age) if benefit else (0, None)

    def annuity(each: Cohorts) -> pl.Series:
        tables, r = each.tables, each.retirement_age
        factor = tables.annuity_factor(each, r)
        return tables.annuity(each, r, "retired", *terms) if factor is None else factor

    return cohorts.column(("a(r)", terms), annuity)


def reaches_retirement(exit: Time) -> pl.Series:
    return exit.tables.reaches(exit.cohorts, exit.age, exit.cohorts.retirement_age)


def value_of_one(benefit: Benefit, cause: Cause, exit: Time) -> pl.Series:
    """What 1 of a benefit is worth at the exit."""
    cohorts, tables = exit.cohorts, exit.tables
    if benefit.form == "lump_sum":
        return repeated(1, len(cohorts))
    if cause == "retirement" and benefit.form == "pension":
        return annuity_at_retirement(benefit, cohorts)
    if starts_at_retirement(benefit, cause):
        v = cohorts.column("v(r)", lambda each: tables.v(each["retirement"]))
        return reaches_retirement(exit) * v / exit.v * annuity_at_retirement(benefit, cohorts)
    terms = life_of(benefit, cause), benefit.guaranteed_years, benefit.until_age
    return tables.annuity(cohorts, exit.age, *terms)
