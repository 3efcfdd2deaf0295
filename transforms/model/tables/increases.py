"""g(y): the increase that takes a pension from the member's age y to y + 1.

A pension names its `formula`, a place among the plan's `increases`. `rises` numbers the members
whose own data those formulas can tell apart.
"""

from typing import TYPE_CHECKING

import polars as pl

from pensiun.schemas.arithmetic import whole
from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Constant, Formula
from pensiun.schemas.limits import MAX_AGE
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.tables.mortality import assumed_gap

if TYPE_CHECKING:
    from pensiun.transforms.model.tables.stack import Stack

LAST_AGE = 250  # Years that are certain may run on past any life.
_Y, _G, _KEYS = pl.col("y"), pl.col("g"), ("scenario", "formula", "rises", "from_age", "with_gap")


def _rates(formula: Formula, rows: pl.DataFrame, basis: Basis) -> pl.Series:
    names = {"age": _Y, "spouse_age": _Y + pl.col("with_gap"), "years": _Y - pl.col("from_age")}
    floats = {name: meaning.cast(pl.Float64) for name, meaning in names.items()}
    return own_data.evaluated(rows, basis, [formula.tree], **floats)[0]


def with_increases(pensions: pl.DataFrame, stack: "Stack") -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each pension with the number of its `increase`, and for each of those the pension's relative
    `level` by age. That is NaN up to the last age at which the formula has no answer."""
    formulas = stack.basis.plan.increases
    pensions = pensions.with_columns(
        from_age=pl.col("origin") * any(each.reads("years") for each in formulas),
        with_gap=pl.col("gap") * any(each.reads("spouse_age") for each in formulas),
    )
    sets = pensions.select(_KEYS).unique(maintain_order=True).with_row_index("increase")
    members = stack.cells.unique(["scenario", "rises"], keep="first", maintain_order=True)
    rows = sets.join(members, on=["scenario", "rises"], how="left", maintain_order="left")
    rows = rows.with_columns(y=pl.int_ranges(0, LAST_AGE + 1, dtype=pl.Int32)).explode("y")
    levels = [pl.DataFrame(schema={"increase": pl.UInt32, "age": pl.Int32, "level": pl.Float64})]
    for (number,), own in rows.group_by("formula", maintain_order=True):
        own = own.select("increase", _Y, g=_rates(formulas[number], own, stack.basis))
        factor = pl.when(_G > -1).then(1 + _G).when(_Y >= MAX_AGE).then(1.0).otherwise(float("nan"))
        level = 1 / factor.cum_prod(reverse=True).over("increase")
        levels.append(own.select("increase", age=_Y, level=level))
    numbered = pensions.join(sets, on=_KEYS, how="left", maintain_order="left")
    return numbered.drop("from_age", "with_gap"), pl.concat(levels)


def risen(pensions: pl.DataFrame, stack: "Stack", years: pl.Expr) -> pl.Series:
    """What each pension of 1 from its `start` has become after so many whole years."""
    rows, levels = with_increases(pensions.with_columns(later=pl.col("start") + years), stack)
    for age in ("start", "later"):
        own = levels.rename({"age": age, "level": f"at {age}"})
        rows = rows.cast({age: pl.Int32}).join(
            own, ["increase", age], how="left", maintain_order="left"
        )
    return rows["at later"] / rows["at start"]


def check_increases(basis: Basis, cells: pl.DataFrame) -> None:
    """From the age at which each pension starts, or would on retirement."""
    for number, formula in enumerate(basis.plan.increases):
        if isinstance(formula.tree, Constant) and -1 < float(formula.tree.value) <= 1:
            continue
        own = cells.filter((pl.col("status") == "active") | (number == 0)).with_columns(
            from_age="age",
            with_gap=assumed_gap(basis),
            y=whole(pl.coalesce(own_data.r, own_data.x)),
        )
        own = own.unique(["rises", "from_age", "with_gap", "y"], keep="first", maintain_order=True)
        rows = own.with_columns(y=pl.int_ranges(_Y, MAX_AGE, dtype=pl.Int32)).explode("y")
        rows = rows.select("member_id", "row", _Y, g=_rates(formula, rows, basis))
        bad = rows.filter(_Y.is_not_null(), ~_G.is_between(-1, 1, "right").fill_null(False))
        for member, row, age, rate in bad.head(1).rows():
            wanted = "a rate above -100%, and up to 100%"
            raise own_data.out_of_range(formula, basis, member, row, rate, wanted, age)
