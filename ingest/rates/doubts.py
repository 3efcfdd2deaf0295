"""What a table of rates says besides the columns that were read."""

import re
from collections.abc import Iterator

from pensiun.ingest.rates import keys
from pensiun.ingest.rates.grid import Column, Grid, unit_is_unclear
from pensiun.ingest.words import any_of, words
from pensiun.schemas.doubts import Doubt


def stops(grid: Grid, used: list[Column]) -> Iterator[Doubt]:
    """Where the figures could as well be other ones."""
    unread = [column for column in grid.columns if column.holds_rates and column not in used]
    if unread and not _has_sexes(used):
        yield Doubt(
            f'{grid.label}: "{used[0].title}" is read, and "{unread[0].title}" is not. '
            f"{grid.pick([used[0], *unread])} Mortality may have one for each of male and female.",
            weight="stop",
        )
    rates = (column for column in used if not (column.role or "").endswith("lx"))
    if (stated := grid.stated_unit) and any(0 < grid.largest(column) <= 1 for column in rates):
        yield Doubt(f'{grid.label}: "{stated[1]}" {unit_is_unclear(stated[0])}', weight="stop")


def of_grid(grid: Grid, used: list[Column], kind: str) -> Iterator[Doubt]:
    """`kind` is mortality, decrement, growth, improvement or interest."""
    yield from stops(grid, used)
    # The notes on a life table's making, and the names of a curve's bonds, have all sorts of words.
    is_own_table = kind in ("decrement", "growth")
    labels = [column for column in grid.columns if is_own_table and _has_labels(column)]
    said = [] if _has_sexes(used) else [used[0].title]
    said = [text for text in said if _names(text, words("other_rates"), is_monthly_too=True)]
    said += [line for line in grid.remarks if _names(line, _unlike(kind), is_own_table)]
    for text in said[:1]:
        problem = f'"{used[0].title}" is read as plain yearly rates, and may be something else'
        by_line = f', as "{text[:80]}" suggests' * (text != used[0].title)
        yield from grid.unless_picked(used[0], f"{problem}{by_line}.")
    for column in labels[:1]:
        problem = f'"{column.title}" is not read, and the rates are taken for everyone.'
        yield from grid.unless_picked(used[0], problem)
    for line in filter(_is_a_row, grid.remarks):
        problem = f'"{line[:80]}" looks like a row of rates, and is outside the table.'
        yield from grid.unless_picked(used[0], problem)


def _has_sexes(used: list[Column]) -> bool:
    return any(column.role in ("male", "female") for column in used)


def _has_labels(column: Column) -> bool:
    is_text = column.role is None and not column.holds_rates
    return bool(column.cells) and (is_text or column.role == "year")


def _unlike(kind: str) -> list[str]:
    if kind in ("decrement", "growth"):
        return [*words("other_rates"), *words("graded")]
    return list(words("other_yields")) if kind == "interest" else []


def _names(text: str, phrases: list[str], is_monthly_too: bool) -> bool:
    monthly = rf"(per\s*|/\s*){any_of(words('monthly'))}"
    patterns = [rf"\b{any_of(phrases)}"] * bool(phrases) + [monthly] * is_monthly_too
    return any(re.search(rf"(?i){pattern}\b", text) for pattern in patterns)


def _is_a_row(line: str) -> bool:
    found = re.fullmatch(r"(.+?)((?: \W?\d*[.,]\d+ ?%?| \d+ ?%)+)", line)
    return bool(found and (keys.band(found[1]) or keys.term(found[1]) is not None))
