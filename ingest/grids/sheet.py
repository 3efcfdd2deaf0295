"""A grid of text: the one shape that every file is read into."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from pensiun.schemas.errors import refusal
from pensiun.schemas.limits import MAX_COLUMNS, MAX_ROWS

# Put before a number that the file stored as a number, whose point is surely a decimal point.
STORED_NUMBER = "\ue000"
EXACT_DIGITS = 15
MAX_CELLS = 20 * MAX_ROWS
UNSAVED_FORMULA = "#FORMULA"
# A cell whose formula failed, or was never calculated.
FAILURE = r"^#(FORMULA|ERROR!?|REF!|N/A|DIV/0!|VALUE!|NAME\?|NULL!|NUM!|SPILL!|CALC!|#+)$"


class Merge(NamedTuple):
    """Positions in a sheet's cells, from 0, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


class Comment(NamedTuple):
    """A text box, or a page's header or footer, has the row 0."""

    row: int
    text: str


class Look(NamedTuple):
    """A cell's `fill`, font `colour` or number `format`. `column` is a position, from 0."""

    row: int
    column: int
    kind: str
    name: str


@dataclass(frozen=True)
class Marks:
    """What a workbook shows besides values. Rows are the file's own numbers.

    `failures` are by position. `row_numbers` is given where gaps between rows were closed.
    """

    hidden_rows: frozenset[int] = frozenset()
    struck_rows: frozenset[int] = frozenset()
    merges: tuple[Merge, ...] = ()
    failures: dict[tuple[int, int], str] = field(default_factory=dict)
    row_numbers: tuple[int, ...] = ()
    empty_columns: int = 0
    comments: tuple[Comment, ...] = ()
    looks: tuple[Look, ...] = ()
    counts_from_1904: bool = False


@dataclass(frozen=True)
class Sheet:
    """`first_row` is the file's own number for the first row of `cells`."""

    cells: pl.DataFrame
    format: str
    name: str | None = None
    first_row: int = 1
    has_names: bool = False
    separator: str | None = None
    encoding: str | None = None
    is_hidden: bool = False
    marks: Marks = field(default_factory=Marks)

    @property
    def rows(self) -> pl.Series:
        """The file's own number for each row of `cells`."""
        if self.marks.row_numbers:
            return pl.Series("row", self.marks.row_numbers[: len(self.cells)])
        stop = self.first_row + len(self.cells)
        return pl.int_range(self.first_row, stop, eager=True).alias("row")


def is_sparse(rows: int, columns: int, filled: int) -> bool:
    return columns > MAX_COLUMNS or rows * columns > max(200_000, 10 * filled)


def check_size(label: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS:
        raise refusal("too-many-rows", label, limit=MAX_ROWS)
    if columns > MAX_COLUMNS:
        raise refusal("too-many-columns", label, limit=MAX_COLUMNS)
    if rows * columns > most_cells:
        raise refusal("too-many-cells", label, rows=rows, columns=columns, limit=most_cells)


def number_as_text(number: pl.Expr) -> pl.Expr:
    is_whole = (number == number.floor()) & (number.abs() < 10.0**EXACT_DIGITS)
    return (
        pl.when(is_whole)
        .then(number.cast(pl.Int64, strict=False).cast(pl.String))
        .when(number.is_not_nan())
        .then(STORED_NUMBER + number.cast(pl.String))
    )


def shown(cell: pl.Expr) -> pl.Expr:
    """A cell as a person would read it; null if it is empty."""
    text = cell.str.strip_prefix(STORED_NUMBER).str.strip_chars()
    return pl.when(text != "").then(text)
