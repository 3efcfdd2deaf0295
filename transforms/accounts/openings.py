"""Where the accounts open: a prior run, or another actuary's audited figures."""

from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis, Curve
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT, Category
from pensiun.schemas.prior import Prior
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms import stages
from pensiun.transforms.accounts import obligation
from pensiun.transforms.accounts.amendment import Amendment
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.changes import STAGES
from pensiun.transforms.accounts.movements import PRIOR_STATUS
from pensiun.transforms.accounts.obligation import Interest
from pensiun.transforms.accounts.payments import Paid
from pensiun.transforms.accounts.rates import single_rate
from pensiun.transforms.model import (
    Stack,
    Valuation,
    ages,
    cost_of,
    covered,
    liability_of,
    scenarios,
    value,
)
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
    before: PriorRun,
    prior: Prior,
    analysis: Analysis,
    paid: Paid,
    stored: float | None,
    amendment: Amendment | None,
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

    def figures(category: Category | None) -> pl.DataFrame:
        walk, real = (amendment or analysis).walks[category], analysis.walks[category]
        levels = {name: walk.levels[name]["puc"] for name in ("as_expected", "rolled")}
        levels |= {name: walk.stage(name, "puc") for name in STAGES}
        opening, was = (w.expected.select(*_PUC, "payments").rename(_PUC) for w in (walk, real))
        return opening.with_columns(
            **levels,
            closing=walk.levels[STAGES[-1]]["puc"],
            more_owed=pl.col("liability") - was["liability"],
            more_cost=pl.col("cost") - was["cost"],
        )

    was_there = PRIOR_STATUS.is_not_null() & before.has_units
    has_stayed = pl.col("status").is_not_null()
    unit = (
        pl.when(has_stayed).then("unit").when(was_there).then("prior_unit").otherwise("left_unit")
    )
    people = analysis.matched.select(
        *(
            "member_id",
            "excess",
            "status",
            "prior_status",
            "survives",
            "service",
            "exit_reason",
            "paid",
        ),
        unit=unit,
        prior_unit=pl.when(was_there).then("prior_unit").otherwise(unit),
        payroll=pl.when(PRIOR_STATUS == "active")
        .then(pl.col("prior_salary") * pl.col("prior_count"))
        .fill_null(0.0),
    )
    long_term = analysis.walks.get(LONG_TERM)
    members = {
        category: obligation.from_a_run(
            people.with_columns(paid=_paid(category, paid)).hstack(own),
            interest,
            spot,
            prior,
            amendment.after if amendment else 0.0,
        )
        for category, own in _split(
            figures(None), figures(LONG_TERM) if long_term else None
        ).items()
    }
    if prior.obligation is None and stored is None:
        return Opening(interest, members, {})
    part = total(members[LONG_TERM]["opening"]) if long_term else 0.0
    reported = (
        prior if prior.obligation is not None else prior.model_copy(update={"obligation": stored})
    )
    return Opening(interest, members, _given(reported, part))


def _earlier_bases(run: ThisRun, prior: Prior, rate: float) -> list[Basis]:
    """Before the steps `demographic`, `financial` and `plan_change`."""
    today = run.base.basis
    if prior.basis:
        old = next(each.basis for each in run.scenarios if each.basis.name == prior.basis)
        return list(stages.between(old, today, 0).values())[:3]
    basis = today if prior.is_first else replace(today, interest=Curve.flat(rate))
    if prior.salary_growth is not None and not prior.is_first:
        growth = dict.fromkeys(SEXES, dict.fromkeys(range(MAX_AGE + 1), prior.salary_growth))
        basis = replace(basis, salary_growth=AgeRates("prior.salary_growth", growth))
    return [basis, basis, today]


def _on_each(run: ThisRun, bases: list[Basis]) -> list[Valuation]:
    known = [(run.base.basis, run.valued)]
    for basis in bases:
        if not any(replace(basis, name=other.name) == other for other, _ in known):
            cells = covered(ages.aged_for(run.members, basis, run.base.basis), [basis])[0]
            stack = Stack(scenarios([(basis, cells)], run.base.tabulate))
            known.append((basis, value(stack, ["puc"], with_payments=False)[0]))
    return [next(v for b, v in known if replace(basis, name=b.name) == b) for basis in bases]


def opening_rate(run: ThisRun, prior: Prior) -> float:
    """With no prior run: as given, or the single rate of `prior.basis`, or else of this run."""
    if prior.discount_rate is not None:
        return prior.discount_rate
    scenario = next((each for each in run.scenarios if each.basis.name == prior.basis), run.base)
    return single_rate(scenario, run.outcomes[scenario.basis.name].payments)


def from_audited(
    run: ThisRun, prior: Prior, years: float, leavers: pl.DataFrame, paid: Paid
) -> Opening:
    rate, basis = opening_rate(run, prior), run.base.basis
    valued = [*_on_each(run, _earlier_bases(run, prior, rate)), run.valued]

    def figures(category: Category | None) -> pl.DataFrame:
        levels = [each.of_members(list(_PUC), category).rename(_PUC) for each in valued]
        moves = (after["liability"] - before["liability"] for before, after in pairwise(levels))
        own = levels[0 if prior.basis else -1].select(
            "cost",
            closing=levels[-1]["liability"],
            **dict(zip(STAGES, moves, strict=True)),
            payments=0.0,
        )
        return pl.concat([own, own.clear(len(leavers)).fill_null(0.0)])

    columns = [
        pl.col("member_id", "unit"),
        (pl.col("benefit_paid") * pl.col("count")).alias("paid"),
    ]
    columns.append((pl.col("excess_paid") * pl.col("count")).fill_null(0.0).alias("excess"))
    payroll = pl.when(IS_ACTIVE).then(pl.col("salary") * pl.col("count")).fill_null(0.0)
    people = pl.concat(
        [
            run.members.select("status", *columns, payroll=payroll),
            leavers.select(*columns, payroll=0.0),
        ],
        how="diagonal",
    )
    has_long_term = basis.plan.has_long_term or bool(prior.long_term_obligation or paid.long_term)
    cost, members = total(figures(None)["cost"]), {}
    for category, own in _split(
        figures(None), figures(LONG_TERM) if has_long_term else None
    ).items():
        share = total(own["cost"]) / cost if cost else float(category == POST_EMPLOYMENT)
        service_cost = share * (cost if prior.service_cost is None else prior.service_cost)
        rows = people.with_columns(paid=_paid(category, paid), prior_unit="unit").hstack(own)
        members[category] = obligation.from_audited_figures(rows, years, service_cost, prior)
    return Opening(Interest(rate, years), members, _given(prior, 0.0))
