"""Whether the rows are all the members, by what the totals, titles and footnotes state."""

import re
from collections.abc import Iterator
from datetime import date

import polars as pl

from pensiun.ingest.census.headers import top_rows
from pensiun.ingest.census.leavers import HAS_LEFT, IN_SERVICE
from pensiun.ingest.census.review.remarks import Remark, states
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says, title_words
from pensiun.ingest.words import any_of, words
from pensiun.ingest.years import years_in
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.places import Place

_YOUNGEST = 15
_WHOLE_DATE = re.compile(r"\d+[-/. ](\d\d?|[a-zA-Z]{3,9})[-/. ]\d+( [\d:]+)?")
_PAGE = re.compile(r"(?i)\b(?:halaman|hal|page)\W*(\d{1,6})\s*(?:dari|of|/)\s*(\d{1,6})\b")


def total_doubts(place: Place, rows: pl.DataFrame, totals: pl.DataFrame) -> Iterator[Diagnostic]:
    """A totals row that exceeds the sum of all rows shows that some are missing."""
    for field in ("salary", "pension") if len(totals) else ():
        in_all = float(rows[field].sum())
        above = totals.filter(pl.col(field) > 1.001 * in_all)
        for row, total in above.select("row", field).tail(1).rows():
            found = diagnose(
                "total-above-rows", place.at(row), field=field, total=total, sum=in_all
            )
            yield found.concerning("totals")


def header_doubts(table: Table) -> Iterator[Diagnostic]:
    """Sorting a sheet with its header leaves members above it. One alone may be an example."""
    above = top_rows(table.sheet)[: table.header.start] if table.header.start else []
    rows = {
        n: row for n, row in zip(table.sheet.rows, above, strict=False) if _is_member(table, row)
    }
    if rows:
        found = diagnose("rows-above-header", table.place, count=len(rows), row=min(rows))
        found = found.seen_in((None, row) for row in rows.values()).concerning("titles")
        yield found if len(rows) > 1 else found.weighing("doubt")


def _is_member(table: Table, row: list[str]) -> bool:
    cells = {field: row[at[0]] for field, at in table.fields.items() if row[at[0]]}
    figures = [cell for cell in cells.values() if re.search("[1-9]", cell)]
    is_numbering = all(len(cell.strip("()[]")) <= 2 for cell in cells.values())
    has_age = any(cells.get(field) in figures for field in ("birth_date", "age"))
    is_full = len(cells) >= min(3, len(table.fields)) and len(figures) >= 2
    return has_age and is_full and not is_numbering


def stray_doubts(table: Table, lines: list[Remark], today: date) -> Iterator[Diagnostic]:
    """A member who is pasted beside the columns, or into one cell, looks like a note."""
    below = (line for line in lines if line.row >= table.rows[0])
    if strays := [line for line in below if _is_a_record(line.text, today)]:
        found = diagnose("rows-outside-columns", table.place, count=len(strays), row=strays[0].row)
        yield found.seen_in((None, line.text) for line in strays).concerning("notes")


def _is_a_record(text: str, today: date) -> bool:
    """Several values, of which one is a date that could be an adult's birth."""
    values = [value.strip() for value in re.split(r"[|;,\t]", text)]
    days = [value for value in values if _WHOLE_DATE.fullmatch(value)]
    return len(values) >= 4 and any(
        min(years_in(day), default=0) <= today.year - _YOUNGEST for day in days
    )


def line_doubts(place: Place, rows: pl.DataFrame, lines: list[Remark]) -> Iterator[Diagnostic]:
    yield from _head_count_doubts(place, rows, lines)
    partial = [line for line in lines if _leaves_some_out(line.text)]
    pages = [(line, found) for line in lines if (found := _PAGE.search(line.text))]
    partial += [line for line, page in pages[-1:] if int(page[1]) < int(page[2])]
    for line in partial:
        yield line.doubt(place, "says-not-whole")


def _leaves_some_out(text: str) -> bool:
    is_of_people = says(text, "stated", "people") or says(text, "stated", "parts_of_staff")
    is_of_pay = says(text, "pay", "wage") or says(text, "pay", "allowance")
    return states("without", text) and is_of_people and not is_of_pay


def _head_count(text: str) -> tuple[int, bool] | None:
    """The number, and whether it is of everyone: a part's line also names the part."""
    spaced = " ".join(title_words(re.sub(r"(?<=\d)[.,](?=\d{3}\b)", "", text)))
    total, people, units = (any_of(words("stated")[kind]) for kind in ("count", "people", "units"))
    number = r"(\d{1,5})"
    for pattern, is_of_all in (
        (rf"^{total} (?:{people} (?:aktif )?{number}|{number} (?:{people}|{units}))\b", True),
        (rf"\b{total}\b.* {number} {people}\b|\b{number} {units}\b", False),
    ):
        if found := re.search(pattern, spaced):
            return int(found[1] or found[2]), is_of_all
    return None


def _head_count_doubts(
    place: Place, rows: pl.DataFrame, lines: list[Remark]
) -> Iterator[Diagnostic]:
    stated = [(line, *count) for line in lines if (count := _head_count(line.text))]
    if not stated:
        return
    line, number, is_of_all = max(stated, key=lambda each: each[1])
    groups = [rows, rows.filter(~HAS_LEFT), rows.filter(IN_SERVICE)]
    heads = [int(group["count"].fill_null(1).sum()) for group in groups]
    # Several counts are those of sections.
    is_too_few = is_of_all and len(stated) == 1 and number not in (*heads, len(rows))
    if number > heads[0] or is_too_few:
        yield line.doubt(place, "says-head-count", stated=number, count=heads[0])
