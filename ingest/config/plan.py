"""A plan with its presets spelt out, and every benefit as a formula."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from pensiun import data
from pensiun.ingest.config.statutory import statutory_rules
from pensiun.ingest.formulas.scope import Scope
from pensiun.ingest.rates.steps import read_steps
from pensiun.schemas.assumptions import NAMED_KEYS, Assumptions
from pensiun.schemas.basis import PlanRules, Rule
from pensiun.schemas.errors import refusal, suggest
from pensiun.schemas.fields import File, picked
from pensiun.schemas.formulas import (
    ANNUITIES,
    NAMES,
    OF_PAY,
    OF_SOME_KEYS,
    Constant,
    Formula,
    Steps,
)
from pensiun.schemas.plan import Benefit, Plan

# What means nothing in a formula of a member's own data, and so under most keys.
OF_AN_EXIT = (*OF_PAY, *ANNUITIES, "cause", "GROWTH")
_NOT_IN_RETIREMENT_AGE = (*OF_AN_EXIT, "years", "retirement_age", "service_at_retirement")
_NOT_IN_PAYMENT = (*OF_PAY, *ANNUITIES, "cause", "service", "service_at_retirement")
_NOT_IN_INCREASE = (*OF_AN_EXIT, "service")
# A census column of such a name keeps it, since plans could read that before these were names.
IN_BENEFITS = ("married", "spouse_age")


def _steps(name: str, table: Mapping[float, float] | Mapping[int, float]) -> Steps:
    keys, values = zip(*sorted((float(k), float(v)) for k, v in table.items()), strict=True)
    return Steps(name, keys, values)


def _table(name: str, given: dict[float, float] | File, files: Mapping[str, bytes]) -> Steps:
    if isinstance(given, dict):
        return _steps(name, given)
    steps, doubts = read_steps(files[picked(given).file], picked(given))
    return replace(_steps(name, steps), doubts=doubts)


def named_values(
    assumed: Assumptions, files: Mapping[str, bytes]
) -> dict[str, dict[str, float | Steps]]:
    return {
        key: {
            name.lower(): value
            if isinstance(value, float)
            else replace(_table(name, value, files), assumed=True)
            for name, value in getattr(assumed, key).items()
        }
        for key in NAMED_KEYS
    }


def scope_of(plan: Plan, assumed: Assumptions, files: Mapping[str, bytes]) -> Scope:
    built_in = data.load("statutory/tables")
    tables = {name: _steps(name, table["steps"]) for name, table in built_in.items()}
    taken = {*NAMES, *tables, "true", "false"} - {*OF_SOME_KEYS}
    sections: dict[str, Collection[str]] = {"plan.tables": plan.tables, "plan.terms": plan.terms}
    sections |= {f"assumptions.{key}": getattr(assumed, key) for key in NAMED_KEYS}
    for section, names in sections.items():
        for name in names:
            is_reserved = name.lower() == "pension_growth" and section.startswith("assumptions")
            if not re.fullmatch(r"[^\W\d]\w*", name) or name.lower() in taken or is_reserved:
                raise refusal("bad-term-name", section=section, name=name)
            taken.add(name.lower())
    tables |= {name.lower(): _table(name, table, files) for name, table in plan.tables.items()}
    named = {n: v for group in named_values(assumed, files).values() for n, v in group.items()}
    tables |= {name: value for name, value in named.items() if isinstance(value, Steps)}
    numbers = {name: value for name, value in named.items() if isinstance(value, float)}
    return Scope(tables, {name.lower(): text for name, text in plan.terms.items()}, numbers)


def rules_of(plan: Plan, scope: Scope, growth: float, columns: Collection[str]) -> PlanRules:
    """`growth` is `pension_growth`, and `columns` are those of IN_BENEFITS that the census has."""
    of_exits = replace(scope, names=[name for name in IN_BENEFITS if name not in columns])
    for name, text in scope.terms.items():
        of_exits.read(text, f"plan.terms.{name}", any_kind=True)
    numbers = {**scope.numbers, "pension_growth": growth}
    of_pensions = replace(scope, numbers=numbers, names=("status", "spouse_age"))

    def increase(given: float | str | None, key: str) -> Formula:
        if isinstance(given, str):
            return of_pensions.read(given, key, _NOT_IN_INCREASE)
        rate = Constant(growth, assumed="pension_growth") if given is None else Constant(given)
        return Formula(rate, key, repr(rate.value))

    increases, rules = [increase(plan.pension_increase, "plan.pension_increase")], []
    for number, keys in enumerate(plan.benefits, 1):
        rule = _rule(keys, key := f"plan.benefits[{number}]", of_exits)
        if keys.pension_increase is not None:
            increases.append(increase(keys.pension_increase, f"{key}.pension_increase"))
            rule = replace(rule, increase=len(increases) - 1)
        for name in ("starts_at", "for_years"):
            if text := getattr(keys, name):
                rule = replace(rule, term=of_exits.read(text, f"{key}.{name}"))
        rules.append(rule)
    for rule in statutory_rules(plan.statutory, of_exits) if plan.statutory is not None else ():
        if any(benefit.name == rule.keys.name for benefit in plan.benefits):
            raise refusal("statutory-name-taken", name=rule.keys.name)
        rules.append(rule)
    age = scope.read(str(plan.retirement_age), "plan.retirement_age", _NOT_IN_RETIREMENT_AGE)
    in_payment = None
    if plan.in_payment:
        own = replace(scope, names=("status", "pension"))
        in_payment = own.read(plan.in_payment, "plan.in_payment", _NOT_IN_PAYMENT)
    early = None
    if (given := plan.early_retirement_age) is not None:
        early = scope.read(
            given if isinstance(given, str) else f"{given:.15g}",
            "plan.early_retirement_age",
            (*OF_AN_EXIT, "years"),
        )
    return PlanRules(plan, tuple(rules), age, tuple(increases), in_payment, early)


def _rule(keys: Benefit, key: str, scope: Scope) -> Rule:
    when = scope.read(keys.when, f"{key}.when") if keys.when else None
    if keys.pays:
        return Rule(keys, scope.read(keys.pays, f"{key}.pays"), when)
    if isinstance(keys.scale, dict):
        scope = Scope({"scale": _steps("scale", keys.scale)}, {})
    elif keys.scale is not None and keys.scale.lower() not in scope.tables:
        hint = suggest(keys.scale, scope.tables)
        raise refusal("unknown-scale", name=keys.name, scale=keys.scale, hint=hint)
    # The user wrote none of these words, so none can clash with a column.
    return Rule(keys, replace(scope.read(_written_out(keys), key), mentions=()), when)


def _written_out(keys: Benefit) -> str:
    """A named formula with its limits, in the language."""
    templates = data.load("formulas")
    given = {key: value for key, value in keys if value is not None}
    parts = {
        key: f"{value:.15g}"
        if isinstance(value, float) and float(f"{value:.15g}") == value
        else value
        for key, value in given.items()
    }
    parts |= {"service": "service", "pay": "pay_at_exit" if keys.pay_at_exit else "pay"}
    if isinstance(keys.scale, dict):
        parts["scale"] = "scale"
    for key, wrapped in templates["limits"].items():
        if key in given:
            parts |= {part: text.format(**parts) for part, text in wrapped.items()}
    whole: str = templates["named"][keys.formula].format(**parts)
    for key, text in templates["around"].items():
        if key in given and (key != "multiple" or keys.multiple != 1):
            whole = text.format(whole=whole, **parts)
    return whole
