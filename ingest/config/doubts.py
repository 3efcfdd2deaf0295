"""Settings that are valid, but often a mistake."""

from collections.abc import Iterator
from typing import Any

from pensiun.ingest.config.statutory import below_the_law
from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.config import Config
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.formulas import COMPARISONS, Call, Constant, Name, Node, assumptions_in, walk
from pensiun.schemas.plan import Statutory
from pensiun.schemas.vocabulary import is_rupiah

_DECREMENTS = ("withdrawal", "disability", "early_retirement")


def as_typed(settings: dict[str, Any]) -> list[Diagnostic]:
    """Doubts that only the config as it was typed can show. `settings` are known to be valid."""
    scenarios = {f"scenarios.{name}": keys for name, keys in settings.get("scenarios", {}).items()}
    return [
        diagnose("bare-percentage", key=f"{section}.{key}", number=number)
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


def about(config: Config, scenarios: list[Basis]) -> list[Diagnostic]:
    """What the scenarios share is said once, of the first."""
    found: dict[Diagnostic, Diagnostic] = {}
    for basis in scenarios:
        in_formulas = (doubt for formula in basis.formulas for doubt in formula.doubts)
        for doubt in (*basis.doubts, *in_formulas, *_warnings(basis), *_of_the_plan(basis, config)):
            found.setdefault(doubt, doubt.of_scenario(basis.name))
    return [*found.values(), *_of_the_whole(config, scenarios[0])]


def _of_the_whole(config: Config, base: Basis) -> Iterator[Diagnostic]:
    if config.assumptions.annuity_factor and not base.can_scale_factor:
        yield diagnose("fixed-annuity-factor")
    if (config.assumptions.base_year or 0) > config.valuation_date.year + 1:
        yield diagnose("future-base-year")
    has_pension = any(benefit.form != "lump_sum" for benefit in config.plan.benefits)
    law = config.plan.statutory
    if law and (has_pension or config.fund) and (isinstance(law, str) or law.less is None):
        yield diagnose("statutory-in-full")
    if not (fund := config.fund):
        return
    if law and has_pension:
        yield diagnose("one-fund-two-plans")
    for key, limit in (("solvency_months", 60), ("deficit_months", 180)):
        if (months := getattr(fund, key)) > limit:
            yield diagnose("term-beyond-the-rules", key=key, months=months, limit=limit)
    if fund.solvency_months > 36:
        yield diagnose("term-needs-leave", months=fund.solvency_months)


def _of_the_plan(basis: Basis, config: Config) -> Iterator[Diagnostic]:
    plan = basis.plan
    if plan.keys.payments_per_year in (13, 14):
        yield diagnose("extra-payment", count=plan.keys.payments_per_year)
    if isinstance(plan.keys.statutory, Statutory):
        yield from below_the_law(plan.keys.statutory)
    if names := [rule.keys.name for rule in plan.rules if rule.keys.attribution == "retirement"]:
        yield diagnose("attributed-to-retirement", names=names)
    for formula in () if is_rupiah(config.currency or "IDR") else basis.formulas:
        for table in (each.name for each in formula.tables if each.name.startswith("pph21_pe")):
            yield diagnose("tax-in-rupiah", key=formula.key, table=table, currency=config.currency)
    used = {name for formula in basis.formulas for name in assumptions_in(formula.tree)}
    for name in (name for group in basis.named.values() for name in group if name not in used):
        yield diagnose("named-unused", name=name)


def _tests_for_the_past(node: Node) -> bool:
    if not isinstance(node, Call) or Name("years") not in node.arguments:
        return False
    bounds = [a.value for a in node.arguments if isinstance(a, Constant)]
    is_test = node.name in COMPARISONS and (node.name == "=" or 0 in bounds or -1 in bounds)
    return is_test or (node.table is not None and min(getattr(node.table, "keys", [0])) < 0)


def _retires_early(basis: Basis) -> bool:
    """Past the normal age, the same rates give the retirement benefit."""
    rates, normal = basis.early_retirement, basis.plan.keys.retirement_age
    if not basis.last_retirement_age:
        return basis.can_leave_by("early_retirement")
    if isinstance(normal, str) or not isinstance(rates, AgeRates):
        return False
    return any(q and age < normal for by_age in rates.by_sex.values() for age, q in by_age.items())


def _warnings(basis: Basis) -> Iterator[Diagnostic]:
    assumed, benefits = basis.assumptions, [rule.keys for rule in basis.plan.rules]
    for benefit in basis.plan.keys.benefits:  # The user's own, and not the law's.
        for cause in benefit.on:
            if not basis.can_leave_by(cause):
                yield diagnose("cause-without-rate", name=benefit.name, cause=cause)
        if (benefit.rate or 0) > 1:
            yield diagnose("accrual-above-one", name=benefit.name, rate=benefit.rate)
    is_paid_early = any("early_retirement" in benefit.on for benefit in benefits)
    if _retires_early(basis) and not is_paid_early:
        yield diagnose("early-retirement-unpaid")
    if assumed.service_basis == "months" and assumed.age_basis == "last":
        yield diagnose("months-on-last-birthdays")
    if not basis.is_exact and any("anniversary" in benefit.on for benefit in benefits):
        yield diagnose("award-on-whole-ages")
    for rate in basis.rate_formulas.values():
        tests_the_past = any(map(_tests_for_the_past, walk(rate.formula.tree)))
        if rate.formula.reads("years") and not tests_the_past:
            yield diagnose("years-set-the-past", key=rate.source)
    for table in (basis.withdrawal, basis.disability):
        if (
            isinstance(table, AgeRates)
            and (first := max(min(rates) for rates in table.by_sex.values())) > 20
        ):
            yield diagnose("table-starts-late", table=table.source, age=first)
