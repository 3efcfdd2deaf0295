"""Sums whose last digit does not depend on the number of threads.

A grouped or chunked sum in polars adds in whatever order the threads finish. These collect each
group's values in row order first, and add them on one thread.
"""

from collections.abc import Sequence

import polars as pl


def sum_by(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Every other column summed within `keys`, the groups in order of first appearance."""
    groups = frame.group_by(keys, maintain_order=True).agg(pl.all())
    return groups.with_columns(pl.exclude(keys).list.sum())


def total(values: pl.Series) -> float:
    return float(values.rechunk().sum())


def totals(frame: pl.DataFrame) -> dict[str, float]:
    return {column.name: total(column) for column in frame}
