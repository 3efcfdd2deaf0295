"""What an experience study finds."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Study:
    """`periods` has each name, first day, last day and run. A `band` is so many years of age."""

    periods: list[tuple[str, str, str, str]]
    exits: pl.DataFrame
    exits_by_age: pl.DataFrame
    pay: pl.DataFrame
    pay_by_age: pl.DataFrame
    band: int
