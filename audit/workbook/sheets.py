"""Sheets whose cells are values, or formulas that refer to each other."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from pensiun.audit.workbook.calendar import serial
from pensiun.audit.workbook.live import Live
from pensiun.reports.sheets import Book, write_text

MONEY, YEARS, FACTOR, DAY = "#,##0.00", "0.0000", "0.00000000", "yyyy-mm-dd"
_MARK = "\x01"  # around the sheet's name in a reference, until the formula is written
_NAMED = re.compile(f"{_MARK}([^{_MARK}]*){_MARK}")


@dataclass
class Cell:
    content: Any
    style: str = "General"
    is_header: bool = False


def _value(content: Any) -> Any:
    if isinstance(content, Live):
        return content.value
    return serial(content) if isinstance(content, date) else 0.0 if content is None else content


@dataclass
class Column:
    sheet: "Sheet"
    index: int
    values: list[Any] = field(default_factory=list)

    def __getitem__(self, row: int) -> Live:
        return self.sheet.reference(self.sheet.top + row, self.index, self.values[row], "")

    @property
    def all(self) -> Live:
        first = self.sheet.reference(self.sheet.top, self.index, None).text
        last = f"${xl_col_to_name(self.index)}${self.sheet.top + len(self.values)}"
        return Live(f"{first}:{last}", self.values)


class Sheet:
    """A list of labelled figures, or with `rows` a table. `notes` stand above either."""

    def __init__(self, name: str, rows: int = 0, notes: Sequence[str] = ()) -> None:
        self.name, self.rows, self.top = name, rows, len(notes) + 1
        self.cells = {(row, 0): Cell(note, "note") for row, note in enumerate(notes)}
        self._columns: dict[object, Column] = {}
        self._lines = len(notes)

    def reference(self, row: int, column: int, value: Any, fixed: str = "$") -> Live:
        place = f"${xl_col_to_name(column)}{fixed}{row + 1}"
        return Live(f"{_MARK}{self.name}{_MARK}{place}", value)

    def line(self, *contents: Any, style: str = "General", is_header: bool = False) -> list[Live]:
        """Adds a line to a list, and gives a reference to each of its cells."""
        row, self._lines = self._lines, self._lines + 1
        for column, content in enumerate(contents):
            self.cells[row, column] = Cell(content, style, is_header)
        return [self.reference(row, column, _value(each)) for column, each in enumerate(contents)]

    def beside(self, content: Live, style: str) -> None:
        """A further cell on the last line."""
        row = self._lines - 1
        self.cells[row, sum(at == row for at, _ in self.cells)] = Cell(content, style)

    def figure(self, label: str, content: Any, style: str = "General") -> Live:
        return self.line(label, content, style=style)[1]

    def column(
        self,
        header: str,
        contents: Callable[[int], Any] | Sequence[Any],
        style: str = FACTOR,
        key: object = None,
    ) -> Column:
        """It is made once for a `key`, which is the header unless given."""
        key = header if key is None else key
        if key not in self._columns:
            # What a formula needs is added first, and so stands to its left.
            cells = list(map(contents, range(self.rows)) if callable(contents) else contents)
            column = self._columns[key] = Column(self, len(self._columns), list(map(_value, cells)))
            self._fill(column, header, cells, style)
        return self._columns[key]

    def running(
        self, header: str, step: Callable[[int, Column], Any], rows: Sequence[int]
    ) -> Column:
        """A column whose cells refer to each other. `rows` is the order to work them out in."""
        column = self._columns[object()] = Column(self, len(self._columns), [0.0] * self.rows)
        cells: list[Any] = [None] * self.rows
        for row in rows:
            cells[row] = step(row, column)
            column.values[row] = _value(cells[row])
        self._fill(column, header, cells, FACTOR)
        return column

    def _fill(self, column: Column, header: str, cells: Sequence[Any], style: str) -> None:
        self.cells[self.top - 1, column.index] = Cell(header, is_header=True)
        for row, content in enumerate(cells, self.top):
            self.cells[row, column.index] = Cell(content, style)

    def write(self, book: Book) -> None:
        count = 1 + max(column for _, column in self.cells)
        widths = [19.0] * count if self._columns else [52.0, *[24.0] * (count - 1)]
        sheet = book.plain_sheet(self.name, widths)
        if self._columns:
            sheet.freeze_panes(self.top, 1)
            sheet.repeat_rows(self.top - 1)
            sheet.set_row(self.top - 1, 48)
        for (row, column), cell in sorted(self.cells.items()):
            content, look = cell.content, {"num_format": cell.style}
            if isinstance(content, Live):
                value = "#N/A" if content.value != content.value else content.value
                sheet.write_formula(row, column, self._formula(content), book.style(**look), value)
            elif isinstance(content, str):
                is_right = column > 0 or (cell.is_header and bool(self._columns))
                plain = book.style(bold=cell.style == "note", align="right" if is_right else "left")
                style = book.header(is_right) if cell.is_header else plain
                write_text(sheet, row, column, content, style)
            elif content is not None:
                sheet.write_number(row, column, _value(content), book.style(**look, color="blue"))

    def _formula(self, content: Live) -> str:
        return "=" + _NAMED.sub(lambda m: "" if m[1] == self.name else f"'{m[1]}'!", content.text)


def sheet_name(text: str) -> str:
    """Excel allows 31 characters, and few marks."""
    return " ".join(re.sub(r"[^\w .,()+-]|[^\x00-\uffff]", " ", text).split())[:31].strip()
