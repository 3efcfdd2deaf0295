"""Members who are not in service: their liability is the value of their pension."""

import polars as pl

from pensiun.transforms.columns import repeated
from pensiun.transforms.model import personal, starts
from pensiun.transforms.model.ages import spouse_older_by
from pensiun.transforms.model.annuities import FOR_LIFE, TERMS, assumed_terms
from pensiun.transforms.model.numbers import snapped, split
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import sum_by

STATUS = pl.col("status")


def _with_terms(cells: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """What the census says of a pension wins over the assumptions."""
    basis = tables.basis
    until = pl.when(STATUS == "child").then(basis.plan.keys.child_until_age).otherwise(FOR_LIFE)
    known = cells.with_columns(
        known_gap=spouse_older_by(basis), known_married="married", x=personal.x
    )
    return tables.joined(known.with_columns(assumed_terms(basis, "retired"))).with_columns(
        life=STATUS.cast(pl.String).replace({"deferred": "retired", "child": "survivor"}),
        married=pl.when(pl.col("known_gap").is_not_null())
        .then(1.0)
        .otherwise(pl.coalesce("known_married", "married")),
        gap=pl.coalesce("known_gap", "gap"),
        guaranteed=pl.col("guaranteed_years").fill_null(0).cast(pl.Int32),
        until=pl.coalesce("until_age", until).cast(pl.Int32),
    )


def pensions(
    cells: pl.DataFrame, tables: Tables, years_on: float = 0, is_certain: bool = False
) -> pl.DataFrame:
    """The starts of each cell's pension of 1. A deferred one is seen from `years_on`."""
    cells, kept = _with_terms(cells, tables), ["cell", "status", "per_pay", *TERMS]
    deferred = cells.filter(STATUS == "deferred").with_columns(r=personal.r)
    x, r = deferred["x"], deferred["r"]
    alive = tables.reaches(deferred, split(x + years_on), split(r))
    waiting = starts.from_retirement(
        deferred.select(*kept, years=snapped(r - x)),
        {"full": repeated(1, len(alive)) if is_certain else alive},
        deferred,
        tables,
    )
    if tables.basis.assumptions.annuity_factor is not None:
        waiting = waiting.with_columns(life=pl.lit(starts.ONCE))
    in_payment = cells.filter(STATUS != "deferred")
    age, older = split(in_payment["x"])
    rows = in_payment.select(kept).with_columns(years=0.0, v=1.0)
    # Between two whole ages, the member counts as part of a member of each.
    parts = (
        rows.with_columns(
            origin=start if tables.basis.has_origins else "origin",
            start=start,
            year=pl.lit(0, pl.Int32),
            full=share,
        ).filter(share > 0)
        for start, share in ((age, 1 - older), (age + 1, older))
    )
    return pl.concat([waiting, *parts])


def value_of_one(cells: pl.DataFrame, tables: Tables, years_on: float = 0) -> pl.Series:
    """Today's value of each cell's pension of 1 a year."""
    found = pensions(cells, tables, years_on)
    values = found.select("cell", pvfb=pl.col("full") * pl.col("v") * starts.annuity(found, tables))
    return sum_by(pl.concat([cells.select("cell", pvfb=0.0), values]), ["cell"])["pvfb"]
