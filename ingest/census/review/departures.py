"""What suggests that someone who is valued as active has left."""

import re
from collections.abc import Iterator
from functools import cache

import polars as pl

from pensiun.ingest.census import codes
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.review.remarks import Remark, rows_under
from pensiun.ingest.census.review.unread import Unread, about_members
from pensiun.ingest.census.rivals import setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_heading, bare_words, says
from pensiun.ingest.words import any_of, meanings, squash, words
from pensiun.schemas.diagnostics import Diagnostic, diagnose


def _leaving(kind: str) -> str:
    return any_of(words("leaving")[kind])


@cache
def _plainly_leaving() -> str:
    after = r"(\W*$|\W+(per|tgl|on|in|sejak|tmt)\b|\W+\d)"
    return rf"(?i)\b{_leaving('anywhere')}\b|^\W*{_leaving('alone')}{after}"


def speaks_of_leaving(heading: str) -> bool:
    bare = bare_heading(heading)
    return any(re.search(_plainly_leaving(), text) for text in (heading, bare))


def line_doubts(table: Table, rows: pl.DataFrame, lines: list[Remark]) -> Iterator[Diagnostic]:
    place, name = table.place, table.sheet.name or ""
    if speaks_of_leaving(name) and rows.select(IN_SERVICE.any()).item():
        found = diagnose("sheet-of-leavers", place).concerning(name)
        yield about_members(found, rows.filter(IN_SERVICE))
    for line in (line for line in lines if speaks_of_leaving(line.text)):
        under = rows_under(line, lines, rows)
        if line.row < table.rows[0] or under.is_empty():
            if rows.select(IN_SERVICE.all()).item():
                yield line.doubt(place, "says-leavers")
        elif len(active := under.filter(IN_SERVICE)):
            yield about_members(line.doubt(place, "heading-of-leavers", count=len(active)), active)


def column_doubts(column: Unread, knows_leavers: bool) -> Iterator[Diagnostic]:
    """Plain words and marks stop the run. What only looks like them is a doubt."""
    if all(says(column.title, "lookalikes", kind) for kind in ("former", "job")):
        return  # The member left another employer.
    if says(column.title, "harmless"):
        plain, perhaps = [], [_added_to_a_name]
    else:
        plain = [_in_words, lambda each: _marked(each, knows_leavers)]
        perhaps = [_in_unclear_words, abbreviated_deaths, _switched_off, _not_ticked]
        if not knows_leavers:  # Where another column marks them, these are too faint.
            perhaps += [_unknown_status, _ended]
    for sign in (*plain, *perhaps):
        if (marked := sign(column)) is not None and marked.any():
            cure = (
                "Give them an exit_date or the status left, or name the column that has it "
                "in census.columns."
            )
            if not codes.read_statuses(column.texts, {}).has_nulls():
                cure = f"Set {setting('status', column.title)} under [census]."
            found = column.doubt_about(marked, "leaver-words", cure=cure)
            yield found if sign in plain else found.weighing("doubt")
            return


def used_column_doubts(column: Unread) -> Iterator[Diagnostic]:
    """Words take nobody out where only a formula reads them, or where they stand for an age."""
    if not says(column.title, "harmless") and (marked := _in_words(column)) is not None:
        yield column.doubt_about(marked, "leaver-words-in-used-column")


def _matching(column: Unread, pattern: str, texts: pl.Series) -> pl.Series | None:
    found = texts.filter(texts.str.contains(pattern)) if len(texts) else texts
    return column.holding(found) if len(found) else None


def _in_words(column: Unread) -> pl.Series | None:
    return _matching(column, _plainly_leaving(), column.worded)


def _in_unclear_words(column: Unread) -> pl.Series | None:
    return _matching(column, rf"(?i)\b{_leaving('perhaps')}\b", column.worded)


def abbreviated_deaths(column: Unread) -> pl.Series | None:
    """MD is meninggal dunia among remarks, and much else in other columns."""
    if not says(column.title, "leaving", "remarks"):
        return None
    whole = rf"(?i)^\W*{any_of(words('ended')['abbreviated'])}(\W*$|\W+\d)"
    return _matching(column, whole, column.worded)


def _added_to_a_name(column: Unread) -> pl.Series | None:
    """As in "Budi (Alm.)" or "Kasir - resign". A word within a name says nothing."""
    if not says(column.title, "leaving", "noted_in"):
        return None
    said = f"({_leaving('anywhere')}|{_leaving('alone')})"
    aside = rf"(?i)(\(|\[|\s[-–]\s|\*)\s*{said}(\W*$|\W+(per\b|\d))|^\W*{_leaving('anywhere')}\W*$"
    texts = column.cells
    if says(column.title, "name"):  # There are as many as members, and few have an aside.
        texts = texts.filter(texts.str.contains(r"[-–(\[*]"))
    return _matching(column, aside, texts.unique())


def _marked(column: Unread, knows_leavers: bool) -> pl.Series | None:
    """Under a header such as "Attrition", "Aktif?" or "Tgl Meninggal"."""
    spaced = " ".join(bare_words(column.title))
    if says(column.title, "leaving", "headers") or re.search(_plainly_leaving(), spaced):
        is_yes, is_no = column.answers
        if says(spaced, "lookalikes", "retirement"):  # Its date is often only due.
            return is_yes
        is_only_some = column.cells.has_nulls() and not knows_leavers
        is_filled = column.holding(column.texts) & ~is_no & is_only_some
        return is_yes | (column.days <= column.engagement.today).fill_null(is_filled)
    return column.answers[1] if says(column.title, "leaving", "in_service") else None


def _is_headed(column: Unread, kind: str) -> bool:
    """Whether the header has nothing but words of this kind."""
    said = set(bare_words(column.title))
    return bool(said) and said <= set(words("leaving")[kind])


def _switched_off(column: Unread) -> pl.Series | None:
    if _is_headed(column, "included"):
        return column.answers[1]
    return column.answers[0] if _is_headed(column, "excluded") else None


def _not_ticked(column: Unread) -> pl.Series | None:
    """Under "Active", where the others have a yes."""
    if not _is_headed(column, "in_service"):
        return None
    is_yes = column.answers[0]
    is_ticked = is_yes.sum() == column.holding(column.texts).sum()
    return ~is_yes if is_ticked and is_yes.any() else None


def _unknown_status(column: Unread) -> pl.Series | None:
    """Other codes, in a column of statuses or beside the word for active."""
    texts = column.labels
    if len(texts) < 2:
        return None
    says_active = any(squash(text) in words("leaving")["in_service"] for text in texts)
    is_a_code = all(re.fullmatch(r"\W?\d{3,}", text) for text in texts)  # of a payroll, not a state
    is_of_status = says_active or (_is_headed(column, "status") and not is_a_code)
    if not is_of_status or says(column.title, "leaving", "remarks"):
        return None
    others = texts.filter([not is_a_kind_of_staff(text) for text in texts])
    if len(others) == len(texts):  # Most members are active.
        counts = [(column.cells == text).sum() for text in texts]
        others = texts.filter(texts != texts[counts.index(max(counts))])
    return column.holding(others)


def is_a_kind_of_staff(text: str) -> bool:
    sorts = (*words("status")["active"], *words("marital"), *words("leaving")["kinds_of_staff"])
    return squash(text) in {*meanings("contract"), *map(squash, sorts)}


def _ended(column: Unread) -> pl.Series | None:
    """Dates that have passed: under a word for an end, or that only some members have."""
    title = column.title
    if not column.has_dates or says(title, "leaving", "other_events"):
        return None
    is_past = (column.days <= column.engagement.today).fill_null(False)
    is_an_end = says(title, "leaving", "end")
    if not is_an_end and (says(title, "groups", "post") or not column.days.has_nulls()):
        return None
    return is_past & (column.days > column.members["entry_date"]).fill_null(True)
