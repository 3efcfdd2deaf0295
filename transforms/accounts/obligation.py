"""The movement in the defined benefit obligation (PSAK 219 / IAS 19), member by member."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.prior import Prior
from pensiun.transforms.accounts.changes import IS_ENTRANT, Table
from pensiun.transforms.accounts.movements import PRIOR_STATUS, STATUS
from pensiun.transforms.sums import added, sum_by, total, totals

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
    """One category's figures that are known only in total. `opening` is there if it was given,
    and so are `events`. The item that takes `the_rest` is experience, except in a first
    valuation."""

    benefits_paid: float
    member_contributions: float
    opening: float | None
    events: Mapping[str, float]
    the_rest: str = "remeasurement_experience"


def earlier_service(years: float) -> pl.Expr:
    """The part of a new active member's liability that is for service before the period."""
    share = pl.when(pl.col("service") > years).then(1 - years / pl.col("service")).otherwise(0.0)
    return pl.when(IS_ENTRANT & IS_ACTIVE).then(pl.col("rolled") * share).otherwise(0.0)


def from_a_run(
    members: pl.DataFrame, interest: Interest, spot: Interest, prior: Prior, amended: float
) -> pl.DataFrame:
    """`members` are matched, with one category's `puc` figures. `spot` is at the prior z(h).

    The figures are `liability` and `cost` of the prior run; `as_expected`, `rolled` and `closing`;
    the three stages; and `paid`. `more_owed` and `more_cost` are Δ and δ, of an amendment made
    after `amended` years. They are in `liability` and `cost` already.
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

    cost_before = amended * pl.col("more_cost")
    of_amendment = (pl.col("more_owed") + cost_before) * (1 + interest.rate) ** amended
    rows = members.with_columns(
        opening=pl.col("liability") - pl.col("more_owed"),
        expected_obligation=expected,
        service_cost=(h * pl.col("cost") - cost_before) * (1 + G),
        new_service_cost=new_service,
        of_amendment=of_amendment,
        on_amendment=of_amendment * ((1 + interest.rate) ** (h - amended) - 1),
        past_service_cost=granted + earlier * (prior.earlier_service == "past_service_cost"),
        settlements=on_leaving("redundancy"),
        transfers=on_leaving("transfer") + earlier * (prior.earlier_service == "transfer"),
        remeasurement_financial=pl.col("financial") + (spot.G - G) * at_start,
        remeasurement_demographic="demographic",
    )
    return _with_plan_change(rows, prior)


def _with_plan_change(members: pl.DataFrame, prior: Prior) -> pl.DataFrame:
    is_estimate = prior.plan_change in ("financial", "demographic")
    item = f"remeasurement_{prior.plan_change}" if is_estimate else "past_service_cost"
    return members.with_columns(pl.col(item) + pl.col("plan_change"))


def from_audited_figures(
    members: pl.DataFrame, years: float, service_cost: float, prior: Prior
) -> pl.DataFrame:
    """`members` have today's `cost`, `closing`, the three stages, and `paid`. A year costs
    `service_cost`."""
    nothing = (
        "opening",
        "expected_obligation",
        "new_service_cost",
        "past_service_cost",
        "settlements",
        "transfers",
        "of_amendment",
        "on_amendment",
    )
    rows = members.with_columns(
        *(pl.lit(0.0).alias(name) for name in nothing),
        service_cost=_shared(years * service_cost, members["cost"], members["closing"]),
        remeasurement_financial="financial",
        remeasurement_demographic="demographic",
    )
    return _with_plan_change(rows, prior)


def _shared(amount: float, *weights: pl.Series) -> pl.Series:
    """By the first of the weights that has any. Failing all, the null unit is left with it."""
    weight = next((weight for weight in weights if total(weight) > 0), None)
    return weights[0] * 0.0 if weight is None else weight * (amount / total(weight))


class Movement:
    """One category's, from either of the above. Each member also has a `unit` and a `prior_unit`,
    expected `payments` and `payroll`. What was earned before a move stays with the old unit."""

    def __init__(self, members: pl.DataFrame, interest: Interest, given: Totals) -> None:
        self._given, self._interest = given, interest
        G, H = interest.G, interest.H
        unexplained = _shared(
            given.benefits_paid - total(members["paid"]), members["payments"], members["closing"]
        )
        contributions = _shared(given.member_contributions, members["payroll"])
        opening, paid, is_given = members["opening"], members["paid"], given.opening is not None
        # A given opening figure is shared by today's units, so it moves with nobody.
        assigned = _shared(given.opening or 0.0, members["closing"])
        opening = opening * (not is_given)
        has_moved = pl.col("unit").ne_missing(pl.col("prior_unit")) & (not is_given)
        moved, self._ids = pl.col("expected_obligation") * has_moved, members["member_id"]
        self._old = members.select(
            unit="prior_unit",
            opening=opening,
            current_service_cost=pl.col("service_cost") - contributions,
            member_contributions=contributions,
            past_service_cost="of_amendment",
            interest_cost=opening * G - unexplained * H + pl.col("on_amendment"),
            transfers=-moved,
            benefits_paid=-unexplained,
        )
        self._new = members.select(
            *("unit", "past_service_cost", "settlements", "closing"),
            *("remeasurement_financial", "remeasurement_demographic"),
            opening=assigned,
            current_service_cost="new_service_cost",
            interest_cost=assigned * G - paid * H,
            transfers=pl.col("transfers") + moved,
            benefits_paid=-paid,
        )
        self._transfers, self._on_amendment = (
            total(members["transfers"]),
            total(members["on_amendment"]),
        )

    def _closed(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(
            pl.lit(0.0).alias(item) for item in ITEMS if item not in rows.columns
        )
        rest = pl.col("closing") - added(map(pl.col, ITEMS[:-1]))
        return rows.with_columns(pl.col(self._given.the_rest) + rest)

    @cached_property
    def whole(self) -> Table:
        """What could be shared with no member is still the category's."""
        given, (old, new) = (
            self._given,
            (totals(each.drop("unit")) for each in (self._old, self._new)),
        )
        sums = {item: old.get(item, 0.0) + new.get(item, 0.0) for item in ITEMS} | {
            "transfers": self._transfers
        }
        opened = sums["opening"] if given.opening is None else given.opening
        on_payments = self._interest.H * given.benefits_paid
        sums["current_service_cost"] += sums["member_contributions"] - given.member_contributions
        sums |= {
            "opening": opened,
            "member_contributions": given.member_contributions,
            "interest_cost": self._interest.G * opened - on_payments + self._on_amendment,
            "benefits_paid": -given.benefits_paid,
        }
        sums |= {item: sums[item] + amount for item, amount in given.events.items()}
        return self._closed(pl.DataFrame([sums])).row(0, named=True)

    def by_unit(self) -> dict[str | None, Table]:
        """The key None has the whole category."""
        rows = pl.concat([self._old, self._new], how="diagonal").drop_nulls("unit")
        units = self._closed(sum_by(rows, ["unit"]).sort("unit"))
        named: dict[str | None, Table] = {
            r["unit"]: {i: r[i] for i in ITEMS} for r in units.to_dicts()
        }
        return {None: self.whole} | named

    def by_member(self) -> pl.DataFrame:
        """A column for each item. The null id has what belongs to no member."""
        old, new = self._old, self._new
        sums = {
            i: added(each[i] for each in (old, new) if i in each.columns)
            for i in ITEMS
            if i in (*old.columns, *new.columns)
        }
        rows = pl.DataFrame(sums).with_columns(self._ids)
        rows = sum_by(rows, ["member_id"]) if self._ids.is_duplicated().any() else rows
        rows = (
            self._closed(rows)
            .filter(pl.any_horizontal(pl.col(ITEMS) != 0))
            .select("member_id", *ITEMS)
        )
        rest = {item: self.whole[item] - total(rows[item]) for item in ITEMS}
        if max(map(abs, rest.values())) <= 1e-12 * max(map(abs, self.whole.values())):
            return rows
        return pl.concat([rows, pl.DataFrame([{"member_id": None, **rest}], rows.schema)])
