"""The description of a report, from which both the page and the Word file are made."""

from collections.abc import Sequence
from dataclasses import dataclass


class Blank(str):
    """What the actuary has yet to write. It is marked wherever it stands."""


class Code(str):
    """A formula or a command, as it is typed."""


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, and the others figures. `bold` lists rows.

    On a screen, two narrow tables can stand side by side.
    """

    rows: Sequence[Sequence[str]]
    headers: Sequence[str] = ()
    title: str = ""
    bold: Sequence[int] = ()
    labels: int = 1
    is_narrow: bool = False
    note: str = ""

    @property
    def is_words(self) -> bool:
        return self.labels >= len(self.rows[0])

    @property
    def stacks(self) -> bool:
        """Whether its figures are too long to stand side by side on a phone."""
        columns = zip(self.headers, *self.rows, strict=False)
        words = ([word for text in column for word in text.split()] for column in columns)
        return not self.is_words and sum(max(map(len, each), default=0) + 1 for each in words) > 50


@dataclass(frozen=True)
class Figure:
    title: str
    svg: str
    note: str = ""


@dataclass(frozen=True)
class Text:
    """Paragraphs, or with `is_list` the points of a list."""

    lines: Sequence[str]
    title: str = ""
    is_list: bool = False


Block = Table | Figure | Text


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """`answer` has each headline's label, its figure, and a line beneath. `alerts` come first."""

    language: str
    title: str
    client: str
    as_at: str
    alerts: Sequence[Text]
    answer: Sequence[tuple[str, str, str]]
    amounts_note: str
    facts: Table
    contents: str
    sections: Sequence[Section]
