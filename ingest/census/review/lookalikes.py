"""An unread column whose header, with its values, suggests a field or more service."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches

import polars as pl

from pensiun.ingest.census.review.unread import Unread, as_numbers, years_between
from pensiun.ingest.census.rivals import setting
from pensiun.ingest.census.titles import field_of, is_one_of, says, title_words
from pensiun.ingest.words import meanings
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.vocabulary import ALSO_CARRIED


def column_doubts(column: Unread, named: Collection[str]) -> Iterator[Diagnostic]:
    """`named` are the fields that census.columns settles."""
    if field_of(column.title) or says(column.title, "groups", "post"):
        return
    if doubt := _more_service(column) or _part_time(column):
        yield doubt
    elif (field := _misspelt(column) or _qualified(column)) and field not in named:
        cure = setting(field, column.title)
        if field == "service" and "entry_date" in column.table.fields:  # The date would win.
            cure = cure.removesuffix(" }") + ', entry_date = "" }'
        yield column.may_be(field, cure)


def _misspelt(column: Unread) -> str | None:
    """A header that is one slip of the pen from a field that no column has."""
    known, settled = meanings("headers"), {*column.table.fields, "status", *ALSO_CARRIED[1:]}
    title = "".join(title_words(column.title))
    as_long = [header for header in known if abs(len(header) - len(title)) <= len(title) // 3]
    near = get_close_matches(title, as_long, n=1, cutoff=0.88)
    return known[near[0]] if near and known[near[0]] not in settled else None


def _qualified(column: Unread) -> str | None:
    """Such as "Masa Kerja Diakui", where that would count for more."""
    members = column.members
    if column.has("how_many", "people") and "count" not in column.table.fields:
        return "count" if (column.numbers > 1).any() else None
    if column.has("service", "credited") and not column.has("added"):
        since_entry = years_between(members["entry_date"], pl.Series([column.engagement.today]))
        valued = members["service"].fill_null(since_entry)
        return "service" if ((column.numbers - valued).abs() > 1).any() else None
    return None


def _more_service(column: Unread) -> Diagnostic | None:
    """Years or months that may have to be added to the service."""
    table, title = column.table, column.title
    is_beside = table.fields.get("service") == [column.index - 1] and is_one_of("monthly", title)
    is_beside &= column.members["service"].count() > 0
    is_more = (is_beside or column.has("service", "added")) and (column.numbers > 0).any()
    return column.doubt("more-service") if is_more else None


def _part_time(column: Unread) -> Diagnostic | None:
    if not column.has("part_time"):
        return None
    shares = as_numbers(column.cells.str.strip_chars_end("% "))
    whole = 100 if (shares > 2).any() else 1
    is_part = shares.is_between(0, whole, "none").fill_null(False)
    return column.doubt_about(is_part, "part-time") if is_part.any() else None
