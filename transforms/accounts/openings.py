"""Where the accounts open: a prior run, or another actuary's audited figures."""

from dataclasses import dataclass, replace

import polars as pl

from pensiun.schemas.basis import AgeRates, Curve
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT, Category
from pensiun.schemas.prior import Prior
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.accounts import obligation
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.changes import STAGES, Walk
from pensiun.transforms.accounts.movements import PRIOR_STATUS
from pensiun.transforms.accounts.obligation import Interest
from pensiun.transforms.accounts.payments import Paid
from pensiun.transforms.accounts.rates import single_rate
from pensiun.transforms.model import Stack, cost_of, group, liability_of, value
from pensiun.transforms.runs import PriorRun, ThisRun
from pensiun.transforms.sums import total

_PUC = {liability_of("puc"): "liability", cost_of("puc"): "cost"}


@dataclass(frozen=True)
class Opening:
    """`members` has each category's figures by member. `given` is its opening, if not their sum."""

    interest: Interest
    members: dict[Category, pl.DataFrame]
    given: dict[Category, float | None]


def _split(
    everything: pl.DataFrame, long_term: pl.DataFrame | None
) -> dict[Category, pl.DataFrame]:
    if long_term is None:
        return {POST_EMPLOYMENT: everything}
    return {POST_EMPLOYMENT: everything - long_term, LONG_TERM: long_term}


def _paid(category: Category, paid: Paid) -> pl.Expr:
    """What a member who is still active was paid is an award, if any award was paid."""
    is_award = (IS_ACTIVE & (paid.long_term > 0)).fill_null(False)
    return pl.col("paid").fill_null(0.0) * (is_award == (category == LONG_TERM))


def _given(prior: Prior, long_term: float) -> dict[Category, float | None]:
    assert prior.obligation is not None
    part = long_term if prior.long_term_obligation is None else prior.long_term_obligation
    return {POST_EMPLOYMENT: prior.obligation - part, LONG_TERM: part}


def from_run(
    before: PriorRun, prior: Prior, analysis: Analysis, paid: Paid, stored: float | None
) -> Opening:
    """`stored` is the prior obligation as it was reported, if this release values it
    differently."""
    years, old = analysis.period.years, analysis.opening
    rate = before.figure("discount_rate", "single")
    if rate is None and old.basis.interest.is_flat:
        rate = old.basis.interest.spot(1)
    elif rate is None:
        rate = single_rate(old, value(Stack([old]), ["puc"])[0].outcome.payments)
    interest, spot = Interest(rate, years), Interest(old.basis.interest.spot(years), years)

    def figures(walk: Walk) -> pl.DataFrame:
        levels = {name: walk.levels[name]["puc"] for name in ("as_expected", "rolled")}
        stages = {name: walk.stage(name, "puc") for name in STAGES}
        opening = walk.expected.select(*_PUC, "payments").rename(_PUC)
        return opening.with_columns(**levels, **stages, closing=walk.levels[STAGES[-1]]["puc"])

    was_there = PRIOR_STATUS.is_not_null() & before.has_units
    has_stayed = pl.col("status").is_not_null()
    unit = (
        pl.when(has_stayed).then("unit").when(was_there).then("prior_unit").otherwise("left_unit")
    )
    people = analysis.matched.select(
        *("status", "prior_status", "survives", "service", "exit_reason", "paid"),
        unit=unit,
        prior_unit=pl.when(was_there).then("prior_unit").otherwise(unit),
        payroll=pl.when(PRIOR_STATUS == "active")
        .then(pl.col("prior_salary") * pl.col("prior_count"))
        .fill_null(0.0),
    )
    long_term = analysis.walks.get(LONG_TERM)
    members = {
        category: obligation.from_a_run(
            people.with_columns(paid=_paid(category, paid)).hstack(own), interest, spot, prior
        )
        for category, own in _split(
            figures(analysis.walks[None]), figures(long_term) if long_term else None
        ).items()
    }
    if prior.obligation is None and stored is None:
        return Opening(interest, members, {})
    part = total(members[LONG_TERM]["liability"]) if long_term else 0.0
    reported = (
        prior if prior.obligation is not None else prior.model_copy(update={"obligation": stored})
    )
    return Opening(interest, members, _given(reported, part))


def from_audited(
    run: ThisRun, prior: Prior, years: float, leavers: pl.DataFrame, paid: Paid
) -> Opening:
    assert prior.discount_rate is not None
    today = run.base
    basis = replace(today.basis, interest=Curve.flat(prior.discount_rate))
    if prior.salary_growth is not None:
        growth = dict.fromkeys(range(MAX_AGE + 1), prior.salary_growth)
        basis = replace(
            basis, salary_growth=AgeRates("prior.salary_growth", dict.fromkeys(SEXES, growth))
        )
    cells = today.population if prior.salary_growth is None else group(run.members, basis)
    earlier = Stack(today.others([(basis, cells)]))
    valued = run.valued, value(earlier, ["puc"], with_payments=False)[0]

    def figures(category: Category | None) -> pl.DataFrame:
        now, then = (each.of_members(list(_PUC), category).rename(_PUC) for each in valued)
        closing = now["liability"]
        own = now.select(
            "cost", closing=closing, financial=closing - then["liability"], payments=0.0
        )
        return pl.concat([own, own.clear(len(leavers)).fill_null(0.0)])

    columns = [pl.col("unit"), (pl.col("benefit_paid") * pl.col("count")).alias("paid")]
    payroll = pl.when(IS_ACTIVE).then(pl.col("salary") * pl.col("count")).fill_null(0.0)
    people = pl.concat(
        [
            run.members.select("status", *columns, payroll=payroll),
            leavers.select(*columns, payroll=0.0),
        ],
        how="diagonal",
    )
    has_long_term = basis.plan.has_long_term or bool(prior.long_term_obligation or paid.long_term)
    cost, members = run.outcome.total("puc")["normal_cost"], {}
    for category, own in _split(
        figures(None), figures(LONG_TERM) if has_long_term else None
    ).items():
        share = total(own["cost"]) / cost if cost else float(category == POST_EMPLOYMENT)
        service_cost = share * (cost if prior.service_cost is None else prior.service_cost)
        rows = people.with_columns(paid=_paid(category, paid), prior_unit="unit").hstack(own)
        members[category] = obligation.from_audited_figures(rows, years, service_cost)
    return Opening(Interest(prior.discount_rate, years), members, _given(prior, 0.0))
