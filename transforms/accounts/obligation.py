"""The movement in the defined benefit obligation (PSAK 219 / IAS 19), member by member."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.prior import Prior
from pensiun.transforms.accounts.changes import IS_ENTRANT, Table
from pensiun.transforms.accounts.movements import PRIOR_STATUS, STATUS
from pensiun.transforms.sums import sum_by, total

ITEMS = (
    *(
        "opening",
        "current_service_cost",
        "member_contributions",
        "past_service_cost",
        "settlements",
    ),
    *("interest_cost", "transfers", "benefits_paid"),
    *(
        "remeasurement_financial",
        "remeasurement_demographic",
        "remeasurement_experience",
        "closing",
    ),
)
_IN_PAYMENT = ["retired", "disabled", "survivor", "child"]


@dataclass(frozen=True)
class Interest:
    """Over h years, at the single rate i."""

    rate: float
    years: float

    @property
    def G(self) -> float:
        return float((1 + self.rate) ** self.years - 1)

    @property
    def H(self) -> float:
        return float((1 + self.rate) ** (self.years / 2) - 1)


@dataclass(frozen=True)
class Totals:
    """One category's figures that are known only in total. `opening` is there if it was given."""

    benefits_paid: float
    member_contributions: float
    opening: float | None


def earlier_service(years: float) -> pl.Expr:
    """The part of a new active member's liability that is for service before the period."""
    share = pl.when(pl.col("service") > years).then(1 - years / pl.col("service")).otherwise(0.0)
    return pl.when(IS_ENTRANT & IS_ACTIVE).then(pl.col("rolled") * share).otherwise(0.0)


def from_a_run(
    members: pl.DataFrame, interest: Interest, spot: Interest, prior: Prior
) -> pl.DataFrame:
    """`members` are matched, with one category's `puc` figures. `spot` is at the prior z(h).

    The figures are `liability` and `cost` of the prior run; `as_expected`, `rolled` and `closing`;
    the three stages; and `paid`.
    """
    h, G, H = interest.years, interest.G, interest.H
    at_start = pl.col("liability") + h * pl.col("cost")
    expected, rolled, earlier = at_start * (1 + G), pl.col("rolled"), earlier_service(h)
    new_service = pl.when(IS_ENTRANT & IS_ACTIVE).then(rolled - earlier).otherwise(0.0)
    stays_in_payment = STATUS.is_in(_IN_PAYMENT) & PRIOR_STATUS.is_in(_IN_PAYMENT)
    granted = (
        pl.when(stays_in_payment)
        .then(prior.pension_increase_granted * pl.col("as_expected"))
        .otherwise(0.0)
    )

    def on_leaving(reason: str) -> pl.Expr:
        cost = pl.col("paid") * (1 + H) + rolled - expected
        return pl.when(pl.col("exit_reason") == reason).then(cost).otherwise(0.0)

    return members.with_columns(
        opening="liability",
        expected_obligation=expected,
        service_cost=h * pl.col("cost") * (1 + G),
        new_service_cost=new_service,
        past_service_cost=pl.col("plan_change")
        + granted
        + earlier * (prior.earlier_service == "past_service_cost"),
        settlements=on_leaving("redundancy"),
        transfers=on_leaving("transfer") + earlier * (prior.earlier_service == "transfer"),
        remeasurement_financial=pl.col("financial") + (spot.G - G) * at_start,
        remeasurement_demographic="demographic",
    )


def from_audited_figures(members: pl.DataFrame, years: float, service_cost: float) -> pl.DataFrame:
    """`members` have today's `cost`, `closing` and `financial`, and `paid`. A year costs
    `service_cost`."""
    nothing = (
        "opening",
        "expected_obligation",
        "new_service_cost",
        "past_service_cost",
        "settlements",
        "transfers",
        "remeasurement_demographic",
    )
    return members.with_columns(
        *(pl.lit(0.0).alias(name) for name in nothing),
        service_cost=_shared(years * service_cost, members["cost"], members["closing"]),
        remeasurement_financial="financial",
    )


def _shared(amount: float, *weights: pl.Series) -> pl.Series:
    """By the first of the weights that has any. Failing all, the null unit is left with it."""
    weight = next((weight for weight in weights if total(weight) > 0), None)
    return weights[0] * 0.0 if weight is None else weight * (amount / total(weight))


def by_unit(members: pl.DataFrame, interest: Interest, given: Totals) -> dict[str | None, Table]:
    """From either of the above, with each member's `unit` and `prior_unit`, expected `payments` and
    `payroll`. The key None has the whole category."""
    G, H = interest.G, interest.H
    unexplained = _shared(
        given.benefits_paid - total(members["paid"]), members["payments"], members["closing"]
    )
    contributions = _shared(given.member_contributions, members["payroll"])
    opening, paid = members["opening"], members["paid"]
    # A given opening figure is shared by today's units, so it moves with nobody.
    assigned = (
        opening * 0.0 if given.opening is None else _shared(given.opening, members["closing"])
    )
    if given.opening is not None:
        opening = opening * 0.0
    moved = (
        pl.col("expected_obligation")
        * pl.col("unit").ne_missing(pl.col("prior_unit"))
        * (given.opening is None)
    )
    old = members.select(
        unit="prior_unit",
        opening=opening,
        current_service_cost=pl.col("service_cost") - contributions,
        member_contributions=contributions,
        interest_cost=opening * G - unexplained * H,
        benefits_paid=-unexplained,
        moved=-moved,
    )
    new = members.select(
        *("unit", "past_service_cost", "settlements", "transfers", "closing"),
        *("remeasurement_financial", "remeasurement_demographic"),
        opening=assigned,
        current_service_cost="new_service_cost",
        interest_cost=assigned * G - paid * H,
        benefits_paid=-paid,
        moved=moved,
    )
    units = sum_by(pl.concat([old, new], how="diagonal"), ["unit"]).sort("unit")
    whole = {column.name: total(column) for column in units.drop("unit")}
    # What could be shared with no member is still the category's.
    opened = whole["opening"] if given.opening is None else given.opening
    whole |= {
        "opening": opened,
        "current_service_cost": whole["current_service_cost"]
        + whole["member_contributions"]
        - given.member_contributions,
        "member_contributions": given.member_contributions,
        "interest_cost": G * opened - H * given.benefits_paid,
        "benefits_paid": -given.benefits_paid,
    }
    named = {
        row["unit"]: row | {"transfers": row["transfers"] + row["moved"]}
        for row in units.drop_nulls("unit").to_dicts()
    }
    return {unit: _closed(figures) for unit, figures in ({None: whole} | named).items()}


def _closed(figures: Mapping[str, float]) -> Table:
    """Experience is the rest."""
    known = {item: figures[item] for item in ITEMS[:-2]}
    return known | {
        "remeasurement_experience": figures["closing"] - sum(known.values()),
        "closing": figures["closing"],
    }
