"""One benefit on one cause: who gets it in each period, how much, and what that is worth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import polars as pl

from pensiun.schemas.arithmetic import HAIR, greatest, where
from pensiun.schemas.basis import Basis, Rule
from pensiun.schemas.formulas import ANNUITIES, OF_PAY, Call, Name, Node, reads
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.plan import Benefit, Category, Cause
from pensiun.transforms.model.columns import Columns, Table, column
from pensiun.transforms.model.formulas.compile import Formulas, Meaning, Values
from pensiun.transforms.model.ledger.attribution import Evenly, as_accrued, by_the_formula
from pensiun.transforms.model.ledger.forms import PLAIN_DEFERRED, PLAIN_PENSION, Form, reduced
from pensiun.transforms.model.ledger.moments import Moment
from pensiun.transforms.model.tables.annuities import LONGEST_CERTAIN

if TYPE_CHECKING:
    from pensiun.transforms.model.ledger.book import Ledger

# What a cell's figures are multiplied by: the member's count, or that times pay.
Driver = Literal["per_member", "per_pay"]


@dataclass(frozen=True, eq=False)
class Leg:
    rule: Rule
    cause: Cause

    @property
    def benefit(self) -> Benefit:
        return self.rule.keys


def legs(basis: Basis, category: Category | None = None) -> list[Leg]:
    """Without the causes that have no rate."""
    rules = (rule for rule in basis.plan.rules if category in (None, rule.keys.category))
    return [Leg(r, cause) for r in rules for cause in r.keys.on if basis.can_leave_by(cause)]


def payable(benefit: Benefit, exit: Moment) -> pl.Expr:
    """The share of B that is paid on leaving, after vesting and early reduction."""
    share = reduced(benefit, exit)
    return (
        where(exit.service + HAIR >= benefit.min_service, share) if benefit.min_service else share
    )


class Way(Columns):
    """What involves no money, and so is the same for a whole cohort."""

    def __init__(self, ledger: "Ledger", title: str, leg: Leg) -> None:
        super().__init__(ledger.period.table, title)
        self._period, self._leg, self.time = ledger.period, leg, ledger.period.exit(leg.cause)

    @column
    def share(self) -> pl.Expr:
        return payable(self._leg.benefit, self.time)

    @column
    def paid_to(self) -> pl.Expr:
        """How many of l are paid in full."""
        return self._period.leavers(self._leg.cause, self._leg.benefit) * self.share


class Worth(Columns):
    """What paying 1 is worth. It is the same for a whole cohort, unless its form has a formula."""

    def __init__(self, way: Way, form: Form, from_today: Callable[[], pl.Expr]) -> None:
        super().__init__(form.table, way.title)
        self._way, self._form, self._from_today = way, form, from_today

    @column
    def worth(self) -> pl.Expr:
        """In the units of D."""
        way = self._way
        return where(way.paid_to != 0, way.paid_to * self._form.value_of_one * way.time.v)

    @column
    def weight(self) -> pl.Expr:
        """Today: chance × share × value of 1 × v."""
        return self.worth * self._from_today()


class Amount(Columns):
    """B, for an exit at `time`, in the rows where there is `anyone` to pay.

    `when` is judged as if the member had `served` at least so long.
    """

    def __init__(
        self,
        ledger: "Ledger",
        title: str,
        leg: Leg,
        time: Moment,
        anyone: pl.Expr,
        served: float = 0,
    ):
        super().__init__(ledger.table, title)
        self.leg, self.time, self._ledger, self._anyone = leg, time, ledger, anyone
        self._served = served
        by_pay = leg.rule.pays.reads(*OF_PAY) and not ledger.stack.in_money
        self.driver: Driver = "per_pay" if by_pay else "per_member"
        self.at_exit = Formulas(self.table, title, self._of_the_cause)
        term = (self.table, self._term) if leg.rule.term else None
        self.form = Form(title, leg.rule, leg.cause, time, term)

    def _term(self) -> pl.Expr:
        formula, most = (
            self.leg.rule.term,
            MAX_AGE - 1 if self.leg.benefit.starts_at else LONGEST_CERTAIN,
        )
        assert formula
        value = where(self.is_paid != 0, self.at_exit(formula.tree))
        name = f"term checked.{self.title}"
        return self._ledger.checks.required(self, self.table, name, value, formula, most=most)

    def _of_the_cause(self, node: Node) -> pl.Expr | None:
        if node == Name("cause"):
            return self.table.constant(self.leg.cause)
        if node == Name("annuity"):
            cause: Cause = "retirement" if self.leg.cause == "retirement" else "withdrawal"
            title = f"annuity on {cause}.{self.time.title}"
            return Form(title, PLAIN_PENSION, cause, self.time).value_of_one
        if isinstance(node, Call) and node.name == "DEFERRED_ANNUITY":
            age = self.at_exit(node.arguments[0])
            title, term = f"deferred {len(self.table)}.{self.title}", (self.table, lambda: age)
            # With no age, it has no value.
            return Form(title, PLAIN_DEFERRED, "withdrawal", self.time, term).value_of_one + 0 * age
        is_shared = reads(node).isdisjoint(("cause", *ANNUITIES))
        return self._ledger.names_at(self.time)(node) if is_shared else None

    def _as_vested(self, node: Node) -> pl.Expr | None:
        if node == Name("service"):
            return greatest(self.time.service, self._served)
        is_whole = "service" not in reads(node) or getattr(node, "name", "") in ANNUITIES
        return self.at_exit(node) if is_whole else None

    @column
    def is_paid(self) -> pl.Expr:
        """1 or 0, or null where `when` has no answer."""
        if not (when := self.leg.rule.when):
            return where(self._anyone, 1.0)
        values = (
            Formulas(self.table, f"vested.{self.title}", self._as_vested)
            if self._served
            else self.at_exit
        )
        holds = where(self._anyone, values(when.tree).abs().sign())
        return self._ledger.checks.required(self, self.table, f"when.{self.title}", holds, when)

    @column
    def amount(self) -> pl.Expr:
        return self._checked(self.table, "whole", self.at_exit, self.is_paid != 0)

    def read_as(
        self, table: Table, title: str, meaning: Meaning, is_wanted: pl.Expr | None = None
    ) -> pl.Expr:
        """The formula, with its names read in another way."""
        is_paid = self.is_paid != 0 if is_wanted is None else (self.is_paid != 0) & is_wanted
        values = Formulas(table, f"{title}.{self.title}", meaning)
        return table.column(title, self.title, lambda: self._checked(table, title, values, is_paid))

    def _checked(self, table: Table, title: str, values: Values, is_paid: pl.Expr) -> pl.Expr:
        pays, name = self.leg.rule.pays, f"{title} checked.{self.title}"
        amount = where(is_paid, values(pays.tree))
        return self._ledger.checks.required(self, table, name, amount, pays, title == "whole")


class Exit(Amount):
    """Each of its factors is the sum of a column here, for 1 of the driver."""

    def __init__(self, ledger: "Ledger", title: str, leg: Leg) -> None:
        self.way, self._period, self._cohort = Way(ledger, title, leg), ledger.period, ledger.cohort
        super().__init__(ledger, title, leg, self.way.time, self.way.paid_to != 0)
        self.of_one = Worth(self.way, self.form, lambda: self._from_today)

    @cached_property
    def evenly(self) -> Evenly | None:
        is_by_formula = self.leg.benefit.attribution == "formula"
        return None if is_by_formula else Evenly(self.leg.benefit, self.time)

    @property
    def _from_today(self) -> pl.Expr:
        return self._period.seen_from(self._cohort.today)

    @column
    def value(self) -> pl.Expr:
        """In the units of D."""
        return self.amount * self.of_one.worth

    @column
    def pvfb(self) -> pl.Expr:
        return self.amount * self.of_one.weight

    @column
    def pvfb_at_entry(self) -> pl.Expr:
        return self.value * self._period.seen_from(self._cohort.at_entry)

    @column
    def pvfb_at_funding_start(self) -> pl.Expr:
        return self.value * self._period.seen_from(self._cohort.at_funding_start)

    def attributed_by(self, table: Table, title: str, u: pl.Expr | float) -> pl.Expr:
        """The part of B that `puc` gives to service up to u."""
        if self.evenly:
            return self.amount * self.evenly.earned(u)
        meaning = by_the_formula(self.time, self.at_exit, u)
        is_ahead = self._from_today != 0 if table is self.table else None
        return self.read_as(table, title, meaning, is_ahead)

    @column
    def earned(self) -> pl.Expr:
        """The part of B that `puc` gives to service so far."""
        if self.evenly:
            return self.amount * self.evenly.share_today
        return self.attributed_by(self.table, "attributed_today", 0)

    @column
    def attributed(self) -> pl.Expr:
        """U(x) under `puc`."""
        if self.evenly:
            return self.pvfb * self.evenly.share_today
        return self.earned * self.of_one.weight

    @column
    def attributing(self) -> pl.Expr:
        """U(x+1) − U(x)."""
        if self.evenly:
            return self.pvfb * self.evenly.share_this_year
        later = self.attributed_by(self.table, "attributed_in_a_year", 1)
        return (later - self.earned) * self.of_one.weight

    def accrued_by(self, then: Moment, u: float) -> pl.Expr:
        """B(u), for `tuc`. Service and pay stop at the exit. An award is earned as under `puc`."""
        if self.leg.cause == "anniversary":
            return self.attributed_by(self.table, f"attributed_{then.title}", u)

        def at_u(node: Node) -> pl.Expr:
            so_far = self._ledger.names_at(then)(node)
            return where(self.time.years < u, self.at_exit(node), so_far) if u else so_far

        meaning = as_accrued(at_u, self.at_exit)
        return self.read_as(self.table, f"accrued_{then.title}", meaning, self._from_today != 0)

    @column
    def accrued(self) -> pl.Expr:
        """U(x) under `tuc`."""
        return self.accrued_by(self._cohort.today, 0) * self.of_one.weight

    @column
    def accruing(self) -> pl.Expr:
        """U(x+1) − U(x)."""
        now, later = (
            self.accrued_by(self._cohort.today, 0),
            self.accrued_by(self._cohort.in_a_year, 1),
        )
        return (later - now) * self.of_one.weight

    @column
    def projected_pension(self) -> pl.Expr:
        time = self._cohort.today.or_retirement
        if self._cohort.at_end is time:
            return self.amount * self.way.share
        due = Amount(self._ledger, f"due.{self.title}", self.leg, time, self._period.retires)
        return due.amount * payable(self.leg.benefit, time)
