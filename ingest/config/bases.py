"""A config and the files that it names, into one Basis for each scenario."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pensiun.ingest.config.loader import Loader
from pensiun.ingest.config.plan import named_values, rules_of, scope_of
from pensiun.schemas.assumptions import (
    FILE_KEYS,
    FORMULA_KEYS,
    MORTALITY_KEYS,
    NAMED_KEYS,
)
from pensiun.schemas.basis import Basis
from pensiun.schemas.config import BASE, Config
from pensiun.schemas.errors import PensiunError, refusal
from pensiun.schemas.fields import File, is_formula, picked
from pensiun.schemas.formulas import ANNUITIES, Steps, assuming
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
        plan = getattr(assumptions, "plan", None if section in scenarios else config.plan)
        groups = {f"{section}.{key}": getattr(assumptions, key) for key in NAMED_KEYS}
        groups[f"{section}.plan.tables".removeprefix("assumptions.")] = plan.tables if plan else {}
        for key, tables in groups.items():
            yield from (
                (f"{key}.{n}", picked(t).file) for n, t in tables.items() if isinstance(t, File)
            )


def basis(config: Config, files: Files, name: str, columns: Collection[str]) -> Basis:
    keys, assumed = config.of_scenario(name)
    scope = scope_of(keys, assumed, files)
    plan = rules_of(keys, scope, assumed.pension_growth, columns)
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
        mortality_spouse=load.mortality("mortality_spouse"),
        married=load.of_the_member("married"),
        last_retirement_age=load.of_the_member("last_retirement_age")
        if assumed.last_retirement_age
        else None,
        named=named_values(assumed, files),
        improvement=load.improvement(),
        doubts=tuple(load.doubts),
    )
    _check_pensions_have_a_value(result, load.section)
    return result


def _check_pensions_have_a_value(basis: Basis, section: str) -> None:
    factor = basis.assumptions.annuity_factor
    for rule in basis.plan.rules:
        benefit = rule.keys
        needs_table = benefit.starts_at or any(f.reads("DEFERRED_ANNUITY") for f in rule.formulas)
        uses_annuity = any(formula.reads(*ANNUITIES) for formula in rule.formulas)
        is_on_a_life = benefit.form not in ("lump_sum", "certain_pension")
        for cause in benefit.on if is_on_a_life or uses_annuity else ():
            from_retirement = cause == "retirement" or benefit.form == "deferred_pension"
            from_retirement &= not needs_table and benefit.form != "spouse_pension"
            if (
                factor
                and from_retirement
                and (benefit.guaranteed_years or benefit.until_age is not None)
            ):
                raise refusal("form-beside-annuity-factor", name=benefit.name, section=section)
            is_disabled = cause == "disability" and benefit.form == "pension"
            key = "mortality_disabled" if is_disabled else "mortality"
            key = "mortality_spouse" if benefit.form == "spouse_pension" else key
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


def bases(config: Config, files: Files, columns: Collection[str] = ()) -> list[Basis]:
    """The base scenario first. `columns` of the census win over the names that benefits have."""
    result = []
    for name in (BASE, *config.scenarios):
        try:
            result.append(basis(config, files, name, columns))
        except PensiunError as error:
            first, *others = error.diagnostics
            is_named = f"scenarios.{name}" in first.message
            raise PensiunError(first if is_named else first.of_scenario(name), *others) from None
    base = replace(result[0], scales_factor=result[0].can_scale_factor)
    ways = (("up", 1), ("down", -1))
    if config.output.sensitivities:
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
    for name in config.output.sensitivity_of:
        for way, sign in ways:
            moved = assuming({name.lower(): _shifted(base, name, sign * RATE_SHIFT)})
            result.append(replace(base.changed(moved), name=f"{name}_{way}"))
    return result


def _shifted(base: Basis, name: str, by: float) -> float | Steps:
    kind = next((kind for kind, group in base.named.items() if name.lower() in group), None)
    if kind in (None, "prices"):
        raise refusal("no-sensitivity", name=name, why="is a price" if kind else "is not assumed")
    value, lowest = base.named[str(kind)][name.lower()], 0.0 if kind == "demographic" else -1.0
    values = value.values if isinstance(value, Steps) else (value,)
    if max(values) > 1:
        raise refusal("no-sensitivity", name=name, why="has a value above 1")
    moved = tuple(max(lowest, each + by) for each in values)
    return replace(value, values=moved) if isinstance(value, Steps) else moved[0]
