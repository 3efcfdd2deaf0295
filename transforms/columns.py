"""Arithmetic on whole columns, for what polars has no quick method.

A query costs as much as thirty operations on Series, so the ledger works on Series. One of a single
value stands for that value in every row.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Generic, Protocol, TypeVar, overload

import polars as pl

Operand = pl.Series | float | None
Value = TypeVar("Value")


class Columns(Protocol):
    """A frame, or anything else that gives columns by name."""

    def __getitem__(self, name: str, /) -> pl.Series: ...


class once(Generic[Value]):
    """A cached property. That of Python 3.11 has one lock for all objects, so threads queue."""

    def __init__(self, work: Callable[[Any], Value]) -> None:
        self._work, self.__doc__ = work, work.__doc__

    def __get__(self, owner: object, kind: type | None = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = vars(owner)[self._work.__name__] = self._work(owner)
        return value


@lru_cache(maxsize=1024)
def single(value: float | str | None, dtype: Any = pl.Float64) -> pl.Series:
    return pl.Series([value], dtype=dtype)


def repeated(value: float | str | None, count: int, dtype: Any = pl.Float64) -> pl.Series:
    return single(value, dtype).new_from_index(0, count)


def row_numbers(count: int) -> pl.Series:
    return pl.int_range(count, dtype=pl.UInt32, eager=True)


def true_rows(holds: pl.Series) -> pl.Series:
    return row_numbers(len(holds)).filter(holds)


def padded(values: pl.Series, last: float | None = 0) -> pl.Series:
    """With one more row, for an index that points at nothing."""
    return values.clone().append(single(last, values.dtype)).rechunk()


def following(values: pl.Series, last: float | None = None) -> pl.Series:
    """Each row's next."""
    return padded(values, last)[1:]


def filled(values: pl.Series, instead: Operand = 0) -> pl.Series:
    return where(values.is_not_null(), values, instead) if values.has_nulls() else values


def at(values: pl.Series, rows: pl.Series) -> pl.Series:
    """A row before the first is an error, not a count from the end."""
    return values[rows.cast(pl.UInt32, wrap_numerical=True)]


def ranges(first: pl.Series, stop: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The numbers from each `first` up to its `stop`: whose each is, and the number."""
    owners = true_rows(stop > first)
    dtype: Any = first.dtype
    spans = pl.int_ranges(first[owners], stop[owners], dtype=dtype)
    rows = pl.select(owner=owners, number=spans).explode("number")
    return rows["owner"], rows["number"]


@overload
def where(holds: pl.Series, then: Operand, otherwise: Operand = 0) -> pl.Series: ...
@overload
def where(holds: pl.Expr, then: pl.Expr, otherwise: pl.Expr | float = 0) -> pl.Expr: ...
def where(holds: Any, then: Any, otherwise: Any = 0) -> Any:
    """Null counts as false."""
    if isinstance(holds, pl.Expr):
        return pl.when(holds).then(then).otherwise(otherwise)
    if not isinstance(then, pl.Series):
        then = single(then, getattr(otherwise, "dtype", pl.Float64))
    if not isinstance(otherwise, pl.Series):
        otherwise = single(otherwise, then.dtype)
    return then.zip_with(holds, otherwise)


def lesser(values: pl.Series, limit: pl.Series | float) -> pl.Series:
    return where(values > limit, limit, values)


def greater(values: pl.Series, limit: pl.Series | float) -> pl.Series:
    return where(values < limit, limit, values)
