"""The ledger: one row for each cell and period, with every way of leaving.

Every figure of an active member is a sum over these rows. The columns that involve no money are
worked out once for each cohort, and a benefit only on the rows where it is paid.
"""

from collections.abc import Sequence
from copy import copy

import polars as pl

from pensiun.schemas.plan import Benefit, Category
from pensiun.transforms.columns import lesser, ranges, repeated, row_numbers, single, true_rows
from pensiun.transforms.model import personal
from pensiun.transforms.model.cohorts import ENTRY, Cohorts, Time
from pensiun.transforms.model.exits import Exits, holds, payable
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.numbers import snapped
from pensiun.transforms.model.periods import Periods
from pensiun.transforms.model.rows import Cells, Rows
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import Owners, added


class Ledger:
    """Of a batch of active cells, from the time `first` to the end of `last_year`."""

    def __init__(
        self,
        cells: pl.DataFrame,
        tables: Tables,
        legs: Sequence[Leg],
        in_money: bool,
        first: str = ENTRY,
        last_year: int = 999,
    ) -> None:
        self.cells, self.tables, self.legs = cells, tables, legs
        is_first = cells["cohort"].ne_missing(cells["cohort"].shift())
        is_shared = is_first.sum() <= 0.85 * len(cells)  # Otherwise it costs more than it saves.
        numbered = cells.with_row_index("first_cell")
        self.cohorts = Cohorts.of(numbered.filter(is_first) if is_shared else numbered, tables)
        self.periods = periods = Periods(self.cohorts, first, last_year)
        self._cohort, cell, sharing = row_numbers(len(cells)), periods.cohort, None
        if is_shared:
            self._cohort, stops = is_first.cum_sum() - 1, periods.counts.cum_sum()
            spans = (each[self._cohort].cast(pl.UInt32) for each in (stops - periods.counts, stops))
            cell, sharing = ranges(*spans)
        own = Cells(cells, personal.of_members(cells, tables.basis), in_money)
        every_period = row_numbers(len(periods.cohort))
        self.rows = Rows(own, cell, row_numbers(len(cell)), periods.exit, every_period, sharing)
        self._all_at: dict[float, Rows] = {}
        self._exits: dict[Leg, Exits] = {}

    def only(self, category: Category) -> "Ledger":
        """With one category's legs. The two share what is worked out."""
        part = copy(self)
        part.legs = [leg for leg in self.legs if leg.benefit.category == category]
        return part

    def exits(self, leg: Leg) -> Exits:
        if leg not in self._exits:
            rows = self._open_to(leg)
            is_paid = holds(leg, rows, single(True, pl.Boolean))
            self._exits[leg] = Exits(leg, rows.where(is_paid), self.periods)
        return self._exits[leg]

    def _open_to(self, leg: Leg) -> Rows:
        """The rows on which anyone could be paid, whatever `when` says."""
        benefit, rows = leg.benefit, self.rows
        if leg.causes == ("anniversary",):
            rows = self.awards(benefit)
            rows = rows.where(rows.time.age.whole <= rows.by_time(self.periods.start.last_age))
        else:
            leaving = added(self.periods.leaving(cause) for cause in leg.causes)
            rows = rows.where(rows.of_time(leaving != 0))
        if benefit.min_service or benefit.early_reduction:
            rows = rows.where(rows.of_time(payable(benefit, rows.time) != 0))
        return rows

    def awards(self, benefit: Benefit) -> Rows:
        """A row for each, at its own time."""
        found = []
        for falls, due in self.periods.awards(benefit):
            rows = true_rows(self.rows.of_time(falls))
            found.append(pl.DataFrame({"row": rows, "due": due[self.rows.times[rows]]}))
        in_order = pl.concat(found).sort("row", maintain_order=True)
        awards = self.rows.taking(in_order["row"]).apart()
        cohorts = awards.time.cohorts
        years = snapped(in_order["due"] - cohorts["service"])
        return awards.at(Time(cohorts, lesser(years, awards.by_time(self.periods.end))))

    def all_at(self, years: float) -> Rows:
        """One row for each cell, so many years from today. They belong to no period."""
        if years not in self._all_at:
            time = Time(self.cohorts, repeated(years, len(self.cohorts)))
            nowhere, each = pl.Series(dtype=pl.UInt32), row_numbers(len(self.cells))
            self._all_at[years] = Rows(self.rows.cells, each, nowhere, time, nowhere, self._cohort)
        return self._all_at[years]

    def of_cohort(self, values: pl.Series) -> pl.Series:
        """By cell."""
        return values[self._cohort]

    def by_cohort(self, columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
        """By cell: each column's sum over its cohort's periods."""
        if not columns:
            return {}
        sums = Owners(self.periods.cohort, len(self.cohorts)).sums(columns)
        return {name: self.of_cohort(column) for name, column in sums.items()}

    def lacking(self) -> pl.Series:
        """By cell: the first empty column that a benefit needs."""
        found = [self.rows.cell.to_frame("cell").clear().with_columns(lacks=pl.lit(""))]
        for leg in self.legs:
            rows, when = self._open_to(leg), leg.rule.when
            formulas = rows.evaluator(leg)
            lacks = formulas.lacks(leg.rule.pays.tree)
            if when:
                is_paid = formulas.held(when.tree) != 0
                lacks = pl.coalesce(formulas.lacks(when.tree), pl.when(is_paid).then(lacks))
            found.append(rows.cell.to_frame("cell").with_columns(lacks=lacks).drop_nulls())
        firsts = pl.concat(found).unique("cell", keep="first").sort("cell")
        return repeated(None, len(self.cells), pl.String).scatter(firsts["cell"], firsts["lacks"])
