"""Small pieces of arithmetic that the whole model shares."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from pensiun.schemas.basis import Curve

# Ages and service are floats: this keeps 2.9999999999999996 years from missing a step at 3.
HAIR = 1e-9
NAN = float("nan")


def whole(years: pl.Expr) -> pl.Expr:
    """⌊years⌋."""
    return (years + HAIR).floor().cast(pl.Int32)


def part(years: pl.Expr) -> pl.Expr:
    """What is left of `years` beyond the whole ones."""
    rest = years - (years + HAIR).floor()
    return pl.when(rest > HAIR).then(rest).otherwise(0.0)


class Split(NamedTuple):
    """A time or an age, as its whole years and the rest."""

    whole: pl.Expr
    part: pl.Expr

    def on(self, rows: pl.DataFrame) -> "Split":
        """Worked out once. Polars would work out each again wherever a formula names it."""
        return Split(*map(pl.lit, rows.with_columns(_0=self.whole, _1=self.part)["_0", "_1"]))


def split(years: pl.Expr) -> Split:
    return Split(whole(years), part(years))


def snapped(years: pl.Expr) -> pl.Expr:
    """Exactly whole, where it is within a hair of that."""
    return pl.when((years - years.round()).abs() < HAIR).then(years.round()).otherwise(years)


def divided(count: pl.Expr, by: float) -> pl.Expr:
    """Polars divides by a constant by multiplying with its inverse, which can miss a whole year."""
    return count / pl.repeat(by, pl.len(), dtype=pl.Float64)


def between(at_whole: Callable[[pl.Expr], pl.Expr], time: Split) -> pl.Expr:
    """Linear from the whole year to the next, which need not exist if there is no rest."""
    below, share = time
    return at_whole(below) * (1 - share) + at_whole(below + (share > 0)) * share


def step_of(keys: Sequence[float], at: pl.Expr) -> pl.Expr:
    """How many of `keys` are at or below `at`."""
    return pl.lit(pl.Series(keys, dtype=pl.Float64)).search_sorted(at, side="right")


def piecewise(
    keys: Sequence[float], levels: Sequence[float], at: pl.Expr, beyond: float = 0.0
) -> pl.Expr:
    """Linear between the levels at the keys. Flat below the first, and of slope `beyond` past
    the last."""
    points = zip(keys, levels, strict=True)
    slopes = [0.0, *((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)), beyond]
    step = step_of(keys, at)
    key, level, slope = (
        pl.lit(pl.Series(values, dtype=pl.Float64)).gather(step)
        for values in ([keys[0], *keys], [levels[0], *levels], slopes)
    )
    return level + slope * (at - key)


def discount(interest: Curve, years: pl.Expr) -> pl.Expr:
    """v: today's value of 1 paid after so many years."""
    if interest.is_flat:
        return (years * -math.log1p(interest.rates[0])).exp()
    term = years + interest.years_on
    spot = piecewise(interest.terms, interest.rates, term)
    return (-term * spot.log1p()).exp() / pl.lit(interest.from_the_start(interest.years_on))
