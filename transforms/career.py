"""Each active member valued at every age from entry to retirement."""

from collections.abc import Iterator, Sequence

import polars as pl

from pensiun.transforms.benefits import ENTRY_AGE, RETIREMENT_AGE
from pensiun.transforms.cells import Population
from pensiun.transforms.exits import Exits
from pensiun.transforms.factors import Points
from pensiun.transforms.methods import cost_of, costs, liability_of
from pensiun.transforms.tables import Tables
from pensiun.transforms.valuation import money_factors, require_finite, spread

CELLS_PER_BATCH = 1_000
MEMBERS_PER_BATCH = 20_000


def careers(
    population: Population, names: pl.DataFrame, tables: Tables, methods: Sequence[str]
) -> Iterator[pl.DataFrame]:
    """`names` has the columns that tell the members apart in the result."""
    members = population.members.hstack(names)
    for cells in population.active_batches(CELLS_PER_BATCH):
        points = Points(Exits(cells, tables), ENTRY_AGE, RETIREMENT_AGE)
        multiples = {
            driver: _with_accumulated(costs(points.frame, money, methods), points.frame, methods)
            for driver, money in money_factors(points).items()
        }
        ages = points.frame.select("cell", age="at").with_row_index("point")
        for some in population.in_cells(members, cells).iter_slices(MEMBERS_PER_BATCH):
            rows = some.join(ages, on="cell", maintain_order="left_right")
            for name in methods:
                columns = {
                    "pvfb": "pvfb",
                    cost_of(name): "normal_cost",
                    liability_of(name): "actuarial_liability",
                    f"{name}.accumulated": "accumulated_cost",
                }
                figures = spread(multiples, rows, rows["point"], list(columns)).rename(columns)
                yield rows.select(pl.lit(name).alias("method"), *names.columns, "age").hstack(
                    figures
                )


def _with_accumulated(
    multiples: pl.DataFrame, points: pl.DataFrame, methods: Sequence[str]
) -> pl.DataFrame:
    require_finite(multiples)
    v = pl.col("v")
    return multiples.hstack(points.select("cell", v)).with_columns(
        ((pl.col(cost_of(name)) * v).cum_sum().shift(fill_value=0.0).over("cell") / v).alias(
            f"{name}.accumulated"
        )
        for name in methods
    )
