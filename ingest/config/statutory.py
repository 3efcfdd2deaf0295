"""The law's benefits, as rules of a plan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pensiun import data
from pensiun.ingest.formulas.scope import Scope
from pensiun.schemas.basis import Rule
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal, suggest
from pensiun.schemas.plan import Benefit, Statutory


def statutory_rules(given: Statutory | str, scope: Scope) -> Iterator[Rule]:
    presets, templates = data.load("statutory/presets"), data.load("formulas")["statutory"]
    keys = Statutory(law=given) if isinstance(given, str) else given
    if keys.law not in presets:
        raise refusal("unknown-statute", law=keys.law, hint=suggest(keys.law, presets))
    when = scope.read(keys.when, "plan.statutory.when") if keys.when else None
    for rule in _with_own_multiples(presets[keys.law]["rules"], keys):
        own = [scope.read(t, f"plan.statutory.{k}") for k, t in _typed(keys, rule["on"][0])]
        parts = rule["parts"]
        whole = parts if isinstance(given, str) else {rule["name"]: " + ".join(parts.values())}
        for name, text in whole.items():
            if keys.less:
                text = templates["less"].format(whole=text, less=_bare(keys.less))
            if keys.tax:
                text = templates[keys.tax].format(whole=text)
            benefit: dict[str, Any] = {
                key: rule[key] for key in ("on", "attribution_years") if key in rule
            }
            benefit |= {"name": name, "form": "lump_sum", "pays": text, "when": keys.when}
            benefit |= {} if "retirement" in rule["on"] else {"attribution": keys.attribution}
            # Only the words that the user wrote can be misprints, or clash with a column.
            pays = replace(
                scope.read(text, "plan.statutory"),
                mentions=tuple(mention for each in own for mention in each.mentions),
                misprints=tuple(misprint for each in own for misprint in each.misprints),
            )
            yield Rule(Benefit.model_validate(benefit), pays, when)


def _typed(keys: Statutory, cause: Any) -> Iterator[tuple[str, str]]:
    """The user's own formulas within a cause's benefit."""
    yield from [("less", keys.less)] if keys.less else []
    yield from (
        (f"multiples.{cause}", m) for m in keys.multiples.get(cause, ()) if isinstance(m, str)
    )


def _bare(formula: float | str) -> str:
    return formula.strip().removeprefix("=") if isinstance(formula, str) else repr(formula)


def _with_own_multiples(rules: list[dict[str, Any]], keys: Statutory) -> Iterator[dict[str, Any]]:
    """A cause that has its own pair becomes a rule of its own."""
    law, template = rules[0]["name"].partition("_")[0], data.load("formulas")["statutory"]["pair"]
    for rule in rules:
        if rule["on"][0] == "retirement" and "retirement" in keys.multiples:
            continue
        if left := [cause for cause in rule["on"] if cause not in keys.multiples]:
            yield rule if left == rule["on"] else rule | {"on": left, "name": f"{law}_{left[0]}"}
    for cause, pair in keys.multiples.items():
        base = rules[0] if cause == "retirement" else {"on": [cause]}
        text = template.format(*(f"({_bare(each)})" for each in pair))
        yield base | {"name": f"{law}_{cause}", "parts": {cause: text}}


def below_the_law(keys: Statutory) -> Iterator[Diagnostic]:
    """A formula is not judged, since it differs from member to member."""
    tables = data.load("statutory/tables")

    def months(pair: Any, service: int) -> float:
        scales = (tables[name]["steps"] for name in ("pp35_pesangon", "pp35_upmk"))
        steps = (max((m for n, m in s.items() if float(n) <= service), default=0) for s in scales)
        return float(sum(multiple * step for multiple, step in zip(pair, steps, strict=True)))

    for rule in data.load("statutory/presets")[keys.law]["rules"]:
        for cause, pair in keys.multiples.items():
            if cause == "withdrawal" or cause not in rule["on"] or str in map(type, pair):
                continue
            figures = ((months(pair, n), months(rule["multiples"], n), n) for n in range(25))
            for own, legal, n in [each for each in figures if each[0] < each[1] - 1e-9][-1:]:
                yield diagnose("below-the-law", cause=cause, months=own, legal=legal, service=n)
