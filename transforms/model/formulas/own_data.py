"""What a formula reads of a member's own data."""

from collections.abc import Sequence
from functools import singledispatch

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Call, Column, Name, Node
from pensiun.schemas.functions import as_date, as_serial
from pensiun.transforms.model.columns import Table, collected
from pensiun.transforms.model.formulas.compile import Formulas
from pensiun.transforms.model.members import dates

# Today's age, the entry age and the retirement age: exact, or whole on the other bases.
x, e, r = (
    pl.coalesce(f"exact_{name}", name).cast(pl.Float64)
    for name in ("age", "entry_age", "retirement_age")
)


@singledispatch
def age_on(day: pl.Expr, born: pl.Expr, basis: Basis) -> pl.Expr:
    return dates.age_on(as_date(born), as_date(day), basis).cast(pl.Float64)


@singledispatch
def is_blank(cell: pl.Expr, is_text: bool) -> pl.Expr:
    return (cell == "" if is_text else cell.is_null()).cast(pl.Float64)


class OwnData(Formulas):
    """`names` are further ones, or other meanings, for formulas that are not of an exit."""

    def __init__(self, table: Table, schema: pl.Schema, basis: Basis, **names: pl.Expr) -> None:
        super().__init__(table, "own", self._of_the_member)
        self._schema, self._basis, self._names = schema, basis, names

    def is_text(self, node: Node) -> bool:
        if isinstance(node, Column):
            return self._schema[node.name] == pl.String
        return node.kind == "text"

    def _of_the_member(self, node: Node) -> pl.Expr | None:
        given = self._table.given
        match node:
            case Name(name) if name in self._names:
                return self._names[name]
            case Name("entry_age"):
                return given("e", e)
            case Name("retirement_age"):
                return given("r", r)
            case Name("service_at_retirement"):
                return given("service") + (given("r", r) - given("x", x))
            case Name(name) | Column(name):
                return self._table.part(f"{name} as read", lambda: given(name, self._read(name)))
            case Call("AGE_ON", (day,)):
                return self._table.part(
                    f"age on {hash(day)}",
                    lambda: age_on(self(day), self(Name("birth_date")), self._basis),
                )
            case Call("ISBLANK", (cell,)):
                return is_blank(self(cell), self.is_text(cell))
        return None

    def _read(self, name: str) -> pl.Expr:
        cell, dtype = pl.col(name), self._schema[name]
        if dtype in (pl.String, pl.Enum):
            return cell.cast(pl.String).str.to_lowercase().fill_null("")
        return as_serial(cell) if dtype == pl.Date else cell


def evaluated(
    members: pl.DataFrame, basis: Basis, trees: Sequence[Node], **names: pl.Expr
) -> list[pl.Series]:
    own = OwnData(table := Table(), members.schema, basis, **names)
    return _columns(members, table, list(map(own, trees)))


def lacking(
    members: pl.DataFrame, basis: Basis, trees: Sequence[Node], **names: pl.Expr
) -> pl.Series:
    """For each member, the first empty column that one of the formulas needs."""
    own = OwnData(table := Table(), members.schema, basis, **names)
    return _columns(members, table, [pl.coalesce(map(own.lacks, trees))])[0]


def _columns(members: pl.DataFrame, table: Table, values: list[pl.Expr]) -> list[pl.Series]:
    named = {f"result {number}": value for number, value in enumerate(values)}
    rows = table.worked_out(members.lazy()).with_columns(**named)
    return collected(rows.select(list(named))).get_columns() if named else []
