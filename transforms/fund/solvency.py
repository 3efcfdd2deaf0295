"""What active members would be owed if all left, fully vested (POJK 27/2023)."""

import polars as pl

from pensiun.transforms.model import Stack, cashflows, rights
from pensiun.transforms.sums import sum_by


def in_service(
    stack: Stack, contributions: pl.Series, years: int, is_certain: bool
) -> list[list[float]]:
    """For each scenario, the liability for those still in service in the years 0 to `years`."""
    # The choices are each member's own, so they cannot be made cell by cell.
    benefit = pl.col("lump_sum") + pl.max_horizontal("deferred", "immediate")
    paid_in = pl.col("per_member") * pl.col("contributions").fill_null(0.0)
    owed = pl.max_horizontal(benefit, "withdrawal", "vested", paid_in)
    owed *= 1.0 if is_certain else pl.col("in_service")
    sums = [
        sum_by(rows.select("scenario", "year", owed=owed), ["scenario", "year"])
        for rows in rights(stack, contributions.to_frame(), years)
    ]
    return [
        cashflows.by_year([rows.filter(scenario=number) for rows in sums], "owed", years)
        for number in range(len(stack.scenarios))
    ]
