"""Files of spot rates by term."""

import re
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from pathlib import PureWindowsPath

from pensiun.ingest.rates import keys
from pensiun.ingest.rates.columns import read_grid
from pensiun.ingest.rates.doubts import Use, of_grid
from pensiun.ingest.rates.files import check_range, value_column
from pensiun.ingest.rates.grid import Grid
from pensiun.ingest.words import any_of, tokens, words
from pensiun.ingest.years import dated_in, months_in
from pensiun.schemas.basis import Curve
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import TableFile

_EXPECTED = "term (in years) and rate"


@lru_cache(maxsize=256)
def read_curve(
    content: bytes, source: TableFile, today: date, currency: str | None = None
) -> tuple[Curve, tuple[Diagnostic, ...]]:
    label, grid = source.file, read_grid(content, source, "term", _EXPECTED)
    grid = _of_the_day(grid, today) if grid.is_across else grid
    column = value_column(grid, ("rate",), _EXPECTED)
    said = set(tokens(grid.key.title))
    terms, months = any_of(words("rate_headers")["term"]), any_of(words("monthly"))
    stated = rf"(?i)\b({terms}s?\W+((dalam|in)\W+)?|(dalam|in)\W+){months}\b"
    has_unit = not said.isdisjoint(words("yearly"))
    in_months = not said.isdisjoint(words("monthly")) or (
        not has_unit and any(re.search(stated, line) for line in grid.remarks)
    )
    rates, values = {}, grid.numbers(column)
    for row in sorted(values if grid.is_across else {*values, *grid.key.cells}):
        term = keys.term(grid.key.cells.get(row, ""), in_months)
        if term is None or term in rates or term > 150:
            raise refusal("bad-term", label, row=row, title=grid.key.title)
        if row not in values:
            raise refusal("term-without-rate", label, row=row)
        rates[term] = values[row]
    if not rates:
        raise refusal("empty-curve", label, title=column.title)
    rates = dict(sorted(rates.items()))
    check_range(rates, f'{label}, column "{column.title}"', "term", "interest")
    doubts = list(of_grid(grid, [column], "interest", Use("interest", currency)))
    if not has_unit and max(rates) >= 36 and all(term == 1 or term % 3 == 0 for term in rates):
        doubts.append(grid.doubt("terms-in-months", column))
    if not grid.is_picked and (dated := _other_date([column.title, *grid.remarks], label, today)):
        doubts.append(grid.doubt("curve-of-other-date", column, dated=dated, day=today))
    return Curve(tuple(rates), tuple(rates.values())), tuple(doubts)


def _of_the_day(grid: Grid, today: date) -> Grid:
    """Among a row for each date, the valuation date's own, if no other could be read as it."""
    parts = sorted((today.year, today.month, today.day))
    days = [c for c in grid.columns if sorted(map(int, re.findall(r"\d+", c.title))) == parts]
    return replace(grid, columns=days) if len(days) == 1 and today.day > 12 else grid


def _other_date(texts: list[str], label: str, today: date) -> str | None:
    """The file's name counts where nothing in it has a date."""
    years = {year for text in texts for year in dated_in(text, today.year)}
    if not years:
        texts = [PureWindowsPath(label).stem]
        years = dated_in(texts[0], today.year)
    if years and years.isdisjoint((today + timedelta(days)).year for days in (-31, 31)):
        return str(max(years))
    months = {month for text in texts for month in months_in(text, today.year)}
    is_far = months and min(abs(month - today.month) for month in months) > 1
    return f"{today.year}-{max(months):02}" if is_far and years == {today.year} else None
