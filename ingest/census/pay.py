"""Whether the columns taken as pay are the whole, current wage."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from pensiun.ingest.census.rivals import quoted, setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_words, says
from pensiun.ingest.census.unread import Unread, as_numbers
from pensiun.ingest.grids.sheet import FAILURE
from pensiun.ingest.words import words
from pensiun.ingest.years import years_in
from pensiun.schemas.doubts import Doubt

_SAMPLE = 2000


def dated_doubts(table: Table, field: str, today: date, is_named: bool) -> Iterator[Doubt]:
    """December's pay is still current early in the next year."""
    for index in table.fields.get(field, ()):
        title = table.header.titles[index]
        years = years_in(title)
        if years and not any((today - timedelta(days=92)).year <= y <= today.year for y in years):
            is_stale = max(years) < today.year and not is_named
            yield Doubt(
                f"{table.column(index)} is the {field} of {max(years)}, but the valuation is at "
                f"{today}. Name the current one under [census], as {setting(field, '...')}.",
                title,
                "stop" if is_stale else "doubt",
            )


def total_doubts(table: Table, rows: pl.DataFrame, totals: pl.DataFrame) -> Iterator[Doubt]:
    """A totals row that exceeds the sum of all rows shows that some are missing."""
    for field in ("salary", "pension") if len(totals) else ():
        in_all = float(rows[field].sum())
        above = totals.filter(pl.col(field) > 1.001 * in_all)
        for row, total in above.select("row", field).tail(1).rows():
            yield Doubt(
                f"{table.place}, row {row}: the total {field} is {total:,.0f}, but the rows add up "
                f"to {in_all:,.0f}. Check that no member is missing.",
                "totals",
            )


def column_doubts(column: Unread, is_named: bool) -> Iterator[Doubt]:
    """`is_named` says that census.columns gives the salary."""
    table, title, cells, pay = column.table, column.title, column.cells, column.members["salary"]
    taken = [table.header.titles[i] for i in table.fields["salary"]]
    is_statutory = column.engagement.is_statutory

    def has(kind: str, text: str = title) -> bool:
        return says(text, "pay", kind)

    is_about_pay = any(map(has, ("wage", "allowance", "total", "gross")))
    is_older = has("older") or max(years_in(title), default=9999) < max(
        years_in(taken[0]), default=0
    )
    if has("other_money") or is_older or (column.is_anothers and has("wage")):
        return
    has_both = (cells.str.contains("[1-9]") & (pay > 0)).arg_true().head(_SAMPLE)
    amounts = as_numbers(cells.gather(has_both))
    ratios = (amounts / pay.gather(has_both)).drop_nulls()
    if ratios.is_empty() and not (is_about_pay and cells.str.contains(FAILURE).any()):
        return

    def mostly(low: float, high: float) -> bool:
        return ratios.is_between(low, high).sum() >= 0.9 * len(ratios)

    is_same = not ratios.is_empty() and any(
        ((ratios / times - 1).abs() < 1e-6).all() for times in (1, 12, 1 / 12)
    )
    read_from = f"is not read: pay is taken from {quoted(table.titles['salary'])}."
    # Round amounts below the salary are a part of pay, unless the header says what else they are.
    is_a_part = (amounts % 100 == 0).sum() >= 0.8 * len(amounts) and mostly(0.01, 0.99)
    is_a_part &= not any(map(has, ("wage", "total", "gross", "codes", "paid_elsewhere")))
    is_a_part &= not is_same and not ratios.is_empty()
    if not is_a_part and (column.is_anothers or (says(title, "harmless") and not is_about_pay)):
        return
    if is_a_part or (has("allowance") and not (has("wage") and has("total"))):
        if has("total", taken[0]) or has("gross", taken[0]):
            return
        is_fixed = has("allowance") and has("fixed") and not has("variable")
        law = " The statutory wage includes fixed allowances." * (is_fixed and is_statutory)
        yield column.doubt(
            f"{read_from}{law} If it counts as pay, set {setting('salary', *taken, title)} under "
            "[census].",
            "stop" if law else "doubt",
        )
    elif (has("total") or has("gross")) and not is_same and mostly(0.6, 30):
        is_wage = has("total") and not has("gross") and mostly(1, 5)
        is_wage &= has("wage") or set(bare_words(title)) <= set(words("pay")["total"])
        law = " The statutory wage includes fixed allowances." * (is_wage and is_statutory)
        yield column.doubt(
            f"{read_from}{law} If the total is the wage, set {setting('salary', title)} under "
            "[census], or list the parts that count.",
            "stop" if law else "doubt",
        )
    elif not is_same and not has("total") and not has("gross"):
        is_newer = has("newer") or max(years_in(title), default=0) > max(
            years_in(taken[0]), default=0
        )
        is_larger = has("wage") and mostly(1, 30) and is_statutory
        is_like_pay = mostly(0.3, 30) if has("wage") else len(ratios) > 1 and mostly(1, 1.5)
        if is_like_pay and (is_newer or is_larger or not is_named):
            yield column.doubt(
                f"{read_from} It may be another or a newer salary. If it is the right one, set "
                f"{setting('salary', title)} under [census].",
            )
