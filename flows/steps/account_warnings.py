"""What could make the period's accounts plausible and wrong."""

from collections.abc import Iterator, Mapping

import polars as pl

from pensiun.flows.steps.change import Analysis
from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.openings import Opening
from pensiun.flows.steps.payments import Paid
from pensiun.schemas.config import BASE, Prior
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT, Category
from pensiun.store.manifest import read_manifest
from pensiun.transforms.accounts import movements
from pensiun.transforms.accounts.disclosures import Sections
from pensiun.transforms.accounts.obligation import earlier_service
from pensiun.transforms.sums import total

FAR_FROM_EXPECTED = 5
_SOURCES = {
    "entrants": "new members",
    "salary": "pay and pensions",
    "data": "changed data",
    "exits": "exits and benefits paid",
}


def about_the_period(
    draft: Draft, prior: Prior, paid: Paid, analysis: Analysis | None, leavers: pl.DataFrame
) -> Iterator[Diagnostic]:
    config = draft.inputs.config
    if config.fund and prior.given("contributions") is None:
        yield diagnose("no-contributions")
    if prior.contributions and not config.fund:
        yield diagnose("contributions-unused")
    if config.plan.member_contribution and not prior.member_contributions:
        yield diagnose("no-member-contributions")
    if analysis and draft.prior:
        yield from _against_the_prior_run(draft, prior, paid, analysis)
        return
    if not paid.is_known:
        yield diagnose("no-benefits-paid")
    reasons = leavers["exit_reason"].is_in(["redundancy", "transfer"])
    if reasons.any() or prior.pension_increase_granted:
        yield diagnose("events-unmeasured")
    if draft.inputs.bases[0].plan.has_long_term and prior.long_term_obligation is None:
        yield diagnose("no-long-term-opening")


def _against_the_prior_run(
    draft: Draft, prior: Prior, paid: Paid, analysis: Analysis
) -> Iterator[Diagnostic]:
    assert draft.prior
    old, new, matched = draft.prior.config, draft.inputs.config, analysis.matched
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
    if draft.facts.counts["rejected"] or read_manifest(draft.prior_folder)["counts"]["rejected"]:
        yield diagnose("rows-left-out")
    assumed = old.assumptions
    if analysis.period.years % 1 and (
        assumed.age_basis != "exact" or assumed.pay_rises == "anniversary"
    ):
        yield diagnose("part-year")
    if new.output.accounts_by and not analysis.prior_has_units:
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


def about_the_surplus(draft: Draft, tables: Sections) -> Iterator[Diagnostic]:
    fund, surplus = draft.inputs.config.fund, -tables["balance_sheet"]["net_liability"]
    future_costs = draft.outcomes[BASE].only(POST_EMPLOYMENT).total("puc")["pvfnc"]
    if fund and fund.asset_ceiling is None and surplus > max(future_costs, 0):
        yield diagnose("surplus-without-ceiling", surplus=surplus, costs=future_costs)
