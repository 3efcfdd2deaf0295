"""A column that is no field, and what its cells would be as text, dates or amounts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.fields import is_blank, without_placeholders
from pensiun.ingest.census.rivals import setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says
from pensiun.ingest.grids import dates
from pensiun.ingest.grids.numbers import AmbiguousNumberError, read_numbers
from pensiun.ingest.grids.sheet import STORED_NUMBER
from pensiun.ingest.words import words
from pensiun.schemas.config import DateOrder
from pensiun.schemas.diagnostics import Diagnostic, diagnose

_SAMPLE = 50
_MOST_LABELS = 12
WRITTEN_DATE = r"\d[-/. ](\d\d?|[a-zA-Z]{3,9})[-/. ]\d|^[a-zA-Z]{3,9} \d\d?,? \d"


@dataclass(frozen=True)
class Unread:
    """`cells` and `members` line up, and are of one group: those in service, or with a pension."""

    table: Table
    index: int
    cells: pl.Series
    members: pl.DataFrame
    engagement: Engagement
    date_order: DateOrder | None

    @property
    def title(self) -> str:
        return self.table.header.titles[self.index]

    def has(self, *kinds: str) -> bool:
        """Whether its header has a word of each of these kinds of lookalike."""
        return all(says(self.title, "lookalikes", kind) for kind in kinds)

    @property
    def is_anothers(self) -> bool:
        """Whether it is about a relative."""
        is_own = says(self.title, "pay", "allowance") or self.has("unpaid")
        return says(self.title, "groups", "relative") and not is_own

    @cached_property
    def texts(self) -> pl.Series:
        """The distinct cells that are not blank."""
        return self.cells.to_frame().select(_distinct()).to_series()

    @cached_property
    def labels(self) -> pl.Series:
        """Those, if they are few enough to be codes or labels."""
        return self.texts if len(self.texts) <= _MOST_LABELS else self.texts.clear()

    @cached_property
    def worded(self) -> pl.Series:
        """Those with letters, which are all that a search for words need see."""
        return self.texts.filter(self.texts.str.contains("[a-zA-Z]"))

    def holding(self, texts: pl.Series) -> pl.Series:
        """By member: whether the cell is one of these."""
        if texts.is_empty():
            return self._nobody
        return self.cells.is_in(texts.implode(), nulls_equal=True)

    @cached_property
    def _nobody(self) -> pl.Series:
        return pl.repeat(False, len(self.cells), eager=True)

    @cached_property
    def answers(self) -> tuple[pl.Series, pl.Series]:
        """By member: yes, and no. T is true, unless it is tidak beside Y."""
        meant = {text: text.strip().lower() for text in self.texts}
        no = {*words("no"), *["t"] * ("y" in meant.values())}
        yes = set(words("yes")) - no
        is_yes, is_no = (
            self.holding(
                pl.Series([text for text in meant if meant[text] in kind], dtype=pl.String)
            )
            for kind in (yes, no)
        )
        return is_yes, is_no

    @cached_property
    def numbers(self) -> pl.Series:
        """By member. All null, unless most cells are figures."""
        sample = self.texts.head(_SAMPLE)
        if self.has_dates or 2 * sample.str.contains(r"^\D{0,4}\d").sum() <= len(sample):
            return pl.repeat(None, len(self.cells), dtype=pl.Float64, eager=True)
        return as_numbers(self.cells)

    @cached_property
    def has_dates(self) -> bool:
        """Written out: a number that could be a serial is more often an id."""
        sample = self.texts.gather_every(1 + len(self.texts) // _SAMPLE)
        sample = sample.filter(sample.str.contains("[1-9]"))
        return 2 * sample.str.contains(WRITTEN_DATE).sum() > len(sample)

    @cached_property
    def days(self) -> pl.Series:
        """By member. Null where a cell is no date, or one that stands for none."""
        cells, today = without_placeholders(self.cells), self.engagement.today
        try:
            read = dates.read_dates({"day": cells}, today, self.date_order, ("day",))
        except (dates.DateOrderError, dates.LostZeroError):
            read = dates.read_dates({"day": cells.str.replace(r"^\d{5}$", "")}, today, "dmy")
        return read.columns["day"]

    def years_after(self, field: str) -> pl.Series:
        """By member: from one of their own dates to this column's."""
        return years_between(self.members[field], self.days)

    def doubt(self, code: str, /, **values: Any) -> Diagnostic:
        return self.table.doubt(code, self.index, **values)

    def doubt_about(self, marked: pl.Series, code: str, /, **values: Any) -> Diagnostic:
        """About some members, with their count and the first one's cell."""
        members, cells = self.members.filter(marked), self.cells.filter(marked)
        example = (cells[0] or "").lstrip(STORED_NUMBER)[:60]
        values |= {"count": len(members), "row": members["row"][0], "example": example}
        found = diagnose(code, self.table.column(self.index), **values)
        return about_members(found, members, cells).concerning(self.table.name_of(self.index))

    def may_be(self, field: str, cure: str | None = None) -> Diagnostic:
        return self.doubt("may-be-field", field=field, setting=cure or setting(field, self.title))


@cache
def _distinct() -> pl.Expr:
    cells = pl.first().unique(maintain_order=True)
    return cells.filter(~is_blank(cells)).sort()


def about_members(
    found: Diagnostic, members: pl.DataFrame, cells: Iterable[object] | None = None
) -> Diagnostic:
    seen = [""] * len(members) if cells is None else cells
    return found.seen_in(zip(members["member_id"], seen, strict=True))


def years_between(first: pl.Series, last: pl.Series) -> pl.Series:
    return (last.cast(pl.Int32) - first.cast(pl.Int32)) / 365.25


def as_numbers(cells: pl.Series) -> pl.Series:
    """For judging a column, where the decimal mark need not be certain."""
    try:
        return read_numbers(cells).values
    except AmbiguousNumberError:
        return read_numbers(cells, ",").values
