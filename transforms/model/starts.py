"""Exits boiled down to starts: so much a year, from this age and year, on these lives.

The cash flows follow from the starts alone, so their cost does not grow with the number of cells.
A start has the terms of a pension, the `year` of its first payment, the true time `years` and v at
that time. Its `life` is "once" for a single payment.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_

import polars as pl

from pensiun.schemas.frames import CATEGORY, STATUS
from pensiun.schemas.plan import Cause
from pensiun.transforms.columns import Columns, at, greater, lesser, repeated, true_rows, where
from pensiun.transforms.model.annuities import TERMS
from pensiun.transforms.model.cohorts import Cohorts, Time
from pensiun.transforms.model.exits import Exits
from pensiun.transforms.model.legs import life_of, starts_at_retirement
from pensiun.transforms.model.numbers import Split, split
from pensiun.transforms.model.periods import reaches_retirement
from pensiun.transforms.model.rates import TABLE_AGES
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import sum_by

ONCE = "once"
COLUMNS = (*TERMS, "start", "year", "years", "v")
IS_ONCE = pl.col("life") == ONCE

Amounts = Mapping[str, pl.Series]


def annuity(starts: pl.DataFrame, tables: Tables) -> pl.Series:
    return where(starts["life"] == ONCE, 1, tables.lives.annuity(starts))


def _starting(
    rows: pl.DataFrame, amounts: Amounts, share: pl.Series, start: pl.Series, year: pl.Series
) -> pl.DataFrame:
    shares = [(amount * share).alias(name) for name, amount in amounts.items()]
    return rows.hstack([start.alias("start"), year.alias("year"), *shares])


def between_ages(rows: pl.DataFrame, amounts: Amounts, age: Split, time: Split) -> pl.DataFrame:
    """A pension from between two whole ages is part of one from each.

    It also starts between two years. The younger part goes with the earlier year, as far as it can.
    """
    (y, older), (k, later) = age, time
    most, least = greater(older, later), lesser(older, later)
    parts = [
        (1 - most, y, k),
        (most - least, where(older > later, y + 1, y), where(later > older, k + 1, k)),
        (least, y + 1, k + 1),
    ]
    shares = pl.concat(share for share, *_ in parts)
    return pl.concat(_starting(rows, amounts, *part) for part in parts).filter(shares > 0)


def from_retirement(
    rows: pl.DataFrame, amounts: Amounts, lives: Columns, tables: Tables
) -> pl.DataFrame:
    """`rows` has the `years` to retirement. A pension valued by `annuity_factor` is one payment
    then."""
    years = rows["years"]
    rows, age = rows.hstack([tables.v(years).alias("v")]), split(lives["x"] + years)
    if (factor := tables.annuity_factor(lives, age)) is None:
        return between_ages(rows, amounts, age, split(years))
    return _starting(rows, amounts, factor, repeated(0, len(rows), pl.Int32), split(years).whole)


class Starts:
    """Those of active members. Until they are `found`, a number stands for each one's terms."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._rows = tables, list[pl.DataFrame]()
        self._kinds: dict[tuple[str, tuple[str, int, int | None]], int] = {}

    def add(
        self, exits: Exits, cause: Cause, times: pl.Series, amounts: Amounts, **keep: pl.Series
    ) -> None:
        """`amounts` are paid at `times`, which are places among those of the exits."""
        tables, benefit = self._tables, exits.leg.benefit
        paid = true_rows(reduce(or_, (amount != 0 for amount in amounts.values())))
        times, amounts = times[paid], {name: each[paid] for name, each in amounts.items()}
        keep = {name: column[paid] for name, column in keep.items()}
        exit = exits.rows.time.taking(times)
        waits = starts_at_retirement(benefit, cause)
        life = "retired" if waits else life_of(benefit, cause)
        has_factor = waits and tables.basis.assumptions.annuity_factor is not None
        is_once = benefit.form == "lump_sum" or has_factor
        pension = ONCE if is_once else life, benefit.guaranteed_years, benefit.until_age
        kind = benefit.category, pension
        number = self._kinds.setdefault(kind, len(self._kinds)) * len(tables.life_tables)
        if waits:
            self._rows.append(self._from_retirement(exit, number, amounts, keep))
            return
        terms = repeated(number, len(times), pl.Int32) if is_once else _terms(exit.cohorts, number)
        v = exits.rows.time.v[times]
        rows = pl.DataFrame({**keep, "terms": terms, "years": exit.years, "v": v})
        if is_once:
            year = exits.periods.year[exits.rows.period[times]]
            self._rows.append(_starting(rows, amounts, repeated(1, 1), year * 0, year))
        else:
            self._rows.append(between_ages(rows, amounts, exit.age, exit.k))

    def _from_retirement(
        self, exit: Time, number: int, amounts: Amounts, keep: Amounts
    ) -> pl.DataFrame:
        """All of a cohort's start together, so they are added first."""
        alive = reaches_retirement(exit)
        waited = {name: amount * alive for name, amount in amounts.items()}
        assert exit.cohorts.index is not None
        sums = sum_by(
            pl.DataFrame({**keep, "cohort": exit.cohorts.index, **waited}), [*keep, "cohort"]
        )
        cohorts = exit.cohorts.among_all(sums["cohort"])
        terms = _terms(cohorts, number)
        rows = pl.DataFrame(
            {name: sums[name] for name in keep} | {"terms": terms, "years": cohorts["retirement"]}
        )
        return from_retirement(rows, {n: sums[n] for n in amounts}, cohorts, self._tables)

    def found(self, gather: Callable[[pl.DataFrame], pl.DataFrame] | None = None) -> pl.DataFrame:
        """With their terms, status and category. `gather` may add like ones up first."""
        tables, rows = self._tables, pl.concat(self._rows)
        rows = gather(rows) if gather else rows
        terms = pl.concat(tables.assumed(*pension) for _, pension in self._kinds)
        categories = pl.Series("category", [category for category, _ in self._kinds], CATEGORY)
        category = at(categories, rows["terms"] // len(tables.life_tables))
        active = repeated("active", len(rows), STATUS).alias("status")
        others = (column for column in rows if column.name != "terms")
        return terms[rows["terms"]].hstack([active, category, *others])


def _terms(cohorts: Cohorts, first: int) -> pl.Series:
    """A kind of pension has a number for each life table, from `first` on."""
    return first + cohorts.column("table number", lambda each: each["life_table"] // TABLE_AGES)
