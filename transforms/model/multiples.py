"""A cell's figures as multiples of its drivers, and from them each member's."""

import math
from collections.abc import Mapping, Sequence

import polars as pl

from pensiun.schemas.errors import PensiunError
from pensiun.transforms.model.legs import DRIVERS, Driver
from pensiun.transforms.sums import added

# For each driver, a frame of multiples of it. All have the same rows and columns.
Multiples = dict[Driver, pl.DataFrame]


def spread(
    multiples: Mapping[Driver, pl.DataFrame],
    members: pl.DataFrame,
    rows: pl.Series,
    columns: Sequence[str],
) -> pl.DataFrame:
    """Each member's figures: the multiples in its row, times its drivers."""
    return members.select(
        added(pl.lit(by[name]).gather(rows) * pl.col(driver) for driver, by in multiples.items())
        for name in columns
    )


def accumulate(sums: Multiples, driver: Driver, frame: pl.DataFrame) -> None:
    sums[driver] = sums[driver] + frame if driver in sums else frame


def stacked(batches: Sequence[Multiples]) -> Multiples:
    """Batches one below the other, with zeros where a batch lacks a driver."""
    used = [driver for driver in DRIVERS if any(driver in batch for batch in batches)]
    return {
        driver: pl.concat(
            batch[driver] if driver in batch else next(iter(batch.values())) * 0.0
            for batch in batches
        ).rechunk()
        for driver in used
    }


def require_finite(frame: pl.DataFrame) -> None:
    floats = (column for column in frame if column.dtype.is_float())
    if any(column.has_nulls() or not math.isfinite(column.sum()) for column in floats):
        raise PensiunError(
            "The assumptions give a figure that is not a finite number. Look for rates very "
            "close to 1, or tables that stop short of the members' ages."
        )
