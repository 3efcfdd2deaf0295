"""Every way that a cell of active members can leave, with what it pays and what that is worth."""

from functools import cached_property

import polars as pl

from pensiun.schemas.plan import DECREMENTS, Benefit, Cause
from pensiun.transforms.benefits import ENTRY_AGE, RETIREMENT_AGE, Amounts, service_at
from pensiun.transforms.legs import Leg, life_of
from pensiun.transforms.tables import NAN, Tables, alive_at

YEAR, EXIT_AGE = pl.col("exit_year"), pl.col("exit_age")


class Exits:
    """The exits of a batch of cells: one at retirement, and one for each year of age before it."""

    def __init__(self, cells: pl.DataFrame, tables: Tables) -> None:
        self.tables = tables
        years = RETIREMENT_AGE - ENTRY_AGE
        self.cells = tables.with_retirement(cells).with_columns(
            position=pl.int_range(pl.len(), dtype=pl.Int32), first_exit=years.cum_sum() - years
        )
        self._formula_columns = [*cells.columns, "deferred_value"]

    @cached_property
    def _retirements(self) -> pl.DataFrame:
        retiring = self.tables.look_up(self.cells, RETIREMENT_AGE, l="l", v_exit="v")
        return retiring.with_columns(
            exit_year=RETIREMENT_AGE,
            exit_age=RETIREMENT_AGE.cast(pl.Float64),
            q_retirement=pl.lit(1.0),
        )

    @cached_property
    def _decrements(self) -> pl.DataFrame:
        offset = self.tables.basis.exit_offset
        years = self.cells.select(
            *self._formula_columns,
            exit_year=pl.int_ranges(ENTRY_AGE, RETIREMENT_AGE, dtype=pl.Int32),
        ).explode("exit_year")

        def at_exit(name: str) -> pl.Expr:
            now, next_year = pl.col(name), pl.col(name).shift(-1)
            return (1 - offset) * now + offset * next_year if offset else now

        return self.tables.look_up(
            years,
            YEAR,
            l="l",
            last_age="last_age",
            v_exit="v_exit",
            l_alive=alive_at(offset),
            last_age_alive="retired.last_age",
            **{f"q_{cause}": f"q_{cause}" for cause in DECREMENTS},
            **{name: at_exit(name) for name in ("a_retired", "a_disabled", "a_spouse")},
        ).with_columns(exit_age=YEAR + pl.lit(offset, pl.Float64))

    def amounts(self, leg: Leg) -> Amounts:
        return Amounts(leg.benefit, leg.driver, self.tables.pay_scale)

    def of(self, leg: Leg) -> pl.DataFrame:
        """One row for each exit, in the order of the cells and then of age.

        `chance` is the number that leave, out of the service table's l. `leaving` is that after
        vesting and early reduction, and `value` what paying them 1 is worth, in the units of D.
        """
        amounts, zero = self.amounts(leg), pl.lit(0.0)
        rows = self._retirements if leg.at_retirement else self._decrements
        offset = 0.0 if leg.at_retirement else self.tables.basis.exit_offset
        chance = sum((pl.col(f"q_{cause}") for cause in leg.causes), zero)
        worth = sum((pl.col(f"q_{c}") * _value_of_one(leg.benefit, c) for c in leg.causes), zero)
        paid = pl.col("l") * pl.col("payable")
        return rows.with_columns(
            pay=amounts.pay(YEAR, offset),
            service_at_exit=service_at(EXIT_AGE),
            payable=amounts.payable(EXIT_AGE),
        ).select(
            YEAR,
            EXIT_AGE,
            "pay",
            "service_at_exit",
            "payable",
            "v_exit",
            amount=amounts.amount(pl.col("service_at_exit"), pl.col("pay")).fill_null(NAN),
            chance=pl.col("l") * chance,
            leaving=paid * chance,
            value=paid * pl.col("v_exit") * worth,
        )

    @cached_property
    def _stretches(self) -> pl.Series:
        """Numbers the runs of a cell's years within which nobody is certain to leave."""
        starts = (YEAR == ENTRY_AGE) | (pl.col("last_age") != pl.col("last_age").shift())
        return self._decrements.select(stretch=starts.cum_sum()).to_series().set_sorted()

    def onwards(self, leg: Leg, exits: pl.DataFrame) -> pl.DataFrame:
        """`value`, and `pvfb` (that times the amount), summed over each exit and later ones."""
        values = exits.select("value", pvfb=pl.col("value") * pl.col("amount"))
        if leg.at_retirement:
            return values
        sums = pl.col("value", "pvfb").cum_sum(reverse=True)
        stretches = values.with_columns(self._stretches).group_by("stretch", maintain_order=True)
        return stretches.agg(sums).drop("stretch").explode("value", "pvfb")


def _value_of_one(benefit: Benefit, cause: Cause) -> pl.Expr:
    """The value of 1 of a benefit, at the moment of exit."""
    if benefit.form == "lump_sum":
        return pl.lit(1.0)
    if cause == "retirement":
        return pl.col("a_at_retirement")
    if benefit.form == "deferred_pension":
        value = pl.col("deferred_value") / (pl.col("l_alive") * pl.col("v_exit"))
        return pl.when(pl.col("last_age_alive") < RETIREMENT_AGE).then(0.0).otherwise(value)
    return pl.col(f"a_{life_of(benefit, cause)}")
