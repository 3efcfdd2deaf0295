"""The value of 1 of a benefit at an exit, by its form."""

import polars as pl

from pensiun.schemas.arithmetic import greatest
from pensiun.schemas.basis import Basis
from pensiun.schemas.plan import Benefit, Cause
from pensiun.transforms.model.columns import Columns, column
from pensiun.transforms.model.ledger.moments import Moment
from pensiun.transforms.model.tables.annuities import Pension


def pension_of(benefit: Benefit, cause: Cause, basis: Basis) -> Pension | None:
    """None for a lump sum."""
    terms = benefit.guaranteed_years, benefit.until_age
    if benefit.form == "lump_sum":
        return None
    if benefit.form == "spouse_pension":
        return Pension(None, 1.0, *terms)
    is_disabled = cause == "disability" and benefit.form == "pension"
    return Pension(
        "disabled" if is_disabled else "retired", basis.plan.keys.spouse_fraction, *terms
    )


class Form(Columns):
    """Payment `starts` at the exit or at retirement. It is a `pension`, or else is paid once."""

    def __init__(self, title: str, benefit: Benefit, cause: Cause, exit: Moment) -> None:
        super().__init__(exit.table, title)
        self._exit, basis = exit, exit.cohort.basis
        self.pension = self._factored = pension_of(benefit, cause, basis)
        self._waits = benefit.form == "deferred_pension"
        from_retirement = self._waits or (cause == "retirement" and self.pension is not None)
        self.starts = exit.cohort.at_retirement if from_retirement else exit
        # A pension that is valued by `annuity_factor` counts as one payment of that size.
        self._factor = basis.assumptions.annuity_factor if from_retirement else None
        if self._factor is not None:
            self.pension = None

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
        value = self.size * self.starts.annuity(self.pension) if self.pension else self.size
        return value * self.starts.v / self._exit.v if self._waits else value


def reduced(benefit: Benefit, exit: Moment) -> pl.Expr:
    """The share of B that is left after `early_reduction`."""
    if not benefit.early_reduction:
        return exit.table.constant(1)
    early = exit.cohort.at_retirement.years - exit.years
    return greatest(1 - benefit.early_reduction * early, 0)
