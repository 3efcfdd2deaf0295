"""The tables of PSAK 219 / IAS 19, for one category of benefits. A cost or a loss is positive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.config import BASE
from pensiun.schemas.fund import Fund
from pensiun.schemas.plan import Category
from pensiun.schemas.vocabulary import MATURITY_BANDS
from pensiun.transforms.accounts.changes import Table
from pensiun.transforms.accounts.obligation import Interest
from pensiun.transforms.model import Outcome, cashflows

Sections = dict[str, Table]
# By category, then by unit. The unit None has the whole category.
Books = dict[Category, dict[str | None, Sections]]


SECTIONS = (
    *("obligation", "assets", "asset_ceiling", "expense", "remeasurements", "net_liability"),
    *(
        "accumulated_oci",
        "balance_sheet",
        "next_year",
        "sensitivity",
        "duration",
        "maturity",
        "discount_rate",
        "asset_classes",
    ),
)


@dataclass(frozen=True)
class Assets:
    """A fund over the period. A ceiling is None where there is none."""

    opening: float
    closing: float
    opening_ceiling: float | None
    closing_ceiling: float | None
    contributions: float
    benefits_paid: float
    admin_expenses: float = 0.0


def ceiling_effect(assets: float, obligation: float, ceiling: float | None) -> float:
    return 0.0 if ceiling is None else max(0.0, assets - obligation - ceiling)


def _totalled(table: Table) -> Table:
    return table | {"total": sum(table.values())}


def _rolled(opening: float, moves: Table, rest: str, closing: float) -> Table:
    return {
        "opening": opening,
        **moves,
        rest: closing - opening - sum(moves.values()),
        "closing": closing,
    }


def movements(
    obligation: Table,
    interest: Interest,
    is_long_term: bool,
    fund: Assets | None = None,
    excess: float = 0.0,
) -> Sections:
    """Everything that follows from the movement in the obligation. `excess` was paid above the
    plan."""
    tables, from_members = {"obligation": obligation}, obligation["member_contributions"]
    held = fund or Assets(0.0, 0.0, None, None, -from_members, 0.0)
    flows = {
        "contributions": held.contributions,
        "member_contributions": from_members,
        "benefits_paid": -held.benefits_paid,
        "admin_expenses": -held.admin_expenses,
    }
    income = interest.G * held.opening + interest.H * sum(flows.values())
    assets = _rolled(
        held.opening, flows | {"interest_income": income}, "return_beyond_interest", held.closing
    )
    opening = ceiling_effect(held.opening, obligation["opening"], held.opening_ceiling)
    closing = ceiling_effect(held.closing, obligation["closing"], held.closing_ceiling)
    ceiling = _rolled(opening, {"interest": interest.G * opening}, "remeasurement", closing)
    if fund:
        tables |= {"assets": assets, "asset_ceiling": ceiling}

    remeasured = {
        source: obligation[f"remeasurement_{source}"]
        for source in ("financial", "demographic", "experience")
    }
    tables["expense"] = _totalled(
        {
            item: obligation[item]
            for item in ("current_service_cost", "past_service_cost", "settlements")
        }
        | {
            "excess_payments": excess,
            **({"admin_expenses": held.admin_expenses} if fund else {}),
            "net_interest": obligation["interest_cost"] - income + ceiling["interest"],
            "long_term_remeasurements": sum(remeasured.values()) * is_long_term,
        }
    )
    of_assets = {"return_beyond_interest": -assets["return_beyond_interest"]} if fund else {}
    in_oci = {source: amount * (not is_long_term) for source, amount in remeasured.items()}
    tables["remeasurements"] = _totalled(
        in_oci | of_assets | {"asset_ceiling": ceiling["remeasurement"]}
    )
    tables["net_liability"] = {
        "opening": obligation["opening"] - held.opening + opening,
        "expense": tables["expense"]["total"],
        "remeasurements": tables["remeasurements"]["total"],
        "transfers": obligation["transfers"],
        "contributions": -held.contributions,
        "benefits_paid": obligation["benefits_paid"] + held.benefits_paid - excess,
        "closing": obligation["closing"] - held.closing + closing,
    }
    return tables


def balance_sheet(obligation: float, fund: Fund | None = None) -> Table:
    assets = fund.assets if fund else 0.0
    effect = ceiling_effect(assets, obligation, fund.asset_ceiling if fund else None)
    return {
        "obligation": obligation,
        "assets": assets,
        "asset_ceiling": effect,
        "net_liability": obligation - assets + effect,
    }


def at_the_date(
    outcomes: Mapping[str, Outcome],
    fund: Fund | None,
    rate: float,
    member_contribution: float,
    sensitivities: Sequence[str],
) -> Sections:
    """The tables that need no prior figures. `outcomes` is by scenario, and `rate` the single
    rate."""
    base, year = outcomes[BASE].total("puc"), Interest(rate, 1)
    position, flows = balance_sheet(base["actuarial_liability"], fund), [outcomes[BASE].payments]
    from_members, due = (
        member_contribution * base["coming_pay"],
        cashflows.by_year(flows, "payments", 0)[0],
    )
    # With a fund, the payments leave the obligation and the assets alike.
    paid_in = fund.expected_contributions + from_members if fund else due
    # A lump sum on a year's first day belongs to the year that ends then.
    accrued, on_the_day = (
        cashflows.by_year(flows, column, 999)
        for column in ("accrued_payments", "accrued_on_the_day")
    )
    on_the_day = [0.0, *on_the_day[1:], 0.0]
    return {
        "balance_sheet": position,
        **({"asset_classes": dict(fund.asset_classes)} if fund and fund.asset_classes else {}),
        "next_year": _totalled(
            {
                "current_service_cost": base["normal_cost"] * (1 + year.G) - from_members,
                "net_interest": year.G * position["net_liability"] - year.H * paid_in,
            }
        ),
        "sensitivity": {
            name: outcomes[name].total("puc")["actuarial_liability"] for name in sensitivities
        },
        "maturity": {
            band: sum(accrued[start:stop]) - on_the_day[start] + on_the_day[stop]
            for band, (start, stop) in MATURITY_BANDS.items()
        },
    }


def combined(*parts: Sections, sign: float = 1) -> Sections:
    """The first, plus each other times `sign`, item by item and in the order of a report."""
    result: Sections = {}
    for index, sections in enumerate(parts):
        for section, table in sections.items():
            sums = result.setdefault(section, {})
            for item, amount in table.items():
                sums[item] = sums.get(item, 0.0) + amount * (sign if index else 1)
    return {section: result[section] for section in SECTIONS if section in result}


def journal(net_liability: Table) -> pl.DataFrame:
    debits = {
        "expense": net_liability["expense"],
        "oci": net_liability["remeasurements"],
        "transfers": net_liability["transfers"],
        "cash": net_liability["contributions"] + net_liability["benefits_paid"],
        "net_liability": net_liability["opening"] - net_liability["closing"],
    }
    rows = [
        (account, max(amount, 0.0) + 0.0, max(-amount, 0.0) + 0.0)
        for account, amount in debits.items()
    ]
    return pl.DataFrame(rows, ["account", "debit", "credit"], orient="row")
