"""Ages and service: a number, "25 th 9 bln", or years with months in the next column."""

import polars as pl

from pensiun.ingest.words import any_of, words

_NUMBER = r"(\d+(?:[.,]\d+)?)"


def _pattern() -> str:
    years, months = (
        any_of([*words("yearly"), "y", "t"]),
        any_of([*words("monthly"), "m", "b", "bl", "mo", "mos", "mth", "mths"]),
    )
    days = any_of(["hari", "hr", "day", "days", "d", "h"])
    gap = r"(?:\(s\))?[\s.,]*(?:dan|and)?\s*"
    return (
        rf"(?i)^\s*(?:{_NUMBER}\s*{years}{gap})?(?:{_NUMBER}\s*{months}{gap})?"
        rf"(?:{_NUMBER}\s*{days}{gap})?$"
    )


def without_unit(cells: pl.Series) -> pl.Series:
    """As a plain number, where years are all that a cell has."""
    return cells.str.replace(r"(?i)^(\s*[\d.,]+)\s*(tahun|thn|th|years?|yrs?)\.?\s*$", "$1")


def in_words(cells: pl.Series) -> pl.Series:
    """Years and completed months; null where a cell is not so written."""
    parts = cells.str.extract_groups(_pattern()).struct.unnest()
    parts = parts.select(pl.all().str.replace(",", ".").cast(pl.Float64))
    years, months = (pl.nth(index).fill_null(0.0) for index in (0, 1))
    is_read = pl.any_horizontal(pl.all().is_not_null())
    return parts.select(pl.when(is_read).then(years + in_years(months))).to_series()


def in_years(months: pl.Expr) -> pl.Expr:
    # Polars divides by a constant by multiplying with its inverse, which can miss a whole year.
    return months / pl.repeat(12.0, pl.len())
