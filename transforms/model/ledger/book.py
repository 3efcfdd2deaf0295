"""The ledger's four tables, and how they are joined.

    cohorts ──► periods: each cohort with each year of its career. No money.
       │           │
     cells ─────► rows: each cell with each period of its cohort, and columns for each benefit

Every figure of an active member is a sum over the rows.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from pensiun.schemas.plan import Category
from pensiun.transforms.model.columns import Table, collected
from pensiun.transforms.model.formulas.compile import Formulas
from pensiun.transforms.model.formulas.names import names_at
from pensiun.transforms.model.ledger.amounts import Checks
from pensiun.transforms.model.ledger.exits import Exit, legs
from pensiun.transforms.model.ledger.moments import Cell, Cohort, Moment
from pensiun.transforms.model.ledger.periods import Period
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import side_by_side

# A batch's cells times its columns, which bounds the memory.
BATCH_SIZE = 1_000_000


class Reading(NamedTuple):
    """The `columns` that something needs of the rows, and what it makes `of` a batch of them."""

    columns: Mapping[str, pl.Expr]
    of: Callable[[pl.DataFrame], pl.DataFrame]


class Ledger:
    """From today, or with `looks_back` from entry, to the end of `last_year`."""

    def __init__(
        self,
        stack: Stack,
        looks_back: bool,
        category: Category | None = None,
        last_year: int = 999,
        new_table: Callable[[bool], Table] = lambda has_periods: Table(),
    ) -> None:
        self.stack, self.legs, self._last_year = stack, legs(stack.basis, category), last_year
        self.cohort = Cohort(new_table(False), stack)
        self.cell = Cell(new_table(False), self.cohort)
        first = self.cohort.at_entry if looks_back else self.cohort.today
        awards = [leg.benefit for leg in self.legs if leg.cause == "anniversary"]
        self.period = Period(new_table(True), self.cohort, first, awards)
        self.table, self.checks, self._names = new_table(True), Checks(stack), dict[str, Formulas]()

    @cached_property
    def exits(self) -> list[Exit]:
        return [Exit(self, str(number), leg) for number, leg in enumerate(self.legs, 1)]

    def names_at(self, moment: Moment) -> Formulas:
        if moment.title not in self._names:
            table = self.cell.table if moment.table is self.cohort.table else self.table
            self._names[moment.title] = names_at(moment, self.cell, table)
        return self._names[moment.title]

    def rows(self, cells: pl.DataFrame) -> pl.LazyFrame:
        """Of some of the active cells, in their order."""
        firsts = cells.filter(pl.col("cohort").is_first_distinct())
        cohorts = collected(self.cohort.table.worked_out(firsts.lazy())).lazy()
        periods = self.period.table.worked_out(self.period.rows(cohorts, self._last_year))
        own = cells.lazy().join(cohorts, on="cohort", suffix=" of cohort", maintain_order="left")
        own = self.cell.table.worked_out(own)
        rows = own.join(periods, on="cohort", suffix=" of period", maintain_order="left_right")
        return self.table.worked_out(rows)

    def batches(self) -> Iterator[pl.DataFrame]:
        width = len(self.period.table) + len(self.table) + 10
        cells = self.stack.active
        count = -(-len(cells) // max(1, BATCH_SIZE // width))
        ends = [len(cells) * number // count for number in range(1, count + 1)]
        return (cells[first:end] for first, end in pairwise([0, *ends]))

    def read(self, *readings: Reading) -> Iterator[list[pl.DataFrame]]:
        """For each batch, what each reading makes of it."""
        checked = self.checks.columns(self.table)
        wanted = [
            value.alias(f"{number}: {name}")
            for number, reading in enumerate(readings)
            for name, value in reading.columns.items()
        ]

        def of_batch(cells: pl.DataFrame) -> list[pl.DataFrame]:
            rows = collected(self.rows(cells).select(*checked, *wanted))
            self.checks.verify(self.table, rows)
            return [
                reading.of(pl.DataFrame({name: rows[f"{n}: {name}"] for name in reading.columns}))
                for n, reading in enumerate(readings)
            ]

        return side_by_side(of_batch, self.batches())

    def read_all(self, *readings: Reading) -> list[pl.DataFrame]:
        """What each reading makes of all the batches."""
        return [pl.concat(frames) for frames in zip(*self.read(*readings), strict=True)]

    def lacking(self) -> pl.DataFrame:
        """By cell: the first empty column that a benefit needs."""
        gaps = [pl.lit(None, pl.String)]
        for exit in self.exits:
            formulas, rule = exit.at_exit, exit.leg.rule
            lacks = pl.coalesce(formulas.lacks(f.tree) for f in (rule.pays, rule.term) if f)
            if rule.when:
                is_paid = formulas(rule.when.tree) != 0
                lacks = pl.coalesce(formulas.lacks(rule.when.tree), pl.when(is_paid).then(lacks))
            gaps.append(pl.when(exit.way.paid_to != 0).then(lacks))

        def firsts(rows: pl.DataFrame) -> pl.DataFrame:
            return rows.drop_nulls().unique("cell", keep="first", maintain_order=True)

        columns = {"cell": pl.col("cell"), "lacks": pl.coalesce(gaps)}
        return self.read_all(Reading(columns, firsts))[0]
