"""The arithmetic that the model's rules are written in.

The member's workbook registers its own `where`, `least` and `greatest`, and so runs the same rules
on cells.
"""

from collections.abc import Sequence
from functools import singledispatch
from itertools import pairwise

import polars as pl

# Ages and service are floats: this keeps 2.9999999999999996 years from missing a step at 3.
HAIR = 1e-9

Number = pl.Expr | float


@singledispatch
def where(holds: pl.Expr, then: Number, otherwise: Number = 0.0) -> pl.Expr:
    """Null counts as false."""
    return pl.when(holds).then(then).otherwise(otherwise)


@singledispatch
def least(first: pl.Expr, second: Number) -> pl.Expr:
    return pl.min_horizontal(first, second)


@singledispatch
def greatest(first: pl.Expr, second: Number) -> pl.Expr:
    return pl.max_horizontal(first, second)


def whole(years: pl.Expr) -> pl.Expr:
    """⌊years⌋."""
    return (years + HAIR).floor().cast(pl.Int32)


def beyond(years: pl.Expr, whole_years: pl.Expr) -> pl.Expr:
    """The rest of a year."""
    return where(years - whole_years > HAIR, years - whole_years)


def snapped(years: pl.Expr) -> pl.Expr:
    """Exactly whole, where it is within a hair of that."""
    return where((years - years.round()).abs() < HAIR, years.round(), years)


def between(low: pl.Expr, high: pl.Expr, share: pl.Expr) -> pl.Expr:
    """Linear. With no share, `high` need not exist."""
    return where(share > 0, low + (high - low) * share, low)


def divided(count: pl.Expr, by: float) -> pl.Expr:
    """Polars divides by a constant by multiplying with its inverse, which can miss a whole year."""
    return count / pl.repeat(by, pl.len(), dtype=pl.Float64)


def at_step(keys: Sequence[float], values: Sequence[float], at: pl.Expr) -> pl.Expr:
    """`values` has one for below the first key, and then one from each key on."""
    step = pl.lit(pl.Series(keys, dtype=pl.Float64)).search_sorted(at, side="right")
    return pl.lit(pl.Series(values, dtype=pl.Float64)).gather(step)


def piecewise(
    keys: Sequence[float], levels: Sequence[float], at: pl.Expr, last_slope: float = 0.0
) -> pl.Expr:
    """Linear between the levels at the keys, and flat below the first."""
    points = zip(keys, levels, strict=True)
    slopes = [0.0, *((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)), last_slope]
    key, level, slope = (
        at_step(keys, values, at) for values in ([keys[0], *keys], [levels[0], *levels], slopes)
    )
    return level + slope * (at - key)


def packed(*keys: pl.Expr | str) -> pl.Expr:
    """Small whole numbers as one, which is far quicker to join and group on. All but the first
    must lie within 256 of each other."""
    key = pl.lit(0, pl.Int64)
    for each in keys:
        key = key * 256 + (pl.col(each) if isinstance(each, str) else each).to_physical()
    return key
