"""Where in a user's files something is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

_ENGLISH = {"sheet": "sheet", "row": "row", "column": "column"}
_ENGLISH |= {"name": "in its name", "comment": "in a comment, text box or page header"}


@dataclass(frozen=True)
class Place:
    """`source` is a file, or a key of the config. A `column` with no header has its number.

    `excerpt` is shown under the message, as a formula is with a caret. `part` is what is
    no cell: a sheet's "name", or a "comment".
    """

    source: str
    sheet: str | None = None
    row: int | None = None
    column: str | int | None = None
    excerpt: str | None = None
    part: str | None = None

    def at(self, row: int | None = None, column: str | int | None = None) -> "Place":
        return replace(self, row=row or self.row, column=self.column if column is None else column)

    def worded(self, words: Mapping[str, str]) -> str:
        parts = {"sheet": self.sheet, "row": self.row, "column": self.column}
        named = (
            f'{words[name]} "{part}"' if isinstance(part, str) else f"{words[name]} {part}"
            for name, part in parts.items()
            if part is not None
        )
        return ", ".join((self.source, *named, *([words[self.part]] if self.part else [])))

    def __str__(self) -> str:
        return self.worded(_ENGLISH)
