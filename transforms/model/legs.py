"""A plan cut into legs: one benefit, on some causes, in proportion to one figure of a member's."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pensiun.schemas.basis import Basis, PlanRules, Rule
from pensiun.schemas.formulas import OF_PAY, Call, Constant, Node, reads
from pensiun.schemas.plan import Benefit, Category, Cause

# What a cell's factor is multiplied by: the member's count, or that times pay or past earnings.
Driver = Literal["per_member", "per_pay", "per_earnings"]
DRIVERS: tuple[Driver, ...] = ("per_member", "per_pay", "per_earnings")
Life = Literal["retired", "disabled", "survivor", "spouse"]


@dataclass(frozen=True, eq=False)
class Leg:
    """Its causes share one amount. They have a leg each where the formula can tell them apart."""

    rule: Rule
    causes: tuple[Cause, ...]
    driver: Driver

    @property
    def benefit(self) -> Benefit:
        return self.rule.keys


@lru_cache(maxsize=4096)
def power_of_pay(node: Node) -> int | None:
    """0 if doubling pay leaves a formula as it is, 1 if that doubles it, and otherwise None."""
    if reads(node).isdisjoint(OF_PAY):
        return 0
    if not isinstance(node, Call) or node.name == "AVERAGE_PAY":
        return 1
    if node.name == "ACCOUNT":
        return 1 if node.arguments[0] == Constant(0.0) else None
    powers = [power_of_pay(argument) for argument in node.arguments]
    if None in powers:
        return None
    if node.name in ("*", "/"):
        left, right = (power or 0 for power in powers)
        power = left + right if node.name == "*" else left - right
        return power if power == 1 else None
    if node.name in ("+", "-", "MIN", "MAX", "IF"):
        first = int(node.name == "IF")
        alike = {
            p
            for p, a in zip(powers[first:], node.arguments[first:], strict=True)
            if a != Constant(0.0)
        }
        return alike.pop() if len(alike) == 1 and not any(powers[:first]) else None
    return None


def _adds_up(node: Node) -> bool:
    """Whether a formula on pay and past earnings together is the sum of it on each alone."""
    if not isinstance(node, Call) or node.reads.isdisjoint(OF_PAY):
        return True
    return node.name not in ("MIN", "MAX", "-") and all(map(_adds_up, node.arguments))


def is_in_proportion(plan: PlanRules) -> bool:
    """Whether pay can be taken out of every amount, so that it need not split a cell."""
    return all(
        power_of_pay(rule.pays.tree) is not None
        and (_adds_up(rule.pays.tree) or not rule.pays.reads("earnings"))
        and not (rule.when and rule.when.reads(*OF_PAY))
        for rule in plan.rules
    )


def drivers_of(rule: Rule, in_money: bool) -> tuple[Driver, ...]:
    if in_money or not rule.pays.reads(*OF_PAY):
        return ("per_member",)
    return ("per_pay", "per_earnings") if rule.pays.reads("earnings") else ("per_pay",)


def tells_causes_apart(rule: Rule) -> bool:
    return any(formula.reads("cause", "annuity") for formula in rule.formulas)


def legs(basis: Basis, in_money: bool = False, category: Category | None = None) -> list[Leg]:
    """Without the causes that have no rate."""
    result = []
    for rule in (rule for rule in basis.plan.rules if category in (None, rule.keys.category)):
        causes = tuple(cause for cause in rule.keys.on if basis.can_leave_by(cause))
        by_cause = tells_causes_apart(rule)
        for group in [(cause,) for cause in causes] if by_cause or not causes else [causes]:
            result += [Leg(rule, group, driver) for driver in drivers_of(rule, in_money)]
    return result


def life_of(benefit: Benefit, cause: Cause) -> Life:
    """On whose life an immediate pension is paid."""
    if benefit.form == "spouse_pension":
        return "spouse"
    return "disabled" if cause == "disability" else "retired"


def starts_at_retirement(benefit: Benefit, cause: Cause) -> bool:
    return benefit.form == "deferred_pension" or (
        benefit.form == "pension" and cause == "retirement"
    )
