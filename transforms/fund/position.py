"""The funding position under POJK 27/2023, Pasal 91 to 101."""

import math
from collections.abc import Mapping, Sequence

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.fund import Fund
from pensiun.transforms.fund.instalments import Instalment, paying
from pensiun.transforms.fund.paths import ratio
from pensiun.transforms.fund.projection import YEARS_BY_MONTH


def _lacking(assets: float, liability: float) -> float:
    """Rounding in the last digit must not move a fund down a level."""
    return 0.0 if assets >= liability * (1 - 1e-14) else liability - assets


def position(
    totals: Mapping[str, float],
    solvency: float,
    fund: Fund,
    basis: Basis,
    carried: Sequence[Instalment],
    as_before: float | None,
) -> tuple[dict[str, float | None], list[Instalment]]:
    """`totals` is one method's row of that view, and `carried` what is still being paid.

    `as_before` is the funding liability on the prior run's assumptions and method.
    """
    assets, funding = fund.funding_assets, max(solvency, totals["actuarial_liability"])
    shortfall, deficit = (_lacking(assets, liability) for liability in (solvency, funding))
    eased = as_before - funding if as_before and as_before > funding * (1 + 1e-12) else 0.0  # A
    usable = max(0.0, assets - funding - eased)  # Pasal 101(5)
    for_solvency, for_deficit = (
        paying(kind, amount, carried, months, basis.interest, basis.valuation_date, eased > 0)
        for kind, amount, months in (
            ("solvency", shortfall, fund.solvency_months),
            ("deficit", deficit - shortfall, fund.deficit_months),
        )
    )
    member_cost = basis.plan.keys.member_contribution * totals["coming_pay"]
    employer_cost = max(0.0, totals["normal_cost"] - member_cost)
    may_be_kept = max(0.2 * funding, employer_cost + 0.1 * funding)  # Pasal 101
    figures = {
        "assets": assets,
        "solvency_liability": solvency,
        "funding_liability": funding,
        "funded_ratio": ratio(assets, funding),
        "solvency_ratio": ratio(assets, solvency),
        "funding_level": 3 if shortfall else 2 if deficit else 1,
        "monthly_solvency_payment": math.fsum(each.monthly for each in for_solvency),
        "monthly_deficit_payment": math.fsum(each.monthly for each in for_deficit),
        "normal_cost_rate": ratio(totals["normal_cost"], totals["coming_pay"]),
        "aggregate_cost_rate": ratio(totals["pvfb"] - assets, totals["pvfs"]),
        "surplus": assets - funding,
        "member_cost": member_cost,
        "employer_cost": employer_cost,
        "excess_surplus": min(usable, max(0.0, assets - funding - may_be_kept)),
        "usable_surplus": usable,
        "eased": eased,
    }
    return figures, for_solvency + for_deficit


def monthly(solvency: Sequence[float], liability: Sequence[float]) -> pl.DataFrame:
    """Both liabilities month by month, linear between year-ends."""
    months = range(12 * YEARS_BY_MONTH + 1)

    def between(yearly: Sequence[float]) -> list[float]:
        return [
            yearly[year] + (yearly[year + 1] - yearly[year]) * month / 12 if month else yearly[year]
            for year, month in (divmod(month, 12) for month in months)
        ]

    funding = [max(pair) for pair in zip(solvency, liability, strict=False)]
    return pl.DataFrame(
        {
            "month": months,
            "solvency_liability": between(solvency),
            "funding_liability": between(funding),
        }
    )
