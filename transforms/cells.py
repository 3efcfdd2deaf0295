"""Members grouped into cells: those in one cell differ only by a multiple."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.plan import Plan
from pensiun.transforms.legs import limits_pay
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


def group(
    members: pl.DataFrame, plan: Plan, by_pay: bool = False, by: Sequence[str] = ()
) -> Population:
    count, earnings = pl.col("count"), pl.when(IS_ACTIVE).then("past_earnings")
    whole = [
        pl.col("status"),
        pl.col("sex").fill_null("M"),
        *map(pl.col, ("age", "entry_age", "retirement_age")),
    ]
    whole.append(earnings.is_not_null().alias("has_earnings"))
    others = [pl.col(name) for name in ("service", *by)]
    if by_pay or limits_pay(plan):
        others += [pl.when(IS_ACTIVE).then("salary"), earnings]
    # Each whole key fits in a byte, and one integer is far quicker to group by than six.
    packed = pl.lit(0, pl.Int64)
    for key in whole:
        packed = packed * 256 + key.to_physical().cast(pl.Int64).fill_null(255)
    keys = members.select(packed.alias("packed"), *others)
    drivers = members.select(
        per_member=count,
        per_pay=count * pl.when(IS_ACTIVE).then("salary").otherwise("pension").fill_null(0.0),
        per_earnings=count * earnings.fill_null(0.0),
    ).rechunk()

    groups = keys.with_row_index("rows").group_by(keys.columns).agg("rows").sort(keys.columns)
    in_order = groups.select("rows").with_row_index("cell").explode("rows")
    cell = in_order["cell"].clone().scatter(in_order["rows"], in_order["cell"])
    weights = sum_by(
        drivers[in_order["rows"]].with_columns(in_order["cell"].set_sorted()), ["cell"]
    )
    cells = members[groups["rows"].list.first()].select(*whole, *others)
    return Population(cells.hstack(weights).rechunk(), drivers.with_columns(cell))
