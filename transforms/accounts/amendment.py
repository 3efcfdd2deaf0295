"""An amendment on its own date: the prior run as it would have been under the new plan."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from pensiun.schemas.arithmetic import HAIR
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import CensusError, refusal
from pensiun.schemas.formulas import reads
from pensiun.schemas.plan import Category
from pensiun.transforms import stages
from pensiun.transforms.accounts import movements
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.changes import Walk
from pensiun.transforms.model import ages, covered
from pensiun.transforms.runs import ThisRun, period_between


@dataclass(frozen=True)
class Amendment:
    """It was made `after` so many years. The `walks` start from the new plan, but for those who
    had left by then."""

    after: float
    walks: dict[Category | None, Walk]


def dated(run: ThisRun, real: Analysis, day: date) -> Amendment | Diagnostic:
    before, new, years = real.before, run.base.basis, real.period.years
    since, today = before.config.valuation_date, run.config.valuation_date
    if not since < day <= today + timedelta(days=1):
        raise refusal("amendment-outside-period", day=day, since=since, until=today)
    after = years if day > today else period_between(since, day - timedelta(days=1))
    basis, members = stages.amended(before.basis, new), before.members.hstack(before.more_columns)
    needed = {name for formula in basis.formulas for name in reads(formula.tree) if name[0] == "["}
    for name in sorted(needed - set(members.columns)):
        return diagnose(
            "amendment-not-dated", why=f'lacks the column "{run.formula_columns[name]}"'
        )
    try:
        members = ages.with_ages(_with_own_ages_moved(members, real, run), basis)
        covered(members, [basis])
        amended = replace(before, basis=basis, members=members)
        as_if = Analysis(replace(run, methods=["puc"]), amended, years)
    except CensusError as error:
        return diagnose("amendment-not-dated", why=f"cannot be valued on it: {error.summary}")
    is_earlier = pl.coalesce(pl.col("exit_date") < day, pl.lit(years / 2 < after))
    had_left = real.matched.select(movements.HAS_LEFT & is_earlier).to_series()

    def mixed(category: Category | None, walk: Walk) -> Walk:
        was = real.walks[category]
        own = (
            pl.when(had_left).then(was.expected[c.name]).otherwise(c).alias(c.name)
            for c in walk.expected
        )
        return replace(walk, expected=pl.select(own))

    return Amendment(
        after, {category: mixed(category, walk) for category, walk in as_if.walks.items()}
    )


def _with_own_ages_moved(members: pl.DataFrame, real: Analysis, run: ThisRun) -> pl.DataFrame:
    """An own retirement age that has since moved just as the plan's did is part of the
    amendment."""
    own = pl.col("given_retirement_age")
    if not members["given_retirement_age"].count():
        return members
    now = real.matched.drop_nulls("prior_index").sort("prior_index")["given_retirement_age"]
    was, planned = (
        ages.planned_retirement(members, b) for b in (real.before.basis, run.base.basis)
    )
    moved_alike = ((pl.lit(now) - own) - (planned - was)).abs() < HAIR
    return members.with_columns(
        pl.when(moved_alike).then(now).otherwise(own).alias("given_retirement_age")
    )
