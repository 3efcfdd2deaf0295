"""What could make the period's accounts plausible and wrong."""

from collections.abc import Iterator, Mapping

import polars as pl

from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT, Category
from pensiun.schemas.prior import Prior
from pensiun.transforms.accounts import movements
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.disclosures import Sections
from pensiun.transforms.accounts.obligation import earlier_service
from pensiun.transforms.accounts.openings import Opening
from pensiun.transforms.accounts.payments import Paid
from pensiun.transforms.runs import ThisRun
from pensiun.transforms.sums import total

FAR_FROM_EXPECTED = 5
_SOURCES = {
    "entrants": "new members",
    "salary": "pay and pensions",
    "data": "changed data",
    "exits": "exits and benefits paid",
}


def about_the_period(
    run: ThisRun, prior: Prior, paid: Paid, analysis: Analysis | None, leavers: pl.DataFrame
) -> Iterator[Diagnostic]:
    config = run.config
    if config.fund and prior.given("contributions") is None:
        yield diagnose("no-contributions")
    if prior.contributions and not config.fund:
        yield diagnose("contributions-unused")
    if config.plan.member_contribution and not prior.member_contributions:
        yield diagnose("no-member-contributions")
    if analysis:
        yield from _against_the_prior_run(run, prior, paid, analysis)
        return
    if not paid.is_known:
        yield diagnose("no-benefits-paid")
    reasons = leavers["exit_reason"].is_in(["redundancy", "transfer"])
    if (reasons.any() or prior.pension_increase_granted) and not prior.events:
        yield diagnose("events-unmeasured")
    if (
        run.base.basis.plan.has_long_term
        and prior.long_term_obligation is None
        and prior.obligation
    ):
        yield diagnose("no-long-term-opening")


def _against_the_prior_run(
    run: ThisRun, prior: Prior, paid: Paid, analysis: Analysis
) -> Iterator[Diagnostic]:
    before = analysis.before
    old, new, matched = before.config, run.config, analysis.matched
    expected = total(analysis.walks[None].expected["payments"])
    if not paid.is_known:
        yield diagnose("benefits-expected", expected=expected)
    elif not expected / FAR_FROM_EXPECTED <= paid.in_all <= expected * FAR_FROM_EXPECTED:
        yield diagnose("benefits-unexpected", paid=paid.in_all, expected=expected)
    awards = (
        total(analysis.walks[LONG_TERM].expected["payments"]) if LONG_TERM in analysis.walks else 0
    )
    if awards and prior.given("long_term_benefits_paid") is None:
        yield diagnose("awards-expected", expected=awards)
    if len(
        unpaid := matched.filter(pl.col("exit_reason") == "redundancy", pl.col("paid").is_null())
    ):
        yield diagnose("redundancy-unpaid", count=len(unpaid))
    if matched.filter(movements.IN_BOTH).is_empty():
        yield diagnose("no-ids-in-common")
    if None not in (old.currency, new.currency) and old.currency != new.currency:
        yield diagnose("prior-currency", old=old.currency, new=new.currency)
    if run.rejected or before.rejected:
        yield diagnose("rows-left-out")
    assumed = old.assumptions
    if analysis.period.years % 1 and (
        assumed.age_basis != "exact" or assumed.pay_rises == "anniversary"
    ):
        yield diagnose("part-year")
    if new.output.accounts_by and not before.has_units:
        yield diagnose("prior-without-units", column=new.output.accounts_by)


def about_the_result(
    prior: Prior,
    opening: Opening,
    books: Mapping[Category, Mapping[str | None, Sections]],
    analysis: Analysis | None,
    paid: Paid,
) -> Iterator[Diagnostic]:
    def whole(item: str) -> float:
        return sum(units[None]["obligation"][item] for units in books.values())

    if analysis and prior.earlier_service is None:
        earlier = earlier_service(opening.interest.years)
        amount = sum(
            total(members.select(earlier).to_series()) for members in opening.members.values()
        )
        if amount > 0.01 * whole("closing"):
            yield diagnose("earlier-service", amount=amount)
    experience = whole("remeasurement_experience")
    if prior.is_first:
        yield from [diagnose("first-valuation", amount=experience)] * (
            prior.earlier_service is None
        )
        return
    if abs(experience) <= 0.1 * whole("opening"):
        return
    source = "a difference from the other actuary's data or methods, or benefits paid"
    if analysis:
        steps = analysis.walks[None].steps("puc", paid.in_all)
        sources = {words: steps[step] for step, words in _SOURCES.items()}
        sources[_SOURCES["exits"]] -= whole("settlements") + whole("transfers")
        sources["the given opening obligation"] = steps["opening"] - whole("opening")
        source = max(sources, key=lambda name: abs(sources[name]))
    yield diagnose("large-experience", amount=experience, source=source)


def about_the_surplus(run: ThisRun, tables: Sections) -> Iterator[Diagnostic]:
    fund, surplus = run.config.fund, -tables["balance_sheet"]["net_liability"]
    future_costs = run.outcome.only(POST_EMPLOYMENT).total("puc")["pvfnc"]
    if fund and fund.asset_ceiling is None and surplus > max(future_costs, 0):
        yield diagnose("surplus-without-ceiling", surplus=surplus, costs=future_costs)
