"""Small pieces of arithmetic that the whole model shares."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import polars as pl

from pensiun.schemas.basis import Curve
from pensiun.transforms.columns import where

# Ages and service are floats: this keeps 2.9999999999999996 years from missing a step at 3.
HAIR = 1e-9
NAN = float("nan")

Years = TypeVar("Years", pl.Expr, pl.Series)


def whole(years: Years) -> Years:
    """⌊years⌋."""
    return (years + HAIR).floor().cast(pl.Int32)


def part(years: Years) -> Years:
    """What is left of `years` beyond the whole ones."""
    rest = years - (years + HAIR).floor()
    return where(rest > HAIR, rest)


class Split(NamedTuple):
    """A time or an age, as its whole years and the rest."""

    whole: pl.Series
    part: pl.Series


def split(years: pl.Series) -> Split:
    below = (years + HAIR).floor()
    rest = years - below
    # An age cannot overflow, and checking that would take as long as all the rest.
    return Split(below.cast(pl.Int32, wrap_numerical=True), where(rest > HAIR, rest))


def snapped(years: Years) -> Years:
    """Exactly whole, where it is within a hair of that."""
    nearest = years.round()
    return where((years - nearest).abs() < HAIR, nearest, years)


def divided(count: pl.Expr, by: float) -> pl.Expr:
    """Polars divides by a constant by multiplying with its inverse, which can miss a whole year."""
    return count / pl.repeat(by, pl.len(), dtype=pl.Float64)


def between(at_whole: Callable[[pl.Series], pl.Series], time: Split) -> pl.Series:
    """Linear from the whole year to the next, which need not exist if there is no rest."""
    below, share = time
    return at_whole(below) * (1 - share) + at_whole(where(share > 0, below + 1, below)) * share


def step_of(keys: Sequence[float], at: pl.Series) -> pl.Series:
    """How many of `keys` are at or below `at`."""
    return pl.Series(keys, dtype=pl.Float64).search_sorted(at, side="right")


def piecewise(
    keys: Sequence[float], levels: Sequence[float], at: pl.Series, beyond: float = 0.0
) -> pl.Series:
    """Linear between the levels at the keys. Flat below the first, and of slope `beyond` past
    the last."""
    points = zip(keys, levels, strict=True)
    slopes = [0.0, *((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)), beyond]
    step = step_of(keys, at)
    key, level, slope = (
        pl.Series(values, dtype=pl.Float64)[step]
        for values in ([keys[0], *keys], [levels[0], *levels], slopes)
    )
    return level + slope * (at - key)


def discount(interest: Curve, years: pl.Series) -> pl.Series:
    """v: today's value of 1 paid after so many years."""
    if interest.is_flat:
        return (years * -math.log1p(interest.rates[0])).exp()
    term = years + interest.years_on
    spot = piecewise(interest.terms, interest.rates, term)
    return (-1 * term * spot.log1p()).exp() * (1 / interest.from_the_start(interest.years_on))
