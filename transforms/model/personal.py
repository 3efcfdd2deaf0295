"""What a formula reads of a member's own data."""

from collections.abc import Mapping

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Call, Column, Name, Node
from pensiun.transforms.model.dates import age_on
from pensiun.transforms.model.formulas import Evaluator, as_date, as_serial

# Today's age, the entry age and the retirement age: exact, or whole on the other bases.
x, e, r = (
    pl.coalesce(f"exact_{name}", name).cast(pl.Float64)
    for name in ("age", "entry_age", "retirement_age")
)
_NAMES = {
    "entry_age": e,
    "retirement_age": r,
    "service_at_retirement": pl.col("service") + (r - x),
    "sex": pl.col("sex").cast(pl.String).str.to_lowercase(),
    "birth_date": as_serial(pl.col("birth_date")),
    "entry_date": as_serial(pl.col("entry_date")),
}


def of_members(members: pl.DataFrame, basis: Basis, **names: pl.Expr) -> Evaluator:
    """`names` are further ones, or other meanings, for formulas that are not of an exit."""
    known: Mapping[str, pl.Expr] = _NAMES | names

    def expression(node: Node) -> pl.Expr | None:
        if isinstance(node, Name):
            return known[node.name].cast(pl.String if node.kind == "text" else pl.Float64)
        if isinstance(node, Column):
            return _cell(node, members.schema[node.name])
        if isinstance(node, Call) and node.name == "AGE_ON":
            day = as_date(pl.lit(evaluator.values(node.arguments[0])))
            return age_on(pl.col("birth_date"), day, basis).cast(pl.Float64)
        return None

    def meaning(node: Node) -> pl.Series | None:
        found = expression(node)
        return None if found is None else members.select(found).to_series()

    evaluator = Evaluator(len(members), meaning)
    return evaluator


def _cell(column: Column, dtype: pl.DataType) -> pl.Expr:
    cell = pl.col(column.name)
    if dtype == pl.String:
        return cell.str.to_lowercase().fill_null("")
    return as_serial(cell) if dtype == pl.Date else cell
