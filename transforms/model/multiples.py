"""A cell's figures as multiples of its drivers, and from them each member's."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import polars as pl

from pensiun.schemas.errors import refusal
from pensiun.transforms.model.legs import Driver
from pensiun.transforms.sums import added

# For each driver, a frame of multiples of it. All have the same rows and columns.
Multiples = dict[Driver, pl.DataFrame]
Key = TypeVar("Key")


def spread(
    multiples: Iterable[tuple[Driver, pl.DataFrame]],
    members: pl.DataFrame,
    rows: pl.Series,
    columns: Sequence[str],
) -> pl.DataFrame:
    """Each member's figures: the multiples in its row, times its drivers."""
    parts = [(members[driver], frame) for driver, frame in multiples]
    return pl.DataFrame(
        {name: added(frame[name][rows] * driver for driver, frame in parts) for name in columns}
    )


def accumulate(sums: dict[Key, pl.DataFrame], key: Key, frame: pl.DataFrame) -> None:
    sums[key] = sums[key] + frame if key in sums else frame


def stacked(batches: Sequence[Mapping[Key, pl.DataFrame]]) -> dict[Key, pl.DataFrame]:
    """Batches one below the other, with zeros where a batch lacks a key."""
    return {
        key: pl.concat(
            batch[key] if key in batch else next(iter(batch.values())) * 0.0 for batch in batches
        ).rechunk()
        for key in dict.fromkeys(key for batch in batches for key in batch)
    }


def require_finite(frame: pl.DataFrame) -> None:
    floats = (column for column in frame if column.dtype.is_float())
    if any(column.has_nulls() or not math.isfinite(column.sum()) for column in floats):
        raise refusal("not-finite")
