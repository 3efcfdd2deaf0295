"""What was paid in the period, from the config and the census."""

from dataclasses import dataclass

import polars as pl

from pensiun.schemas.errors import refusal
from pensiun.schemas.prior import Prior
from pensiun.transforms.sums import total


@dataclass(frozen=True)
class Paid:
    """Each is a part of the one before. `is_known` is false where nothing says what was paid."""

    in_all: float
    by_employer: float
    long_term: float
    is_known: bool


def paid_in_period(prior: Prior, by_member: pl.Series, has_fund: bool) -> Paid:
    given, long_term = prior.given("benefits_paid"), prior.long_term_benefits_paid
    in_all = total(by_member.fill_null(0.0)) if given is None else given
    by_employer = prior.given("paid_by_employer")
    if not has_fund and by_employer not in (None, in_all):
        raise refusal("employer-pays-all")
    if by_employer is None:
        by_employer = long_term if has_fund else in_all
    if not long_term <= by_employer <= in_all:
        raise refusal(
            "payments-do-not-nest", long_term=long_term, by_employer=by_employer, in_all=in_all
        )
    return Paid(in_all, by_employer, long_term, given is not None or by_member.count() > 0)
