"""The funding position under POJK 27/2023, Pasal 91 to 96."""

from collections.abc import Mapping, Sequence

import polars as pl

from pensiun.schemas.basis import Curve
from pensiun.schemas.config import Fund
from pensiun.transforms.fund import ratio

YEARS_BY_MONTH = 3


def instalment(amount: float, months: int, interest: Curve) -> float:
    """Level, monthly in advance, and worth `amount` today."""
    return amount / sum(interest.discount(month / 12) for month in range(months))


def _lacking(assets: float, liability: float) -> float:
    """Rounding in the last digit must not move a fund down a level."""
    return 0.0 if assets >= liability * (1 - 1e-14) else liability - assets


def position(
    totals: Mapping[str, float],
    solvency: float,
    future_salaries: float,
    fund: Fund,
    interest: Curve,
) -> pl.DataFrame:
    """`totals` is one method's row of that view."""
    assets, funding = fund.assets, max(solvency, totals["actuarial_liability"])
    shortfall, deficit = (_lacking(assets, liability) for liability in (solvency, funding))
    figures = {
        "assets": assets,
        "solvency_liability": solvency,
        "funding_liability": funding,
        "funded_ratio": ratio(assets, funding),
        "solvency_ratio": ratio(assets, solvency),
        "funding_level": 3 if shortfall else 2 if deficit else 1,
        "monthly_solvency_payment": instalment(shortfall, fund.solvency_months, interest),
        "monthly_deficit_payment": instalment(deficit - shortfall, fund.deficit_months, interest),
        "normal_cost_rate": ratio(totals["normal_cost"], totals["payroll"]),
        "aggregate_cost_rate": ratio(totals["pvfb"] - assets, future_salaries),
    }
    return pl.DataFrame([figures])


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
