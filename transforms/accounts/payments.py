"""What was paid in the period, from the config and the census."""

from dataclasses import dataclass

import polars as pl

from pensiun.schemas.errors import refusal
from pensiun.schemas.prior import Prior
from pensiun.transforms.sums import total


@dataclass(frozen=True)
class Paid:
    """Each of the first three is a part of the one before, and is without the `excess` above the
    plan. `is_known` is false where nothing says what was paid."""

    in_all: float
    by_employer: float
    long_term: float
    excess: float
    is_known: bool


def paid_in_period(prior: Prior, rows: pl.DataFrame, has_fund: bool) -> Paid:
    """`rows` have what the census says of members and leavers."""
    given, long_term = prior.given("benefits_paid"), prior.long_term_benefits_paid
    listed, above = (
        total((rows[n] * rows["count"]).fill_null(0.0)) for n in ("benefit_paid", "excess_paid")
    )
    in_all, excess = (
        listed if given is None else given,
        above if prior.excess_paid is None else prior.excess_paid,
    )
    by_employer = prior.given("paid_by_employer")
    if not has_fund and by_employer not in (None, in_all):
        raise refusal("employer-pays-all")
    if by_employer is None:
        by_employer = long_term + excess if has_fund else in_all
    if not long_term <= by_employer <= in_all and not excess:
        raise refusal(
            "payments-do-not-nest", long_term=long_term, by_employer=by_employer, in_all=in_all
        )
    if not long_term + excess <= by_employer <= in_all or excess < above * (1 - 1e-12):
        raise refusal(
            "excess-does-not-nest",
            excess=excess,
            listed=above,
            by_employer=by_employer,
            in_all=in_all,
        )
    is_known = given is not None or rows["benefit_paid"].count() > 0
    return Paid(in_all - excess, by_employer - excess, long_term, excess, is_known)


def net_of_excess(rows: pl.DataFrame) -> pl.DataFrame:
    """What is paid above the plan is an expense, and no part of the obligation."""
    return rows.with_columns(pl.col("benefit_paid") - pl.col("excess_paid").fill_null(0.0))
