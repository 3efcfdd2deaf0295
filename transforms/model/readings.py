"""How a formula is read for the part of a benefit that is earned by a time u, before the exit t.

A part of the formula that is wholly of one time is taken whole, from where it is already known.
"""

from collections.abc import Callable
from typing import Literal

import polars as pl

from pensiun.schemas.formulas import ACCRUING, OF_THE_EXIT, Name, Node, reads
from pensiun.schemas.plan import Benefit
from pensiun.transforms.columns import greater, lesser, where
from pensiun.transforms.model.cohorts import Time
from pensiun.transforms.model.formulas import Meaning
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.numbers import HAIR

# The two ways in which a unit credit method earns a benefit: as `tuc` does, and as `puc` does.
Earning = Literal["accrued", "attributed"]
# Any part of a formula, at one time.
Values = Callable[[Node], pl.Series]
Reading = Callable[[Values, Values], Meaning]

_SERVICE, _EARNINGS = Name("service"), Name("earnings")


def as_accrued(earned: Values, exit: Values) -> Meaning:
    """For `tuc`: service and pay at u, and all else at t."""

    def meaning(node: Node) -> pl.Series | None:
        if reads(node).isdisjoint(ACCRUING):
            return exit(node)
        return earned(node) if reads(node).isdisjoint(OF_THE_EXIT) else None

    return meaning


def as_attributed(earned: Values, exit: Values) -> Meaning:
    """For `puc` by the formula: service at u, earnings in proportion to it, and all else at t."""

    def meaning(node: Node) -> pl.Series | None:
        if reads(node).isdisjoint(("service", "earnings")):
            return exit(node)
        if node == _EARNINGS:
            in_all = exit(_SERVICE)
            return exit(node) * where(in_all > HAIR, earned(_SERVICE) / in_all)
        return earned(node) if node == _SERVICE else None

    return meaning


def earning_of(leg: Leg, earning: Earning) -> Reading | None:
    """None where the part earned is a share of the whole."""
    if earning == "accrued" and leg.causes != ("anniversary",):
        return as_accrued
    return as_attributed if leg.benefit.attribution == "formula" else None


def attribution_period(benefit: Benefit, exit: Time) -> pl.Series:
    """W. With no service to spread it over, nothing is earned until the exit itself."""
    longest = benefit.attribution_years or benefit.every
    period = greater(exit.service, HAIR)
    return lesser(period, longest) if longest else period


def attributed_share(until_exit: pl.Series, period: pl.Series) -> pl.Series:
    """max(0, 1 − (t − u)/W)."""
    return greater(lesser(1 - until_exit / period, 1), 0)
