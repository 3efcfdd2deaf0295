"""The projection in which everyone stays to retirement, and lives to the end of the table."""

import polars as pl

from pensiun.transforms.columns import where
from pensiun.transforms.model import pensioners, starts
from pensiun.transforms.model.annuities import TERMS
from pensiun.transforms.model.cashflows import by_year
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.numbers import snapped, whole
from pensiun.transforms.model.personal import r, x
from pensiun.transforms.model.starts import IS_ONCE
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import sum_by, total

_YEAR, _FULL, _START = pl.col("year"), pl.col("full"), pl.col("start")


def starts_of(ledger: Ledger) -> list[pl.DataFrame]:
    """The retirement benefits and the awards, each paid for certain."""
    found, is_any = starts.Starts(ledger.tables), False
    for leg in ledger.legs:
        for cause in [each for each in leg.causes if each in ("retirement", "anniversary")]:
            exits, is_any = ledger.exits(leg), True
            rows = exits.rows
            is_award = cause == "anniversary"
            falls = rows.time.years > 0 if is_award else rows.by_time(ledger.periods.retires)
            paid = exits.amount * rows.of_time(where(falls, exits.share))
            heads = rows.of_cell(ledger.cells[leg.driver])
            found.add(exits, cause, *rows.added_by_time({"full": paid * heads}))
    return [found.found()] if is_any else []


def benefits_and_pensions(
    found: list[pl.DataFrame], inactive: pl.DataFrame, tables: Tables, years: int
) -> tuple[list[float], list[float]]:
    """By year: the benefits paid, and the liability for those who are not in service."""
    basis, lives = tables.basis, tables.lives
    own = pensioners.pensions(inactive, tables, is_certain=True).with_columns(
        _FULL * pl.col("per_pay")
    )
    every = pl.concat([rows.select("status", *starts.COLUMNS, _FULL) for rows in (own, *found)])
    # Up to the year in which it starts, a pension is in the liability of one who waits for it.
    waits = pl.col("status").is_in(["active", "deferred"])
    scaled = _FULL * pl.col("v") / tables.v(every["year"].cast(pl.Float64))
    every = every.select(
        *TERMS, _START, _YEAR, owed_from=whole(pl.col("years")) + waits, full=scaled
    )
    once, pensions = (
        every.filter(IS_ONCE),
        sum_by(every.filter(~IS_ONCE, years >= _YEAR), [*TERMS, "start", "year", "owed_from"]),
    )

    gone = pl.col("gone")
    rows = pensions.with_columns(gone=pl.int_ranges(0, years + 1 - _YEAR, dtype=pl.Int32)).explode(
        "gone"
    )
    rows = rows.with_columns(
        _START + gone,
        _YEAR + gone,
        _FULL * pl.lit(lives.growth) ** gone,
        (pl.col("guaranteed") - gone).clip(lower_bound=0),
    ).filter(pl.col("until") > _START)
    # The tables have no value past their end.
    rows = rows.with_columns(value=lives.annuity(rows)).filter(pl.col("value").is_not_nan())
    now, later = (lives.v(rows["origin"], rows["start"] + years_on) for years_on in (0, 1))
    instalments = 1 - basis.paid_late + basis.paid_late * later / now
    rows = rows.select(
        _YEAR,
        paid=_FULL * instalments,
        owed=_FULL * pl.col("value") * (pl.col("owed_from") <= _YEAR),
    )
    owed = by_year([rows], "owed", years)
    for year in range(years + 1):
        waiting = inactive.filter(pl.col("status") == "deferred", snapped(r - x) >= year)
        if waiting.is_empty():
            break
        worth = pensioners.value_of_one(waiting, tables, year) / basis.interest.discount(year)
        owed[year] += total(worth * waiting["per_pay"])
    return by_year([rows, once.select(_YEAR, paid=_FULL)], "paid", years), owed
