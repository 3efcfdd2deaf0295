"""Each active member valued at every age from entry to retirement."""

from collections.abc import Iterator, Sequence

import polars as pl

from pensiun.schemas.arithmetic import where
from pensiun.schemas.limits import MAX_AGE
from pensiun.transforms.model.ledger.book import Ledger
from pensiun.transforms.model.results.later_years import later_years
from pensiun.transforms.model.results.methods import cost_of, liability_of, require_finite
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import sum_by

MEMBERS_PER_BATCH = 20_000


def careers(stack: Stack, names: pl.DataFrame, methods: Sequence[str]) -> Iterator[pl.DataFrame]:
    """`names` has the columns that tell the members apart. `scenario` is a place in the stack."""
    ledger, v = Ledger(stack, looks_back=True), pl.col("v")
    # The normal costs before each point, with interest.
    accumulated = {
        f"{name}.accumulated": (pl.col(cost_of(name)) * v).cum_sum().shift(fill_value=0.0)
        for name in methods
    }
    members = stack.members(names)
    for (points,) in ledger.read(later_years(ledger, ledger.exits, methods, -MAX_AGE, MAX_AGE)):
        require_finite(points, stack)
        points = points.with_columns(
            **{name: costs.over("cell", "driver") / v for name, costs in accumulated.items()}
        ).join(stack.cells.select("cell", "age"), on="cell", maintain_order="left")
        own = members.filter(pl.col("cell").is_between(points["cell"].min(), points["cell"].max()))
        for some in own.drop("scenario").iter_slices(MEMBERS_PER_BATCH):
            rows = some.with_row_index("member").join(points, "cell", maintain_order="left_right")
            heads = where(pl.col("driver") == "per_pay", pl.col("per_pay"), pl.col("per_member"))
            keys = ["member", "scenario", *names.columns, "age"]
            rows = rows.with_columns(pl.col("age") + pl.col("year"))
            rows = sum_by(rows.select(*keys, pl.col("pvfb", r"^\w+\..*$") * heads), keys)
            for name in methods:
                yield rows.select(
                    *keys[1:],
                    "pvfb",
                    method=pl.lit(name),
                    normal_cost=cost_of(name),
                    actuarial_liability=liability_of(name),
                    accumulated_cost=f"{name}.accumulated",
                )
