"""A formula's tree as columns of a table."""

from collections.abc import Callable

import polars as pl

from pensiun.schemas.formulas import Call, Column, Constant, Name, Node, is_constant
from pensiun.schemas.functions import FUNCTIONS, OPERATORS
from pensiun.transforms.model.columns import Table

# What a part of a formula stands for, or None if it is to be worked out from its own parts.
Meaning = Callable[[Node], pl.Expr | None]
Values = Callable[[Node], pl.Expr]


class Formulas:
    """Each part is a column, so one that formulas share is worked out once."""

    def __init__(self, table: Table, title: str, meaning: Meaning) -> None:
        self._table, self._title, self._meaning = table, title, meaning
        self._known: dict[Node, pl.Expr] = {}

    def __call__(self, node: Node) -> pl.Expr:
        if isinstance(node, Constant):
            return self._table.constant(node.value)
        if node not in self._known:
            meant = None if is_constant(node) else self._meaning(node)
            self._known[node] = self._worked_out(node) if meant is None else meant
        return self._known[node]

    def is_text(self, node: Node) -> bool:
        return node.kind == "text"

    def _worked_out(self, node: Node) -> pl.Expr:
        assert isinstance(node, Call)
        name = f"text{node.name}" if self.is_text(node.arguments[0]) else node.name
        function = OPERATORS.get(name) or FUNCTIONS[node.name]
        value = self._table.call(function, node, *map(self, node.arguments))
        return self._table.named(f"part {len(self._table)}.{self._title}", value)

    def lacks(self, node: Node) -> pl.Expr:
        """The first column that a row needs, and finds empty."""
        nothing = pl.lit(None, pl.String)
        if isinstance(node, Column) or (isinstance(node, Name) and node.kind == "date"):
            return pl.when(self(node).is_null()).then(pl.lit(node.name))
        if not isinstance(node, Call) or node.name == "ISBLANK":
            return nothing
        parts = list(map(self.lacks, node.arguments))
        if node.name == "IF":
            taken = pl.when(self(node.arguments[0]) != 0).then(parts[1]).otherwise(parts[2])
            parts = [parts[0], taken]
        if node.name == "AGE_ON":
            parts.append(self.lacks(Name("birth_date")))
        return pl.coalesce(parts)
