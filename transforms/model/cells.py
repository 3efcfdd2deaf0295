"""Members grouped into cells, and cells into cohorts.

Those in one cell agree in all that the formulas read, and differ only by a multiple. The cells of
one cohort have the same ages and rates, and so the same periods.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Call, personal_parts, walk
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.vocabulary import PENSION_FIELDS
from pensiun.transforms.model import personal
from pensiun.transforms.model.ages import AGES, age_rules, spouse_older_by
from pensiun.transforms.model.classes import classes
from pensiun.transforms.model.legs import is_in_proportion
from pensiun.transforms.model.rate_sets import RateSets, rate_sets
from pensiun.transforms.sums import sum_by

EXACT_AGES = tuple(f"exact_{name}" for name in AGES)
# What the model reads of a member once `with_ages` has run, besides the columns of formulas.
MODEL_COLUMNS = (
    *("member_id", "row", "status", "sex", "birth_date", "entry_date", *AGES, *EXACT_AGES),
    *("service", "salary", "pension", "past_earnings", "count", *PENSION_FIELDS),
)


@dataclass(frozen=True)
class Population:
    """`cells` has one member's data and the sum of its members' drivers. Active cells come first.

    `members` has each member's cell and drivers. `in_money` says that pay splits the cells.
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

    def active_batches(self, size: int) -> Iterator[pl.DataFrame]:
        """In batches, so that memory does not grow with the number of cells."""
        return self.active.iter_slices(size)

    @staticmethod
    def in_cells(members: pl.DataFrame, batch: pl.DataFrame) -> pl.DataFrame:
        return members.filter(pl.col("cell").is_between(batch["cell"][0], batch["cell"][-1]))


def grouping_rules(basis: Basis) -> tuple[object, ...]:
    """Two bases with the same rules group members alike."""
    rates = tuple((key, rate.formula, rate.years_on) for key, rate in basis.rate_formulas.items())
    return age_rules(basis), tuple(basis.plan.formulas), rates


def group(members: pl.DataFrame, basis: Basis, in_money: bool = False) -> Population:
    in_money = in_money or not is_in_proportion(basis.plan)
    sets, count = rate_sets(members, basis), pl.col("count")
    members = members.with_columns(
        sets.of_members,
        pl.col("sex").fill_null("M"),
        past_earnings=pl.when(IS_ACTIVE).then("past_earnings"),
    )
    drivers = members.select(
        per_member=count,
        per_pay=count * pl.when(IS_ACTIVE).then("salary").otherwise("pension").fill_null(0.0),
        per_earnings=count * pl.col("past_earnings").fill_null(0.0),
    ).rechunk()
    own, trees = personal.of_members(members, basis), [f.tree for f in basis.plan.formulas]
    accounts = (
        n for tree in trees for n in walk(tree) if isinstance(n, Call) and n.name == "ACCOUNT"
    )
    returns = [own.values(part) for node in accounts for part in personal_parts(node.arguments[2])]
    cohorts = classes([*_ages_and_forms(members, basis), *returns], len(members))

    if in_money:  # A member is a cell.
        order = cohorts.in_order
        numbers = pl.int_range(len(order), dtype=pl.UInt32, eager=True).alias("cell")
        cell_of, firsts, weights = numbers.clone().scatter(order, numbers), order, drivers[order]
        weights = weights.with_columns(numbers)
    else:
        parts = dict.fromkeys(part for tree in trees for part in personal_parts(tree))
        cells = (
            classes([cohorts.of_rows, *map(own.values, parts)], len(members)) if parts else cohorts
        )
        cell_of, firsts = cells.of_rows.alias("cell"), cells.firsts
        in_order = drivers.with_columns(cell_of)[cells.in_order]
        weights = sum_by(in_order.with_columns(pl.col("cell").set_sorted()), ["cell"])
    chosen = members.with_columns(cohort=cohorts.of_rows)[firsts].hstack(weights)
    return Population(chosen.rechunk(), drivers.with_columns(cell_of), sets, in_money)


def _ages_and_forms(members: pl.DataFrame, basis: Basis) -> list[pl.Series]:
    small = [pl.col("status", "sex", *AGES), pl.col("past_earnings").is_null()]
    # Each of these fits in a byte, and one integer is far quicker to group by than six.
    packed = pl.lit(0, pl.Int64)
    for key in members.select(small):
        packed = packed * 256 + pl.lit(key).to_physical().cast(pl.Int64).fill_null(255)
    keys = [packed, pl.col(*EXACT_AGES, "rate_set")]
    if (members["service"] != members["age"] - members["entry_age"]).any():
        keys.append(pl.col("service"))
    if any(members[field].count() for field in PENSION_FIELDS):
        forms = [spouse_older_by(basis), *map(pl.col, ("married", "guaranteed_years", "until_age"))]
        keys += [pl.when(~IS_ACTIVE).then(form).alias(str(n)) for n, form in enumerate(forms)]
    return members.select(keys[0].alias("packed"), *keys[1:]).get_columns()
