"""Which members lack a cell that a formula needs of them."""

from collections.abc import Sequence

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Formula, personal_parts
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.ledger.book import Ledger
from pensiun.transforms.model.members import rate_sets
from pensiun.transforms.model.members.ages import AWAITS_PENSION, HAS_ASSUMED_SPOUSE, aged_for
from pensiun.transforms.model.members.cells import group, grouping_rules
from pensiun.transforms.model.members.coverage import check_coverage
from pensiun.transforms.model.tables.scenarios import Tabulate, scenarios
from pensiun.transforms.model.tables.stack import Stack

_LACKS = pl.col("lacks")


def lacking(
    members: pl.DataFrame, bases: Sequence[Basis], looks_back: bool, tabulate: Tabulate
) -> pl.DataFrame:
    """`members` with `lacks`: the first empty column that is needed. They are aged on the first
    basis."""
    members = members.with_columns(lacks=pl.lit(None, pl.String))
    for basis in {grouping_rules(basis): basis for basis in bases}.values():
        aged = aged_for(members, basis, bases[0])
        is_planned = AWAITS_PENSION & pl.col("given_retirement_age").is_null()
        of_members = [(basis.plan.retirement_age, is_planned), (basis.married, HAS_ASSUMED_SPOUSE)]
        of_members += [
            (f, IS_ACTIVE)
            for f in (
                basis.last_retirement_age,
                basis.plan.early_retirement_age,
                *basis.plan.increases[1:],
            )
            if f
        ]
        of_members += [(f, ~IS_ACTIVE) for f in (basis.plan.in_payment,) if f]
        for formula, whose in (*of_members, (basis.plan.increases[0], pl.lit(True))):
            if any(personal_parts(formula.tree)):
                names = own_data.AS_OF_TODAY | {"spouse_age": own_data.x}
                lacks = own_data.lacking(aged, basis, [formula.tree], **names)
                aged = aged.with_columns(_LACKS.fill_null(pl.when(whose).then(lacks)))
        if len(
            rows := _with_gaps(aged, basis, [rate.formula for rate in basis.rate_formulas.values()])
        ):
            aged = aged.with_columns(
                aged["lacks"].scatter(rows, rate_sets.lacking(aged[rows], basis))
            )
        if len(rows := _with_gaps(aged, basis, basis.plan.formulas)):
            aged = aged.with_columns(
                aged["lacks"].scatter(rows, _for_benefits(aged[rows], basis, looks_back, tabulate))
            )
        members = members.with_columns(aged["lacks"])
    return members


def _with_gaps(members: pl.DataFrame, basis: Basis, formulas: Sequence[Formula]) -> pl.Series:
    """The active members for whom some part of a formula has no value."""
    parts = [part for formula in formulas for part in personal_parts(formula.tree)]
    gaps = (pl.lit(values.is_null()) for values in own_data.evaluated(members, basis, parts))
    has_gap = pl.any_horizontal(False, *gaps)
    return members.select((IS_ACTIVE & _LACKS.is_null() & has_gap).arg_true()).to_series()


def _for_benefits(
    members: pl.DataFrame, basis: Basis, looks_back: bool, tabulate: Tabulate
) -> pl.Series:
    check_coverage(basis, members)
    population = group(members, basis, in_money=True)
    by_cell = Ledger(Stack(scenarios([(basis, population)], tabulate)), looks_back).lacking()
    return population.members.join(by_cell, on="cell", how="left", maintain_order="left")["lacks"]
