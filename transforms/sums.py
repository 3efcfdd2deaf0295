"""Sums whose last digit does not depend on the number of threads.

A grouped or chunked sum in polars adds in whatever order the threads finish. These collect each
group's values in row order first, and add them on one thread.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from functools import reduce
from itertools import chain, islice
from operator import add
from typing import TypeVar

import polars as pl

from pensiun.transforms.columns import padded, repeated, row_numbers

_worker = threading.local()
Item = TypeVar("Item")
Result = TypeVar("Result")
Addend = TypeVar("Addend", pl.Expr, pl.DataFrame, pl.Series)


def sum_by(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Every other column summed within `keys`, the groups in order of first appearance."""
    frame = frame.rechunk() if frame.n_chunks() > 1 else frame
    groups = frame.group_by(keys, maintain_order=True).agg(pl.all())
    return groups.with_columns(pl.exclude(keys).list.sum())


class Owners:
    """Rows in runs, each of one of `count` owners, which come in order."""

    def __init__(self, owner: pl.Series, count: int) -> None:
        self._owner, self._count = owner.alias("owner").set_sorted(), count
        self._is_alone = (owner[1:] != owner[:-1]).all()
        self._place: pl.Series | None = None

    def sums(self, columns: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
        """By owner. They are 0 for one with no rows."""
        owners = self._owner
        if not self._is_alone:
            runs = sum_by(pl.DataFrame({"owner": owners, **columns}), ["owner"])
            owners, columns = runs["owner"], {name: runs[name] for name in columns}
        if (found := len(owners)) == self._count:
            return dict(columns)
        if self._place is None:
            nowhere = repeated(found, self._count, pl.UInt32)
            self._place = nowhere.scatter(owners, row_numbers(found))
        return {name: padded(column)[self._place] for name, column in columns.items()}

    def sum(self, column: pl.Series) -> pl.Series:
        return self.sums({"sum": column})["sum"]


def total(values: pl.Series) -> float:
    return float(values.rechunk().sum())


def totals(frame: pl.DataFrame) -> dict[str, float]:
    return {column.name: total(column) for column in frame}


def added(parts: Iterable[Addend]) -> Addend:
    """From left to right."""
    return reduce(add, parts)


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in the order of the items. Only a few are worked on at once, which bounds memory.

    Work that is already one of several does its own items, unless a worker is idle and takes some.
    """
    first = list(islice(rest := iter(items), 2))
    items, at_once = chain(first, rest), min(4, pl.thread_pool_size())
    if len(first) < 2:
        yield from map(work, items)
        return
    shared: ThreadPoolExecutor | None = getattr(_worker, "pool", None)
    pending: deque[tuple[Item, Future[Result]]] = deque()

    def next_result() -> Result:
        for place, (item, future) in enumerate(list(pending) if shared else ()):
            if not pending[0][1].done() and future.cancel():
                pending[place] = item, (done := Future[Result]())
                done.set_result(work(item))
        return pending.popleft()[1].result()

    def join() -> None:
        _worker.pool = pool

    with nullcontext(shared) if shared else ThreadPoolExecutor(at_once, initializer=join) as pool:
        for item in items:
            pending.append((item, pool.submit(work, item)))
            if len(pending) > at_once:
                yield next_result()
        while pending:
            yield next_result()
