"""Whether the columns taken as pay, or as the pension, are the whole, current amount."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from pensiun.ingest.census.review.unread import Unread, as_numbers
from pensiun.ingest.census.rivals import setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_words, says
from pensiun.ingest.grids.sheet import FAILURE
from pensiun.ingest.words import words
from pensiun.ingest.years import years_in
from pensiun.schemas.diagnostics import Diagnostic

_SAMPLE = 2000


def dated_doubts(table: Table, field: str, today: date, is_named: bool) -> Iterator[Diagnostic]:
    """December's pay is still current early in the next year."""
    for index in table.fields.get(field, ()):
        title = table.header.titles[index]
        years = years_in(title)
        if years and not any((today - timedelta(days=92)).year <= y <= today.year for y in years):
            is_stale = max(years) < today.year and not is_named
            values = {"field": field, "year": max(years), "day": today}
            found = table.doubt("pay-of-other-year", index, **values, setting=setting(field, "..."))
            yield found if is_stale else found.weighing("doubt")


@dataclass(frozen=True)
class _Amounts:
    """An unread column beside the pay that is read. `ratios` are to that pay, for some members."""

    column: Unread
    amounts: pl.Series
    ratios: pl.Series

    @classmethod
    def of(cls, column: Unread, field: str = "salary") -> "_Amounts":
        cells, pay = column.cells, column.members[field]
        has_both = (cells.str.contains("[1-9]") & (pay > 0)).arg_true().head(_SAMPLE)
        amounts = as_numbers(cells.gather(has_both))
        return cls(column, amounts, (amounts / pay.gather(has_both)).drop_nulls())

    def mostly(self, low: float, high: float) -> bool:
        return self.ratios.is_between(low, high).sum() >= 0.9 * len(self.ratios)

    @property
    def is_the_pay_again(self) -> bool:
        return not self.ratios.is_empty() and any(
            ((self.ratios / times - 1).abs() < 1e-6).all() for times in (1, 12, 1 / 12)
        )

    @property
    def is_a_part(self) -> bool:
        """Round amounts below the salary, unless the header says what else they are."""
        if _has(self.column.title, "wage", "total", "gross", "codes", "paid_elsewhere"):
            return False
        is_round = (self.amounts % 100 == 0).sum() >= 0.8 * len(self.amounts)
        is_smaller = not self.ratios.is_empty() and self.mostly(0.01, 0.99)
        return is_round and is_smaller and not self.is_the_pay_again


def _has(title: str, *kinds: str) -> bool:
    """Whether it has a word of any of these kinds."""
    return any(says(title, "pay", kind) for kind in kinds)


def _taken(column: Unread, field: str = "salary") -> list[str]:
    return [column.table.header.titles[index] for index in column.table.fields[field]]


def _doubt(column: Unread, cure: str, is_in_the_wage: bool = False) -> Diagnostic:
    must_count = is_in_the_wage and column.engagement.is_statutory
    code = "wage-not-counted" if must_count else "pay-not-counted"
    return column.doubt(code, taken=column.table.titles["salary"], cure=cure)


def column_doubts(column: Unread, is_named: bool) -> Iterator[Diagnostic]:
    """`is_named` says that census.columns gives the salary."""
    title = column.title
    is_older = max(years_in(title), default=9999) < max(years_in(_taken(column)[0]), default=0)
    if _has(title, "other_money", "older") or is_older:
        return
    if column.is_anothers and _has(title, "wage"):
        return
    found, is_about_pay = _Amounts.of(column), _has(title, "wage", "allowance", "total", "gross")
    if found.ratios.is_empty() and not (is_about_pay and column.cells.str.contains(FAILURE).any()):
        return
    is_whole_wage = _has(title, "wage") and _has(title, "total")
    is_unrelated = column.is_anothers or (says(title, "harmless") and not is_about_pay)
    if found.is_a_part or (_has(title, "allowance") and not is_whole_wage and not is_unrelated):
        yield from _part_doubts(column)
    elif is_unrelated or found.is_the_pay_again:
        return
    elif _has(title, "total", "gross"):
        yield from _total_doubts(found)
    else:
        yield from _rival_doubts(found, is_named)


def _part_doubts(column: Unread) -> Iterator[Diagnostic]:
    title, taken = column.title, _taken(column)
    if not _has(taken[0], "total", "gross"):
        is_fixed = _has(title, "allowance") and _has(title, "fixed") and not _has(title, "variable")
        cure = f"If it counts as pay, set {setting('salary', *taken, title)} under [census]."
        yield _doubt(column, cure, is_fixed)


def _total_doubts(found: _Amounts) -> Iterator[Diagnostic]:
    title = found.column.title
    if found.mostly(0.6, 30):
        is_bare = set(bare_words(title)) <= set(words("pay")["total"])
        is_wage = (is_bare or _has(title, "wage")) and not _has(title, "gross")
        cure = (
            f"If the total is the wage, set {setting('salary', title)} under [census], or list "
            "the parts that count."
        )
        yield _doubt(found.column, cure, is_wage and found.mostly(1, 5))


def _rival_doubts(found: _Amounts, is_named: bool) -> Iterator[Diagnostic]:
    column, title = found.column, found.column.title
    year, taken_year = (max(years_in(each), default=0) for each in (title, _taken(column)[0]))
    if _has(title, "wage"):
        is_like_pay = found.mostly(0.3, 30)
        is_larger = found.mostly(1, 30) and column.engagement.is_statutory
    else:
        is_like_pay, is_larger = len(found.ratios) > 1 and found.mostly(1, 1.5), False
    if is_like_pay and (_has(title, "newer") or year > taken_year or is_larger or not is_named):
        yield column.doubt(
            "other-salary", taken=column.table.titles["salary"], setting=setting("salary", title)
        )


def pension_doubts(column: Unread) -> Iterator[Diagnostic]:
    table, title = column.table, column.title
    if "pension" not in table.fields or _has(title, "wage", "other_money", "older", "codes"):
        return
    is_added = _has(title, "allowance", "rise")
    # Where there are salaries, a plain allowance or total is of those.
    is_plain = (is_added or _has(title, "total", "gross")) and "salary" not in table.fields
    if not (is_plain or _has(title, "pension")):
        return
    found, taken = _Amounts.of(column, "pension"), table.titles["pension"]
    if found.ratios.is_empty() or found.is_the_pay_again:
        return
    if found.mostly(1, 5):
        cure = f"If it is the right one, set {setting('pension', title)}"
    elif is_added and found.mostly(0.001, 1):
        parts = _taken(column, "pension")
        cure = f"If it is paid besides, set {setting('pension', *parts, title)}"
    else:
        return
    yield column.doubt("pension-not-counted", taken=taken, cure=cure)
