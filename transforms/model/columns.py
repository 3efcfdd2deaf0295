"""A table that is described one named column at a time, as in a spreadsheet.

A rule is a method marked `@column`. Reading it adds that column to its table, after those that it
reads, and gives a reference to it. So a table has just the columns that a valuation needs, and
`worked_out` then makes the plain frame. The member's workbook gives the same rules a table that
also writes each as an Excel formula.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import polars as pl

from pensiun.schemas.arithmetic import packed
from pensiun.schemas.formulas import Call
from pensiun.schemas.functions import Function

Owner = TypeVar("Owner", bound="Columns")
# A looked-up column, at the age that was asked for or so many years on.
Found = Callable[..., pl.Expr]


@dataclass(frozen=True, eq=False)
class Lookup:
    """`rows` has one for each `key` and `age`, in order. The cells have the `key` too."""

    name: str
    key: str
    rows: pl.DataFrame


@dataclass
class _Join:
    lookup: Lookup
    on: str
    wanted: dict[str, tuple[str, int]] = field(default_factory=dict)
    found: pl.DataFrame = field(default_factory=pl.DataFrame)

    def onto(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        if self.found.width <= len(self.wanted):  # Every batch is joined to the same frame.
            key = packed(self.lookup.key, "age")
            columns = {
                name: pl.when(key.shift(-on) == key + on).then(pl.col(of).shift(-on)) if on else of
                for name, (of, on) in self.wanted.items()
            }
            self.found = self.lookup.rows.select(key.alias(self.on), **columns)
        return rows.join(self.found.lazy(), on=self.on, how="left", maintain_order="left")


class Table:
    def __init__(self) -> None:
        self.rules: dict[str, pl.Expr] = {}
        self._joins: dict[str, _Join] = {}
        self._depths: dict[str, int] = {}

    def given(self, name: str, prepared: pl.Expr | None = None) -> pl.Expr:
        """A column that the rows come with."""
        return pl.col(name) if prepared is None else prepared

    def constant(self, value: float | str) -> pl.Expr:
        return pl.lit(value, pl.String if isinstance(value, str) else pl.Float64)

    def column(self, name: str, title: str, rule: Callable[[], pl.Expr]) -> pl.Expr:
        return self.part(f"{name}.{title}" if title else name, rule)

    def part(self, name: str, rule: Callable[[], pl.Expr]) -> pl.Expr:
        """A column that is only a step on the way."""
        if name not in self.rules:
            self.rules[name] = expression = rule()
            before = (self._depths.get(root, 0) for root in expression.meta.root_names())
            self._depths[name] = 1 + max(before, default=0)
        return pl.col(name)

    def named(self, name: str, value: pl.Expr) -> pl.Expr:
        return self.part(name, lambda: value)

    def call(self, function: Function, node: Call, *arguments: pl.Expr) -> pl.Expr:
        assert function.expression
        return function.expression(*([node.table] if node.table else []), *arguments)

    def look_up(self, lookup: Lookup, age: pl.Expr) -> Found:
        """Joins each row to its own table's row for a whole age."""
        on = f"{lookup.name} at {age}"
        Table.part(self, on, lambda: packed(lookup.key, age))
        join = self._joins.setdefault(on, _Join(lookup, on))

        def found(column: str, years_on: int = 0) -> pl.Expr:
            name = f"{column} of {on} {years_on:+}"
            join.wanted[name], self._depths[name] = (column, years_on), self._depths[on]
            return pl.col(name)

        return found

    def __len__(self) -> int:
        return len(self._depths)

    def needs(self, results: Iterable[pl.Expr]) -> list[str]:
        """The columns that its rows must come with."""
        roots = (
            name for each in (*self.rules.values(), *results) for name in each.meta.root_names()
        )
        return [name for name in dict.fromkeys(roots) if name not in self._depths]

    def worked_out(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Columns that do not depend on each other are added together."""
        for depth in sorted(set(self._depths.values())):
            rules = (r.alias(n) for n, r in self.rules.items() if self._depths[n] == depth)
            rows = rows.with_columns(rules)
            for join in self._joins.values():
                rows = join.onto(rows) if self._depths[join.on] == depth else rows
        return rows


class Columns:
    """Some columns of a table, about one thing. Their names end in its `title`."""

    def __init__(self, table: Table, title: str = "") -> None:
        self.table, self.title = table, title


class column(Generic[Owner]):
    def __init__(self, rule: Callable[[Owner], pl.Expr]) -> None:
        self._rule, self.__doc__ = rule, rule.__doc__

    def __get__(self, owner: Owner, kind: type | None = None) -> pl.Expr:
        return owner.table.column(self._rule.__name__, owner.title, lambda: self._rule(owner))


def plain(value: Any) -> pl.Expr:
    """The expression alone, of a value that may also be an Excel formula."""
    return value if isinstance(value, pl.Expr) else value.expression


def collected(rows: pl.LazyFrame) -> pl.DataFrame:
    return rows.collect(engine="in-memory")
