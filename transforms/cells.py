"""Members grouped into cells: those in one cell differ only by a multiple."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.plan import Plan
from pensiun.transforms.legs import DRIVERS, limits_pay
from pensiun.transforms.sums import sum_by

# What the model reads of a member, once `with_ages` has run.
MODEL_COLUMNS = (
    *("status", "sex", "age", "entry_age", "retirement_age", "service"),
    *("salary", "pension", "past_earnings", "count"),
)


@dataclass(frozen=True)
class Population:
    """`cells` has the sum of its members' drivers; `members` has each one's cell and drivers.

    The cells of active members come first.
    """

    cells: pl.DataFrame
    members: pl.DataFrame

    @property
    def inactive(self) -> pl.DataFrame:
        return self.cells.filter(~IS_ACTIVE)

    def active_batches(self, size: int) -> Iterator[pl.DataFrame]:
        """In batches, so that memory does not grow with the number of cells."""
        return self.cells.filter(IS_ACTIVE).rechunk().iter_slices(size)

    @staticmethod
    def in_cells(members: pl.DataFrame, batch: pl.DataFrame) -> pl.DataFrame:
        return members.filter(pl.col("cell").is_between(batch["cell"][0], batch["cell"][-1]))


def group(members: pl.DataFrame, plan: Plan, by_pay: bool = False) -> Population:
    count, earnings = pl.col("count"), pl.when(IS_ACTIVE).then("past_earnings")
    keys = [pl.col("status"), pl.col("sex").fill_null("M")]
    keys += map(pl.col, ("age", "entry_age", "retirement_age", "service"))
    keys.append(earnings.is_not_null().alias("has_earnings"))
    if by_pay or limits_pay(plan):
        keys += [pl.when(IS_ACTIVE).then("salary"), earnings]
    keyed = members.select(keys)
    drivers = members.select(
        per_member=count,
        per_pay=count * pl.when(IS_ACTIVE).then("salary").otherwise("pension").fill_null(0.0),
        per_earnings=count * earnings.fill_null(0.0),
    )
    cells = keyed.unique().sort(keyed.columns).with_row_index("cell")
    cell = keyed.join(cells, on=keyed.columns, nulls_equal=True, how="left", maintain_order="left")
    drivers = drivers.with_columns(cell["cell"]).rechunk()
    weights = sum_by(drivers, ["cell"]).sort("cell").select(DRIVERS)
    return Population(cells.hstack(weights).rechunk(), drivers)
