"""The tables that need no prior figures."""

from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT, Category
from pensiun.transforms.accounts import (
    disclosures,
)
from pensiun.transforms.accounts.disclosures import Books, Sections
from pensiun.transforms.accounts.rates import duration_with_years_in_payment, single_rate
from pensiun.transforms.model import cashflows, liability_of
from pensiun.transforms.runs import ThisRun
from pensiun.transforms.sums import sum_by


def _categories(run: ThisRun) -> list[Category]:
    return [POST_EMPLOYMENT, *[LONG_TERM] * run.base.basis.plan.has_long_term]


def at_the_date(run: ThisRun) -> dict[Category, Sections]:
    config, base, outcome = run.config, run.base, run.outcome
    rate, tables = single_rate(base, outcome.payments), {}
    for category in _categories(run):
        outcomes = {name: each.only(category) for name, each in run.outcomes.items()}
        is_funded = category == POST_EMPLOYMENT
        share = config.plan.member_contribution * is_funded
        tables[category] = disclosures.at_the_date(
            outcomes, config.fund if is_funded else None, rate, share, config.output.scenarios
        )
    duration = cashflows.durations(outcome.cashflows())["accrued_duration"][0]
    if duration is not None and base.basis.can_scale_factor:
        duration = duration_with_years_in_payment(
            base, outcome.total("puc")["actuarial_liability"], rate
        )
    tables[POST_EMPLOYMENT] |= {
        "duration": {} if duration is None else {"years": duration},
        "discount_rate": {"single": rate},
    }
    return tables


def by_unit(run: ThisRun) -> Books:
    """With no movement to show, each unit still has its balance."""
    books = {}
    for category in _categories(run):
        owed = run.valued.of_members([liability_of("puc")], category)
        owed = owed.with_columns(run.members["unit"])
        rows = sum_by(owed, ["unit"]).drop_nulls("unit").sort("unit").rows()
        books[category] = {
            unit: {"balance_sheet": disclosures.balance_sheet(amount)} for unit, amount in rows
        }
    return books
