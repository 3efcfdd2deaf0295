"""The rows of a ledger on which a leg is paid: how many get it, how much, and what it is worth."""

import polars as pl

from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError
from pensiun.schemas.formulas import Formula
from pensiun.schemas.plan import Benefit, Cause
from pensiun.transforms.columns import greater, once, repeated, true_rows, where
from pensiun.transforms.model.cohorts import Time
from pensiun.transforms.model.formulas import Evaluator, Meaning
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.numbers import HAIR
from pensiun.transforms.model.periods import Periods, value_of_one
from pensiun.transforms.model.rows import Rows


def payable(benefit: Benefit, exit: Time, is_vested: bool = False) -> pl.Series:
    """The share of B that is paid on leaving, after vesting and early reduction."""
    kept = repeated(1, len(exit.years))
    if benefit.early_reduction:
        kept = greater(1 - benefit.early_reduction * (exit.cohorts["retirement"] - exit.years), 0)
    if is_vested or not benefit.min_service:
        return kept
    return where(exit.service + HAIR >= benefit.min_service, kept)


def holds(leg: Leg, rows: Rows, is_open: pl.Series) -> pl.Series:
    """By row: whether it `is_open`, and the leg's `when` is true."""
    if not (when := leg.rule.when):
        return is_open
    is_paid = is_open & (rows.evaluator(leg).values(when.tree) != 0)
    if is_paid.has_nulls():
        raise _refusal(when, rows, true_rows(is_paid.is_null())[0], None, is_whole=True)
    return is_paid


class Exits:
    """Amounts are by row, for 1 of the leg's driver. What involves no money is by time."""

    def __init__(self, leg: Leg, rows: Rows, periods: Periods) -> None:
        self.leg, self.rows, self.periods = leg, rows, periods
        self.formulas = rows.evaluator(leg)
        self._known: dict[object, pl.Series] = {}

    @once
    def share(self) -> pl.Series:
        return payable(self.leg.benefit, self.rows.time)

    def leaving(self, cause: Cause) -> pl.Series:
        """How many of the service table's l are paid, after vesting and reduction."""
        if cause not in self._known:
            rows = self.rows
            is_award = cause == "anniversary"
            all_who_go = rows.time.in_service if is_award else self.periods.leaving(cause)
            self._known[cause] = self.share * (all_who_go if is_award else rows.by_time(all_who_go))
        return self._known[cause]

    def value(self, cause: Cause) -> pl.Series:
        """What paying 1 to those leavers is worth, in the units of D."""
        if (key := ("value", cause)) not in self._known:
            leaving, time = self.leaving(cause), self.rows.time
            worth = leaving * value_of_one(self.leg.benefit, cause, time) * time.v
            self._known[key] = where(leaving != 0, worth)
        return self._known[key]

    @once
    def from_today(self) -> pl.Series:
        return self.rows.by_time(self.periods.from_today)

    @once
    def amount(self) -> pl.Series:
        """B(t)."""
        return self._checked(self.formulas.values(self.leg.rule.pays.tree), None, is_whole=True)

    def part_earned(
        self, meaning: Meaning, is_paid: pl.Series, rows: pl.Series | None = None
    ) -> pl.Series:
        """The formula read in another way, on all rows or on `rows`. It is 0 unless `is_paid`."""
        amounts = Evaluator(len(is_paid), meaning).values(self.leg.rule.pays.tree)
        return self._checked(where(is_paid, amounts), rows, is_whole=False)

    def _checked(self, amounts: pl.Series, rows: pl.Series | None, is_whole: bool) -> pl.Series:
        noise = 1e-6 if self.leg.driver == "per_member" else 1e-12
        if amounts.has_nulls() or (amounts < -noise).any() or not amounts.sum() < float("inf"):
            for at in true_rows(~amounts.is_between(-noise, 1e300).fill_null(False)).head(1):
                row = at if rows is None else rows[at]
                raise _refusal(self.leg.rule.pays, self.rows, row, amounts[at], is_whole)
        return amounts


def _refusal(
    formula: Formula, rows: Rows, row: int, amount: float | None, is_whole: bool
) -> CensusError:
    member = rows.cells.frame.row(rows.cell[row], named=True)
    age = rows.of_time(rows.time.exact_age)[row]
    is_negative = amount is not None and amount < 0
    problem = diagnose(
        "negative-benefit" if is_negative else "benefit-not-finite",
        key=formula.key,
        member=member["member_id"],
        row=member["row"],
        age=age,
        part="" if is_whole else ", for the part earned before then",
        formula=formula.text,
    )
    return CensusError(problem, f"{formula.key} gives an amount that cannot be paid.")
