"""The prior basis that much later, and then one kind of change after another."""

from dataclasses import replace
from typing import Any

from pensiun.schemas.assumptions import FINANCIAL_KEYS, NAMED_KEYS
from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import Call, Constant, Name, Node, Steps, assuming, assumptions_in


def between(old: Basis, new: Basis, years: float) -> dict[str, Basis]:
    """A price is a fact, so every stage has today's. An assumption that is no longer made holds
    for as long as the prior plan does."""
    was, now = _assumed(old), {n: v for key in NAMED_KEYS for n, v in new.named[key].items()}
    if _sets_pension_growth(old, new):
        now["pension_growth"] = new.assumptions.pension_growth
    rolled = _later(old.changed(assuming(new.named["prices"])), new, years)
    # At `financial`, the prior plan's GROWTH reads today's tables from today.
    financial = replace(new, plan=old.changed(assuming(now)).plan)
    financial = replace(financial, plan=_keeping_the_clock(financial, years, now).plan)
    held = {
        n: v for n, v in was.items() if n not in (*new.named["prices"], *new.named["demographic"])
    }
    kept = {key: getattr(old.assumptions, key) for key in FINANCIAL_KEYS}
    of_people = rolled.changed(assuming(new.named["demographic"]))
    demographic = replace(
        new.changed(assuming(held)),
        plan=of_people.plan,
        assumptions=new.assumptions.model_copy(update=kept),
        interest=rolled.interest,
        salary_growth=of_people.salary_growth,
    )
    return {
        "rolled": rolled,
        "demographic": demographic,
        "financial": financial,
        "plan_change": new,
    }


def _assumed(basis: Basis) -> dict[str, float | Steps]:
    named = {name: value for key in NAMED_KEYS for name, value in basis.named[key].items()}
    return named | {"pension_growth": basis.assumptions.pension_growth}


def amended(old: Basis, new: Basis) -> Basis:
    """The new plan on the old assumptions."""
    return replace(old, plan=new.changed(assuming(_assumed(old))).plan)


def as_assumed_before(old: Basis, new: Basis, years: float) -> Basis:
    """Today's plan, on the prior assumptions that much later."""
    return between(amended(old, new), new, years)["rolled"]


def _sets_pension_growth(old: Basis, new: Basis) -> bool:
    """A stored config has 0 for one that was left out."""
    is_used = any("pension_growth" in assumptions_in(each.tree) for each in new.plan.increases)
    has_own = [b.plan.keys.pension_increase is not None for b in (old, new)]
    return bool(new.assumptions.pension_growth or (is_used and has_own[1]) or not any(has_own))


def _later(old: Basis, new: Basis, years: float) -> Basis:
    rates: dict[str, Any] = {
        key: replace(rate, years_on=years) if rate.formula.reads("years") else rate
        for key, rate in old.rate_formulas.items()
    }
    moved = replace(
        old, valuation_date=new.valuation_date, interest=old.interest.later(years), **rates
    )
    return _keeping_the_clock(moved, years, {})


def _keeping_the_clock(basis: Basis, years: float, restated: dict[str, float | Steps]) -> Basis:
    """Tables by year are read so much further on, unless they are among those `restated` from
    today. GROWTH still starts from 1."""
    on = Constant(float(years))

    def growth(node: Node) -> Node:
        if not isinstance(node, Call) or node.name != "GROWTH" or not isinstance(node.table, Steps):
            return node
        if len(node.table.keys) == 1 or node.table.name.lower() in restated:
            return node
        later = replace(node, arguments=(Call("+", (*node.arguments, on)),))
        return Call("/", (later, replace(node, arguments=(on,))))

    def increase(node: Node) -> Node:
        return Call("+", (node, on)) if node == Name("years") else node

    plan = basis.changed(growth).plan
    increases = tuple(
        each if restated.keys() & {*assumptions_in(each.tree)} else each.changed(increase)
        for each in plan.increases
    )
    return replace(basis, plan=replace(plan, increases=increases))
