"""A column that is no field, and what its cells would be as text, dates or amounts."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.fields import is_blank, without_placeholders
from pensiun.ingest.census.rivals import quoted, setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import says
from pensiun.ingest.grids import dates
from pensiun.ingest.grids.numbers import AmbiguousNumberError, read_numbers
from pensiun.ingest.words import words
from pensiun.schemas.config import DateOrder
from pensiun.schemas.doubts import Doubt, Weight

_MOST_LABELS = 12
_WRITTEN_DATE = r"\d[-/. ](\d\d?|[a-zA-Z]{3,9})[-/. ]\d|^[a-zA-Z]{3,9} \d\d?,? \d"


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

    @property
    def is_anothers(self) -> bool:
        """Whether it is about a relative."""
        return says(self.title, "groups", "relative") and not says(self.title, "pay", "allowance")

    @cached_property
    def texts(self) -> pl.Series:
        """The distinct cells that are not blank."""
        distinct = self.cells.unique().drop_nulls().sort().to_frame("cell")
        return distinct.filter(~is_blank(pl.first()))["cell"]

    @property
    def labels(self) -> pl.Series:
        """Those, if they are few enough to be codes or labels."""
        return self.texts if len(self.texts) <= _MOST_LABELS else self.texts.clear()

    @cached_property
    def worded(self) -> pl.Series:
        """Those with letters, which are all that a search for words need see."""
        return self.texts.filter(self.texts.str.contains("[a-zA-Z]"))

    def holding(self, texts: pl.Series) -> pl.Series:
        """By member: whether the cell is one of these."""
        return self.cells.is_in(texts.implode()).fill_null(False)

    @property
    def answers(self) -> tuple[pl.Series, pl.Series]:
        """By member: yes, and no. T is true, unless it is tidak beside Y."""
        texts = self.texts
        lowered = texts.str.strip_chars().str.to_lowercase()
        is_no = lowered.is_in(words("no")) | ((lowered == "t") & (lowered == "y").any())
        is_yes = lowered.is_in(words("yes")) & ~is_no
        return self.holding(texts.filter(is_yes)), self.holding(texts.filter(is_no))

    @cached_property
    def has_dates(self) -> bool:
        """Written out: a number that could be a serial is more often an id."""
        sample = self.texts.gather_every(1 + len(self.texts) // 50)
        sample = sample.filter(sample.str.contains("[1-9]"))
        return 2 * sample.str.contains(_WRITTEN_DATE).sum() > len(sample)

    @cached_property
    def days(self) -> pl.Series:
        """By member. Null where a cell is no date, or one that stands for none."""
        cells, today = without_placeholders(self.cells), self.engagement.today
        try:
            read = dates.read_dates({"day": cells}, today, self.date_order, ("day",))
        except (dates.DateOrderError, dates.LostZeroError):
            read = dates.read_dates({"day": cells.str.replace(r"^\d{5}$", "")}, today, "dmy")
        return read.columns["day"]

    def example(self, marked: pl.Series) -> str:
        """The first of some members' cells."""
        first = marked.arg_true()[0]
        return f"row {self.members['row'][first]} has {quoted(self.cells[first][:60])}"

    def doubt(self, problem: str, weight: Weight = "doubt") -> Doubt:
        message = f"{self.table.column(self.index)} {problem}"
        return Doubt(message, self.title or f"column_{self.index + 1}", weight)

    def may_be(self, field: str, cure: str | None = None) -> Doubt:
        cure = cure or setting(field, self.title)
        return self.doubt(f"is not read. If it is the {field}, set {cure} under [census].")


def as_numbers(cells: pl.Series) -> pl.Series:
    """For judging a column, where the decimal mark need not be certain."""
    try:
        return read_numbers(cells).values
    except AmbiguousNumberError:
        return read_numbers(cells, ",").values
