"""What active members would be owed if all left, fully vested (POJK 27/2023)."""

import polars as pl

from pensiun.transforms.benefits import AGE, RETIREMENT_AGE, Amounts
from pensiun.transforms.cells import Population
from pensiun.transforms.exits import Exits
from pensiun.transforms.factors import AT, Points
from pensiun.transforms.legs import legs
from pensiun.transforms.projection import YEAR, by_year
from pensiun.transforms.sums import sum_by
from pensiun.transforms.tables import Tables
from pensiun.transforms.valuation import (
    CELLS_PER_BATCH,
    MEMBERS_PER_BATCH,
    Multiples,
    accumulate,
    require_finite,
    spread,
)

_OPTIONS = ("lump_sum", "deferred", "immediate")


def in_service(
    population: Population, contributions: pl.Series, tables: Tables, years: int, is_certain: bool
) -> list[float]:
    """The solvency liability of the members still in service, in the years 0 to `years`."""
    members = population.members.with_columns(
        paid_in=pl.col("per_member") * contributions.fill_null(0.0)
    )
    sums = []
    for cells in population.active_batches(CELLS_PER_BATCH):
        points = Points(Exits(cells, tables), AGE, AGE + years).frame
        options = _options(points, tables)
        survival = pl.lit(1.0) if is_certain else pl.col("in_service")
        index = points.select("cell", YEAR, survival=survival).with_row_index("point")
        for some in population.in_cells(members, cells).iter_slices(MEMBERS_PER_BATCH):
            rows = some.join(index, on="cell", maintain_order="left_right")
            rows = rows.hstack(spread(options, rows, rows["point"], _OPTIONS))
            # The choices are each member's own, so they cannot be made cell by cell.
            benefit = pl.col("lump_sum") + pl.max_horizontal("deferred", "immediate")
            owed = pl.max_horizontal(benefit, "paid_in") * pl.col("survival")
            sums.append(sum_by(rows.select("year", owed=owed), ["year"]))
    return by_year(sums, "owed", years)


def _options(points: pl.DataFrame, tables: Tables) -> Multiples:
    rows = tables.look_up(points, AT, a_now="a_retired", q_early="q_early_retirement")
    rows = tables.with_deferral(rows, AT)
    zeros = rows.select(pl.repeat(0.0, pl.len()).alias(option) for option in _OPTIONS)
    options: Multiples = {"per_member": zeros}
    for leg in legs(tables.basis):
        benefit = leg.benefit
        on_todays_pay = benefit.formula in ("final_salary", "service_scale")
        benefit = benefit.model_copy(update={"pay_at_exit": on_todays_pay})
        amounts = Amounts(benefit, leg.driver, tables.pay_scale)
        if leg.at_retirement and benefit.form == "lump_sum":
            option, worth = "lump_sum", pl.lit(1.0)
        elif leg.at_retirement:
            option, worth = "deferred", pl.col("a_deferred")
        elif leg.causes == ("early_retirement",) and benefit.form == "pension":
            is_open = (AT < RETIREMENT_AGE) & (pl.col("q_early") > 0)
            reduced = amounts.payable(AT) * pl.col("a_now")
            option, worth = "immediate", pl.when(is_open).then(reduced).otherwise(0.0)
        else:
            continue
        values = zeros.with_columns(rows.select((amounts.accrued(AT) * worth).alias(option)))
        require_finite(values)
        accumulate(options, leg.driver, values)
    return options
