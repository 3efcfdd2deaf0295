"""Members who are not in service: their liability is the value of their pension."""

import polars as pl

from pensiun.transforms.model import personal, starts
from pensiun.transforms.model.ages import spouse_older_by
from pensiun.transforms.model.annuities import FOR_LIFE, assumed_terms
from pensiun.transforms.model.numbers import part, snapped, split, whole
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
    cells, x = _with_terms(cells, tables), pl.col("x")
    waits = snapped(personal.r - x)
    alive = pl.lit(1.0) if is_certain else tables.reaches(split(x + years_on), split(personal.r))
    deferred = cells.filter(STATUS == "deferred").with_columns(years=waits, full=alive)
    in_payment = cells.filter(STATUS != "deferred").with_columns(
        years=0.0, year=pl.lit(0, pl.Int32)
    )
    # Between two whole ages, the member counts as part of a member of each.
    around = [(whole(x), 1 - part(x)), (whole(x) + 1, part(x))]
    parts = [
        in_payment.with_columns(
            start=age, origin=age if tables.basis.has_origins else "origin", full=share, v=1.0
        )
        for age, share in around
    ]
    keep = ["cell", "status", "per_pay"]
    paid = pl.concat(parts).filter(pl.col("full") > 0).select(*keep, *starts.COLUMNS, "full")
    return pl.concat([starts.from_retirement(deferred, tables, keep, ["full"]), paid])


def value_of_one(cells: pl.DataFrame, tables: Tables, years_on: float = 0) -> pl.Series:
    """Today's value of each cell's pension of 1 a year."""
    found = pensions(cells, tables, years_on)
    values = found.select("cell", pvfb=pl.col("full") * pl.col("v") * starts.annuity(found, tables))
    return sum_by(pl.concat([cells.select("cell", pvfb=0.0), values]), ["cell"])["pvfb"]
