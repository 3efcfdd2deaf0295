"""Expected benefit payments by future year, from the starts."""

from collections.abc import Sequence

import polars as pl

from pensiun.schemas.arithmetic import packed, where
from pensiun.transforms.model.columns import Table
from pensiun.transforms.model.results.starts import AGE, PAID, YEARS, at_whole_ages
from pensiun.transforms.model.tables.annuities import TERMS, streams
from pensiun.transforms.model.tables.interest import discount
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import sum_by, totals

YEAR, VALUE, LAG = pl.col("year"), pl.col("value"), pl.col("lag")
_FIGURES = ("payments", "present_value", "weighted_term", "on_the_day")


def valued(starts: pl.DataFrame, stack: Stack) -> pl.DataFrame:
    """With the `value` today of what is paid at the start, and that times its `lag` in the year.

    One between two years is paid as if from a year's start, with its value scaled to the true time.
    """
    value = PAID * discount(Table(), stack.basis.interest, YEARS)
    rows = stack.with_interest(starts).with_columns(value=value).drop("force", "shift")
    return rows.with_columns(lag=VALUE * (YEARS - YEAR))


def _of_pensions(starts: pl.DataFrame, stack: Stack, by: list[str], years: int) -> pl.DataFrame:
    """Streams on one table, of one age today, are added up: what is in payment at an age is the
    sum of those that have begun by then."""
    keys = list(dict.fromkeys([*by, *TERMS, "start", "year"]))
    pensions = sum_by(valued(at_whole_ages(starts), stack).select(*keys, PAID, VALUE, LAG), keys)
    rows, tables = streams(pensions, stack)
    weight, today = pl.col("weight"), pl.col("start") - YEAR
    rows = rows.select(
        *by,
        "key",
        PAID * weight,
        pl.col("value", "lag") * weight / pl.col("v"),
        today=today,
        stop=pl.min_horizontal("stop", today + years),
        age="from",
    ).filter(pl.col("stop") > AGE)
    alike = [*by, "key", "today", "stop"]
    rows = sum_by(rows, [*alike, "age"]).sort(*alike, "age")
    rows = rows.with_columns(stream=pl.struct(alike).rle_id()).with_columns(
        pl.col("paid", "value", "lag").cum_sum().over("stream"),
        until=where(pl.col("stream").shift(-1) == pl.col("stream"), AGE.shift(-1), pl.col("stop")),
    )
    rows = rows.with_columns(age=pl.int_ranges(AGE, "until", dtype=pl.Int32)).explode("age")
    place = packed("key", "age")
    each = tables.select("size", "worth", "delayed", place=place)
    rows = rows.with_columns(place=place, year=AGE - pl.col("today"))
    rows, worth = rows.join(each, on="place", how="left", maintain_order="left"), pl.col("worth")
    return rows.select(
        *by,
        YEAR,
        payments=PAID * pl.col("size"),
        present_value=VALUE * worth,
        weighted_term=(VALUE * YEAR + LAG) * worth + VALUE * pl.col("delayed"),
        on_the_day=0.0,
    )


def payments(starts: pl.DataFrame, stack: Stack, by: list[str], years: int = 400) -> pl.DataFrame:
    """By year. `weighted_term` is the present value times the time to payment. `on_the_day` is the
    lump sums that fall on a year's first day."""
    flows = valued(starts.filter("once"), stack).select(
        *by,
        YEAR,
        payments=PAID,
        present_value=VALUE,
        weighted_term=VALUE * YEARS,
        on_the_day=where(YEARS == YEAR, PAID),
    )
    if len(pensions := starts.filter(~pl.col("once"))):
        flows = pl.concat([flows, _of_pensions(pensions, stack, by, years)])
    return sum_by(flows.filter(years > YEAR), [*by, "year"]).sort(*by, "year")


def with_accrued_beside(flows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """The accrued payments as columns of their own."""
    is_accrued = pl.col("is_accrued")
    whole = (where(~is_accrued, pl.col(name)).alias(name) for name in _FIGURES)
    accrued = (where(is_accrued, pl.col(name)).alias(f"accrued_{name}") for name in _FIGURES)
    return sum_by(flows.select(*by, *whole, *accrued), by).sort(by)


def durations(flows: pl.DataFrame) -> pl.DataFrame:
    """Macaulay's: the mean time to payment, weighted by present value. Null if nothing is owed."""
    sums, means = totals(flows.select(pl.col(pl.Float64))), {}
    for prefix in ("", "accrued_"):
        worth = sums[f"{prefix}present_value"]
        means[f"{prefix}duration"] = sums[f"{prefix}weighted_term"] / worth if worth else None
    return pl.DataFrame([means])


def by_year(frames: Sequence[pl.DataFrame], column: str, years: int) -> list[float]:
    """A column's sums for the years 0 to `years`."""
    sums = [0.0] * (years + 1)
    for frame in frames:
        for year, amount in zip(frame["year"].to_list(), frame[column].to_list(), strict=True):
            if year <= years:
                sums[year] += amount
    return sums
