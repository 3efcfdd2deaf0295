"""A config and the files that it names, into one Basis for each scenario."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pensiun.ingest.config.loader import Loader
from pensiun.ingest.config.plan import rules_of, scope_of
from pensiun.ingest.formulas.trees import Scope
from pensiun.schemas.assumptions import FILE_KEYS, FORMULA_KEYS, MORTALITY_KEYS, Assumptions
from pensiun.schemas.basis import Basis, PlanRules
from pensiun.schemas.config import BASE, Config
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import File, is_formula, picked
from pensiun.schemas.limits import RATE_SHIFT

# The content of each file, by the name that the config has for it.
Files = Mapping[str, bytes]

MORTALITY_SHIFT = 0.1


def is_file(key: str, value: Any) -> bool:
    is_other = (value == "none" and key in MORTALITY_KEYS) or (
        key in FORMULA_KEYS and is_formula(value)
    )
    return isinstance(value, File) and not is_other


def named_files(config: Config) -> Iterator[tuple[str, str]]:
    """Each key that names a file, with that name."""
    scenarios = {f"scenarios.{name}": keys for name, keys in config.scenarios.items()}
    for section, assumptions in ({"assumptions": config.assumptions} | scenarios).items():
        for key in FILE_KEYS:
            value = getattr(assumptions, key)
            for source in value.values() if isinstance(value, dict) else [value]:
                if is_file(key, source):
                    yield f"{section}.{key}", picked(source).file
    for name, table in config.plan.tables.items():
        if not isinstance(table, dict):
            yield f"plan.tables.{name}", picked(table).file


def basis(config: Config, files: Files, name: str, scope: Scope, plan: PlanRules) -> Basis:
    assumed: Assumptions = config.assumptions if name == BASE else config.scenarios[name]
    load = Loader(assumed, files, scope, "assumptions" if name == BASE else f"scenarios.{name}")
    result = Basis(
        name=name,
        valuation_date=config.valuation_date,
        plan=plan,
        assumptions=assumed,
        interest=load.interest(config.valuation_date, config.currency),
        salary_growth=load.by_age("salary_growth"),
        withdrawal=load.by_age("withdrawal"),
        disability=load.by_age("disability"),
        early_retirement=load.by_age("early_retirement"),
        mortality=load.mortality("mortality"),
        mortality_in_service=load.select_mortality() or load.mortality("mortality_in_service"),
        mortality_disabled=load.mortality("mortality_disabled"),
        improvement=load.improvement(),
        doubts=tuple(load.doubts),
    )
    _check_pensions_have_a_value(result, load.section)
    return result


def _check_pensions_have_a_value(basis: Basis, section: str) -> None:
    factor = basis.assumptions.annuity_factor
    for rule in basis.plan.rules:
        benefit = rule.keys
        uses_annuity = any(formula.reads("annuity") for formula in rule.formulas)
        for cause in benefit.on if benefit.form != "lump_sum" or uses_annuity else ():
            from_retirement = cause == "retirement" or benefit.form == "deferred_pension"
            if (
                factor
                and from_retirement
                and (benefit.guaranteed_years or benefit.until_age is not None)
            ):
                raise refusal("form-beside-annuity-factor", name=benefit.name, section=section)
            is_disabled = cause == "disability" and benefit.form == "pension"
            key = "mortality_disabled" if is_disabled else "mortality"
            if getattr(basis, key) or (from_retirement and factor):
                continue
            cure = ": `annuity_factor` stands in only for normal retirement and deferred pensions"
            raise refusal(
                "benefit-needs-mortality",
                section=section,
                key=key,
                name=benefit.name,
                cause=cause,
                other_cure=", or set `annuity_factor`" if from_retirement else cure,
            )


def bases(config: Config, files: Files) -> list[Basis]:
    """The base scenario first."""
    scope = scope_of(config.plan, files)
    plan = rules_of(config.plan, scope)
    result = [basis(config, files, name, scope, plan) for name in (BASE, *config.scenarios)]
    if config.output.sensitivities:
        base = replace(result[0], scales_factor=result[0].can_scale_factor)
        ways = (("up", 1), ("down", -1))
        for way, sign in ways:
            curve = base.interest.shifted(sign * RATE_SHIFT)
            result.append(replace(base, name=f"interest_{way}", interest=curve))
        for way, sign in ways:
            growth = base.salary_growth.shifted(sign * RATE_SHIFT)
            result.append(replace(base, name=f"salary_{way}", salary_growth=growth))
        for way, sign in ways:
            scale = base.assumptions.mortality_scale * (1 + sign * MORTALITY_SHIFT)
            assumed = base.assumptions.model_copy(update={"mortality_scale": scale})
            result.append(replace(base, name=f"mortality_{way}", assumptions=assumed))
    return result
