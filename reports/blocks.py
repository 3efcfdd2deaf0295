"""The description of a report, from which both the page and the Word file are made."""

from collections.abc import Sequence
from dataclasses import dataclass


class Blank(str):
    """What the actuary has yet to write. It is marked wherever it stands."""


class Code(str):
    """A formula or a command, as it is typed."""


class Rich(str):
    """A paragraph of the firm's. `spans` are its pieces: a text, and whether bold and italic."""

    spans: Sequence[tuple[str, bool, bool]]

    @classmethod
    def of(cls, spans: Sequence[tuple[str, bool, bool]]) -> "Rich":
        whole = cls("".join(text for text, *_ in spans))
        whole.spans = spans
        return whole


class Both(str):
    """One text in two languages."""

    parts: tuple[str, str]

    @classmethod
    def of(cls, first: str, second: str) -> str:
        if first == second:
            return first
        whole = cls(f"{first} / {second}")
        whole.parts = first, second
        return whole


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
    """`twin` is the same chart in a second language."""

    title: str
    svg: str
    note: str = ""
    twin: str = ""


@dataclass(frozen=True)
class Text:
    """Paragraphs, or with `is_list` the points of a list, which are numbered if it has a
    `first`."""

    lines: Sequence[str]
    title: str = ""
    is_list: bool = False
    first: int | None = None
    depth: int = 0


@dataclass(frozen=True)
class Beside:
    """The same words in two languages."""

    sides: tuple[Sequence[Text], Sequence[Text]]
    title: str = ""


@dataclass(frozen=True)
class Signature:
    """Room to sign, between the lines `above` and `below` it."""

    above: Sequence[str]
    below: Sequence[str]
    title: str = ""


Block = Table | Figure | Text | Beside | Signature


@dataclass(frozen=True)
class Section:
    """One that `is_signed` starts a page, and stays with its signature."""

    title: str
    lead: str
    blocks: Sequence[Block]

    @property
    def is_signed(self) -> bool:
        return any(isinstance(block, Signature) for block in self.blocks)


@dataclass(frozen=True)
class Document:
    """`answer` has each headline's label, its figure, and a line beneath. `alerts` come first.
    `draft` stands on every page."""

    language: str
    title: str
    client: str
    as_at: str
    sections: Sequence[Section]
    contents: str = ""
    alerts: Sequence[Text | Beside] = ()
    answer: Sequence[tuple[str, str, str]] = ()
    amounts_note: str = ""
    facts: Table = Table(())
    draft: str = ""
