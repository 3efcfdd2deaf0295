"""The pay scale: R, the rate of pay, and s, the year's pay, at each whole age."""

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.model.members.dates import years_between
from pensiun.transforms.model.members.rate_sets import RateSets

AGE = pl.col("age")
# Pay is looked up from two years before the youngest entry to two after the oldest exit.
PAY_AGES = range(-3, MAX_AGE + 4)


def _growth(basis: Basis, sets: RateSets) -> pl.DataFrame:
    """g by rate set, sex and age. Beyond the ages that are given, the nearest holds."""
    growth = basis.salary_growth
    grid = pl.select(rate_set=pl.int_range(sets.count, dtype=pl.Int32))
    for column in (pl.Series("sex", SEXES), pl.Series("age", PAY_AGES, pl.Int32)):
        grid = grid.join(column.to_frame(), how="cross", maintain_order="left_right")
    if isinstance(growth, AgeRates):
        spans = {sex: (min(growth[sex]), max(growth[sex])) for sex in SEXES}
        rates = [
            growth[sex][min(max(age, low), high)]
            for sex, (low, high) in spans.items()
            for age in PAY_AGES
        ]
        return grid.with_columns(g=pl.Series(rates * sets.count, dtype=pl.Float64))
    given = sets.rates.select(
        pl.col("rate_set").cast(pl.Int32),
        held=AGE.cast(pl.Int32),
        g=pl.col("salary_growth") + growth.shift,
    )
    grid = grid.with_columns(held=AGE.clip(0, given.select(pl.max("held")).item()))
    return grid.join(given, on=["rate_set", "held"], maintain_order="left").drop("held")


def wait_for_rise(basis: Basis) -> float:
    """m: the years to the next rise, where that comes in a given month."""
    month = basis.assumptions.pay_rises
    assert isinstance(month, int)
    return years_between(basis.today, basis.today.replace(month=month, day=1)) % 1


def year_of_pay(basis: Basis, R: pl.Expr, g: pl.Expr) -> pl.Expr:
    """s."""
    if isinstance(rises := basis.assumptions.pay_rises, int):
        return wait_for_rise(basis) * R + (1 - wait_for_rise(basis)) * R * (1 + g)
    return R * (1 + g).sqrt() if rises == "evenly" else R


def pay_scale(basis: Basis, sets: RateSets) -> pl.DataFrame:
    """`before` is the pay of all younger ages."""
    keys, g = ("rate_set", "sex"), pl.col("g")
    return (
        _growth(basis, sets)
        .lazy()
        # Below age −1, which stands for the year before a birth, pay is never used.
        .with_columns(g=g * (AGE >= -1))
        .with_columns(R=(1 + g).cum_prod().shift(fill_value=1.0).over(keys))
        .with_columns(s=year_of_pay(basis, pl.col("R"), g), force=g.log1p())
        .with_columns(before=pl.col("s").cum_sum().shift(fill_value=0.0).over(keys))
        .collect(engine="in-memory")
    )
