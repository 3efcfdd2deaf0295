"""What is noted of single members, in a column of remarks or a comment, or around the cells."""

from collections.abc import Iterator
from functools import cache

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import HAS_LEFT, IN_SERVICE
from pensiun.ingest.census.review import departures, pensioners, remarks
from pensiun.ingest.census.review.unread import Unread
from pensiun.ingest.census.rivals import quoted
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says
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
    stems += tuple(words("stated")["amounts"])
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
    retires_otherwise = (stated != valued) & members.select(IN_SERVICE).to_series()
    return (alike.is_in(found) | retires_otherwise).fill_null(False)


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
    noted = pl.DataFrame(
        list(comments), {"row": rows["row"].dtype, "note": pl.String}, orient="row"
    )
    around = noted.join(rows, "row", how="anti", maintain_order="left")["note"]
    yield from _doubts_around(table, around, rows, settings, engagement)
    noted = noted.join(rows.filter(~HAS_LEFT), "row", maintain_order="left")
    texts, is_active = noted["note"], noted.select(IN_SERVICE).to_series()
    has_left = pl.Series(map(departures.speaks_of_leaving, texts), dtype=pl.Boolean) & is_active
    for marked, effect, cure in (
        (has_left, "valued as active may have left", f"{departures.CURE}."),
        (pensioners.has_ended(texts, noted), "may have no pension any more", pensioners.CURE),
        (_matter(texts, noted, settings, engagement), "may have another value", _CURE),
    ):
        for row, text in noted.filter(marked).select("row", "note").head(1).rows():
            members = counted(noted["row"].filter(marked).n_unique(), "member")
            yield Doubt(
                f"{table.place}: comments suggest that {members} {effect}, as row {row} has "
                f"{_shown(text)}. {cure}",
                "comments",
            )


def _doubts_around(
    table: Table,
    texts: pl.Series,
    rows: pl.DataFrame,
    settings: CensusSettings,
    engagement: Engagement,
) -> Iterator[Doubt]:
    """These may be about any column, so they stop nothing."""
    for text in texts:
        problems = [problem for problem, _ in remarks.of_amounts(text, settings, engagement)]
        if departures.speaks_of_leaving(text) and rows.select(IN_SERVICE.all()).item():
            problems.append(departures.UNMARKED)
        for problem in problems[:1]:
            where = f"{table.place}, in a comment, text box or page header"
            yield Doubt(f"{where}: {_shown(text)} {problem}", "comments")


def _shown(text: str) -> str:
    return quoted(" ".join(text.split())[:60])
