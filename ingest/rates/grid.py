"""A small table of rates, and its cells as fractions, in whatever unit it states."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.ingest.grids.numbers import AmbiguousNumberError, read_numbers
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal
from pensiun.schemas.places import Place

PER_THOUSAND = re.compile(
    r"‰|per\s*(mil+e?|1[.,]?000|thousand|seribu|ribu)|(?<!\d)1[.,]?000(?![.,]?\d)", re.I
)
PER_CENT = re.compile(r"%|per\s*cent|persen|pct", re.I)
# In a title, where a number may be anything, a unit must be spelt out.
_STATED = {
    1000: re.compile(r"‰|per\s*(mil+e?|1[.,]?000|thousand|seribu|ribu)\b(?![.,]\d)", re.I),
    100: re.compile(r"\(\s*%|(dalam|in)\s*(%|pers?\s*[ce]+nt?)", re.I),
}


def lines_of(sheet: Sheet) -> tuple[list[list[str]], list[int]]:
    """Its rows, with the file's number for each. A cell that shows a % sign has one."""
    rows = [[(cell or "").strip() for cell in row] for row in sheet.cells.rows()]
    numbers = sheet.rows.to_list()
    by_number = dict(zip(numbers, rows, strict=True))
    for number, at, kind, name in sheet.marks.looks:
        row = by_number.get(number, [])
        is_scaled = kind == "format" and "%" in re.sub(r'"[^"]*"|\\.', "", name)
        if is_scaled and at < len(row) and row[at].startswith(STORED_NUMBER):
            row[at] = f"{STORED_NUMBER}{float(row[at][1:]) * 100:.15g}%"
    return ([sheet.cells.columns, *rows], [0, *numbers]) if sheet.has_names else (rows, numbers)


def some_of(names: list[str]) -> str:
    """Both ends of a long list, since the newest may stand at either."""
    shown = [f'"{name}"' for name in names]
    return ", ".join(shown if len(shown) <= 14 else [*shown[:7], "...", *shown[-7:]])


@dataclass(frozen=True)
class Column:
    """`cells` is by the file's own row number, and lacks the empty ones."""

    title: str
    role: str | None
    cells: dict[int, str]

    @property
    def holds_rates(self) -> bool:
        """Under a header that is not known."""
        figures = [cell for cell in self.cells.values() if re.match(r"\W*\d", cell)]
        return self.role is None and 2 * len(figures) > len(self.cells)


@dataclass(frozen=True)
class Grid:
    """`key` is the column of ages or terms. `remarks` are the lines above and below the table.

    `is_picked` says that the config names the column, and `is_wide` that all columns are one table.
    `strays` are lines next to the table, by row, that look like a part of it and cannot be read.
    """

    label: str
    key: Column
    columns: list[Column]
    remarks: list[str]
    is_picked: bool = False
    is_wide: bool = False
    is_across: bool = False
    strays: tuple[tuple[int, str], ...] = ()

    def place(self, row: int, column: Column) -> Place:
        if self.is_across:
            return Place(self.label, column=self.key.cells[row].lstrip(STORED_NUMBER))
        return Place(self.label, row=row, column=column.title)

    def doubt(self, code: str, column: Column, **values: Any) -> Diagnostic:
        """About these rates: it comes back when they change."""
        found = diagnose(code, self.label, title=column.title, **values)
        return found.seen_in((None, cell) for cell in column.cells.values())

    def pick(self, columns: list[Column]) -> str:
        titles = some_of([column.title for column in columns])
        return f'Pick from {titles}, as {{ file = "{self.label}", column = "..." }}.'

    @property
    def stated_unit(self) -> tuple[int, str] | None:
        """Per how many a title or footnote says that the rates are, and that line."""
        stated = ((n, line) for line in self.remarks for n, p in _STATED.items() if p.search(line))
        return next(stated, None)

    def has_unit(self, column: Column) -> bool:
        """Whether values of any size are said to be per cent or per thousand."""
        has_signs = any(cell[-1] in "%‰" for cell in column.cells.values())
        is_headed = PER_CENT.search(column.title) or _STATED[1000].search(column.title)
        return has_signs or bool(is_headed or self.stated_unit)

    def _as_written(self, column: Column, is_rate: bool) -> dict[int, float]:
        rows, texts = list(column.cells), pl.Series(list(column.cells.values()), dtype=pl.String)
        try:
            bare = texts.str.strip_chars_end("%‰ ") if is_rate else texts
            numbers = read_numbers(bare, is_small=is_rate).values.to_list()
        except AmbiguousNumberError as error:
            place = self.place(rows[error.index], column)
            raise refusal("ambiguous-rate", place, text=texts[error.index]) from None
        for row, text in (
            (r, t) for r, t, n in zip(rows, texts, numbers, strict=True) if n is None
        ):
            cell = text.lstrip(STORED_NUMBER)[:60]
            raise refusal("rate-not-a-number", self.place(row, column), text=cell)
        return dict(zip(rows, numbers, strict=True))

    def _largest_in(self, column: Column) -> float:
        numbers = self._as_written(column, is_rate=True).items()
        return max((abs(n) for row, n in numbers if column.cells[row][-1] not in "%‰"), default=0)

    @cached_property
    def _largest_of_all(self) -> float:
        return max(map(self._largest_in, self.columns))

    def largest(self, column: Column) -> float:
        """Of the rates that have no sign for their unit.

        A wide table has one unit throughout, and so have the columns of the two sexes.
        """
        if self.is_wide:
            return self._largest_of_all
        sexes = [each for each in self.columns if each.role in ("male", "female")]
        return max(map(self._largest_in, sexes if column in sexes else [column]))

    def numbers(self, column: Column, is_rate: bool = True) -> dict[int, float]:
        """By row. Rates are fractions, if the cells or their header say per what they are."""
        written = self._as_written(column, is_rate)
        if not is_rate:
            return written
        title = column.title
        unit = 1000 if PER_THOUSAND.search(title) else 100 if PER_CENT.search(title) else 1
        if unit > 1 and 0 < self.largest(column) <= 1:
            raise refusal("unclear-rate-unit", Place(self.label, column=title), **unit_of(unit))
        if unit == 1 and self.stated_unit and self.largest(column) > 1:
            unit = self.stated_unit[0]
        units = {
            row: {"%": 100, "‰": 1000}.get(cell[-1], unit) for row, cell in column.cells.items()
        }
        return {
            row: number if units[row] == 1 else float(f"{number / units[row]:.15g}")
            for row, number in written.items()
        }


def unit_of(per: int) -> dict[str, str]:
    return {"unit": "cent", "sign": "%"} if per == 100 else {"unit": "thousand", "sign": "‰"}
