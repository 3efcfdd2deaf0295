"""What an experience study finds."""

from dataclasses import dataclass

import polars as pl

from pensiun.schemas.plan import DECREMENTS

# How the rows of `experience` are grouped, and in what order their causes stand.
GROUP = (
    pl.when(status="active").then(pl.lit("active")).otherwise(pl.lit("pensioner")).alias("status")
)
CAUSE = pl.col("cause").cast(pl.String).cast(pl.Enum([*DECREMENTS, "unknown"]))


@dataclass(frozen=True)
class Study:
    """`periods` has each name, first day, last day and run. A `band` is so many years of age."""

    periods: list[tuple[str, str, str, str]]
    exits: pl.DataFrame
    exits_by_age: pl.DataFrame
    pay: pl.DataFrame
    pay_by_age: pl.DataFrame
    band: int
