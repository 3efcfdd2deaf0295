"""What active members would be owed if all left, fully vested (POJK 27/2023)."""

from collections.abc import Iterator

import polars as pl

from pensiun.schemas.formulas import Name, Node
from pensiun.schemas.plan import POST_EMPLOYMENT, Cause
from pensiun.transforms.model import periods, readings
from pensiun.transforms.model.cashflows import by_year
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.ledger import Ledger, payable
from pensiun.transforms.model.legs import Driver, Leg, drivers_of
from pensiun.transforms.model.multiples import Multiples, accumulate, require_finite, spread
from pensiun.transforms.model.numbers import HAIR
from pensiun.transforms.model.periods import AT_START, RETIREMENT, START, TODAY
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import side_by_side, sum_by

CELLS_PER_BATCH = 16_000
MEMBERS_PER_BATCH = 250_000
_OPTIONS = ("lump_sum", "deferred", "immediate", "withdrawal")


def in_service(
    population: Population, contributions: pl.Series, tables: Tables, years: int, is_certain: bool
) -> list[float]:
    """The solvency liability of the members still in service, in the years 0 to `years`."""
    members = population.members.with_columns(
        paid_in=pl.col("per_member") * contributions.fill_null(0.0)
    )

    def owed(cells: pl.DataFrame) -> list[pl.DataFrame]:
        ledger = Ledger(cells, tables, [], population.in_money, TODAY, years)
        options, rows = _options(ledger), ledger.rows
        survival = pl.lit(1.0) if is_certain else pl.col("in_service") * ledger.from_today
        points = pl.DataFrame(
            {
                "cell": rows.of_cell(cells["cell"]),
                "year": rows.of_period(pl.col("year")),
                "survival": rows.of_period(survival * (pl.col("year") == START)),
            }
        ).with_row_index("point")
        sums = []
        for some in population.in_cells(members, cells).iter_slices(MEMBERS_PER_BATCH):
            each = some.join(points, on="cell", maintain_order="left_right")
            each = each.hstack(spread(options, each, each["point"], _OPTIONS))
            # The choices are each member's own, so they cannot be made cell by cell.
            benefit = pl.col("lump_sum") + pl.max_horizontal("deferred", "immediate")
            greatest = pl.max_horizontal(benefit, "withdrawal", "paid_in")
            sums.append(sum_by(each.select("year", owed=greatest * pl.col("survival")), ["year"]))
        return sums

    batches = side_by_side(owed, population.active_batches(CELLS_PER_BATCH))
    return by_year([sums for batch in batches for sums in batch], "owed", years)


def _rights(ledger: Ledger) -> Iterator[tuple[str, Leg, pl.Expr, pl.Expr]]:
    """Each right of a leaver: its option, its leg, when that exit is, and the value of 1 of it."""
    tables = ledger.tables
    if (opens_at := tables.basis.plan.keys.early_retirement_age) is not None:
        is_open = pl.col("x") + START + HAIR >= opens_at
    else:
        age = AT_START.age.whole
        is_open = tables.leaving("early_retirement", age, pl.lit(1.0), pl.lit(0.0)) > 0
    for rule in (rule for rule in tables.basis.plan.rules if rule.keys.category == POST_EMPLOYMENT):
        benefit = rule.keys
        for driver in drivers_of(rule, ledger.in_money):
            if "retirement" in benefit.on:
                leg = Leg(rule, ("retirement",), driver)
                if benefit.form == "lump_sum":
                    yield "lump_sum", leg, RETIREMENT, pl.lit(1.0)
                else:
                    deferred = benefit.model_copy(update={"form": "deferred_pension"})
                    yield (
                        "deferred",
                        leg,
                        RETIREMENT,
                        periods.value_of_one(deferred, "withdrawal", tables, AT_START),
                    )
            is_early = "early_retirement" in benefit.on and benefit.form == "pension"
            ways: list[tuple[str, Cause, pl.Expr]] = [
                ("immediate", "early_retirement", is_open)
            ] * is_early
            if "withdrawal" in benefit.on:
                ways.append(("withdrawal", "withdrawal", pl.lit(True)))
            for option, cause, can_leave in ways:
                share = payable(benefit, START, is_vested=cause == "withdrawal")
                worth = share * periods.value_of_one(benefit, cause, tables, AT_START)
                worth = pl.when(can_leave & (START < RETIREMENT)).then(worth).otherwise(0.0)
                yield option, Leg(rule, (cause,), driver), START, worth


def _options(ledger: Ledger) -> Multiples:
    rows, now = ledger.rows, ledger.moment(START)
    zeros = rows.cell.to_frame().select(
        pl.repeat(0.0, pl.len()).alias(option) for option in _OPTIONS
    )
    options: Multiples = {"per_member": zeros}
    for option, leg, years, value in _rights(ledger):
        exit, worth = ledger.moment(years), rows.of_period(value)

        def as_accrued(
            node: Node, driver: Driver, cause: Cause, exit: readings.Moment = exit
        ) -> pl.Expr:
            """As `tuc` takes it, but with today's pay as the final salary."""
            name = Name("pay_at_exit") if node == Name("pay") else node
            return readings.as_accrued(now, exit)(name, driver, cause)

        is_paid = worth != 0
        if when := leg.rule.when:
            is_paid &= (
                readings.evaluator(rows, exit, leg.driver, leg.causes[0]).values(when.tree) != 0
            )
        values = zeros.with_columns(
            (ledger.pays(leg, rows, as_accrued, is_paid) * worth).alias(option)
        )
        require_finite(values)
        accumulate(options, leg.driver, values)
    return options
