"""The years to come if everyone stays to retirement, and lives to the end of the table."""

import polars as pl

from pensiun.schemas.arithmetic import snapped, where, whole
from pensiun.transforms.model.columns import Table
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Exit
from pensiun.transforms.model.results import pensioners, starts
from pensiun.transforms.model.results.cashflows import YEAR, by_year, valued
from pensiun.transforms.model.results.starts import PAID, YEARS
from pensiun.transforms.model.tables.annuities import TERMS, annuity
from pensiun.transforms.model.tables.increases import risen
from pensiun.transforms.model.tables.interest import discount
from pensiun.transforms.model.tables.scenarios import Scenario
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import sum_by

_START, _GONE, _WAIT = pl.col("start"), pl.col("gone"), snapped(pl.col("r") - pl.col("x"))


def certain_starts(ledger: Ledger, exits: list[Exit]) -> Reading:
    """The retirement benefits and the awards, each paid for certain."""
    paid = [exit for exit in exits if exit.leg.cause in ("retirement", "anniversary")]

    def payment(exit: Exit) -> pl.Expr:
        falls = ledger.period.retires | (exit.leg.cause == "anniversary")
        return where(falls, exit.amount * exit.way.share * pl.col(exit.driver))

    return starts.of_exits(ledger, paid, {False: payment}, ledger.period.year >= 0)


def benefits_and_pensions(
    begun: pl.DataFrame, scenario: Scenario, years: int
) -> tuple[list[float], list[float]]:
    """By year: the benefits paid, and the liability for those who are not in service. `begun` are
    the scenario's `certain_starts`."""
    stack, basis = Stack([scenario]), scenario.basis

    def v(term: pl.Expr) -> pl.Expr:
        return discount(Table(), basis.interest, term.cast(pl.Float64))

    # Up to the year in which it starts, a pension is in the liability of one who waits for it.
    own = pensioners.pensions(stack.inactive, stack, _WAIT)
    own = own.with_columns(PAID * pl.col("per_pay"), waits=pl.col("status") == "deferred")
    every = pl.concat([own, *[begun.with_columns(waits=True)] * bool(len(begun))], how="diagonal")
    every = every.with_columns(scenario=pl.lit(0, pl.Int32))
    parts = [every.filter("once"), starts.at_whole_ages(every.filter(~pl.col("once")))]
    every = stack.with_interest(valued(pl.concat(parts, how="diagonal"), stack)).with_columns(
        paid=pl.col("value") / v(YEAR), owed_from=whole(YEARS) + pl.col("waits")
    )
    keys = [*TERMS, "force", "shift", "start", "year", "owed_from"]
    rows = sum_by(every.filter(~pl.col("once"), years >= YEAR).select(*keys, PAID), keys)
    rows = rows.with_columns(gone=pl.int_ranges(0, years + 1 - YEAR, dtype=pl.Int32)).explode(
        "gone"
    )
    rows = rows.with_columns(
        PAID * risen(rows, stack, _GONE),
        _START + _GONE,
        YEAR + _GONE,
        (pl.col("guaranteed") - _GONE).clip(lower_bound=0),
    ).filter(pl.col("until") > _START)
    # The tables have no value past their end.
    rows = rows.with_columns(annuity(rows, stack)).filter(pl.col("annuity").fill_nan(0.0) > 0)
    term = _START - pl.col("origin")
    rows = rows.select(
        YEAR,
        paid=PAID * (1 - basis.paid_late + basis.paid_late * v(term + 1) / v(term)),
        owed=PAID * pl.col("annuity") * (pl.col("owed_from") <= YEAR),
    )
    paid = by_year([rows, every.filter("once")], "paid", years)
    return paid, by_year([rows, _awaited(stack, years)], "owed", years)


def _awaited(stack: Stack, years: int) -> pl.DataFrame:
    """What deferred members are owed in each year until their pensions start."""
    until = pl.min_horizontal(whole(_WAIT), years)
    waiting = stack.inactive.filter(status="deferred")
    waiting = waiting.with_columns(on=pl.int_ranges(0, until + 1)).explode("on")
    waiting = waiting.with_columns(cell=pl.int_range(pl.len(), dtype=pl.UInt32))
    on = pl.col("on").cast(pl.Float64)
    worth = pensioners.value_of_one(pensioners.pensions(waiting, stack, on), stack)
    owed = pl.col("worth") * pl.col("per_pay") / discount(Table(), stack.basis.interest, on)
    return waiting.join(worth, on="cell", maintain_order="left").select(year="on", owed=owed)
