"""The value of 1 of a benefit at an exit, by its form."""

from collections.abc import Callable

import polars as pl

from pensiun.schemas.arithmetic import greatest, where
from pensiun.schemas.basis import Basis, Rule
from pensiun.schemas.formulas import Constant, Formula
from pensiun.schemas.plan import Benefit, Cause
from pensiun.schemas.plan import Form as FormName
from pensiun.transforms.model.columns import Columns, Table, column
from pensiun.transforms.model.ledger.moments import Moment
from pensiun.transforms.model.tables.annuities import Pension

# `starts_at` or `for_years`: the table of which it is a column, and how to get that.
Term = tuple[Table, Callable[[], pl.Expr]]


def pension_of(rule: Rule, cause: Cause, basis: Basis) -> Pension | None:
    """None for a lump sum."""
    benefit = rule.keys
    terms = benefit.guaranteed_years, benefit.until_age, rule.increase
    if benefit.form == "lump_sum":
        return None
    if not benefit.is_on_own_life:
        return (
            Pension(None, 1.0, *terms)
            if benefit.form == "spouse_pension"
            else Pension("certain", 0, *terms)
        )
    life = "disabled" if cause == "disability" and benefit.form == "pension" else "retired"
    own = benefit.spouse_fraction
    return Pension(life, basis.plan.keys.spouse_fraction if own is None else own, *terms)


class Form(Columns):
    """Payment `starts` at the exit or later. It is a `pension`, or else is paid once."""

    def __init__(
        self, title: str, rule: Rule, cause: Cause, exit: Moment, term: Term | None = None
    ):
        super().__init__(term[0] if term else exit.table, title)
        self._exit, self._term, basis = exit, term, exit.cohort.basis
        self.pension = self._factored = pension_of(rule, cause, basis)
        self._waits, self.starts, self._factor = rule.keys.form == "deferred_pension", exit, None
        if self._waits and term:
            self.starts = Moment(self.table, f"starts.{title}", exit.cohort, self._own_start)
        elif rule.keys.is_on_own_life and (self._waits or cause == "retirement"):
            self.starts, self._factor = exit.or_retirement, basis.assumptions.annuity_factor
        # A pension that is valued by `annuity_factor` counts as one payment of that size.
        if self._factor is not None:
            self.pension = None

    @column
    def term(self) -> pl.Expr:
        assert self._term
        return self._term[1]()

    def _own_start(self) -> pl.Expr:
        return greatest(self.term - self._exit.cohort.x, self._exit.years)

    @column
    def size(self) -> pl.Expr:
        """What is expected to start, for each 1 of the benefit."""
        size = self._exit.lives_until(self.starts) if self._waits else self.table.constant(1)
        if self._factor is None:
            return size
        if not self._exit.cohort.basis.scales_factor:
            return size * self._factor
        assert self._factored
        plain = self._factored._replace(guaranteed=0, until=None)
        return size * self._factor * self.starts.annuity(plain) / self.starts.annuity(plain, True)

    @column
    def value_of_one(self) -> pl.Expr:
        if self.pension and self.pension.life == "certain":
            return self._exit.annuity_certain(self.pension, self.table, self.term)
        value = self.size * self.starts.annuity(self.pension) if self.pension else self.size
        return where(self.size != 0, value * self.starts.v / self._exit.v) if self._waits else value


def _plain(form: FormName) -> Rule:
    """With the plan's own reversion and increases."""
    return Rule(Benefit(name=form, pays="1", form=form), Formula(Constant(1.0), "", "1"))


PLAIN_PENSION, PLAIN_DEFERRED = _plain("pension"), _plain("deferred_pension")


def reduced(benefit: Benefit, exit: Moment) -> pl.Expr:
    """The share of B that is left after `early_reduction`."""
    if not benefit.early_reduction:
        return exit.table.constant(1)
    early = greatest(exit.cohort.at_retirement.years - exit.years, 0)
    return greatest(1 - benefit.early_reduction * early, 0)
