"""Settings that are valid, but often a mistake."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.config import BASE, Config
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.formulas import COMPARISONS, Call, Constant, Name, Node, walk

_DECREMENTS = ("withdrawal", "disability", "early_retirement")


def as_typed(settings: dict[str, Any]) -> list[str]:
    """Doubts that only the config as it was typed can show. `settings` are known to be valid."""
    scenarios = {f"scenarios.{name}": keys for name, keys in settings.get("scenarios", {}).items()}
    return [
        f'{section}.{key}: {number} means {number:.0%}. Write "{number}%" or "{number:.0%}".'
        for section, keys in ({"assumptions": settings["assumptions"]} | scenarios).items()
        for key in (*_DECREMENTS, "salary_growth", "improvement")
        if isinstance(keys, dict)
        for number in _bare_percentages(key, keys.get(key))
    ]


def _bare_percentages(key: str, value: Any) -> list[float]:
    """A last step of 1 among fractions is how a certain early retirement is written."""
    rates = list(value.values()) if isinstance(value, dict) and "file" not in value else [value]
    has_signs = any(isinstance(rate, str) and "%" in rate for rate in rates)
    is_never_certain = key != "early_retirement" or len(rates) == 1
    bare = [rate for rate in rates if isinstance(rate, int | float)]
    is_large_unlikely = has_signs or key == "improvement"
    return [r for r in bare if (is_large_unlikely and r >= 0.1) or (r == 1 and is_never_certain)]


def about(config: Config, scenarios: list[Basis]) -> list[Doubt]:
    notes: dict[Doubt, Doubt] = {}
    for basis in scenarios:
        warnings = (Doubt(message, weight="warning") for message in _warnings(basis))
        prefix = "" if basis.name == BASE else f"Scenario {basis.name}: "
        for note in (*basis.doubts, *warnings):
            notes.setdefault(note, replace(note, message=prefix + note.message))
    result = list(notes.values())
    if config.assumptions.annuity_factor and not scenarios[0].can_scale_factor:
        message = (
            "annuity_factor has no whole life table beside it, so the sensitivities and the "
            "duration leave out the years in payment."
        )
        result.append(Doubt(message, weight="warning"))
    if (config.assumptions.base_year or 0) > config.valuation_date.year + 1:
        message = "base_year is in the future, and mortality does not improve until then. Check it."
        result.append(Doubt(message, weight="warning"))
    has_pension = any(benefit.form != "lump_sum" for benefit in config.plan.benefits)
    law = config.plan.statutory
    if law and (has_pension or config.fund) and (isinstance(law, str) or law.less is None):
        message = (
            "plan.statutory has no `less`, so its benefits are valued in full, on top of the "
            "pension or fund. PP 35/2021, Pasal 58 sets the employer's pension against them."
        )
        result.append(Doubt(message, weight="warning"))
    return result


def _tests_for_the_past(node: Node) -> bool:
    if not isinstance(node, Call) or Name("years") not in node.arguments:
        return False
    bounds = [a.value for a in node.arguments if isinstance(a, Constant)]
    is_test = node.name in COMPARISONS and (node.name == "=" or 0 in bounds or -1 in bounds)
    return is_test or (node.table is not None and min(getattr(node.table, "keys", [0])) < 0)


def _warnings(basis: Basis) -> Iterator[str]:
    assumed, benefits = basis.assumptions, [rule.keys for rule in basis.plan.rules]
    for benefit in benefits:
        for cause in benefit.on:
            if not basis.can_leave_by(cause):
                yield (
                    f'The benefit "{benefit.name}" is paid on {cause}, which has no rate, '
                    "so that part is valued at 0."
                )
        if (benefit.rate or 0) > 1:
            yield (
                f'The benefit "{benefit.name}" has rate = {benefit.rate:g}: that many years '
                "of pay for each year of service."
            )
    if basis.can_leave_by("early_retirement") and not any(
        "early_retirement" in b.on for b in benefits
    ):
        yield (
            "early_retirement has a rate but no benefit is on it, so those who retire "
            "early get nothing."
        )
    if assumed.service_basis == "months" and assumed.age_basis == "last":
        yield (
            'service_basis = "months" on last birthdays overstates service at retirement by up '
            'to a year. Pair it with age_basis = "nearest".'
        )
    if not basis.is_exact and any("anniversary" in benefit.on for benefit in benefits):
        yield (
            'On whole ages, an award can count as paid up to a year early. Use age_basis = "exact".'
        )
    for rate in basis.rate_formulas.values():
        if rate.formula.reads("years") and not any(
            map(_tests_for_the_past, walk(rate.formula.tree))
        ):
            yield (
                f"{rate.source} uses `years` and never tests for years < 0, so it also sets past "
                "pay and rates."
            )
    for table in (basis.withdrawal, basis.disability):
        if (
            isinstance(table, AgeRates)
            and (first := max(min(rates) for rates in table.by_sex.values())) > 20
        ):
            yield f"{table.source} starts at age {first}. Below it, the rate is taken as 0."
