"""Normal cost, liability and benefits of today's members in each future year."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import add

import polars as pl

from pensiun.schemas.fund import Fund
from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms.model import (
    Scenario,
    Valuation,
    benefits_and_pensions,
    cashflows,
    cost_of,
    liability_of,
    outlook,
)

YEARS_BY_MONTH = 3


@dataclass(frozen=True)
class Projection:
    """Lists by year, from 0. `not_in_service` is the liability for those who are not."""

    normal_cost: dict[str, list[float]]
    liability: dict[str, list[float]]
    benefits: list[float]
    not_in_service: list[float]


def years_ahead(fund: Fund, methods: Sequence[str]) -> outlook.InTotal:
    """What a valuation must also read of its ledger."""
    return outlook.InTotal(methods, max(fund.years, YEARS_BY_MONTH), fund.survival == "certain")


def project(ahead: outlook.InTotal, scenario: Scenario, valued: Valuation) -> Projection:
    """`valued` has what `ahead` read of it."""
    methods, years, yearly = ahead.methods, ahead.years, valued.also[:1]
    if ahead.is_certain:
        begun = valued.also[1] if yearly else pl.DataFrame()
        benefits, others = benefits_and_pensions(begun, scenario, years)
    else:
        flows = valued.outcome.only(POST_EMPLOYMENT).payments
        benefits, everyone = _expected(flows, scenario, years)
        others = [
            max(0.0, a - b)
            for a, b in zip(everyone, cashflows.by_year(yearly, "pvfb", years), strict=True)
        ]
    return Projection(
        normal_cost={name: cashflows.by_year(yearly, cost_of(name), years) for name in methods},
        liability={
            name: list(map(add, cashflows.by_year(yearly, liability_of(name), years), others))
            for name in methods
        },
        benefits=benefits,
        not_in_service=others,
    )


def _expected(
    flows: pl.DataFrame, scenario: Scenario, years: int
) -> tuple[list[float], list[float]]:
    """At the start of each year, the value of its payments, and of all from then on."""
    last = max([years, *flows["year"]])
    present = cashflows.by_year([flows], "present_value", last)
    onwards = list(accumulate(reversed(present)))[::-1]
    v = [scenario.basis.interest.discount(year) for year in range(years + 1)]
    return [present[t] / v[t] for t in range(years + 1)], [
        onwards[t] / v[t] for t in range(years + 1)
    ]
