"""Finding the rows that are a census's header."""

import re
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pensiun.ingest.census.columns import Chosen, candidates
from pensiun.ingest.census.titles import bare_words, field_of, says
from pensiun.ingest.grids.headings import stacked
from pensiun.ingest.grids.sheet import Sheet, shown
from pensiun.ingest.words import meanings, squash

_ROWS_SEARCHED, _DEEPEST = 100, 3
_LETTER = re.compile(r"[^\W\d_]")
_DATA = re.compile(r"\d+[-/.]\d+[-/.]\d+|^\D{0,4}\d[\d.,]{4,}\D{0,2}$")


@dataclass(frozen=True)
class Header:
    """The header is rows `start` up to `stop` of the sheet. Each column has its words top down."""

    start: int
    stop: int
    levels: list[tuple[str, ...]]

    @cached_property
    def titles(self) -> list[str]:
        return [" ".join(level) for level in self.levels]


def top_rows(sheet: Sheet) -> list[list[str]]:
    tidy = shown(pl.all()).str.replace_all(r"\s+", " ").fill_null("").name.keep()
    return [list(row) for row in sheet.cells.head(_ROWS_SEARCHED).select(tidy).rows()]


def _is_data(row: list[str]) -> bool:
    """A date beside the headers, such as the day of the export, does not make them data."""
    figures = sum(len(cell) < 25 and bool(_DATA.match(cell)) for cell in row)
    fields = (field_of(cell) for cell in row if _LETTER.search(cell))
    return figures > 0 and len(set(fields) - {None}) < max(3, figures)


def _is_subheading(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    only_units = all(not bare_words(cell) and not cell.isdigit() for cell in cells)
    is_member = any(squash(cell) in meanings("sex") or re.search(r"\d", cell) for cell in cells)
    is_years = all(re.fullmatch(r"(\D+ )?20\d\d", cell) for cell in cells)
    is_words = len(cells) > 1 and not row[0] and (is_years or not is_member)
    return bool(cells) and ((only_units and not _is_data(row)) or is_words)


def _is_group_row(row: list[str]) -> bool:
    """Group headers stand over some of the columns, and a title over all of them."""
    cells = [cell for cell in row if cell]
    if not cells or (row[0] and len(cells) == 1) or _is_data(row):
        return False
    qualify = (says(cell, "groups", kind) for cell in cells for kind in ("relative", "post"))
    are_units = not row[0] and all(field_of(cell) or not bare_words(cell) for cell in cells)
    has_pay = any(says(cell, "pay", "allowance") for cell in cells)
    return are_units or has_pay or (any(qualify) and max(map(len, cells)) < 40)


def find_header(sheet: Sheet, chosen: Chosen) -> Header:
    """The rows that name the most fields, with the lines around them that qualify those."""
    if sheet.has_names:
        return Header(0, 0, [(name.strip(),) for name in sheet.cells.columns])
    rows = top_rows(sheet)
    is_data = [_is_data(row) for row in rows]

    def header(start: int, stop: int) -> Header:
        return Header(start, stop, stacked(rows[start:stop], start, sheet.marks.merges))

    best, score = Header(0, 0, []), 0
    for depth in range(1, _DEEPEST + 1):
        for start in range(len(rows) - depth + 1):
            stop = start + depth
            if any(is_data[start:stop]) or not any(rows[start]) or not any(rows[stop - 1]):
                continue
            if score > 2 and start > best.stop + _DEEPEST:
                break
            if (named := len(candidates(header(start, stop).levels, chosen))) > score:
                best, score = header(start, stop), named
    if not score:
        return best
    start, stop = best.start, best.stop
    while stop - start < _DEEPEST and stop < len(rows) and _is_subheading(rows[stop]):
        stop += 1
    if start and stop - start < _DEEPEST and _is_group_row(rows[start - 1]):
        start -= 1
    return header(start, stop)
