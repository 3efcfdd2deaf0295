"""A grid of text: the one shape that every file is read into."""

from dataclasses import dataclass

import polars as pl

from pensiun.schemas.errors import PensiunError
from pensiun.schemas.limits import MAX_COLUMNS, MAX_ROWS

# Put before a number that the file stored as a number, whose point is surely a decimal point.
STORED_NUMBER = "\ue000"
EXACT_DIGITS = 15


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


def check_size(label: str, rows: int, columns: int, most_cells: int = 20 * MAX_ROWS) -> None:
    if rows > MAX_ROWS:
        raise PensiunError(f"{label} has more than {MAX_ROWS:,} rows, the limit. Split the file.")
    if columns > MAX_COLUMNS:
        raise PensiunError(
            f"{label} has more than {MAX_COLUMNS:,} columns, the limit. Delete those not needed."
        )
    if rows * columns > most_cells:
        raise PensiunError(
            f"{label} spans {rows:,} rows by {columns:,} columns, beyond the limit of "
            f"{most_cells:,} cells. Delete the columns and stray cells that are not needed."
        )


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
