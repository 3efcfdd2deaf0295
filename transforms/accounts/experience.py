"""Members as the prior run would have expected to find them, one difference at a time."""

import math

import polars as pl

from pensiun.schemas.arithmetic import HAIR
from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.vocabulary import PENSION_FIELDS
from pensiun.transforms.accounts.movements import PRIOR_STATUS, STATUS
from pensiun.transforms.model import Scenario, ages, outlook, own_data

_STAYED = IS_ACTIVE & (PRIOR_STATUS == "active")
_AWAITED = PRIOR_STATUS.is_in(["active", "deferred"])


def _prior(column: str) -> pl.Expr:
    return pl.col(f"prior_{column}")


def with_pay_as_expected(before: pl.DataFrame, opening: Scenario, years: float) -> pl.DataFrame:
    """The prior members, with the factors by which pay or pension has risen, and what was
    earned."""
    later = outlook.after(opening, years)
    return before.hstack(later.with_columns(pl.col("earned") * before["salary"].fill_null(0.0)))


def as_the_prior_run_said(both: pl.DataFrame, rolled: Basis, years: float) -> pl.DataFrame:
    """Today's status, pay and count, on the prior run's personal data that much older."""
    older = years if rolled.is_exact else math.floor(years + 0.5)

    def kept(column: str, when: pl.Expr, plus: pl.Expr | float | None = None) -> pl.Expr:
        earlier = _prior(column) if plus is None else _prior(column) + plus
        return pl.when(when).then(earlier).otherwise(column).alias(column)

    def as_expected(column: str) -> pl.Expr:
        """A balance has grown as its ACCOUNT assumes."""
        if f"prior_expected {column}" not in both.columns:
            return kept(column, _AWAITED)
        grown = _prior(f"expected {column}").fill_null(_prior(column))
        return (
            pl.when(PRIOR_STATUS == "active")
            .then(grown)
            .otherwise(kept(column, _AWAITED))
            .alias(column)
        )

    everyone, same = pl.lit(True), STATUS == PRIOR_STATUS
    is_paid_on = same & (STATUS != "deferred")
    own = [
        name
        for name in both.columns
        if name[0] == "[" and name != "[salary]" and f"prior_{name}" in both.columns
    ]
    said = both.with_columns(
        *map(as_expected, (*own, "given_retirement_age")),
        *(
            kept(name, same)
            for name in PENSION_FIELDS
            if name not in ("spouse_age", "guaranteed_years")
        ),
        *(kept(name, _STAYED) for name in ("entry_date", "given_entry_age")),
        kept("birth_date", everyone),
        kept("given_age", everyone, older),
        kept("given_service", _STAYED, years),
        kept("past_earnings", _STAYED, _prior("earned")),
        kept("spouse_age", same, older),
        kept("guaranteed_years", same, is_paid_on * -math.floor(years)).clip(lower_bound=0),
        sex=pl.coalesce("prior_sex", "sex"),
        todays_entry_age=own_data.e,
        todays_service="service",
    )
    said = ages.with_ages(said, rolled)
    # One who is active again keeps today's service, which the prior run knew nothing of.
    is_back, entry_age = IS_ACTIVE & ~_STAYED, pl.min_horizontal("todays_entry_age", own_data.x)
    said = said.with_columns(
        age=own_data.x,
        entry_age=pl.when(is_back).then(entry_age).otherwise(own_data.e),
        retirement_age=own_data.r,
        service=pl.when(is_back)
        .then(own_data.x - entry_age if rolled.is_exact else "todays_service")
        .otherwise("service"),
    )
    return (
        ages.rounded(said)
        if rolled.is_exact
        else said.with_columns(pl.col(ages.AGES).cast(pl.Int32))
    )


def on_expected_pay(said: pl.DataFrame) -> pl.DataFrame:
    def expected(column: str, factor: str) -> pl.Expr:
        return (
            pl.when(STATUS == PRIOR_STATUS)
            .then(_prior(column) * _prior(factor))
            .otherwise(column)
            .alias(column)
        )

    as_written = [expected("[salary]", "rise")] if "prior_[salary]" in said.columns else []
    return said.with_columns(
        expected("salary", "rise"), expected("pension", "increase"), *as_written
    )


def before_the_plan_changed(
    members: pl.DataFrame, earlier_ages: pl.Series, old: Basis, new: Basis
) -> pl.DataFrame:
    """An own retirement age that moved just as the plan's did is put back to the prior run's."""
    was, now = (ages.planned_retirement(members, basis) for basis in (old, new))
    own = pl.col("given_retirement_age")
    moved_alike = ((own - earlier_ages) - (now - was)).abs() < HAIR
    return members.with_columns(
        pl.when(moved_alike).then(earlier_ages).otherwise(own).alias("given_retirement_age")
    )
