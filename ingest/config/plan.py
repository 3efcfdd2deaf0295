"""A plan with its presets spelt out, and every benefit as a formula."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from pensiun import data
from pensiun.ingest.formulas.trees import Scope
from pensiun.ingest.rates.steps import read_steps
from pensiun.schemas.basis import PlanRules, Rule
from pensiun.schemas.errors import refusal, suggest
from pensiun.schemas.fields import picked
from pensiun.schemas.formulas import NAMES, OF_PAY, Formula, Steps
from pensiun.schemas.plan import Benefit, Plan, Statutory

_NOT_IN_RETIREMENT_AGE = (
    *(*OF_PAY, "years", "annuity", "cause", "retirement_age", "service_at_retirement"),
)


def _steps(name: str, table: Mapping[float, float] | Mapping[int, float]) -> Steps:
    keys, values = zip(*sorted((float(k), float(v)) for k, v in table.items()), strict=True)
    return Steps(name, keys, values)


def scope_of(plan: Plan, files: Mapping[str, bytes]) -> Scope:
    built_in = data.load("statutory/tables")
    tables = {name: _steps(name, table["steps"]) for name, table in built_in.items()}
    taken = {*NAMES, *tables, "true", "false"}
    for section, names in (("tables", plan.tables), ("terms", plan.terms)):
        for name in names:
            if not re.fullmatch(r"[^\W\d]\w*", name) or name.lower() in taken:
                raise refusal("bad-term-name", section=section, name=name)
            taken.add(name.lower())
    for name, table in plan.tables.items():
        if isinstance(table, dict):
            tables[name.lower()] = _steps(name, table)
        else:
            steps, doubts = read_steps(files[picked(table).file], picked(table))
            tables[name.lower()] = replace(_steps(name, steps), doubts=doubts)
    scope = Scope(tables, {name.lower(): text for name, text in plan.terms.items()})
    for name, text in scope.terms.items():
        scope.read(text, f"plan.terms.{name}", any_kind=True)
    return scope


def rules_of(plan: Plan, scope: Scope) -> PlanRules:
    rules = [_rule(keys, f"plan.benefits[{n}]", scope) for n, keys in enumerate(plan.benefits, 1)]
    for rule in _statutory(plan.statutory, scope) if plan.statutory is not None else ():
        if any(benefit.name == rule.keys.name for benefit in plan.benefits):
            raise refusal("statutory-name-taken", name=rule.keys.name)
        rules.append(rule)
    age = scope.read(str(plan.retirement_age), "plan.retirement_age", _NOT_IN_RETIREMENT_AGE)
    return PlanRules(plan, tuple(rules), age)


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


def _statutory(given: Statutory | str, scope: Scope) -> Iterator[Rule]:
    presets, templates = data.load("statutory/presets"), data.load("formulas")["statutory"]
    keys = Statutory(law=given) if isinstance(given, str) else given
    if keys.law not in presets:
        raise refusal("unknown-statute", law=keys.law, hint=suggest(keys.law, presets))
    when = scope.read(keys.when, "plan.statutory.when") if keys.when else None
    less = scope.read(keys.less, "plan.statutory.less") if keys.less else None
    for rule in presets[keys.law]["rules"]:
        parts = rule["parts"]
        whole = parts if isinstance(given, str) else {rule["name"]: " + ".join(parts.values())}
        for name, text in whole.items():
            if less:
                text = templates["less"].format(
                    whole=text, less=less.text.strip().removeprefix("=")
                )
            if keys.tax:
                text = templates[keys.tax].format(whole=text)
            benefit = {key: value for key, value in rule.items() if key != "parts"}
            benefit |= {"name": name, "form": "lump_sum", "pays": text, "when": keys.when}
            pays: Formula = scope.read(text, "plan.statutory")
            pays = replace(
                pays,
                mentions=less.mentions if less else (),
                misprints=less.misprints if less else (),
            )
            yield Rule(Benefit.model_validate(benefit), pays, when)
