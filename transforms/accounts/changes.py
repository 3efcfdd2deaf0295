"""The analysis of change: from the opening liability to the closing one, and the same for
surplus."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.prior import Prior
from pensiun.transforms.accounts.expected import figures_of
from pensiun.transforms.accounts.movements import IN_BOTH, PRIOR_STATUS, STATUS
from pensiun.transforms.accounts.period import Period
from pensiun.transforms.model import cost_of, liability_of
from pensiun.transforms.sums import total, totals

Table = dict[str, float]

BY_MEMBER = ("entrants", "salary", "data", "exits")
STAGES = ("demographic", "financial", "plan_change")
IS_ENTRANT = STATUS.is_not_null() & PRIOR_STATUS.is_null() & ~pl.col("survives")


@dataclass(frozen=True)
class Walk:
    """Each frame has a row for each row of `matched`, with 0 where it does not apply.

    `levels` has each method's liability: `as_expected` and `on_actual_pay` for those in both runs,
    then on today's data as `rolled`, and after each of `STAGES`.
    """

    matched: pl.DataFrame
    period: Period
    expected: pl.DataFrame
    levels: Mapping[str, pl.DataFrame]

    def _where(self, condition: pl.Expr) -> pl.Series:
        return self.matched.select(condition.cast(pl.Float64)).to_series()

    def stage(self, name: str, method: str) -> pl.Series:
        earlier = ("rolled", *STAGES)[STAGES.index(name)]
        return self.levels[name][method] - self.levels[earlier][method]

    def by_member(self, method: str) -> dict[str, pl.Series]:
        """A member's `exits` allows for the benefits that the member was expected to get."""
        as_expected, on_actual_pay, rolled = (
            self.levels[n][method] for n in ("as_expected", "on_actual_pay", "rolled")
        )
        opening, _, _, carried, restart = self.expected.select(figures_of(method))
        rolled_forward = opening * self.period.growth() + carried - self.expected["due"] + restart
        return {
            "entrants": rolled * self._where(IS_ENTRANT),
            "salary": on_actual_pay - as_expected,
            "data": rolled * self._where(IN_BOTH) - on_actual_pay,
            "exits": as_expected + rolled * self._where(pl.col("survives")) - rolled_forward,
        }

    @property
    def growth_of_benefits(self) -> float:
        """At the average timing of the expected payments; from the middle, if there are none."""
        due, payments = (total(self.expected[name]) for name in ("due", "payments"))
        return due / payments if payments > 0 else self.period.growth() ** 0.5

    def steps(
        self, method: str, benefits_paid: float, stored: tuple[float, float] | None = None
    ) -> Table:
        """`stored` is the prior AL and NC as they were reported. Any gap to them goes to
        `method`."""
        period, sums = self.period, totals(self.expected.select(figures_of(method)))
        opening, cost, costs, carried, restart = sums.values()
        if stored:
            more, first = stored[1] - cost, period.shares[0]
            restart -= (
                (stored[0] - opening + first * more)
                * period.growth()
                * self.is_restated(method, stored)
            )
            opening, costs, carried = (
                stored[0],
                costs + first * more,
                carried + first * more * period.growth(),
            )
        by_member = self.by_member(method)
        table = {
            "opening": opening,
            "normal_cost": costs,
            "interest": opening * (period.growth() - 1)
            + (carried - costs)
            - (self.growth_of_benefits - 1) * benefits_paid,
            "benefits_paid": -benefits_paid,
            **{step: total(by_member[step]) for step in BY_MEMBER[:-1]},
            "exits": 0.0,
            "method": restart,
        }
        table["exits"] = total(self.levels["rolled"][method]) - sum(table.values())
        table |= {stage: total(self.stage(stage, method)) for stage in STAGES}
        return table | {"closing": total(self.levels[STAGES[-1]][method])}

    def is_restated(self, method: str, stored: tuple[float, float]) -> bool:
        opening, cost = (total(self.expected[column(method)]) for column in (liability_of, cost_of))
        return abs(opening + cost - sum(stored)) > 1e-9 * (abs(opening) + abs(cost))

    def member_rows(self, method: str, benefits_paid: float) -> dict[str, pl.DataFrame]:
        """By step. Benefits are known in total, so paid less expected belongs to no one member."""
        amounts, had_exits = self.by_member(method), PRIOR_STATUS.is_not_null() | pl.col("survives")
        whose = dict(zip(BY_MEMBER, (IS_ENTRANT, IN_BOTH, IN_BOTH, had_exits), strict=True))
        rows = {
            step: self.matched.with_columns(amount=amounts[step])
            .filter(applies)
            .select("member_id", "amount")
            for step, applies in whose.items()
        }
        rest = self.growth_of_benefits * benefits_paid - total(self.expected["due"])
        nobody = pl.DataFrame([{"member_id": None, "amount": rest}], rows["exits"].schema)
        return rows | {"exits": pl.concat([rows["exits"], nobody])}


def surplus_change(
    liability: Table, walk: Walk, opening: float, closing: float, paid_in: float, costs: float
) -> Table:
    """Positive is a gain. `opening` and `closing` are the assets, and `costs` the fund's own."""
    period, paid = walk.period, -liability["benefits_paid"]
    income = opening * (period.growth() - 1) + paid_in * (period.growth_of_contributions - 1)
    income -= (period.growth() ** 0.5 - 1) * costs
    income -= (walk.growth_of_benefits - 1) * paid
    return {
        "opening": opening - liability["opening"],
        "interest": income - liability["interest"],
        "contributions_beyond_normal_cost": paid_in - liability["normal_cost"],
        "return_beyond_interest": closing - (opening + paid_in - paid - costs + income),
        **({"admin_expenses": -costs} if costs else {}),
        **{step: -liability[step] for step in (*BY_MEMBER, "method", *STAGES)},
        "closing": closing - liability["closing"],
    }


def surplus_taken_over(
    prior: Prior,
    rate: float,
    years: float,
    assets: float,
    liability: float,
    cost: float,
    paid: float,
) -> Table:
    """With no prior run, the liability's own gains and losses are known only in total. `cost` is a
    year's normal cost, and `paid` what the fund paid."""
    held, owed = prior.assets or 0.0, prior.funding_liability or prior.solvency_liability or 0.0
    G, H = (1 + rate) ** years - 1, (1 + rate) ** (years / 2) - 1
    paid_in, costs = prior.contributions + prior.member_contributions, prior.admin_expenses
    known = {
        "opening": held - owed,
        "interest": G * (held - owed + paid_in - years * cost) - H * costs,
        "contributions_beyond_normal_cost": paid_in - years * cost,
        "return_beyond_interest": assets - (held + paid_in) * (1 + G) + (paid + costs) * (1 + H),
        **({"admin_expenses": -costs} if costs else {}),
    }
    return known | {
        "other": assets - liability - sum(known.values()),
        "closing": assets - liability,
    }


def as_rows(tables: Mapping[str, Table], outer: str, inner: str) -> pl.DataFrame:
    rows = [
        (name, item, amount + 0.0)
        for name, table in tables.items()
        for item, amount in table.items()
    ]
    return pl.DataFrame(
        rows, {outer: pl.String, inner: pl.String, "amount": pl.Float64}, orient="row"
    )
