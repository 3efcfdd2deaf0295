"""Which members lack a cell that a formula needs of them."""

from collections.abc import Sequence

import polars as pl

from pensiun.flows.steps.scenarios import aged_for, computed, grouped
from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Formula, personal_parts
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms.model import personal, rate_sets
from pensiun.transforms.model.ages import AWAITS_PENSION, retirement_formula
from pensiun.transforms.model.cells import grouping_rules
from pensiun.transforms.model.cohorts import ENTRY, TODAY
from pensiun.transforms.model.coverage import check_coverage
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import legs
from pensiun.transforms.model.valuation import CELLS_PER_BATCH

_LACKS = pl.col("lacks")


def lacking(members: pl.DataFrame, bases: Sequence[Basis], looks_back: bool) -> pl.DataFrame:
    """`members` with `lacks`: the first empty column that is needed. They are aged on the first
    basis."""
    members = members.with_columns(lacks=pl.lit(None, pl.String))
    for basis in {grouping_rules(basis): basis for basis in bases}.values():
        aged = aged_for(members, basis, bases[0])
        is_planned = AWAITS_PENSION & pl.col("given_retirement_age").is_null()
        for_age = retirement_formula(aged, basis).lacks(basis.plan.retirement_age.tree)
        aged = aged.with_columns(_LACKS.fill_null(pl.when(is_planned).then(for_age)))
        if len(
            rows := _with_gaps(aged, basis, [rate.formula for rate in basis.rate_formulas.values()])
        ):
            aged = aged.with_columns(
                aged["lacks"].scatter(rows, rate_sets.lacking(aged[rows], basis))
            )
        if len(rows := _with_gaps(aged, basis, basis.plan.formulas)):
            aged = aged.with_columns(
                aged["lacks"].scatter(rows, _for_benefits(aged[rows], basis, looks_back))
            )
        members = members.with_columns(aged["lacks"])
    return members


def _with_gaps(members: pl.DataFrame, basis: Basis, formulas: Sequence[Formula]) -> pl.Series:
    """The active members for whom some part of a formula has no value."""
    own = personal.of_members(members, basis)
    gaps = (
        own.values(part).is_null() for formula in formulas for part in personal_parts(formula.tree)
    )
    has_gap = pl.any_horizontal(False, *gaps)
    return members.select((IS_ACTIVE & _LACKS.is_null() & has_gap).arg_true()).to_series()


def _for_benefits(members: pl.DataFrame, basis: Basis, looks_back: bool) -> pl.Series:
    check_coverage(basis, members)
    (scenario,) = computed([(basis, grouped(members, basis, in_money=True))])
    population, first = scenario.population, ENTRY if looks_back else TODAY
    by_cell = pl.concat(
        Ledger(cells, scenario.tables, legs(basis, in_money=True), True, first).lacking()
        for cells in population.active_batches(CELLS_PER_BATCH)
    )
    return by_cell.gather(population.members["cell"])
