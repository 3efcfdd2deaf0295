"""Whether an amount is in proportion to pay, so that members on any pay can share a cell."""

from functools import lru_cache

from pensiun.schemas.basis import PlanRules
from pensiun.schemas.formulas import OF_PAY, Call, Constant, Node, reads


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


def is_in_proportion(plan: PlanRules) -> bool:
    return all(
        power_of_pay(rule.pays.tree) is not None
        and not any(f.reads(*OF_PAY) for f in rule.formulas[1:])
        for rule in plan.rules
    )
