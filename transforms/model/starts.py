"""Exits boiled down to starts: so much a year, from this age and year, on these lives.

The cash flows follow from the starts alone, so their cost does not grow with the number of cells.
A start has the terms of a pension, the `year` of its first payment, the true time `years` and v at
that time. Its `life` is "once" for a single payment.
"""

from collections.abc import Sequence

import polars as pl

from pensiun.schemas.frames import STATUS
from pensiun.schemas.plan import Cause
from pensiun.transforms.model.annuities import TERMS, assumed_terms
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Leg, life_of, starts_at_retirement
from pensiun.transforms.model.numbers import part, split, whole
from pensiun.transforms.model.periods import AGE_COLUMNS, RETIREMENT, YEARS, reaches_retirement
from pensiun.transforms.model.tables import Tables

ONCE = "once"
COLUMNS = (*TERMS, "start", "year", "years", "v")
IS_ONCE = pl.col("life") == ONCE


def annuity(starts: pl.DataFrame, tables: Tables) -> pl.Expr:
    return pl.when(IS_ONCE).then(1.0).otherwise(tables.lives.annuity(starts))


def between_ages(exits: pl.DataFrame, keep: Sequence[str], amounts: Sequence[str]) -> pl.DataFrame:
    """A pension from between two whole ages is part of one from each.

    It also starts between two years. The younger part goes with the earlier year, as far as it can.
    """
    age, year = pl.col("x") + YEARS, pl.col("year")
    exits = exits.with_columns(
        start=whole(age), older=part(age), year=whole(YEARS), later=part(YEARS)
    )
    older, later = pl.col("older"), pl.col("later")
    parts = [
        (0, 0, 1 - pl.max_horizontal(older, later)),
        ((older > later).cast(pl.Int32), (later > older).cast(pl.Int32), (older - later).abs()),
        (1, 1, pl.min_horizontal(older, later)),
    ]
    return pl.concat(
        exits.filter(share > 0)
        .with_columns(pl.col(amounts) * share, pl.col("start") + ages, year + years)
        .select(*keep, *COLUMNS, *amounts)
        for ages, years, share in parts
    )


def from_retirement(
    exits: pl.DataFrame, tables: Tables, keep: Sequence[str], amounts: Sequence[str]
) -> pl.DataFrame:
    """`years` is the time of retirement. A pension valued by `annuity_factor` is one payment
    then."""
    exits = exits.with_columns(v=tables.v(YEARS))
    if (factor := tables.annuity_factor(split(pl.col("x") + YEARS))) is None:
        return between_ages(exits, keep, amounts)
    once = exits.with_columns(
        pl.col(amounts) * factor, life=pl.lit(ONCE), start=pl.lit(0, pl.Int32), year=whole(YEARS)
    )
    return once.select(*keep, *COLUMNS, *amounts)


def of_exits(
    ledger: Ledger,
    leg: Leg,
    cause: Cause,
    expected: pl.DataFrame,
    chance: pl.Series,
    keep: Sequence[str] = (),
) -> pl.DataFrame:
    """`expected` has a `period`, `keep`, and amounts. `chance` is by period."""
    tables, benefit = ledger.tables, leg.benefit
    amounts = [name for name in expected.columns if name not in ("period", *keep)]
    expected = expected.with_columns(pl.col(amounts) * chance.gather(expected["period"]))
    expected = expected.filter(pl.any_horizontal(pl.col(amounts) != 0))
    columns = ["sex", "origin", "x", "life_table", "retirement", "year", "years", "v", *AGE_COLUMNS]
    life = "retired" if starts_at_retirement(benefit, cause) else life_of(benefit, cause)
    exits = (
        ledger.periods.select(columns)[expected["period"]]
        .hstack(expected)
        .with_columns(
            *assumed_terms(tables.basis, life, benefit.guaranteed_years, benefit.until_age),
            status=pl.lit("active", STATUS),
        )
    )
    keep = [*keep, "status"]
    if benefit.form == "lump_sum":
        once = exits.with_columns(life=pl.lit(ONCE), start=pl.lit(0, pl.Int32))
        return once.select(*keep, *COLUMNS, *amounts)
    if starts_at_retirement(benefit, cause):
        waited = exits.with_columns(pl.col(amounts) * reaches_retirement(tables), years=RETIREMENT)
        return from_retirement(waited, tables, keep, amounts)
    return between_ages(exits, keep, amounts)
