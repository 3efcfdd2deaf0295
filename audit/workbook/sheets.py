"""Sheets whose cells are values, or formulas that refer to each other."""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from pensiun.audit.workbook.live import Live
from pensiun.reports.sheets import Book, write_text
from pensiun.schemas.formulas import EXCEL_EPOCH

MONEY, NUMBER, DAY = "#,##0.00", "#,##0.00######", "yyyy-mm-dd"
# Until a formula is written, a sheet's name stands between marks, and ROW for the cell's own row.
_MARK, ROW = "\x01", "\x02"
_NAMED = re.compile(f"{_MARK}([^{_MARK}]*){_MARK}")


class Formula(NamedTuple):
    text: str
    value: Any


class Cell(NamedTuple):
    content: Any
    style: str = NUMBER
    is_header: bool = False


def serial(value: Any) -> Any:
    return float((value - EXCEL_EPOCH).days) if isinstance(value, date) else value


class Sheet:
    """A list of labelled figures, or else a table whose rows start below `top`."""

    def __init__(self, name: str, notes: Sequence[str] = (), top: int | None = None) -> None:
        self.name, self.top, self.width, self._lines = name, top or len(notes) + 1, 0, len(notes)
        self.cells = {(row, 0): Cell(note, "note") for row, note in enumerate(notes)}

    def at(self, column: int, row: int | str) -> str:
        place = row if isinstance(row, str) else f"${row + 1}"
        return f"{_MARK}{self.name}{_MARK}${xl_col_to_name(column)}{place}"

    def span(self, column: int, count: int) -> str:
        return f"{self.at(column, self.top)}:${xl_col_to_name(column)}${self.top + count}"

    def line(self, *contents: Any, style: str = NUMBER, is_header: bool = False) -> int:
        """Adds a line to a list, and gives its row. A formula must need no frame for its value."""
        row, self._lines = self._lines, self._lines + 1
        for column, each in enumerate(contents):
            content = Formula(each.text, value_of(each)) if isinstance(each, Live) else each
            self.cells[row, column] = Cell(content, style, is_header)
        return row

    def figure(self, label: str, content: Any, style: str = NUMBER) -> Live:
        value = value_of(content) if isinstance(content, Live) else serial(content)
        return Live(self.at(1, self.line(label, content, style=style)), pl.lit(value))

    def column(self, header: str, contents: Sequence[Any] = (), style: str = NUMBER) -> int:
        """Adds a column to a table, and gives its place."""
        self.cells[self.top - 1, self.width] = Cell(header, is_header=True)
        self.fill(self.width, contents, style)
        self.width += 1
        return self.width - 1

    def fill(self, column: int, contents: Sequence[Any], style: str = NUMBER) -> None:
        for row, content in enumerate(contents, self.top):
            self.cells[row, column] = Cell(content, style)

    def write(self, book: Book) -> None:
        count = 1 + max(column for _, column in self.cells)
        sheet = book.plain_sheet(
            self.name, [19] * count if self.width else [60, *[24] * (count - 1)]
        )
        if self.width:
            sheet.freeze_panes(self.top, 1)
            sheet.repeat_rows(self.top - 1)
            sheet.set_row(self.top - 1, 48)
        for (row, column), (content, style, is_header) in sorted(self.cells.items()):
            if isinstance(content, Formula):
                text, value = self._written(content, row)
                sheet.write_formula(row, column, text, book.style(num_format=style), value)
            elif isinstance(content, str):
                is_right = column > 0 or (is_header and bool(self.width))
                plain = book.style(bold=style == "note", align="right" if is_right else "left")
                write_text(
                    sheet, row, column, content, book.header(is_right) if is_header else plain
                )
            elif content is not None and content == content:
                look = book.style(num_format=style, color="blue")
                sheet.write_number(row, column, serial(content), look)

    def _written(self, formula: Formula, row: int) -> Formula:
        text = _NAMED.sub(lambda m: "" if m[1] == self.name else f"'{m[1]}'!", formula.text)
        text, value = text.replace(ROW, str(row + 1)), formula.value
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return Formula(f'=IFERROR({text},"")', "")  # Nothing that is added up reads this cell.
        return Formula(f"={text}", value)


def value_of(figure: Live) -> Any:
    return pl.DataFrame({"one": [1]}).select(figure.expression).item()


def sheet_name(text: str) -> str:
    """Excel allows 31 characters, and few marks."""
    return " ".join(re.sub(r"[^\w .,()+-]|[^\x00-\uffff]", " ", text).split())[:31].strip()
