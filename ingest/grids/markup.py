"""Exports that are named .xls, but are an HTML page or Excel 2003's XML."""

import re
from html.parser import HTMLParser
from typing import Any

import polars as pl

from pensiun.ingest.grids.sheet import (
    STORED_NUMBER,
    UNSAVED_FORMULA,
    Marks,
    Merge,
    Sheet,
    check_size,
)
from pensiun.ingest.grids.text import to_utf8
from pensiun.schemas.errors import refusal
from pensiun.schemas.limits import MAX_COLUMNS

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MOST_CELLS = 20_000_000


class _Grid:
    """Cells that are placed one at a time. Rows and columns count from 0."""

    def __init__(self, label: str) -> None:
        self._label, self._width = label, 1
        self.cells: dict[tuple[int, int], str] = {}
        self.merges: list[Merge] = []
        self.hidden: set[int] = set()
        self.struck: set[int] = set()

    def put(self, row: int, column: int, text: str, down: int = 0, across: int = 0) -> None:
        if text:
            self._width = max(self._width, column + 1)
            check_size(self._label, row + 1, self._width, _MOST_CELLS)
            self.cells[row, column] = text
        if down or across:
            self.merges.append(Merge(row, column, row + down, column + across))

    def sheet(self, kind: str, name: str | None = None, **more: Any) -> Sheet:
        rows = range(1 + max((row for row, _ in self.cells), default=-1))
        columns = {f"c{c}": [self.cells.get((r, c)) for r in rows] for c in range(self._width)}
        marks = Marks(frozenset(self.hidden), frozenset(self.struck), tuple(self.merges))
        cells = pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
        return Sheet(cells, kind, name, marks=marks, **more)


class _Page(HTMLParser):
    """Tables follow each other on one sheet, and text between them is a row of its own."""

    def __init__(self, grid: _Grid) -> None:
        super().__init__()
        self._grid, self._row, self._column = grid, -1, 0
        self._text: list[str] = []
        self._spans: tuple[int, int] | None = None  # of the open cell
        self._covered_until: dict[int, int] = {}

    def flush(self) -> None:
        text, self._text = " ".join("".join(self._text).split()), []
        if self._spans is None:
            self._row += bool(text)
            self._grid.put(self._row, 0, text)
            return
        (down, across), self._spans = self._spans, None
        while self._covered_until.get(self._column, -1) >= self._row:
            self._column += 1
        self._grid.put(self._row, self._column, text, down, across)
        for column in range(self._column, self._column + across + 1):
            self._covered_until[column] = self._row + down

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        named = {name: value or "" for name, value in attrs}
        style = named.get("style", "").replace(" ", "").lower()
        if tag in ("table", "tr", "td", "th"):
            self.flush()
        if tag == "table":
            self._covered_until = {}
        elif tag == "tr":
            self._row, self._column = self._row + 1, 0
            if "display:none" in style or "hidden" in named:
                self._grid.hidden.add(self._row + 1)
        elif tag in ("td", "th"):
            self._row = max(self._row, 0)
            self._spans = _span(named.get("rowspan", "")), _span(named.get("colspan", ""))
        elif tag in ("br", "p", "div"):
            self._text.append(" ")
        if tag in ("s", "strike", "del") or "line-through" in style:
            self._grid.struck.add(self._row + 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("style", "script", "title", "xml"):
            self._text = []
        elif tag in ("table", "tr", "td", "th") or (self._spans is None and tag[0] in "hpdc"):
            self.flush()

    def handle_data(self, data: str) -> None:
        self._text.append(data)


def _span(text: str) -> int:
    return min(max(int(text), 1), MAX_COLUMNS) - 1 if re.fullmatch(r"[0-9]{1,6}", text) else 0


def read_markup(content: bytes, label: str, encoding: str | None) -> list[Sheet]:
    content, encoding = to_utf8(content, label, encoding)
    text = content.decode()
    if re.search(r"<(\w+:)?Workbook\b", text[:5000]):
        return _read_xml(text, label)
    if not re.search(r"(?i)<t[dh]\b", text):
        raise refusal("markup-without-table", label)
    grid = _Grid(label)
    page = _Page(grid)
    page.feed(text)
    page.close()
    page.flush()
    return [grid.sheet("HTML", encoding=encoding)]


def _read_xml(text: str, label: str) -> list[Sheet]:
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
        struck = {
            style.get(f"{_SS}ID")
            for style in root.iter(f"{_SS}Style")
            if any(part.get(f"{_SS}StrikeThrough") == "1" for part in style)
        }
        return [_xml_sheet(sheet, struck, label) for sheet in root.iter(f"{_SS}Worksheet")]
    except (ElementTree.ParseError, ValueError):
        raise refusal("damaged-xml", label) from None


def _xml_sheet(sheet: Any, struck_styles: set[str], label: str) -> Sheet:
    grid, row = _Grid(label), 0
    for line in sheet.iter(f"{_SS}Row"):
        row, column = int(line.get(f"{_SS}Index", row + 1)), 0
        if line.get(f"{_SS}Hidden") == "1":
            grid.hidden.add(row)
        for cell in line.iter(f"{_SS}Cell"):
            column = int(cell.get(f"{_SS}Index", column + 1))
            down, across = (int(cell.get(f"{_SS}Merge{way}", 0)) for way in ("Down", "Across"))
            data = cell.find(f"{_SS}Data")
            if data is None:
                text = UNSAVED_FORMULA if cell.get(f"{_SS}Formula") else ""
            else:
                text = "".join(data.itertext())
                if data.get(f"{_SS}Type") == "Number" and (len(text) > 15 or "." in text):
                    text = STORED_NUMBER + text
            if text and cell.get(f"{_SS}StyleID") in struck_styles:
                grid.struck.add(row)
            grid.put(row - 1, column - 1, text, down, across)
            column += across
    is_hidden = "Hidden" in (sheet.findtext(".//{*}Visible") or "")
    return grid.sheet("XML workbook", sheet.get(f"{_SS}Name"), is_hidden=is_hidden)
