"""The part of a benefit that service up to a time u has earned, for an exit at t."""

import polars as pl

from pensiun.schemas.arithmetic import HAIR, greatest, least, where
from pensiun.schemas.formulas import ACCRUING, OF_THE_EXIT, Call, Name, Node, reads
from pensiun.schemas.plan import Benefit
from pensiun.transforms.model.columns import Columns, column
from pensiun.transforms.model.formulas.compile import Meaning, Values
from pensiun.transforms.model.ledger.moments import Moment


class Evenly(Columns):
    """`puc`: evenly over the last years of service up to the exit, or up to retirement. Benefits
    that agree in those share this."""

    def __init__(self, benefit: Benefit, exit: Moment) -> None:
        self._exit, self._longest = exit, benefit.attribution_years or benefit.every
        self._by = exit.cohort.at_retirement if benefit.attribution == "retirement" else exit
        unit_cost = exit.cohort.basis.assumptions.unit_cost
        self._in_full = unit_cost == "full_year" and benefit.on != ("anniversary",)
        self.ends_at_exit = self._by is exit and not self._in_full
        kind = self._longest, self._by.title, exit.title, self._in_full
        super().__init__(exit.table, f"over {kind}")

    @column
    def window(self) -> pl.Expr:
        """W."""
        return least(self._by.service, self._longest) if self._longest else self._by.service

    def earned(self, u: pl.Expr | float) -> pl.Expr:
        """With no service to spread it over, nothing is earned until the end."""
        to_go = self._by.years - least(self._exit.years, u)
        return greatest(1 - greatest(to_go, 0) / greatest(self.window, HAIR), 0)

    def earning(self, u: pl.Expr | float) -> pl.Expr:
        """In the year from u."""
        if self._in_full:
            within = greatest(self.window + 1 - (self._by.years - u), 0)
            return least(within, 1) / greatest(self.window, 1)
        return self.earned(u + 1) - self.earned(u)

    @column
    def share_today(self) -> pl.Expr:
        return self.earned(0)

    @column
    def share_this_year(self) -> pl.Expr:
        return self.earning(0)


def by_the_formula(exit: Moment, at_exit: Values, u: pl.Expr | float) -> Meaning:
    """`puc` with attribution = "formula": service at u, earnings in proportion to that, and all
    else at t."""
    served = greatest(exit.cohort.n + least(exit.years, u), 0)

    def meaning(node: Node) -> pl.Expr | None:
        if reads(node).isdisjoint(("service", "earnings")) or _is_an_annuity(node):
            return at_exit(node)
        if node == Name("earnings"):
            return at_exit(node) * where(exit.service > HAIR, served / exit.service)
        return served if node == Name("service") else None

    return meaning


def as_accrued(at_u: Values, at_exit: Values) -> Meaning:
    """`tuc`: service and pay at u, and all else at t."""

    def meaning(node: Node) -> pl.Expr | None:
        if reads(node).isdisjoint(ACCRUING) or _is_an_annuity(node):
            return at_exit(node)
        return at_u(node) if reads(node).isdisjoint(OF_THE_EXIT) else None

    return meaning


def _is_an_annuity(node: Node) -> bool:
    return isinstance(node, Call) and node.name == "DEFERRED_ANNUITY"
