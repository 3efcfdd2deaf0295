"""What is noted of single members, in a column of remarks or a comment on a cell."""

from collections.abc import Iterator, Mapping
from functools import cache

import polars as pl

from pensiun.ingest.census import departures, remarks
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.rivals import quoted
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says
from pensiun.ingest.census.unread import Unread
from pensiun.ingest.words import any_of, meanings, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import counted

_CURE = "Put what counts into the members' own columns."


@cache
def _may_matter() -> str:
    """Wider than `_changes_value`, and quick, since each member may have a note of their own."""
    stems = (*words("pay")["wage"], *words("scaled"), *meanings("currencies"))
    stems += (*words("lookalikes")["service"], *words("stated")["not_counted"])
    return rf"(?i)\b{any_of(stems)}"


def _changes_value(text: str, settings: CensusSettings, engagement: Engagement) -> bool:
    is_of_service = says(text, "lookalikes", "service") and any(
        says(text, "lookalikes", kind) for kind in ("credited", "added")
    )
    if is_of_service or remarks.states("not_counted", text):
        return True
    return any(remarks.of_amounts(text, settings, engagement))


def _matter(
    notes: pl.Series, members: pl.DataFrame, settings: CensusSettings, engagement: Engagement
) -> pl.Series:
    """By note, for the member on the same line of `members`."""
    # Notes that differ only in their numbers say the same.
    alike = notes.str.replace_all(r"\d[\d.,/-]{3,}", "9")
    texts = alike.filter(alike.str.contains(_may_matter())).unique()
    found = [text for text in texts if _changes_value(text, settings, engagement)]
    stated = notes.str.extract(remarks.retirement_pattern()).cast(pl.Float64)
    valued = members["retirement_age"].fill_null(pl.lit(engagement.retirement_age))
    return (alike.is_in(found) | (stated != valued).fill_null(False)).fill_null(False)


def column_doubts(column: Unread, settings: CensusSettings) -> Iterator[Doubt]:
    if column.title and not says(column.title, "leaving", "remarks"):
        return
    if (marked := _matter(column.cells, column.members, settings, column.engagement)).any():
        yield column.doubt(
            f"is not read, and has notes that may change the value of "
            f"{counted(int(marked.sum()), 'member')}, as {column.example(marked)}. {_CURE}"
        )


def comment_doubts(
    table: Table, rows: pl.DataFrame, settings: CensusSettings, engagement: Engagement
) -> Iterator[Doubt]:
    if not (comments := table.sheet.marks.comments):
        return
    schema: Mapping[str, pl.DataType] = {"row": rows.schema["row"], "note": pl.String()}
    noted = pl.DataFrame(list(comments), schema, orient="row")
    noted = noted.join(rows.filter(IN_SERVICE).select("row", "retirement_age"), "row").sort("row")
    has_left = pl.Series(map(departures.speaks_of_leaving, noted["note"]), dtype=pl.Boolean)
    for marked, effect, cure in (
        (has_left, "valued as active may have left", f"{departures.CURE}."),
        (_matter(noted["note"], noted, settings, engagement), "may have another value", _CURE),
    ):
        for row, text, _ in noted.filter(marked).head(1).rows():
            members = counted(noted["row"].filter(marked).n_unique(), "member")
            yield Doubt(
                f"{table.place}: comments suggest that {members} {effect}, as row {row} has "
                f"{quoted(' '.join(text.split())[:60])}. {cure}",
                "comments",
            )
