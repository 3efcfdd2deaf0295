"""Sums whose last digit does not depend on the number of threads.

A grouped or chunked sum in polars adds in whatever order the threads finish. These collect each
group's values in row order first, and add them on one thread.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import reduce
from operator import add
from typing import TypeVar

import polars as pl

Item = TypeVar("Item")
Result = TypeVar("Result")
Addend = TypeVar("Addend", pl.Expr, pl.DataFrame, pl.Series)


def sum_by(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Every other column summed within `keys`, the groups in order of first appearance."""
    frame = frame.rechunk() if max(frame.n_chunks("all")) > 1 else frame
    groups = frame.group_by(keys, maintain_order=True).agg(pl.all())
    return groups.with_columns(pl.exclude(keys).list.sum())


def onwards(frame: pl.DataFrame, columns: Sequence[str], rows_left: str) -> pl.DataFrame:
    """Each row's `columns` plus those of so many following rows: a reverse cumulative sum within
    groups. It adds blocks that double in length, which is far quicker than `over`."""
    rows, longest = frame.lazy(), frame.select(pl.max(rows_left)).item() or 0
    for block in (2**power for power in range(longest.bit_length())):
        later = pl.when(pl.col(rows_left) >= block).then(
            pl.col(columns).shift(-block, fill_value=0)
        )
        rows = rows.with_columns(pl.col(columns) + later.otherwise(0.0))
    return rows.collect(engine="in-memory")


def total(values: pl.Series) -> float:
    return float(values.rechunk().sum())


def totals(frame: pl.DataFrame) -> dict[str, float]:
    return {column.name: total(column) for column in frame}


def added(parts: Iterable[Addend]) -> Addend:
    """From left to right."""
    return reduce(add, parts)


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in the order of the items. Only a few are worked on at once, which bounds memory."""
    at_once, pending = min(4, pl.thread_pool_size()), deque[Future[Result]]()
    with ThreadPoolExecutor(at_once) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > at_once:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
