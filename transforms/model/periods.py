"""A cohort's career, cut into periods: the columns of the ledger that involve no money.

Times are in years from today, so a period runs from age x + `start` to x + `end`. Retirement is a
row of no length, and so is each award.
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.plan import DECREMENTS, Benefit, Cause
from pensiun.transforms.model import personal
from pensiun.transforms.model.dates import completed_years
from pensiun.transforms.model.legs import Leg, life_of, starts_at_retirement
from pensiun.transforms.model.numbers import HAIR, Split, part, snapped, whole
from pensiun.transforms.model.tables import Tables

START, END, YEARS = pl.col("start"), pl.col("end"), pl.col("years")
ENTRY, RETIREMENT, FUNDING_START = pl.col("entry"), pl.col("retirement"), pl.col("funding_start")
RETIRES, IS_AWARD = pl.col("retires"), pl.col("award").is_not_null()
TODAY = pl.lit(0.0)
AGE_COLUMNS = ("exit_age", "into_exit_age", "r", "into_r")


class When(NamedTuple):
    """A time of each row, and the age then."""

    years: pl.Expr
    age: Split


AT_START = When(START, Split(pl.col("whole_age"), pl.col("into_year")))
AT_EXIT = When(YEARS, Split(pl.col("exit_age"), pl.col("into_exit_age")))
AT_RETIREMENT = When(RETIREMENT, Split(pl.col("r"), pl.col("into_r")))


def timed(cells: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """With x, and the times of entry, of the start of funding and of retirement."""
    entry, began = snapped(personal.e - personal.x), basis.plan.keys.effective_date
    funded = completed_years(began, basis.valuation_date) if began else 999
    return cells.with_columns(
        x=personal.x,
        entry=entry,
        funding_start=entry.clip(lower_bound=-funded),
        retirement=snapped(personal.r - personal.x),
    )


def periods(
    cohorts: pl.DataFrame, tables: Tables, legs: Sequence[Leg], first: pl.Expr, last_year: int = 999
) -> pl.DataFrame:
    """The rows from the time `first` on. `years` is when a row's exits happen."""
    year, final = pl.col("year"), RETIREMENT.ceil().cast(pl.Int32)
    r = pl.col("x") + RETIREMENT
    rows = cohorts.with_columns(
        r=whole(r),
        into_r=part(r),
        year=pl.int_ranges(whole(first), final.clip(upper_bound=last_year) + 1, dtype=pl.Int32),
    ).explode("year")
    rows = rows.with_columns(
        start=year.cast(pl.Float64).clip(ENTRY, RETIREMENT),
        end=(year + 1.0).clip(upper_bound=RETIREMENT),
        retires=year == final,
        award=pl.lit(None, pl.String),
    )
    rows = rows.with_columns(
        year=whole(START), years=START + tables.basis.exit_offset * (END - START)
    )
    benefits = {leg.benefit.name: leg.benefit for leg in legs if leg.causes == ("anniversary",)}
    if benefits:
        awards = (_awards(rows, benefit) for benefit in benefits.values())
        rows = pl.concat([rows, *awards]).sort("cohort", "start", maintain_order=True)
    age, exit_age = pl.col("x") + START, pl.col("x") + YEARS
    rows = rows.with_columns(
        whole_age=whole(age),
        into_year=part(age),
        exit_age=whole(exit_age),
        into_exit_age=part(exit_age),
        length=(END - START) * ~IS_AWARD,
    )
    whole_age, into_year, length = map(pl.col, ("whole_age", "into_year", "length"))
    within = pl.min_horizontal(length, 1 - into_year)
    causes = [cause for cause in DECREMENTS if any(cause in leg.causes for leg in legs)]
    rows = rows.with_columns(
        *(
            tables.leaving(cause, whole_age, within, length - within).alias(cause)
            for cause in causes
        ),
        in_service=tables.in_service(whole_age, into_year),
        last_age=tables.last_age(whole_age),
        v=tables.v(YEARS),
    )
    return rows.with_columns(D=pl.col("in_service") * tables.v(START))


def _awards(periods: pl.DataFrame, benefit: Benefit) -> pl.DataFrame:
    """The period in which each falls, with its time. One at a period's end is that period's."""
    before, after = (pl.col("service") + time + HAIR for time in (START, END))
    if benefit.every:
        services = [(after / benefit.every).floor() * benefit.every]
    else:
        services = [pl.lit(years, pl.Float64) for years in benefit.at_service or ()]
    return pl.concat(
        periods.filter(before < due, due <= after, due > 0).with_columns(
            years=snapped(due - pl.col("service")).clip(upper_bound=END), award=pl.lit(benefit.name)
        )
        for due in services
    )


def leaving(leg: Leg, cause: Cause, tables: Tables) -> pl.Expr:
    """How many of the service table's l get the benefit in each row."""
    if cause == "retirement":
        return pl.col("in_service") * RETIRES
    if cause != "anniversary":
        return pl.col(cause)
    age, rest = AT_EXIT.age
    is_due = pl.col("award").eq_missing(leg.benefit.name) & (age <= pl.col("last_age"))
    return pl.when(is_due).then(tables.in_service(age, rest)).otherwise(0.0)


def annuity_at_retirement(benefit: Benefit | None, tables: Tables) -> pl.Expr:
    """a(r)."""
    if (factor := tables.annuity_factor(AT_RETIREMENT.age)) is not None:
        return factor
    terms = (benefit.guaranteed_years, benefit.until_age) if benefit else ()
    return tables.annuity(AT_RETIREMENT.age, "retired", *terms)


def reaches_retirement(tables: Tables, exit: When = AT_EXIT) -> pl.Expr:
    return tables.reaches(exit.age, AT_RETIREMENT.age)


def value_of_one(benefit: Benefit, cause: Cause, tables: Tables, exit: When = AT_EXIT) -> pl.Expr:
    """What 1 of a benefit is worth at the exit."""
    if benefit.form == "lump_sum":
        return pl.lit(1.0)
    if cause == "retirement" and benefit.form == "pension":
        return annuity_at_retirement(benefit, tables)
    if starts_at_retirement(benefit, cause):
        deferral = reaches_retirement(tables, exit) * tables.v(RETIREMENT) / tables.v(exit.years)
        return deferral * annuity_at_retirement(benefit, tables)
    terms = life_of(benefit, cause), benefit.guaranteed_years, benefit.until_age
    return tables.annuity(exit.age, *terms)
