"""Each active member valued at every age from entry to retirement."""

from collections.abc import Iterator, Sequence

import polars as pl

from pensiun.schemas.limits import MAX_AGE
from pensiun.transforms.columns import repeated
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.later import Later
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import legs
from pensiun.transforms.model.methods import cost_of, costs, factors_of, liability_of
from pensiun.transforms.model.multiples import require_finite, spread
from pensiun.transforms.model.tables import Tables

CELLS_PER_BATCH = 1_000
MEMBERS_PER_BATCH = 20_000


def careers(
    population: Population, names: pl.DataFrame, tables: Tables, methods: Sequence[str]
) -> Iterator[pl.DataFrame]:
    """`names` has the columns that tell the members apart in the result."""
    members, own_legs = population.members.hstack(names), legs(tables.basis, population.in_money)
    for cells in population.active_batches(CELLS_PER_BATCH):
        ledger = Ledger(cells, tables, own_legs, population.in_money)
        later = Later(ledger, factors_of(methods), -MAX_AGE, MAX_AGE)
        multiples = {
            driver: _with_accumulated(costs(later.points, money, methods), later.points, methods)
            for driver, money in later.money().items()
        }
        ages = later.points.select("cell", "year").with_row_index("point")
        ages = ages.join(cells.select("cell", "age"), on="cell", maintain_order="left")
        ages = ages.with_columns(pl.col("age") + pl.col("year"))
        for some in population.in_cells(members, cells).iter_slices(MEMBERS_PER_BATCH):
            rows = some.join(ages, on="cell", maintain_order="left_right")
            labels = [rows[name] for name in (*names.columns, "age")]
            for name in methods:
                columns = {
                    "pvfb": "pvfb",
                    cost_of(name): "normal_cost",
                    liability_of(name): "actuarial_liability",
                    f"{name}.accumulated": "accumulated_cost",
                }
                figures = spread(multiples.items(), rows, rows["point"], list(columns))
                method = repeated(name, len(rows), pl.String).alias("method")
                yield pl.DataFrame([method, *labels, *(f.alias(columns[f.name]) for f in figures)])


def _with_accumulated(
    multiples: pl.DataFrame, points: pl.DataFrame, methods: Sequence[str]
) -> pl.DataFrame:
    """The normal costs before each point, with interest."""
    require_finite(multiples)
    v = points["v"]
    paid = {f"{name}.accumulated": multiples[cost_of(name)] * v for name in methods}
    by_cell = pl.DataFrame(paid | {"cell": points["cell"]}).group_by("cell", maintain_order=True)
    so_far = by_cell.agg(pl.all().cum_sum().shift(fill_value=0.0)).explode(list(paid))
    return multiples.hstack([so_far[name] / v for name in paid])
