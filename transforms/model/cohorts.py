"""Cohorts, and what holds for them at a time: the columns of the ledger that involve no money.

Times are in years from today.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import polars as pl

from pensiun.transforms.columns import greater, once, repeated
from pensiun.transforms.model import personal
from pensiun.transforms.model.dates import completed_years
from pensiun.transforms.model.numbers import Split, snapped, split
from pensiun.transforms.model.pay import Scale
from pensiun.transforms.model.tables import Tables

# The columns with the times that a valuation is seen from.
TODAY, ENTRY, FUNDING_START = "today", "entry", "funding_start"
_KEPT = ("sex", "age", "entry_age", "service", "past_earnings", "rate_set", "first_cell")

Value = TypeVar("Value")


class Cohorts:
    """The cohort of each of some rows. `index` is None where the rows are the cohorts."""

    def __init__(
        self, tables: Tables, shared: dict[Hashable, Any], index: pl.Series | None = None
    ) -> None:
        self.tables, self._shared, self.index = tables, shared, index
        self._fetched: dict[Hashable, pl.Series] = {}

    @classmethod
    def of(cls, cells: pl.DataFrame, tables: Tables) -> "Cohorts":
        """`cells` has the first of each cohort."""
        basis, began = tables.basis, tables.basis.plan.keys.effective_date
        rows = cells.select(*_KEPT, x=personal.x, e=personal.e, r=personal.r)
        rows = tables.pay.joined(tables.joined(rows))
        entry = snapped(rows["e"] - rows["x"])
        funded = completed_years(began, basis.valuation_date) if began else 999
        times = {
            TODAY: repeated(0, len(rows)),
            ENTRY: entry,
            FUNDING_START: greater(entry, -funded),
            "retirement": snapped(rows["r"] - rows["x"]),
        }
        return cls(tables, dict((rows.to_dict() | times).items()))

    def __len__(self) -> int:
        return len(self._shared["x"] if self.index is None else self.index)

    def __getitem__(self, name: Hashable) -> pl.Series:
        if name not in self._fetched:
            column = self._shared[name]
            self._fetched[name] = column if self.index is None else column[self.index]
        return self._fetched[name]

    def shared(self, key: Hashable, work: Callable[["Cohorts"], Value]) -> Value:
        """What is worked out once, on the cohorts themselves."""
        if key not in self._shared:
            self._shared[key] = work(Cohorts(self.tables, self._shared))
        found: Value = self._shared[key]
        return found

    def column(self, key: Hashable, work: Callable[["Cohorts"], pl.Series]) -> pl.Series:
        """By row, a column that is worked out once for each cohort."""
        self.shared(key, work)
        return self[key]

    def taking(self, rows: pl.Series) -> "Cohorts":
        return self.among_all(rows if self.index is None else self.index[rows])

    def among_all(self, index: pl.Series) -> "Cohorts":
        return Cohorts(self.tables, self._shared, index)

    @property
    def pay(self) -> Scale:
        return Scale(self.tables.pay, self)

    @property
    def retirement_age(self) -> Split:
        return Split(
            self.column("whole r", lambda each: each._retiring.age.whole),
            self.column("rest of r", lambda each: each._retiring.age.part),
        )

    @property
    def _retiring(self) -> "Time":
        return self.shared("retiring", lambda each: Time(each, each["retirement"]))


class Time:
    """A time for each of some rows. Each column is worked out when it is first read."""

    def __init__(self, cohorts: Cohorts, years: pl.Series) -> None:
        self.cohorts, self.years, self.tables = cohorts, years, cohorts.tables
        self._pay: dict[Hashable, pl.Series] = {}

    def taking(self, rows: pl.Series) -> "Time":
        return Time(self.cohorts.taking(rows), self.years[rows])

    @once
    def k(self) -> Split:
        return split(self.years)

    @once
    def exact_age(self) -> pl.Series:
        return self.cohorts["x"] + self.years

    @once
    def age(self) -> Split:
        return split(self.exact_age)

    @once
    def service(self) -> pl.Series:
        """n(t)."""
        return greater(self.cohorts["service"] + self.years, 0)

    @once
    def v(self) -> pl.Series:
        return self.tables.v(self.years)

    @once
    def in_service(self) -> pl.Series:
        """l."""
        return self.tables.in_service(self.cohorts, self.age)

    @once
    def last_age(self) -> pl.Series:
        """The oldest whole age in service that can be reached."""
        return self.tables.last_age(self.cohorts, self.age.whole)

    @once
    def D(self) -> pl.Series:
        return self.in_service * self.v

    def pay(self, measure: Callable[..., pl.Series], *terms: int) -> pl.Series:
        """One of a `Scale`'s measures of pay."""
        if (key := (measure, terms)) not in self._pay:
            self._pay[key] = measure(self.cohorts.pay, self.k, *terms)
        return self._pay[key]
