"""Members grouped into cells, and cells into cohorts.

Those in one cell agree in all that the formulas read, and differ only by a multiple. The cells of
one cohort have the same ages and rates, and so the same periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.arithmetic import packed
from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Call, Constant, Formula, personal_parts, walk
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.limits import MAX_AGE, MAX_MONEY
from pensiun.schemas.vocabulary import PENSION_FIELDS
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.formulas.proportion import is_in_proportion
from pensiun.transforms.model.members.ages import (
    AGES,
    EXACT_AGES,
    HAS_ASSUMED_SPOUSE,
    age_rules,
    aged_for,
    spouse_older_by,
    with_career_end,
)
from pensiun.transforms.model.members.classes import classes
from pensiun.transforms.model.members.rate_sets import RateSets, rate_sets
from pensiun.transforms.sums import sum_by

# What the model reads of a member once `with_ages` has run, besides the columns of formulas.
MODEL_COLUMNS = (
    *("member_id", "row", "status", "sex", "birth_date", "entry_date", *AGES, *EXACT_AGES),
    *("service", "salary", "pension", "past_earnings", "count", *PENSION_FIELDS),
)


@dataclass(frozen=True)
class Population:
    """`cells` has one member's data and the sum of its members' drivers. Active cells come first.

    `members` has each member's cell and drivers. `in_money` says that pay splits the cells:
    otherwise each has a salary of 1.
    """

    cells: pl.DataFrame
    members: pl.DataFrame
    rate_sets: RateSets
    in_money: bool

    @property
    def active(self) -> pl.DataFrame:
        return self.cells[: self.cells.select(IS_ACTIVE.sum()).item()]

    @property
    def inactive(self) -> pl.DataFrame:
        return self.cells[len(self.active) :]


def grouping_rules(basis: Basis) -> tuple[object, ...]:
    """Two bases with the same rules group members alike."""
    rates = tuple((key, rate.formula, rate.years_on) for key, rate in basis.rate_formulas.items())
    return age_rules(basis), tuple(basis.formulas[: -len(rates) or None]), rates


def populations(members: pl.DataFrame, bases: Sequence[Basis]) -> list[Population]:
    """`members` are aged on the first basis. Those that group them alike share their cells."""
    alike = {grouping_rules(basis): basis for basis in bases[::-1]}
    made = {rules: group(aged_for(members, b, bases[0]), b) for rules, b in alike.items()}
    return [made[grouping_rules(basis)] for basis in bases]


def group(members: pl.DataFrame, basis: Basis, in_money: bool = False) -> Population:
    members = members.select(*MODEL_COLUMNS, r"^\[.*\]$")
    members = with_career_end(members.with_columns(pl.col("sex").fill_null("M")), basis)
    members = members.with_columns(
        has_spouse=_of_each(members, basis, basis.married, 1, HAS_ASSUMED_SPOUSE)
    )
    trees = [formula.tree for formula in basis.plan.formulas]
    reads_earnings = any(formula.reads("earnings") for formula in basis.plan.formulas)
    has_earnings = reads_earnings and members.select(pl.col("past_earnings").count()).item() > 0
    in_money = in_money or has_earnings or not is_in_proportion(basis.plan)
    if early := basis.plan.early_retirement_age:
        members = members.with_columns(opens_at=_of_each(members, basis, early, MAX_AGE, IS_ACTIVE))
    sets, count = rate_sets(members, basis), pl.col("count")
    members = members.with_columns(sets.of_members)
    formula = basis.plan.in_payment
    pension = _of_each(members, basis, formula, MAX_MONEY, ~IS_ACTIVE) if formula else "pension"
    drivers = members.select(
        per_member=count,
        per_pay=count * pl.when(IS_ACTIVE).then("salary").otherwise(pension).fill_null(0.0),
    ).rechunk()
    accounts = (
        n for tree in trees for n in walk(tree) if isinstance(n, Call) and n.name == "ACCOUNT"
    )
    returns = own_data.evaluated(
        members, basis, [part for node in accounts for part in personal_parts(node.arguments[2])]
    )
    of_increases = [part for each in basis.plan.increases for part in personal_parts(each.tree)]
    rises = own_data.evaluated(members, basis, list(dict.fromkeys(of_increases)))
    cohorts = classes([*_ages_and_forms(members, basis), *returns, *rises], len(members))

    if in_money:  # A member is a cell.
        order = cohorts.in_order
        numbers = pl.int_range(len(order), dtype=pl.UInt32, eager=True).alias("cell")
        cell_of, firsts, weights = numbers.clone().scatter(order, numbers), order, drivers[order]
        weights = weights.with_columns(numbers)
    else:
        parts = dict.fromkeys(part for tree in trees for part in personal_parts(tree))
        own = own_data.evaluated(members, basis, list(parts))
        cells = classes([cohorts.of_rows, *own], len(members)) if parts else cohorts
        cell_of, firsts = cells.of_rows.alias("cell"), cells.firsts
        in_order = drivers.with_columns(cell_of)[cells.in_order]
        weights = sum_by(in_order.with_columns(pl.col("cell").set_sorted()), ["cell"])
    chosen = members.with_columns(cohort=cohorts.of_rows)[firsts].hstack(weights)
    # Cells with the same pay scale and returns share the path of an ACCOUNT.
    savers = [*chosen.select("rate_set", "sex", "age"), *(each[firsts] for each in returns)]
    has_accounts = any(formula.reads("ACCOUNT") for formula in basis.plan.formulas)
    chosen = chosen.with_columns(
        # Cells that no formula of increases can tell apart share their life tables.
        rises=classes([each[firsts] for each in rises], len(chosen)).of_rows if rises else 0,
        savers=classes(savers, len(chosen)).of_rows if has_accounts else 0,
        salary=pl.col("salary").fill_null(0.0) if in_money else 1.0,
    )
    return Population(chosen.rechunk(), drivers.with_columns(cell_of), sets, in_money)


def _of_each(
    members: pl.DataFrame, basis: Basis, formula: Formula, most: float, whose: pl.Expr
) -> pl.Expr:
    if isinstance(formula.tree, Constant) and 0 <= float(formula.tree.value) <= most:
        return pl.lit(formula.tree.value)
    return pl.lit(own_data.within(members, basis, formula, (0, most), whose))


def _ages_and_forms(members: pl.DataFrame, basis: Basis) -> list[pl.Series]:
    ages = (pl.col(age).fill_null(255) for age in AGES)
    keys = [packed("status", "sex", *ages), pl.col(*EXACT_AGES, "rate_set")]
    keys += [pl.col("career_end")] * bool(basis.last_retirement_age)
    for name, formula in (
        ("has_spouse", basis.married),
        ("opens_at", basis.plan.early_retirement_age),
    ):
        keys += [pl.col(name)] if formula and not isinstance(formula.tree, Constant) else []
    if (members["service"] != members["age"] - members["entry_age"]).any():
        keys.append(pl.col("service"))
    if any(members[field].count() for field in PENSION_FIELDS):
        forms = [spouse_older_by(basis), *map(pl.col, ("married", "guaranteed_years", "until_age"))]
        keys += [pl.when(~IS_ACTIVE).then(form).alias(str(n)) for n, form in enumerate(forms)]
    return members.select(keys[0].alias("packed"), *keys[1:]).get_columns()
