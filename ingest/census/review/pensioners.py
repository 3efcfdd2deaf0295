"""What suggests that a pension has ended, or has other terms than those that are valued."""

import re
from collections.abc import Collection, Iterator

import polars as pl

from pensiun.ingest.census.leavers import HAS_LEFT, HAS_PENSION, STATUS
from pensiun.ingest.census.review.departures import abbreviated_deaths
from pensiun.ingest.census.review.remarks import Remark, rows_under
from pensiun.ingest.census.review.unread import Unread, about_members
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says
from pensiun.ingest.words import any_of, meanings, squash, words
from pensiun.schemas.diagnostics import Diagnostic, diagnose

# Beside a survivor or a child, a death is the member's.
_IS_OWN = STATUS.is_in(["retired", "deferred", "disabled"]).fill_null(False)


def _pattern(*kinds: str) -> str:
    return rf"(?i)\b{any_of(word for kind in kinds for word in words('ended')[kind])}\b"


def has_ended(notes: pl.Series, members: pl.DataFrame) -> pl.Series:
    """By note, for the member on the same line of `members`."""
    has_died = _IS_OWN & notes.str.contains(_pattern("died"))
    ended = HAS_PENSION & (has_died | notes.str.contains(_pattern("stopped")))
    return members.select(ended.fill_null(False)).to_series()


def line_doubts(table: Table, rows: pl.DataFrame, lines: list[Remark]) -> Iterator[Diagnostic]:
    ended, name = re.compile(_pattern("died", "stopped")), table.sheet.name or ""
    if ended.search(name) and rows.select(_IS_OWN.any()).item():
        yield about_members(
            diagnose("sheet-of-ended-pensions", table.place), rows.filter(_IS_OWN)
        ).concerning(name)
    for line in (line for line in lines if ended.search(line.text)):
        under = rows_under(line, lines, rows)
        if under.is_empty() and not rows.select(HAS_LEFT.any()).item():
            under = rows
        if under.select(_IS_OWN.any()).item():
            yield about_members(
                line.doubt(table.place, "says-pensions-ended"), under.filter(_IS_OWN)
            )


def reason_doubts(table: Table, rows: pl.DataFrame) -> Iterator[Diagnostic]:
    if "exit_reason" in table.fields and len(dead := rows.filter(_IS_OWN, exit_reason="death")):
        place = table.column(table.fields["exit_reason"][0])
        found = diagnose("pension-of-the-dead", place, count=len(dead), row=dead["row"][0])
        yield about_members(found, dead).concerning(table.titles["exit_reason"])


def column_doubts(column: Unread, named: Collection[str]) -> Iterator[Diagnostic]:
    """`named` are the fields that census.columns settles."""
    if not column.is_anothers and (marked := _signs_of_an_end(column)).any():
        yield column.doubt_about(marked, "ended-pensions")
    field = _of_the_spouse(column) if column.engagement.pays_spouse else None
    if field and field not in {*named, *column.table.fields}:
        yield column.may_be(field)


def _signs_of_an_end(column: Unread) -> pl.Series:
    title, is_own = column.title, column.members.select(_IS_OWN).to_series()
    if says(title, "harmless"):
        aside = rf"[(\[*]\s*{any_of(words('ended')['died'])}\W*$"
        is_noted = column.cells.str.contains(f"(?i){aside}").fill_null(False)
        return is_noted & is_own & says(title, "name")
    in_words = has_ended(column.cells, column.members)
    if says(title, "ended", "alive"):
        return in_words | column.answers[1]
    if re.search(_pattern("died"), title):
        is_past = (column.days <= column.engagement.today).fill_null(False)
        return is_own & (column.answers[0] | is_past)
    has_died = abbreviated_deaths(column)
    return in_words if has_died is None else in_words | (has_died & is_own)


def _of_the_spouse(column: Unread) -> str | None:
    is_own = column.members.select(_IS_OWN).to_series()
    if not column.cells.filter(is_own).count():
        return None
    if says(column.title, "groups", "spouse") and says(column.title, "lookalikes", "birth"):
        return "spouse_birth_date" if column.has_dates else None
    answers = {meanings("married").get(squash(text)) for text in column.labels}
    is_marital = says(column.title, "lookalikes", "marriage") and answers == {"yes", "no"}
    return "married" if is_marital else None
