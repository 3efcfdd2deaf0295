"""What is noted of single members, in a column of remarks or a comment, or around the cells."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import HAS_LEFT, IN_SERVICE
from pensiun.ingest.census.review import departures, pensioners, remarks
from pensiun.ingest.census.review.unread import Unread, about_members
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says
from pensiun.ingest.words import any_of, every_word, meanings, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose

_READ_ONE_BY_ONE = 200


@cache
def _may_matter() -> str:
    """Wider than `_changes_value`, and quick, since each member may have a note of their own."""
    stems = (*words("pay")["wage"], *words("scaled"), *meanings("currencies"))
    stems += (*words("lookalikes")["service"], *words("stated")["not_counted"])
    stems += tuple(words("stated")["amounts"])
    return rf"(?i)\b{any_of(stems)}"


def _changes_value(text: str, settings: CensusSettings, engagement: Engagement) -> bool:
    is_of_service = says(text, "lookalikes", "service") and any(
        says(text, "lookalikes", kind) for kind in ("credited", "added")
    )
    if is_of_service or remarks.states("not_counted", text):
        return True
    return any(remarks.of_amounts(text, settings, engagement))


def _gist(notes: pl.Series) -> pl.Series:
    """Notes that differ only in their numbers, names and other unknown words say the same."""
    piece = pl.element()
    is_unknown = piece.str.contains(r"^[a-z]") & ~piece.is_in(every_word())
    pieces = notes.str.to_lowercase().str.extract_all(r"[a-z]+|[^a-z]+")
    known = pieces.list.eval(pl.when(is_unknown).then(pl.lit("q")).otherwise(piece)).list.join("")
    return known.str.replace_all(r"\d[\d.,/-]{3,}|[1-9]\d\d", "9").str.replace_all(
        r"q([ ,]+q\b)+", "q"
    )


def _matter(
    notes: pl.Series, members: pl.DataFrame, settings: CensusSettings, engagement: Engagement
) -> pl.Series:
    """By note, for the member on the same line of `members`."""
    alike = notes.set(~notes.str.contains(_may_matter()).fill_null(False), None)
    if alike.n_unique() > _READ_ONE_BY_ONE:
        alike = _gist(alike)
    texts = alike.drop_nulls().unique()
    found = [text for text in texts if _changes_value(text, settings, engagement)]
    stated = notes.str.extract(remarks.retirement_pattern()).cast(pl.Float64)
    valued = members["retirement_age"].fill_null(pl.lit(engagement.retirement_age))
    retires_otherwise = (stated != valued) & members.select(IN_SERVICE).to_series()
    return (alike.is_in(found) | retires_otherwise).fill_null(False)


def column_doubts(column: Unread, settings: CensusSettings) -> Iterator[Diagnostic]:
    if column.title and not says(column.title, "leaving", "remarks"):
        return
    if (marked := _matter(column.cells, column.members, settings, column.engagement)).any():
        yield column.doubt_about(marked, "notes-on-members")


def comment_doubts(
    table: Table, rows: pl.DataFrame, settings: CensusSettings, engagement: Engagement
) -> Iterator[Diagnostic]:
    if not (comments := table.sheet.marks.comments):
        return
    noted = pl.DataFrame(
        list(comments), {"row": rows["row"].dtype, "note": pl.String}, orient="row"
    )
    around = noted.join(rows, "row", how="anti", maintain_order="left")["note"]
    yield from _doubts_around(table, around, rows, settings, engagement)
    noted = noted.join(rows.filter(~HAS_LEFT), "row", maintain_order="left")
    texts, is_active = noted["note"], noted.select(IN_SERVICE).to_series()
    has_left = pl.Series(map(departures.speaks_of_leaving, texts), dtype=pl.Boolean) & is_active
    for marked, code in (
        (has_left, "comments-on-leavers"),
        (pensioners.has_ended(texts, noted), "comments-on-pensions"),
        (_matter(texts, noted, settings, engagement), "comments-on-members"),
    ):
        if len(some := noted.filter(marked)):
            first = {"row": some["row"][0], "example": _shown(some["note"][0])}
            found = diagnose(code, table.place, count=some["row"].n_unique(), **first)
            yield about_members(found, some, some["note"]).concerning("comments")


def _doubts_around(
    table: Table,
    texts: pl.Series,
    rows: pl.DataFrame,
    settings: CensusSettings,
    engagement: Engagement,
) -> Iterator[Diagnostic]:
    """These may be about any column, so they stop nothing."""
    place = replace(table.place, part="comment")
    for text in texts:
        problems = list(remarks.of_amounts(text, settings, engagement))
        if departures.speaks_of_leaving(text) and rows.select(IN_SERVICE.all()).item():
            problems.append(diagnose("says-leavers", text=text))
        for found in problems[:1]:
            values = {**found.values, "text": _shown(text)}
            yield replace(found, place=place, values=values, severity="doubt", about="comments")


def _shown(text: str) -> str:
    return " ".join(text.split())[:60]
