"""What could make the period's accounts plausible and wrong."""

from collections.abc import Iterator, Mapping

import polars as pl

from pensiun.flows.steps.change import Analysis
from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.openings import Opening
from pensiun.flows.steps.payments import Paid
from pensiun.schemas.config import BASE, Prior
from pensiun.schemas.errors import counted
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
) -> Iterator[str]:
    config = draft.inputs.config
    if config.fund and prior.given("contributions") is None:
        yield (
            "prior.contributions is left out, so all that the employer paid in counts as a "
            "return on the assets."
        )
    if prior.contributions and not config.fund:
        yield "prior.contributions is not used, since there is no [fund]."
    if config.plan.member_contribution and not prior.member_contributions:
        yield (
            "The plan has a member_contribution, but prior.member_contributions is 0, so the "
            "employer bears the whole service cost."
        )
    if analysis and draft.prior:
        yield from _against_the_prior_run(draft, prior, paid, analysis)
        return
    if not paid.is_known:
        yield (
            "prior.benefits_paid is left out, so whatever was paid counts as a gain "
            "from experience."
        )
    reasons = leavers["exit_reason"].is_in(["redundancy", "transfer"])
    if reasons.any() or prior.pension_increase_granted:
        yield (
            "The period had a redundancy, a transfer or a pension increase. With no prior run it "
            "cannot be measured, and counts as experience. Value the prior date too, and "
            "name that run."
        )
    if draft.inputs.bases[0].plan.has_long_term and prior.long_term_obligation is None:
        yield (
            "prior.long_term_obligation is left out, so the whole obligation for awards and "
            "leave counts as this period's expense."
        )


def _against_the_prior_run(
    draft: Draft, prior: Prior, paid: Paid, analysis: Analysis
) -> Iterator[str]:
    assert draft.prior
    old, new, matched = draft.prior.config, draft.inputs.config, analysis.matched
    expected = total(analysis.walks[None].expected["payments"])
    if not paid.is_known:
        yield (
            f"prior.benefits_paid is left out, so it counts as 0, and what was paid as a gain. "
            f"The prior run expected {expected:,.0f}."
        )
    elif not expected / FAR_FROM_EXPECTED <= paid.in_all <= expected * FAR_FROM_EXPECTED:
        yield (
            f"Benefits paid are {paid.in_all:,.0f}, and the prior run expected {expected:,.0f}. "
            f"Check prior.benefits_paid."
        )
    awards = (
        total(analysis.walks[LONG_TERM].expected["payments"]) if LONG_TERM in analysis.walks else 0
    )
    if awards and prior.given("long_term_benefits_paid") is None:
        yield (
            f"prior.long_term_benefits_paid is left out, so it counts as 0. The prior run "
            f"expected {awards:,.0f}."
        )
    if len(
        unpaid := matched.filter(pl.col("exit_reason") == "redundancy", pl.col("paid").is_null())
    ):
        yield (
            f"There is no benefit_paid for {counted(len(unpaid), 'member')} who left by "
            f"redundancy, so the settlement shows as a gain."
        )
    if matched.filter(movements.IN_BOTH).is_empty():
        yield (
            "No member_id is in both runs. Check that the ids are written the same way, or "
            "give previous_id."
        )
    if None not in (old.currency, new.currency) and old.currency != new.currency:
        yield (
            f"The prior run is in {old.currency}, this one in {new.currency}. Nothing is converted."
        )
    if draft.facts.counts["rejected"] or read_manifest(draft.prior_folder)["counts"]["rejected"]:
        yield "Rows left out of either census count as leavers or entrants in the change."
    assumed = old.assumptions
    if analysis.period.years % 1 and (
        assumed.age_basis != "exact" or assumed.pay_rises == "anniversary"
    ):
        yield (
            "Over a part year, gains and losses are rough unless the prior run has "
            'age_basis = "exact" '
            'and pay_rises as a month or "evenly".'
        )
    if new.output.accounts_by and not analysis.prior_has_units:
        yield (
            f'The prior run has no column "{new.output.accounts_by}", so each member opens in '
            f"today's unit."
        )


def about_the_result(
    prior: Prior,
    opening: Opening,
    books: Mapping[Category, Mapping[str | None, Sections]],
    analysis: Analysis | None,
    paid: Paid,
) -> Iterator[str]:
    def whole(item: str) -> float:
        return sum(units[None]["obligation"][item] for units in books.values())

    if analysis and prior.earlier_service is None:
        earlier = earlier_service(opening.interest.years)
        amount = sum(
            total(members.select(earlier).to_series()) for members in opening.members.values()
        )
        if amount > 0.01 * whole("closing"):
            yield (
                f"New members bring a liability of {amount:,.0f} for earlier service, "
                f"which counts as "
                "experience. If ids have changed, give previous_id. Else set prior.earlier_service."
            )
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
    yield (
        f"Experience is {experience:,.0f}, over 10% of the opening obligation. Its largest "
        f"source is {source}."
    )


def about_the_surplus(draft: Draft, tables: Sections) -> Iterator[str]:
    fund, surplus = draft.inputs.config.fund, -tables["balance_sheet"]["net_liability"]
    future_costs = draft.outcomes[BASE].only(POST_EMPLOYMENT).total("puc")["pvfnc"]
    if fund and fund.asset_ceiling is None and surplus > max(future_costs, 0):
        yield (
            f"The surplus, {surplus:,.0f}, is above all future normal costs, {future_costs:,.0f}. "
            "Only what the employer can recover is an asset: set fund.asset_ceiling."
        )
