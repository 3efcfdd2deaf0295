"""A plan cut into legs: one benefit, on some causes, in proportion to one member's figure."""

from dataclasses import dataclass
from typing import Literal

from pensiun.schemas.basis import Basis
from pensiun.schemas.plan import Benefit, Cause, Plan
from pensiun.transforms.rates import Life

# What a cell's factor is multiplied by: the member's count, or that times pay or past earnings.
Driver = Literal["per_member", "per_pay", "per_earnings"]
DRIVERS: tuple[Driver, ...] = ("per_member", "per_pay", "per_earnings")


@dataclass(frozen=True)
class Leg:
    benefit: Benefit
    causes: tuple[Cause, ...]
    driver: Driver

    @property
    def at_retirement(self) -> bool:
        return self.causes == ("retirement",)


def limits_pay(plan: Plan) -> bool:
    """Whether some amount is not proportional to pay, so that pay must be part of a cell."""
    return any(benefit.uses_pay and benefit.has_money_limit for benefit in plan.benefits)


def drivers_of(benefit: Benefit, in_money: bool = False) -> tuple[Driver, ...]:
    if in_money or benefit.has_money_limit or not benefit.uses_pay:
        return ("per_member",)
    return ("per_pay", "per_earnings") if benefit.formula == "career_average" else ("per_pay",)


def legs(basis: Basis, by_cause: bool = True, in_money: bool = False) -> list[Leg]:
    """Without `by_cause`, a benefit's decrements share a leg, which is less work."""
    result = []
    for benefit in basis.plan.benefits:
        causes = [cause for cause in benefit.on if basis.can_leave_by(cause)]
        groups: list[tuple[Cause, ...]] = [(c,) for c in causes if by_cause or c == "retirement"]
        if rest := tuple(cause for cause in causes if (cause,) not in groups):
            groups.append(rest)
        drivers = drivers_of(benefit, in_money)
        result += [Leg(benefit, group, driver) for group in groups for driver in drivers]
    return result


def life_of(benefit: Benefit, cause: Cause) -> Life:
    """On whose life an immediate pension is paid."""
    if benefit.form == "spouse_pension":
        return "spouse"
    return "disabled" if cause == "disability" else "retired"
