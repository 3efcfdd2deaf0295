"""Members who are not in service: their liability is the value of their pension."""

import polars as pl

from pensiun.transforms.benefits import AGE
from pensiun.transforms.tables import Tables


def value_of_one(cells: pl.DataFrame, tables: Tables, age: pl.Expr = AGE) -> pl.Series:
    """The value at `age` of each cell's pension of 1 a year."""
    names = {status: f"a_{status}" for status in ("retired", "disabled", "survivor")}
    valued = tables.look_up(cells, age, **{name: name for name in names.values()})
    valued = tables.with_deferral(tables.with_retirement(valued), age)
    value = pl.col("a_deferred")
    for status, name in names.items():
        value = pl.when(pl.col("status") == status).then(name).otherwise(value)
    return valued.select(value).to_series()
