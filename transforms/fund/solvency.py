"""What active members would be owed if all left, fully vested (POJK 27/2023)."""

from collections.abc import Iterator

import polars as pl

from pensiun.schemas.formulas import Name, Node, reads
from pensiun.schemas.plan import POST_EMPLOYMENT, Cause
from pensiun.transforms.columns import repeated, single, where
from pensiun.transforms.model.cashflows import by_year
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.cohorts import TODAY, Time
from pensiun.transforms.model.exits import Exits, holds, payable
from pensiun.transforms.model.formulas import Meaning
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Driver, Leg, drivers_of
from pensiun.transforms.model.multiples import Multiples, require_finite, spread
from pensiun.transforms.model.numbers import HAIR
from pensiun.transforms.model.periods import value_of_one
from pensiun.transforms.model.readings import Values, as_accrued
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
        options, rows, start = _options(ledger), ledger.rows, ledger.periods.start
        survival = 1.0 if is_certain else start.in_service * ledger.periods.from_today
        points = pl.DataFrame(
            {
                "cell": rows.of_cell(cells["cell"]),
                "year": rows.of_time(ledger.periods.year),
                "survival": rows.of_time(where(ledger.periods.year == start.years, survival)),
            }
        ).with_row_index("point")
        sums = []
        for some in population.in_cells(members, cells).iter_slices(MEMBERS_PER_BATCH):
            each = some.join(points, on="cell", maintain_order="left_right")
            each = each.hstack(spread(options.items(), each, each["point"], _OPTIONS))
            # The choices are each member's own, so they cannot be made cell by cell.
            benefit = pl.col("lump_sum") + pl.max_horizontal("deferred", "immediate")
            greatest = pl.max_horizontal(benefit, "withdrawal", "paid_in")
            sums.append(sum_by(each.select("year", owed=greatest * pl.col("survival")), ["year"]))
        return sums

    batches = side_by_side(owed, population.active_batches(CELLS_PER_BATCH))
    return by_year([sums for batch in batches for sums in batch], "owed", years)


def _rights(ledger: Ledger, in_money: bool) -> Iterator[tuple[str, Leg, pl.Series]]:
    """Each right of a leaver at a period's start: its option, its leg, and the value of 1 of it."""
    tables, now = ledger.tables, ledger.periods.start
    can_withdraw = now.years < now.cohorts["retirement"]
    if (opens_at := tables.basis.plan.keys.early_retirement_age) is not None:
        is_open = now.exact_age + HAIR >= opens_at
    else:
        year = single(1.0), single(0.0)
        is_open = tables.leaving("early_retirement", now.cohorts, now.age.whole, *year) > 0
    for rule in (rule for rule in tables.basis.plan.rules if rule.keys.category == POST_EMPLOYMENT):
        benefit = rule.keys
        ways: list[tuple[str, Cause, pl.Series]] = []
        if "retirement" in benefit.on and benefit.form == "lump_sum":
            ways.append(("lump_sum", "retirement", value_of_one(benefit, "retirement", now)))
        elif "retirement" in benefit.on:
            deferred = benefit.model_copy(update={"form": "deferred_pension"})
            ways.append(("deferred", "retirement", value_of_one(deferred, "withdrawal", now)))
        if "early_retirement" in benefit.on and benefit.form == "pension":
            worth = payable(benefit, now) * value_of_one(benefit, "early_retirement", now)
            ways.append(("immediate", "early_retirement", where(is_open & can_withdraw, worth)))
        if "withdrawal" in benefit.on:
            worth = payable(benefit, now, is_vested=True) * value_of_one(benefit, "withdrawal", now)
            ways.append(("withdrawal", "withdrawal", where(can_withdraw, worth)))
        for driver in drivers_of(rule, in_money):
            yield from (
                (option, Leg(rule, (cause,), driver), worth) for option, cause, worth in ways
            )


def _options(ledger: Ledger) -> Multiples:
    periods, count = ledger.periods, len(ledger.rows)
    now = ledger.rows.at(periods.start)
    retiring = ledger.rows.at(Time(periods.cohorts, periods.cohorts["retirement"]))
    nothing = dict.fromkeys(_OPTIONS, repeated(0, count))
    options: dict[Driver, dict[str, pl.Series]] = {"per_member": dict(nothing)}
    for option, leg, value in _rights(ledger, now.cells.in_money):
        worth = now.of_time(value)
        exits = Exits(leg, retiring if leg.causes == ("retirement",) else now, periods)
        earned = now.evaluator(leg).values
        is_paid = holds(leg, exits.rows, worth != 0)
        amount = exits.part_earned(_as_today(earned, exits.formulas.values), is_paid)
        options.setdefault(leg.driver, dict(nothing))[option] += amount * worth
    found = {driver: pl.DataFrame(columns) for driver, columns in options.items()}
    for frame in found.values():
        require_finite(frame)
    return found


def _as_today(earned: Values, exit: Values) -> Meaning:
    """As `tuc` takes it, but with today's pay as the final salary."""
    accrued = as_accrued(earned, exit)

    def meaning(node: Node) -> pl.Series | None:
        if node == Name("pay"):
            return earned(Name("pay_at_exit"))
        return None if "pay" in reads(node) else accrued(node)

    return meaning
