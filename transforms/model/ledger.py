"""The ledger: one row for each cell and period, with every way of leaving and what it pays.

Every figure of an active member is a sum over these rows. The columns that involve no money are
worked out once for each cohort.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

import polars as pl

from pensiun.schemas.errors import CensusError
from pensiun.schemas.formulas import Formula
from pensiun.schemas.plan import Benefit, Cause
from pensiun.transforms.model import pay, periods, personal, readings
from pensiun.transforms.model.formulas import Evaluator
from pensiun.transforms.model.legs import Driver, Leg
from pensiun.transforms.model.numbers import HAIR, split
from pensiun.transforms.model.periods import ENTRY, RETIREMENT, START, TODAY, YEARS
from pensiun.transforms.model.readings import Moment, Reading, Rows
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import added, sum_by

# The two ways in which a unit credit method earns a benefit: as `tuc` does, and as `puc` does.
Earning = Literal["accrued", "attributed"]
_COHORT = (
    "cohort",
    "sex",
    "age",
    "entry_age",
    "service",
    "past_earnings",
    "rate_set",
    "first_cell",
    "x",
)


def payable(benefit: Benefit, years: pl.Expr = YEARS, is_vested: bool = False) -> pl.Expr:
    """The share of B that is paid on leaving, after vesting and early reduction."""
    kept = (
        (1 - benefit.early_reduction * (RETIREMENT - years)).clip(lower_bound=0)
        if benefit.early_reduction
        else pl.lit(1.0)
    )
    if is_vested or not benefit.min_service:
        return kept
    return kept * (pay.service(years) + HAIR >= benefit.min_service)


def attribution_period(benefit: Benefit) -> pl.Expr:
    """W. With no service to spread it over, nothing is earned until the exit itself."""
    return pay.service(YEARS).clip(HAIR, benefit.attribution_years or benefit.every)


def attributed_share(until_exit: pl.Expr, period: pl.Expr) -> pl.Expr:
    """max(0, 1 − (t − u)/W)."""
    return (1 - until_exit / period).clip(0, 1)


def earning_of(leg: Leg, earning: Earning) -> Callable[[Moment, Moment], Reading] | None:
    """How the formula is read for the part earned. None where that is a share of the whole."""
    if earning == "accrued" and leg.causes != ("anniversary",):
        return readings.as_accrued
    return readings.as_attributed if leg.benefit.attribution == "formula" else None


class Ledger:
    """Of a batch of active cells, from the time `first` to the end of `last_year`."""

    def __init__(
        self,
        cells: pl.DataFrame,
        tables: Tables,
        legs: Sequence[Leg],
        in_money: bool,
        first: pl.Expr = ENTRY,
        last_year: int = 999,
    ) -> None:
        if cells["cohort"].n_unique() > 0.85 * len(cells):  # Sharing would cost more than it saves.
            cells = cells.with_columns(cohort=pl.int_range(pl.len(), dtype=pl.UInt32))
        self.cells, self.tables, self.legs, self.in_money = cells, tables, legs, in_money
        numbered = cells.with_row_index("first_cell")
        cohorts = periods.timed(
            numbered.filter(pl.col("cohort").ne_missing(pl.col("cohort").shift())), tables.basis
        )
        cohorts = cohorts.select(*_COHORT, "entry", "funding_start", "retirement")
        cohorts = tables.joined(cohorts).with_row_index("cohort_row")
        self._cohorts = cohorts = tables.pay.joined(cohorts)
        self.periods = periods.periods(cohorts, tables, legs, first, last_year)
        cell, period = self.periods["first_cell"], None
        if len(cohorts) < len(cells):
            index = self.periods.select("cohort").with_row_index("period")
            pairs = numbered.select("first_cell", "cohort").join(
                index, on="cohort", maintain_order="left_right"
            )
            cell, period = pairs["first_cell"], pairs["period"]
        own = personal.of_members(cells, tables.basis)
        self.rows = Rows(cells, self.periods, own, cell.alias("cell").set_sorted(), period)
        self.exit = self.moment(YEARS)
        self._known: dict[object, pl.Series] = {}
        self._evaluators: dict[object, Evaluator] = {}

    def moment(self, years: pl.Expr, rows: Rows | None = None) -> Moment:
        return Moment(rows or self.rows, years, self.tables, self.in_money)

    def _once(self, key: object, column: Callable[[], pl.Expr]) -> pl.Series:
        """A column of the periods that is asked for more than once."""
        if key not in self._known:
            self._known[key] = self.periods.with_columns(_=column())["_"]
        return self._known[key]

    def leaving(self, leg: Leg, cause: Cause) -> pl.Series:
        """By period: how many of the service table's l are paid, after vesting and reduction."""
        return self._once(
            ("leaving", leg.benefit.name, cause),
            lambda: periods.leaving(leg, cause, self.tables) * payable(leg.benefit),
        )

    def value_of_one(self, leg: Leg, cause: Cause) -> pl.Series:
        """By period: what 1 of the benefit is worth at the exit."""
        benefit = leg.benefit
        kind = (
            cause if cause in ("retirement", "disability") and benefit.form != "lump_sum" else None
        )
        return self._once(
            (benefit.form, kind, benefit.guaranteed_years, benefit.until_age),
            lambda: periods.value_of_one(benefit, cause, self.tables),
        )

    def value(self, leg: Leg, cause: Cause) -> pl.Series:
        """By period: what paying 1 to those leavers is worth, in the units of D."""

        def column() -> pl.Expr:
            leaving, worth = pl.lit(self.leaving(leg, cause)), pl.lit(self.value_of_one(leg, cause))
            return pl.when(leaving != 0).then(leaving * worth * pl.col("v")).otherwise(0.0)

        return self._once(("value", leg.benefit.name, cause), column)

    def seen_from(self, time: pl.Expr) -> pl.Series:
        """By period: 1/D at a time, for the periods that a member then in service can reach."""

        def column() -> pl.Expr:
            age, rest = split(pl.col("x") + time)
            then = self._cohorts.with_columns(
                D=self.tables.in_service(age, rest) * self.tables.v(time),
                last_age=self.tables.last_age(age),
            )["D", "last_age"][self.periods["cohort_row"]]
            is_reached = (time <= START) & (pl.col("last_age") == pl.lit(then["last_age"]))
            return is_reached / pl.lit(then["D"])

        return self._once(("seen from", str(time)), column)

    @cached_property
    def from_today(self) -> pl.Series:
        return self.seen_from(TODAY)

    def _evaluator(
        self, rows: Rows, reading: Reading, driver: Driver, cause: Cause, formula: Formula
    ) -> Evaluator:
        key = driver, cause if formula.reads("cause", "annuity") else None
        if reading is not self.exit:
            return readings.evaluator(rows, reading, driver, cause)
        if key not in self._evaluators:
            self._evaluators[key] = readings.evaluator(rows, reading, driver, cause)
        return self._evaluators[key]

    def is_paid(self, leg: Leg) -> pl.Series:
        """By row: whether anyone can be paid, and `when` holds. Null where `when` has no answer."""
        if (key := ("is paid", leg)) not in self._known:
            is_paid = self.rows.of_period(
                added(self.leaving(leg, cause) for cause in leg.causes) != 0
            )
            if when := leg.rule.when:
                evaluator = self._evaluator(self.rows, self.exit, leg.driver, leg.causes[0], when)
                is_paid &= evaluator.values(when.tree) != 0
            self._known[key] = is_paid
        return self._known[key]

    def amount(self, leg: Leg) -> pl.Series:
        """B(t) by row, for 1 of the leg's driver. It is 0 where nothing is paid."""
        if leg not in self._known:
            self._known[leg] = self.pays(leg, self.rows, self.exit, self.is_paid(leg))
        return self._known[leg]

    def pays(self, leg: Leg, rows: Rows, reading: Reading, is_paid: pl.Series) -> pl.Series:
        """The leg's formula where `is_paid`, with its names read in some way."""
        formula = leg.rule.pays
        amounts = self._evaluator(rows, reading, leg.driver, leg.causes[0], formula).values(
            formula.tree
        )
        amounts = pl.select(pl.when(is_paid).then(amounts).when(~is_paid).then(0.0)).to_series()
        noise = 1e-6 if leg.driver == "per_member" else 1e-12
        if amounts.has_nulls() or (amounts < -noise).any() or not amounts.sum() < float("inf"):
            for row in (~amounts.is_between(-noise, 1e300).fill_null(False)).arg_true().head(1):
                failed = leg.rule.when if leg.rule.when and is_paid[row] is None else formula
                raise self._refusal(failed, rows, row, amounts[row], reading is self.exit)
        return amounts

    def _refusal(
        self, formula: Formula, rows: Rows, row: int, amount: float | None, is_whole: bool
    ) -> CensusError:
        member = rows.cells.row(rows.cell[row], named=True)
        age = rows.of_period(pl.col("x") + YEARS)[row]
        problem = "a negative amount" if amount is not None and amount < 0 else "no finite amount"
        part_earned = "" if is_whole else ", for the part earned before then"
        summary = f"{formula.key} gives {problem}"
        return CensusError(
            f"{summary} for member {member['member_id']} (row {member['row']}) on leaving at age "
            f"{age:.4g}{part_earned}: {formula.text}\nCorrect the formula: MAX(0, ...) "
            f"stops it at 0, and IF "
            "can avoid dividing by 0.",
            f"{summary}.",
        )

    def lacking(self) -> pl.Series:
        """By cell: the first empty column that a benefit needs."""
        lacks = [pl.lit(None, pl.String)]
        for leg in self.legs:
            can_be_paid = self.rows.of_period(
                added(self.leaving(leg, cause) for cause in leg.causes) != 0
            )
            for formula, is_needed in (
                (leg.rule.when, can_be_paid),
                (leg.rule.pays, self.is_paid(leg)),
            ):
                if formula:
                    evaluator = self._evaluator(
                        self.rows, self.exit, leg.driver, leg.causes[0], formula
                    )
                    lacks.append(pl.when(is_needed).then(evaluator.lacks(formula.tree)))
        rows = self.rows.cell.to_frame().with_columns(lacks=pl.coalesce(lacks))
        return rows.group_by("cell", maintain_order=True).agg(pl.col("lacks").drop_nulls().first())[
            "lacks"
        ]

    def by_cell(self, columns: dict[str, pl.Series]) -> pl.DataFrame:
        """Each column's sum over a cell's rows."""
        return sum_by(pl.DataFrame({"cell": self.rows.cell, **columns}), ["cell"]).drop("cell")

    def by_cohort(self, sums: dict[str, pl.Expr], **constants: pl.Expr) -> pl.DataFrame:
        """By cell: sums over its cohort's periods, and what is the same in all of those."""
        cohorts = self._cohorts.select("cohort", **constants)
        if sums:
            cohorts = cohorts.hstack(
                sum_by(self.periods.select("cohort", **sums), ["cohort"]).drop("cohort")
            )
        return (
            self.cells.select("cohort")
            .join(cohorts, on="cohort", maintain_order="left")
            .drop("cohort")
        )

    def by_period(self, columns: dict[str, pl.Series]) -> pl.DataFrame:
        """Each column's sum over the cells of a period's cohort."""
        if self.rows.period is None:
            return pl.DataFrame(columns)
        return sum_by(pl.DataFrame({"period": self.rows.period, **columns}), ["period"]).drop(
            "period"
        )
