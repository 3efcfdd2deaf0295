"""Frames as worksheets: real numbers and dates, and text that stays text."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import gettempdir
from typing import Any, Self

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pensiun.store.files import scratch, write_whole

ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
_LONGEST_TEXT = 32_767
_A4, _LINE = 9, 15  # Excel's number for the paper, and a line's height in points
_WIDEST_ON_A_PAGE = 220  # characters; a wider sheet shrunk to one page is too small to read
_WIDEST_COLUMN, _ROWS_ON_A_PAGE = 70, 40
MONEY, RATE, PERCENT, WHOLE = "#,##0.00", "0.00000000", "0.00#%", "0"


def sheet_names(name: str, rows: int) -> list[str]:
    """More rows than one sheet holds go on to further ones."""
    return [name, *(f"{name} ({n + 1})" for n in range(1, math.ceil(rows / ROWS_PER_SHEET)))]


class Book:
    """Rows go to disk as they are written. The file appears only once it is whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._content = path, io.BytesIO()
        options = {"constant_memory": True, "use_zip64": True, "nan_inf_to_errors": True}
        self._scratch = ExitStack()
        folder = str(self._scratch.enter_context(scratch()))
        self._book = xlsxwriter.Workbook(
            self._content, options | {"remove_timezone": True, "tmpdir": folder}
        )
        self._styles: dict[object, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        with self._scratch:
            try:
                self._book.close()
            except FileCreateError as error:
                failure = error.args[0]
        if isinstance(failure, OSError):
            raise OSError(failure.errno, failure.strerror, gettempdir()) from None
        if failure is None:
            write_whole(self._path, self._content.getvalue())

    def style(self, **look: object) -> Any:
        if (key := tuple(look.items())) not in self._styles:
            self._styles[key] = self._book.add_format(look)
        return self._styles[key]

    def header(self, is_of_numbers: bool = False) -> Any:
        look = {"bold": True, "text_wrap": True, "color": "white", "bg_color": "#1f3a5f"}
        return self.style(**look, valign="top", align="right" if is_of_numbers else "left")

    def plain_sheet(self, name: str, widths: Sequence[float]) -> Any:
        """On paper a figure stays beside its label."""
        sheet = self._book.add_worksheet(name)
        for index, width in enumerate(widths):
            sheet.set_column(index, index, width)
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.set_footer("&L&A&R&P / &N")
        if sum(widths) <= _WIDEST_ON_A_PAGE:
            sheet.fit_to_pages(1, 0)
        else:
            sheet.fit_to_pages(math.ceil(sum(widths) / (0.8 * _WIDEST_ON_A_PAGE)), 0)
            sheet.repeat_columns(0)
        return sheet

    def _sheet(
        self,
        name: str,
        headers: Sequence[str],
        widths: Sequence[float],
        rows: int,
        numeric: Sequence[int] = (),
    ) -> Any:
        sheet = self.plain_sheet(name, widths)
        sheet.set_row(0, _height(headers, [width - 3 for width in widths]))
        for index, header in enumerate(headers):
            write_text(sheet, 0, index, header, self.header(index in numeric))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows, len(headers) - 1)
        sheet.repeat_rows(0)
        return sheet

    def table(
        self,
        name: str,
        frame: pl.DataFrame,
        header: Callable[[str], str] = str,
        formats: Mapping[str, str] | None = None,
        first_page_only: str = "",
        percent_rows: Sequence[int] = (),
    ) -> None:
        """`first_page_only` is the footer of a sheet that is for looking up, and not for paper."""
        headers = [header(column) for column in frame.columns]
        widths = [_width(column, title) for column, title in zip(frame, headers, strict=True)]
        wrapped = [index for index, width in enumerate(widths) if width == _WIDEST_COLUMN]
        styles = [
            self.style(
                num_format=(formats or {}).get(column.name) or _code(column.dtype),
                text_wrap=index in wrapped,
                valign="top",
            )
            for index, column in enumerate(frame)
        ]
        as_percent = [*styles[:-1], self.style(num_format=PERCENT, valign="top")]
        numeric = [n for n, dtype in enumerate(frame.dtypes) if _code(dtype) != "@"]
        writers = [_writer(column.dtype) for column in frame]
        for number, title in enumerate(sheet_names(name, len(frame))):
            rows = frame.slice(number * ROWS_PER_SHEET, ROWS_PER_SHEET)
            sheet = self._sheet(title, headers, widths, len(rows), numeric)
            if first_page_only and len(rows) > _ROWS_ON_A_PAGE:
                sheet.print_area(0, 0, _ROWS_ON_A_PAGE, len(headers) - 1)
                sheet.set_footer(f"&L&A&C{first_page_only}&R&P / &N")
            for row, values in enumerate(rows.iter_rows(), 1):
                if wrapped:
                    texts = [str(values[index] or "") for index in wrapped]
                    sheet.set_row(row, _height(texts, [_WIDEST_COLUMN] * len(texts)))
                own = as_percent if row - 1 in percent_rows else styles
                for index, value in enumerate(values):
                    if value is not None:
                        writers[index](sheet, row, index, value, own[index])

    def pairs(self, name: str, headers: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> None:
        """Labels, each with a value of its own type, and perhaps that value's format."""
        widths = (50, 90)
        sheet = self._sheet(name, headers, widths, len(rows))
        look = {"align": "left", "valign": "top", "text_wrap": True}
        for row, (label, value, *code) in enumerate(rows, 1):
            sheet.set_row(row, _height([label, str(value)], widths))
            write_text(sheet, row, 0, label, self.style(**look))
            if isinstance(value, date):
                sheet.write_datetime(row, 1, value, self.style(**look, num_format="yyyy-mm-dd"))
            elif isinstance(value, int | float) and not isinstance(value, bool):
                shown = code[0] if code else MONEY if abs(value) >= 1e5 else "General"
                sheet.write_number(row, 1, value, self.style(**look, num_format=shown))
            else:
                write_text(sheet, row, 1, value, self.style(**look))


def write_text(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    text = str(value)[:_LONGEST_TEXT]
    # XlsxWriter passes <r>...</r> through as markup. In two runs, it is escaped like any text.
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _writer(dtype: pl.DataType) -> Callable[..., Any]:
    kind = xlsxwriter.worksheet.Worksheet
    if dtype.is_numeric():
        return kind.write_number  # type: ignore[no-any-return]
    named = {pl.Date: kind.write_datetime, pl.Datetime: kind.write_datetime}
    return (named | {pl.Boolean: kind.write_boolean}).get(dtype.base_type(), write_text)  # type: ignore[no-any-return]


def _code(dtype: pl.DataType) -> str:
    if dtype.is_numeric():
        return WHOLE if dtype.is_integer() else MONEY
    codes = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss", pl.Boolean: "General"}
    return codes.get(dtype.base_type(), "@")


def _height(texts: Sequence[str], widths: Sequence[float]) -> float:
    """A row's height is not worked out for us. Words break early, hence the margin."""
    lines = (
        sum(math.ceil(1.15 * len(line) / width) or 1 for line in text.split("\n"))
        for text, width in zip(texts, widths, strict=True)
    )
    return min(400, _LINE * max(lines))


def _width(column: pl.Series, title: str) -> float:
    """A long header wraps."""
    least = max(min(len(title), 18), *map(len, title.split() or [""])) + 4
    if column.dtype.is_float():
        largest = column.filter(column.is_finite()).abs().max()
        return max(least, len(f"{largest if isinstance(largest, float) else 0:,.2f}") + 7)
    longest = max((len(str(value)) for value in column.head(1000).drop_nulls()), default=0)
    return min(_WIDEST_COLUMN, max(least, longest + 3))
