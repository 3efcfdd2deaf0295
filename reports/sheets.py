"""Frames as worksheets: real numbers and dates, and text that stays text."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Self

import polars as pl
import xlsxwriter

ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
_LONGEST_TEXT = 32_767
_A4 = 9
_WIDEST_ON_A_PAGE = 220  # characters; a wider sheet shrunk to one page is too small to read
MONEY, RATE, PERCENT, WHOLE = "#,##0.00", "0.00000000", "0.00%", "0"


def sheet_names(name: str, rows: int) -> list[str]:
    """More rows than one sheet holds go on to further ones."""
    return [name, *(f"{name} ({n + 1})" for n in range(1, math.ceil(rows / ROWS_PER_SHEET)))]


class Book:
    """Rows go to disk as they are written. The file appears only once it is whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._content = path, io.BytesIO()
        self._book = xlsxwriter.Workbook(
            self._content, {"constant_memory": True, "use_zip64": True}
        )
        header = {"bold": True, "text_wrap": True, "valign": "top", "font_color": "white"}
        self._header = self._book.add_format(header | {"bg_color": "#1f3a5f"})
        self._formats: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *rest: object) -> None:
        self._book.close()
        if failure is None:
            self._path.write_bytes(self._content.getvalue())

    def _format(self, code: str) -> Any:
        if code not in self._formats:
            self._formats[code] = self._book.add_format({"num_format": code})
        return self._formats[code]

    def _sheet(self, name: str, headers: Sequence[str], widths: Sequence[float], rows: int) -> Any:
        sheet = self._book.add_worksheet(name)
        for index, (header, width) in enumerate(zip(headers, widths, strict=True)):
            sheet.set_column(index, index, width)
            sheet.write_string(0, index, header, self._header)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows, len(headers) - 1)
        _set_up_printing(sheet, sum(widths))
        return sheet

    def table(
        self,
        name: str,
        frame: pl.DataFrame,
        header: Callable[[str], str] = str,
        formats: Mapping[str, str] | None = None,
    ) -> None:
        codes = [(formats or {}).get(column.name) or _code(column.dtype) for column in frame]
        headers = [header(column) for column in frame.columns]
        widths = [
            max(_width(column), len(title) + 3)
            for column, title in zip(frame, headers, strict=True)
        ]
        for number, title in enumerate(sheet_names(name, len(frame))):
            rows = frame.slice(number * ROWS_PER_SHEET, ROWS_PER_SHEET)
            sheet = self._sheet(title, headers, widths, len(rows))
            cells = [
                (self._writer(sheet, column.dtype), self._format(code))
                for column, code in zip(frame, codes, strict=True)
            ]
            for row, values in enumerate(
                rows.with_columns(pl.col(pl.String).str.slice(0, _LONGEST_TEXT)).iter_rows(), 1
            ):
                for index, value in enumerate(values):
                    if value is not None:
                        cells[index][0](row, index, value, cells[index][1])

    @staticmethod
    def _writer(sheet: Any, dtype: pl.DataType) -> Any:
        if dtype.is_numeric():
            return sheet.write_number
        return sheet.write_datetime if dtype == pl.Date else _text_writer(sheet)

    def pairs(self, name: str, headers: Sequence[str], rows: Sequence[tuple[str, Any]]) -> None:
        """Labels, each with a value of its own type."""
        sheet = self._sheet(name, headers, (46, 90), len(rows))
        write_text = _text_writer(sheet)
        for row, (label, value) in enumerate(rows, 1):
            write_text(row, 0, label, None)
            left = self._book.add_format({"align": "left", "text_wrap": True})
            if isinstance(value, date):
                left.set_num_format("yyyy-mm-dd")
                sheet.write_datetime(row, 1, value, left)
            elif isinstance(value, int | float) and not isinstance(value, bool):
                left.set_num_format(MONEY if abs(value) >= 1e5 else "General")
                sheet.write_number(row, 1, value, left)
            else:
                write_text(row, 1, str(value), left)


def _set_up_printing(sheet: Any, width: float) -> None:
    """On paper a figure stays beside its label, and under its header."""
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.set_footer("&L&A&R&P / &N")
    sheet.repeat_rows(0)
    if width <= _WIDEST_ON_A_PAGE:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.repeat_columns(0, 1)


def _text_writer(sheet: Any) -> Callable[[int, int, str, Any], None]:
    def write(row: int, column: int, text: str, style: Any) -> None:
        # XlsxWriter passes <r>...</r> through as markup. In two runs, it is escaped like any text.
        if text.startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text, style)

    return write


def _code(dtype: pl.DataType) -> str:
    if dtype.is_numeric():
        return MONEY if dtype.is_float() else WHOLE
    return "yyyy-mm-dd" if dtype == pl.Date else "@"


def _width(column: pl.Series) -> float:
    if column.dtype.is_float():
        largest = column.abs().max()
        return len(f"{largest if isinstance(largest, float) else 0:,.2f}") + 7
    longest = column.head(1000).cast(pl.String).str.len_chars().max()
    return min(100, (longest if isinstance(longest, int) else 0) + 2)
