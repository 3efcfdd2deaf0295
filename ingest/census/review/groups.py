"""Rows that are valued as active members, and that a heading or a column sets apart."""

from collections.abc import Iterator

import polars as pl

from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.review.departures import speaks_of_leaving
from pensiun.ingest.census.review.remarks import Remark, rows_under
from pensiun.ingest.census.review.unread import Unread, about_members
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_heading, field_of, says
from pensiun.ingest.words import any_of, is_among, meanings, squash, words
from pensiun.schemas.diagnostics import Diagnostic, diagnose


def _names_pensioners(heading: str) -> bool:
    bare = bare_heading(heading)
    has_status = meanings("status").get(squash(bare)) not in (None, "active", "left")
    is_named = has_status or is_among(bare, words("groups")["pensioners"])
    return is_named and not speaks_of_leaving(heading)


def line_doubts(table: Table, rows: pl.DataFrame, lines: list[Remark]) -> Iterator[Diagnostic]:
    place, name = table.place, table.sheet.name or ""
    if _names_pensioners(name) and rows.select(IN_SERVICE.any()).item():
        yield about_members(
            diagnose("sheet-of-pensions", place), rows.filter(IN_SERVICE)
        ).concerning(name)
    for line in lines:
        bare = squash(bare_heading(line.text))
        is_temporary = meanings("contract").get(bare) == "temporary"
        is_a_new_header = line.row >= table.rows[0] and field_of(line.text) == "pension"
        is_a_new_header &= not speaks_of_leaving(line.text)
        if not (is_temporary or is_a_new_header or _names_pensioners(line.text)):
            continue
        if len(active := rows_under(line, lines, rows).filter(IN_SERVICE)):
            code = "heading-of-contracts" if is_temporary else "heading-of-pensions"
            yield about_members(line.doubt(place, code, count=len(active)), active)


def column_doubts(column: Unread) -> Iterator[Diagnostic]:
    if (marked := _relatives(column)) is not None and marked.any():
        yield column.doubt_about(marked, "relatives-listed")
    if (marked := _outside_the_plan(column)) is not None and marked.any():
        yield column.doubt_about(marked, "outside-the-plan")


def _relatives(column: Unread) -> pl.Series | None:
    """A list for health insurance has a row for each employee, and one for each of the family."""
    if len(labels := column.labels) < 2:
        return None
    own, others = (
        labels.filter(labels.str.contains(rf"(?i)^\W*{any_of(words('groups')[kind])}[\W\d]*$"))
        for kind in ("self", "dependant")
    )
    return column.holding(others) if len(own) and len(others) else None


def _outside_the_plan(column: Unread) -> pl.Series | None:
    """The law's benefits are for every employee, and a fund's only for those who have joined."""
    is_of_a_plan = all(says(column.title, "lookalikes", kind) for kind in ("plan", "retirement"))
    return column.answers[1] if is_of_a_plan and not column.engagement.is_statutory else None


def contract_warning(column: Unread) -> Iterator[Diagnostic]:
    texts = column.texts
    kinds = {text: meanings("contract").get(squash(text)) for text in texts.head(30)}
    terms = sorted({text.strip() for text, kind in kinds.items() if kind})
    is_mixed = len({squash(term) for term in terms}) > 1 or "temporary" in kinds.values()
    if is_mixed and 2 * len(terms) >= len(texts):
        yield column.doubt("mixed-contracts", terms=terms)
