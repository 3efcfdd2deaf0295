"""Expected benefit payments by future year, from the starts."""

from collections.abc import Sequence

import polars as pl

from pensiun.transforms.model.annuities import BEGINS, START, TABLE, UNTIL
from pensiun.transforms.model.starts import IS_ONCE, ONCE
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import sum_by, totals

SHARES = {"full": "", "accrued": "accrued_"}  # Each, and what starts the names of its columns.
_AMOUNTS, _YEAR, _AGE = pl.col("^(full|accrued)\\..*$"), pl.col("year"), pl.col("age")


def gathered(starts: pl.DataFrame) -> pl.DataFrame:
    """Like starts added up: what is paid, its value at the start, and that times its lag.

    One between two years is paid as if from a year's start, with its value scaled to the true time.
    """
    lag, sums = starts["years"] - starts["year"], []
    for share in (share for share in SHARES if share in starts.columns):
        paid, worth = starts[share], starts[share] * starts["v"]
        figures = {"paid": paid, "worth": worth, "lag": worth * lag}
        sums += [figure.alias(f"{share}.{name}") for name, figure in figures.items()]
    keys = [column for column in starts if column.name not in (*SHARES, "years", "v")]
    keys.append((lag == 0).alias("is_on_the_day"))
    return sum_by(pl.DataFrame([*keys, *sums]), [key.name for key in keys])


def _for_life(parts: pl.DataFrame, tables: Tables, by: Sequence[str], years: int) -> pl.DataFrame:
    """What is in payment at each age, and how the year's instalments fall."""
    lives, late = tables.lives, tables.basis.paid_late
    groups = [*by, "status", *TABLE, "age_today", "until", "last_age"]
    added = parts.select(*groups, _AMOUNTS / pl.col("in_force"), age=BEGINS)
    added = sum_by(added, [*groups, "age"])
    stop = pl.min_horizontal(pl.col("age_today") + years, UNTIL, pl.col("last_age") + 1)
    rows = (
        added.group_by(groups, maintain_order=True)
        .agg(_AGE.min())
        .filter(stop > _AGE)
        .with_columns(age=pl.int_ranges(_AGE, stop, dtype=pl.Int32))
        .explode("age")
        .join(
            lives.rows.select(*TABLE, "age", "p", "v", "in_force"),
            on=[*TABLE, "age"],
            maintain_order="left",
        )
        .join(added, on=[*groups, "age"], how="left", maintain_order="left")
    )
    sums = (
        rows.group_by(groups, maintain_order=True)
        .agg(_AMOUNTS.fill_null(0.0).cum_sum())
        .drop(groups)
    )
    rows = rows.with_columns(sums.explode(sums.columns))
    at_end = pl.col("in_force") * late * pl.col("p")
    return rows.with_columns(
        size=pl.col("in_force") * (1 - late) + at_end,
        worth=pl.col("in_force") * (1 - late) * pl.col("v") + at_end * lives.v(_AGE + 1),
        delayed=at_end * lives.v(_AGE + 1),
    )


def payments(
    starts: pl.DataFrame, tables: Tables, by: Sequence[str] = (), years: int = 400
) -> pl.DataFrame:
    """By year and status, from what `gathered` gives.

    `weighted_term` is the present value times the time to payment. `on_the_day` is the lump sums
    that fall on a year's first day.
    """
    starts = starts.filter(years > _YEAR)
    once = starts.filter(IS_ONCE).with_columns(size=1.0, worth=1.0, delayed=0.0)
    parts = tables.lives.parts(starts.filter(pl.col("life") != ONCE)).drop_nulls("v")
    scaled = pl.col("^(full|accrued)\\.(worth|lag)$")
    parts = parts.with_columns(_AMOUNTS * pl.col("weight"), age_today=START - _YEAR)
    parts = parts.with_columns(scaled / pl.col("v"))
    pensions = (tables.lives.certain_years(parts), _for_life(parts, tables, by, years))
    columns = {}
    for share, prefix in SHARES.items():
        if f"{share}.paid" in starts.columns:
            paid, value, lag = (pl.col(f"{share}.{name}") for name in ("paid", "worth", "lag"))
            worth = pl.col("worth")
            columns[f"{prefix}payments"] = paid * pl.col("size")
            columns[f"{prefix}present_value"] = value * worth
            columns[f"{prefix}weighted_term"] = (
                value * (_YEAR * worth + pl.col("delayed")) + lag * worth
            )
            columns[f"{prefix}on_the_day"] = paid * pl.col("is_on_the_day")
    keys = [*by, "year", "status"]
    dated = (
        rows.with_columns(year=_AGE - pl.col("age_today"), is_on_the_day=False) for rows in pensions
    )
    flows = pl.concat(rows.select(*keys, **columns) for rows in (once, *dated))
    return sum_by(flows.filter(years > _YEAR), keys).sort(keys)


def durations(payments: pl.DataFrame) -> pl.DataFrame:
    """Macaulay's: the mean time to payment, weighted by present value. Null if nothing is owed."""
    sums, means = totals(payments.select(pl.col(pl.Float64))), {}
    for prefix in SHARES.values():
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
