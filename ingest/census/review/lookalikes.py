"""An unread column that may be a field, or may say otherwise than one that is read."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches

import polars as pl

from pensiun.ingest.census.review.unread import Unread, as_numbers
from pensiun.ingest.census.rivals import quoted, setting
from pensiun.ingest.census.titles import field_of, is_one_of, says, title_words
from pensiun.ingest.words import meanings
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import counted
from pensiun.schemas.vocabulary import ALSO_CARRIED


def column_doubts(column: Unread, named: Collection[str]) -> Iterator[Doubt]:
    """`named` are the fields that census.columns settles."""
    if field_of(column.title):
        return
    if says(column.title, "groups", "post"):
        field = _earlier_start(column)
    elif doubt := _retirement(column, named) or _other_terms(column):
        yield doubt
        return
    else:
        field = _misspelt(column) or _earlier_start(column) or _qualified(column)
    if field and field not in named:
        cure = setting(field, column.title)
        if field == "service" and "entry_date" in column.table.fields:  # The date would win.
            cure = cure.removesuffix(" }") + ', entry_date = "" }'
        yield column.may_be(field, cure)


def _has(column: Unread, *kinds: str) -> bool:
    return all(says(column.title, "lookalikes", kind) for kind in kinds)


def _misspelt(column: Unread) -> str | None:
    """A header that is one slip of the pen from a field that no column has."""
    known, settled = meanings("headers"), {*column.table.fields, "status", *ALSO_CARRIED[1:]}
    near = get_close_matches("".join(title_words(column.title)), known, n=1, cutoff=0.88)
    return known[near[0]] if near and known[near[0]] not in settled else None


def _earlier_start(column: Unread) -> str | None:
    """Such as "Group Hire Date", or "TMT Kontrak" where most of its dates are before entry."""
    if not _has(column, "start") or not column.has_dates:
        return None
    is_earlier = (column.days < column.members["entry_date"]).drop_nulls()
    least = 0 if _has(column, "credited") else len(is_earlier) / 2
    return "entry_date" if is_earlier.sum() > least else None


def _qualified(column: Unread) -> str | None:
    """Such as "Masa Kerja Diakui", where that would count for more."""
    members = column.members
    if column.has_dates:
        return None
    if _has(column, "how_many", "people") and "count" not in column.table.fields:
        return "count" if (as_numbers(column.texts) > 1).any() else None
    if _has(column, "service", "credited") and not _has(column, "added"):
        since_entry = _years_between(members["entry_date"], pl.Series([column.engagement.today]))
        valued = members["service"].fill_null(since_entry)
        return "service" if ((as_numbers(column.cells) - valued).abs() > 1).any() else None
    return None


def _years_between(first: pl.Series, last: pl.Series) -> pl.Series:
    return (last.cast(pl.Int32) - first.cast(pl.Int32)) / 365.25


def _retirement(column: Unread, named: Collection[str]) -> Doubt | None:
    """Ages or dates of retirement, where they are not the ones that are valued."""
    members, title = column.members, column.title
    if not _has(column, "retirement") or _has(column, "early") or "retirement_age" in named:
        return None
    if column.has_dates:
        ages = _years_between(members["birth_date"], column.days)
        formula = quoted(f"=AGE_ON([{title}])")
        cure = f"give each member's retirement_age, or set retirement_age = {formula} under [plan]"
    elif _has(column, "age"):
        ages = as_numbers(column.cells)
        cure = f"set {setting('retirement_age', title)} under [census]"
    else:
        return None
    valued = members["retirement_age"].fill_null(pl.lit(column.engagement.retirement_age))
    # A date of retirement is often the first of the next month, or the year's end.
    differs = (ages.is_between(45, 75) & ~(ages - valued).is_between(-0.5, 0.998)).fill_null(False)
    if not differs.any():
        return None
    return column.doubt(
        f"is not read, and gives {counted(int(differs.sum()), 'member')} another retirement age "
        f"than the one that is valued, as {column.example(differs)}. If it is right, {cure}."
    )


def _other_terms(column: Unread) -> Doubt | None:
    signs = (_months_of_service, _part_time, _rehired, _untitled_dates)
    return next(filter(None, (sign(column) for sign in signs)), None)


def _rehired(column: Unread) -> Doubt | None:
    if not _has(column, "rehire") or not column.has_dates:
        return None
    if not (is_later := (column.days > column.members["entry_date"]).fill_null(False)).any():
        return None
    return column.doubt(
        f"is not read, and has a later start, as {column.example(is_later)}. If service counts "
        "from there, give it as the entry_date."
    )


def _untitled_dates(column: Unread) -> Doubt | None:
    """They may be another field's, or those of more members beside the first."""
    if column.title or not column.has_dates or column.days.count() < 2:
        return None
    return column.doubt("has dates and no header, and is not read. Give it a header.")


def _months_of_service(column: Unread) -> Doubt | None:
    """Years or months that may have to be added to the service."""
    table, title = column.table, column.title
    is_beside = table.fields.get("service") == [column.index - 1] and is_one_of("monthly", title)
    is_beside &= column.members["service"].count() > 0
    if not (is_beside or _has(column, "service", "added")):
        return None
    if not (as_numbers(column.texts) > 0).any():
        return None
    return column.doubt(
        "is not read, and may be more service. If it is, give the whole service in one column."
    )


def _part_time(column: Unread) -> Doubt | None:
    if not _has(column, "part_time"):
        return None
    shares = as_numbers(column.cells.str.strip_chars_end("% "))
    whole = 100 if (shares > 2).any() else 1
    if not (is_part := shares.is_between(0, whole, "none").fill_null(False)).any():
        return None
    return column.doubt(
        f"is not read, and has part time, as {column.example(is_part)}. Give the pay that is "
        "really earned."
    )
