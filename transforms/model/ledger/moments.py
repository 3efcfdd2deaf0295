"""A cohort, a cell, and what holds for them at a moment. Times are in years from today."""

from collections.abc import Callable
from functools import cached_property

import polars as pl

from pensiun.schemas.arithmetic import HAIR, between, beyond, greatest, snapped, where, whole
from pensiun.transforms.model.columns import Columns, Found, Lookup, Table, column
from pensiun.transforms.model.formulas.own_data import OwnData
from pensiun.transforms.model.ledger.pay import Pay
from pensiun.transforms.model.members.dates import completed_years
from pensiun.transforms.model.tables import annuities
from pensiun.transforms.model.tables.annuities import Pension
from pensiun.transforms.model.tables.interest import discount
from pensiun.transforms.model.tables.stack import Stack


class Cohort(Columns):
    """Members of the same ages and rates. X and E are x and e to the nearest whole age."""

    def __init__(self, table: Table, stack: Stack) -> None:
        super().__init__(table)
        self.stack, self.basis, self._annuities = stack, stack.basis, dict[object, Lookup]()
        self.x, self.e, self.r, self.n = map(table.given, ("x", "e", "r", "service"))
        self.X, self.E = table.given("age"), table.given("entry_age")
        self.today = Moment(table, "today", self, lambda: table.constant(0))
        self.in_a_year = Moment(table, "in_a_year", self, lambda: table.constant(1))
        self.at_entry = Moment(table, "at_entry", self, lambda: snapped(self.e - self.x))
        self.at_retirement = Moment(table, "at_retirement", self, lambda: snapped(self.r - self.x))
        self.at_end = self.at_retirement
        if self.basis.last_retirement_age:
            self.at_end = Moment(
                table, "at_end", self, lambda: snapped(table.given("career_end") - self.x)
            )
        self.at_funding_start = Moment(table, "at_funding_start", self, self._funding_start)

    def _funding_start(self) -> pl.Expr:
        """a: when the plan took effect, or entry if that is later."""
        if began := self.basis.plan.keys.effective_date:
            return greatest(self.at_entry.years, -completed_years(began, self.basis.valuation_date))
        return self.at_entry.years

    @property
    def has_spouse(self) -> pl.Expr:
        return self.table.given("has_spouse")

    def annuities(self, pension: Pension, of_base: bool = False) -> Lookup:
        if (key := (pension, of_base)) not in self._annuities:
            base = self.stack.scenarios[0].base
            on = Stack([base]) if of_base and base else None
            is_certain = pension.life == "certain"
            self._annuities[key] = (
                annuities.certain(pension, self.stack)
                if is_certain
                else annuities.by_age(pension, self.stack, on)
            )
        return self._annuities[key]


class Cell(Columns):
    """Members of a cohort who agree in all that the formulas read."""

    def __init__(self, table: Table, cohort: Cohort) -> None:
        super().__init__(table)
        self.cohort, self.own = cohort, OwnData(table, cohort.stack.cells.schema, cohort.basis)

    @property
    def yearly_pay(self) -> pl.Expr:
        """It is 1 where every amount is in proportion to it."""
        return self.table.given("salary")

    @column
    def earnings(self) -> pl.Expr:
        """Up to today: the census's, where it gives them."""
        estimated = self.yearly_pay * self.cohort.today.pay.estimated_earnings
        given = self.table.given("past_earnings")
        return where(given.is_not_null(), given, estimated)


class Moment(Columns):
    def __init__(self, table: Table, title: str, cohort: Cohort, years: Callable[[], pl.Expr]):
        super().__init__(table, title)
        self.cohort, self._years = cohort, years

    @column
    def years(self) -> pl.Expr:
        return self._years()

    @column
    def whole_years(self) -> pl.Expr:
        return whole(self.years)

    @column
    def into_year(self) -> pl.Expr:
        return beyond(self.years, self.whole_years)

    @column
    def age(self) -> pl.Expr:
        return self.cohort.x + self.years

    @column
    def whole_age(self) -> pl.Expr:
        return whole(self.age)

    @column
    def into_age(self) -> pl.Expr:
        return beyond(self.age, self.whole_age)

    @column
    def service(self) -> pl.Expr:
        """n(t)."""
        return greatest(self.cohort.n + self.years, 0)

    @column
    def v(self) -> pl.Expr:
        return discount(self.table, self.cohort.basis.interest, self.years)

    @cached_property
    def or_retirement(self) -> "Moment":
        """max(r, t)."""
        r = self.cohort.at_retirement
        if self.cohort.at_end is r:
            return r
        return Moment(
            self.table, f"due.{self.title}", self.cohort, lambda: greatest(r.years, self.years)
        )

    @cached_property
    def pay(self) -> Pay:
        return Pay(self)

    @property
    def service_table(self) -> Found:
        return self.table.look_up(self.cohort.stack.service, self.whole_age)

    @property
    def _life_table(self) -> Found:
        return self.table.look_up(self.cohort.stack.life, self.whole_age)

    def _survivors(self, table: Found) -> pl.Expr:
        """l is linear within a year of age."""
        return table("l") * (1 - self.into_age * (1 - table("p")))

    @column
    def in_service(self) -> pl.Expr:
        """l, on the service table."""
        return self._survivors(self.service_table)

    @column
    def last_age(self) -> pl.Expr:
        """The oldest whole age in service that can be reached from here."""
        return self.service_table("last_age")

    @column
    def D(self) -> pl.Expr:
        return self.in_service * self.v

    @column
    def alive(self) -> pl.Expr:
        """l, on `mortality` alone."""
        return self._survivors(self._life_table)

    def lives_until(self, later: "Moment") -> pl.Expr:
        """l(later) / l(now)."""
        can_reach = self._life_table("last_age") >= later.whole_age
        return where(
            self.years + HAIR >= later.years, 1, where(can_reach, later.alive / self.alive)
        )

    def annuity(self, pension: Pension, of_base: bool = False) -> pl.Expr:
        """a(t), linear between whole ages."""
        lookup = self.cohort.annuities(pension, of_base)

        def rule() -> pl.Expr:
            table = self.table.look_up(lookup, self.whole_age)
            alone = between(table("alone"), table("alone", 1), self.into_age)
            if not pension.spouse_fraction:
                return alone
            married = between(table("married"), table("married", 1), self.into_age)
            return alone * (1 - self.cohort.has_spouse) + married * self.cohort.has_spouse

        return self.table.column(lookup.name, self.title, rule)

    def annuity_certain(self, pension: Pension, table: Table, years: pl.Expr) -> pl.Expr:
        """For so many `years`, which are a column of `table`. It is linear between whole ones."""
        lookup = self.cohort.annuities(pension)
        now, end = (table.look_up(lookup, self.whole_age + each) for each in (0, whole(years)))

        def from_age(on: int) -> pl.Expr:
            until = between(end("before", on), end("before", on + 1), beyond(years, whole(years)))
            return (until - now("before", on)) / now("unit", on)

        return between(from_age(0), from_age(1), self.into_age)
