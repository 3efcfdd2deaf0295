"""The PSAK 219 / IAS 19 tables, and the change in assets and surplus, from a year's totals."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.config import BASE, SENSITIVITIES
from pensiun.transforms.projection import by_year

Table = dict[str, float]

MATURITY_BANDS = {
    "under_1_year": (0, 1),
    "1_to_2_years": (1, 2),
    "2_to_5_years": (2, 5),
    "5_to_10_years": (5, 10),
    "over_10_years": (10, 1000),
}
EXPERIENCE = ("salary", "data", "exits", "method")


@dataclass(frozen=True)
class Year:
    """A year's rate, and the interest that 1 of benefits forgoes by leaving before its end."""

    rate: float
    benefit_interest: float

    @classmethod
    def expecting(cls, rate: float, payments: float, present_value: float) -> "Year":
        """At the average timing of the year's expected payments; mid-year if there are none."""
        carried = (1 + rate) * present_value / payments if payments > 0 else (1 + rate) ** 0.5
        return cls(rate, carried - 1)

    def interest(self, at_start: float, benefits: float) -> float:
        return self.rate * at_start - self.benefit_interest * benefits


def asset_change(
    opening: float, closing: float, contributions: float, paid: float, year: Year
) -> Table:
    """Contributions count from the start of the year, when normal cost falls due."""
    steps = {
        "opening": opening,
        "contributions": contributions,
        "benefits_paid": -paid,
        "interest_income": year.interest(opening + contributions, paid),
    }
    return steps | {"return_beyond_interest": closing - sum(steps.values()), "closing": closing}


def surplus_change(liability: Table, assets: Table) -> Table:
    """Positive is a gain."""
    surprises = ("entrants", *EXPERIENCE, "demographic", "financial", "plan_change")
    return {
        "opening": assets["opening"] - liability["opening"],
        "interest": assets["interest_income"] - liability["interest"],
        "contributions_beyond_normal_cost": assets["contributions"] - liability["normal_cost"],
        "return_beyond_interest": assets["return_beyond_interest"],
        **{step: -liability[step] for step in surprises},
        "closing": assets["closing"] - liability["closing"],
    }


def movement_tables(puc: Table, assets: Table | None, has_any_fund: bool) -> dict[str, Table]:
    """`puc` is that method's analysis of change. A loss or a cost is positive."""
    service = {
        "current_service_cost": puc["normal_cost"] + puc["entrants"],
        "past_service_cost": puc["plan_change"],
    }
    remeasured = {
        "financial": puc["financial"],
        "demographic": puc["demographic"],
        "experience": sum(puc[step] for step in EXPERIENCE),
    }
    tables = {
        "obligation": {
            "opening": puc["opening"],
            **service,
            "interest_cost": puc["interest"],
            "benefits_paid": puc["benefits_paid"],
            **{f"remeasurement_{source}": amount for source, amount in remeasured.items()},
            "closing": puc["closing"],
        }
    }
    if assets is None and has_any_fund:
        return tables  # With assets at one end only, the net figures are unknown.
    if assets:
        tables["assets"] = assets
        remeasured["return_beyond_interest"] = -assets["return_beyond_interest"]
    held = assets or dict.fromkeys(("opening", "interest_income", "closing"), 0.0)
    tables["expense"] = _totalled(
        service | {"net_interest": puc["interest"] - held["interest_income"]}
    )
    tables["remeasurements"] = _totalled(remeasured)
    paid = (
        {"contributions": -assets["contributions"]}
        if assets
        else {"benefits_paid": puc["benefits_paid"]}
    )
    tables["net_liability"] = {
        "opening": puc["opening"] - held["opening"],
        "expense": tables["expense"]["total"],
        "remeasurements": tables["remeasurements"]["total"],
        **paid,
        "closing": puc["closing"] - held["closing"],
    }
    return tables


def closing_tables(
    obligations: Mapping[str, Mapping[str, float]],
    assets: float | None,
    cashflows: pl.DataFrame,
    duration: float | None,
    rate: float,
) -> dict[str, Table]:
    """`obligations` is each scenario's puc totals, and `cashflows` the base scenario's."""
    obligation, service = (obligations[BASE][key] for key in ("actuarial_liability", "normal_cost"))
    due, worth = (by_year([cashflows], column, 0)[0] for column in ("payments", "present_value"))
    year = Year.expecting(rate, due, worth)
    income = 0.0 if assets is None else year.interest(assets, due)
    accrued = by_year([cashflows], "accrued_payments", 999)
    held = assets or 0.0
    return {
        "balance_sheet": {
            "obligation": obligation,
            "assets": held,
            "net_liability": obligation - held,
        },
        "next_year": _totalled(
            {
                "current_service_cost": service,
                "net_interest": year.interest(obligation + service, due) - income,
            }
        ),
        "sensitivity": {
            name: obligations[name]["actuarial_liability"]
            for name in SENSITIVITIES
            if name in obligations
        },
        "duration": {} if duration is None else {"years": duration},
        "maturity": {
            band: sum(accrued[start:stop]) for band, (start, stop) in MATURITY_BANDS.items()
        },
    }


def _totalled(table: Table) -> Table:
    return table | {"total": sum(table.values())}


def as_rows(tables: Mapping[str, Table], outer: str, inner: str) -> pl.DataFrame:
    rows = [
        (name, item, amount + 0.0)
        for name, table in tables.items()
        for item, amount in table.items()
    ]
    return pl.DataFrame(
        rows, {outer: pl.String, inner: pl.String, "amount": pl.Float64}, orient="row"
    )
