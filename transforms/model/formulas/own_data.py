"""What a formula reads of a member's own data."""

from collections.abc import Sequence
from functools import singledispatch

import polars as pl

from pensiun.schemas.arithmetic import greatest
from pensiun.schemas.basis import Basis
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError
from pensiun.schemas.formulas import Call, Column, Formula, Name, Node
from pensiun.schemas.functions import as_date, as_serial
from pensiun.transforms.model.columns import Table, collected
from pensiun.transforms.model.formulas.compile import Formulas
from pensiun.transforms.model.members import dates

# Today's age, the entry age and the retirement age: exact, or whole on the other bases.
x, e, r = (
    pl.coalesce(f"exact_{name}", name).cast(pl.Float64)
    for name in ("age", "entry_age", "retirement_age")
)
R = pl.col("career_end")  # r, unless members may work on
# What these mean in a formula that is about today.
AS_OF_TODAY = {"age": x, "service": pl.col("service"), "years": pl.lit(0.0)}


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
                return greatest(given("service") + (given("r", r) - given("x", x)), 0)
            case Name("married") if "has_spouse" not in self._schema:
                return OwnData(self._table, self._schema, self._basis, **AS_OF_TODAY)(
                    self._basis.married.tree
                )
            case Name("married"):
                return given("has_spouse")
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


def within(
    members: pl.DataFrame,
    basis: Basis,
    formula: Formula,
    bounds: tuple[float, float],
    whose: pl.Expr,
    is_whole: bool = False,
) -> pl.Series:
    """A formula about today, which must be within bounds for the members `whose` it is."""
    (values,) = evaluated(members, basis, [formula.tree], **AS_OF_TODAY)
    value = pl.lit(values)
    is_good = value.is_between(*bounds) & ((value == value.round()) | (not is_whole))
    bad = members.select("member_id", "row", value=value, is_bad=whose & ~is_good.fill_null(False))
    for member, row, found, _ in bad.filter("is_bad").head(1).rows():
        wanted = f"a {'whole ' * is_whole}number from {bounds[0]:g} to {bounds[1]:g}"
        raise out_of_range(formula, basis, member, row, found, wanted)
    return values


def out_of_range(
    formula: Formula,
    basis: Basis,
    member: str,
    row: int,
    value: float | None,
    wanted: str,
    age: float | None = None,
) -> CensusError:
    problem = diagnose(
        "formula-out-of-range",
        key=formula.key,
        value="nothing" if value is None else f"{value:g}",
        member=member,
        row=row,
        when="" if age is None else f" at age {age:.4g}",
        wanted=wanted,
        formula=formula.text,
    )
    return CensusError(problem.of_scenario(basis.name), f"{formula.key} is out of range.")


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
