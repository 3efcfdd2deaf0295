"""Events that may be booked in the wrong place."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import polars as pl

from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import CensusError
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.prior import Prior
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.disclosures import Books
from pensiun.transforms.accounts.movements import PRIOR_STATUS, STATUS, left_after
from pensiun.transforms.model import liability_of, lump_sums
from pensiun.transforms.runs import ThisRun
from pensiun.transforms.sums import total

_REASON = pl.col("exit_reason")
_AS_GIVEN = ("member_id", "status", "birth_date", "entry_date", "given_age", "salary", "pension")


def announced_exits(run: ThisRun) -> Iterator[Diagnostic]:
    is_to_come = (
        IS_ACTIVE & (_REASON == "redundancy") & (pl.col("exit_date") > run.config.valuation_date)
    )
    if (
        run.members["exit_reason"].count()
        and (rows := run.members.select(is_to_come).to_series()).any()
    ):
        owed = run.valued.of_members([liability_of("puc")]).to_series().filter(rows)
        yield diagnose("redundancies-announced", count=len(owed), amount=total(owed))


def against_the_prior_run(
    run: ThisRun, prior: Prior, analysis: Analysis, books: Books
) -> Iterator[Diagnostic]:
    before, matched = analysis.before, analysis.matched
    opening = sum(units[None]["obligation"]["opening"] for units in books.values())
    step = total(analysis.walks[None].stage("plan_change", "puc"))
    if abs(step) > 0.005 * opening and not (prior.plan_change or prior.plan_changed_on):
        settings = _differences("plan", *(c.plan.model_dump() for c in (before.config, run.config)))
        yield diagnose(
            "plan-change-unnamed", amount=step, settings=list(settings)[:12] or ["its tables"]
        )
    old, new = (config.assumptions.pension_growth for config in (before.config, run.config))
    if old != new and run.config.plan.pension_increase is None:
        yield diagnose("pension-growth-changed", old=old, new=new)
    if len(before.members) == len(run.members) and before.members[_AS_GIVEN].equals(
        run.members[_AS_GIVEN]
    ):
        yield diagnose("same-census")
    gone = matched.filter(PRIOR_STATUS == "active", STATUS.is_null(), ~pl.col("is_listed"))
    if len(gone) and len(run.leavers):
        yield diagnose("members-vanished", count=len(gone), member=gone["member_id"][0])
    with suppress(CensusError):  # The plan may have no answer for such an exit.
        if total(above := _paid_above_the_plan(run, analysis)) > 0.01 * opening:
            yield diagnose("paid-above-the-plan", count=len(above), amount=total(above))


def _differences(key: str, old: Any, new: Any) -> Iterator[str]:
    if key == "plan.benefits":
        old, new = ({each["name"]: each for each in benefits} for benefits in (old, new))
    if isinstance(old, dict) and isinstance(new, dict) and not key.startswith("plan.tables."):
        for name in old | new:
            yield from _differences(f"{key}.{name}", old.get(name), new.get(name))
    elif old != new:
        yield key


def _paid_above_the_plan(run: ThisRun, analysis: Analysis) -> pl.Series:
    """For each leaver who got over a quarter more than the prior plan's lump sums."""
    before, is_ordinary = (
        analysis.before,
        ~_REASON.is_in(["redundancy", "transfer"]).fill_null(False),
    )
    leavers = analysis.matched.filter(
        PRIOR_STATUS == "active", STATUS.is_null(), is_ordinary, pl.col("paid") > 0
    )
    if leavers.is_empty():
        return pl.Series(dtype=pl.Float64)
    after = leavers.select(
        left_after(before.config.valuation_date, analysis.period.years)
    ).to_series()
    sums = lump_sums(before.members[leavers["prior_index"]], before.basis, run.base.tabulate, after)
    retiring = pl.max_horizontal("retirement", "early_retirement")
    own = [pl.when(cause == _REASON).then(cause) for cause in ("death", "disability", "withdrawal")]
    due = pl.coalesce(
        *own, pl.when(_REASON.is_not_null()).then(retiring), pl.max_horizontal(sums.columns)
    )
    rows = leavers.select("exit_reason", "paid").hstack(sums)
    return rows.filter(pl.col("paid") > 1.25 * due).select(pl.col("paid") - due).to_series()
