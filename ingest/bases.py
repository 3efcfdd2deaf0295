"""A config and the files that it names, into one Basis for each scenario."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pensiun import data
from pensiun.ingest.plan import spelt_out
from pensiun.ingest.rate_files import read_curve, read_rates
from pensiun.ingest.xtbml import named_sex
from pensiun.schemas.assumptions import FILE_KEYS, MORTALITY_KEYS, Assumptions
from pensiun.schemas.basis import AgeRates, Basis, Curve
from pensiun.schemas.config import BASE, Config
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import ByAge
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES

# The content of each table, by the name that the config has for it.
Files = Mapping[str, bytes]

RATE_SHIFT = 0.01
MORTALITY_SHIFT = 0.1


def named_files(config: Config) -> Iterator[tuple[str, str]]:
    """Each key that names a table, with that name."""
    scenarios = {f"scenarios.{name}": keys for name, keys in config.scenarios.items()}
    for section, assumptions in ({"assumptions": config.assumptions} | scenarios).items():
        for key in FILE_KEYS:
            value = getattr(assumptions, key)
            for name in value.values() if isinstance(value, dict) else [value]:
                if isinstance(name, str) and not (name == "none" and key in MORTALITY_KEYS):
                    yield f"{section}.{key}", name


def _mortality(key: str, assumed: Assumptions, files: Files) -> AgeRates | None:
    value = getattr(assumed, key) or assumed.mortality
    if value == assumed.mortality:
        key = "mortality"
    if value == "none":
        return None
    if isinstance(value, str):
        return AgeRates(f"{key} ({value})", read_rates(files[value], value, "mortality"))
    male, female = value["male"], value["female"]
    by_sex = read_rates(files[male], male, "mortality", ("M",))
    by_sex = by_sex | read_rates(files[female], female, "mortality", ("F",))
    # One sex's table may stand in for the other's on purpose, but never both ways at once.
    if (named_sex(files[male], male), named_sex(files[female], female)) == ("F", "M"):
        raise PensiunError(
            f"{key} has male = {male}, which holds a female table, and female = {female}, which "
            "holds a male one. Swap them."
        )
    return AgeRates(f"{key} ({male}, {female})", by_sex)


def _by_age(key: str, value: ByAge, files: Files) -> AgeRates:
    kind = "growth" if key == "salary_growth" else "decrement"
    if isinstance(value, str):
        return AgeRates(f"{key} ({value})", read_rates(files[value], value, kind))
    steps = value if isinstance(value, dict) else {0: value}
    rates, held = {}, steps[min(steps)] if kind == "growth" else 0.0
    for age in range(MAX_AGE + 1):
        rates[age] = held = steps.get(age, held)
    return AgeRates(key, dict.fromkeys(SEXES, rates))


def basis(config: Config, files: Files, name: str = BASE) -> Basis:
    assumed: Assumptions = config.assumptions if name == BASE else config.scenarios[name]
    interest = assumed.interest
    result = Basis(
        name=name,
        valuation_date=config.valuation_date,
        plan=spelt_out(config.plan),
        assumptions=assumed,
        interest=read_curve(files[interest], interest)
        if isinstance(interest, str)
        else Curve.flat(interest),
        salary_growth=_by_age("salary_growth", assumed.salary_growth, files),
        withdrawal=_by_age("withdrawal", assumed.withdrawal, files),
        disability=_by_age("disability", assumed.disability, files),
        early_retirement=_by_age("early_retirement", assumed.early_retirement, files),
        mortality=_mortality("mortality", assumed, files),
        mortality_in_service=_mortality("mortality_in_service", assumed, files),
        mortality_disabled=_mortality("mortality_disabled", assumed, files),
    )
    _check_pensions_have_a_value(result)
    return result


def _check_pensions_have_a_value(basis: Basis) -> None:
    section = "assumptions" if basis.name == BASE else f"scenarios.{basis.name}"
    for benefit in basis.plan.benefits:
        for cause in benefit.on if benefit.form != "lump_sum" else ():
            from_retirement = cause == "retirement" or benefit.form == "deferred_pension"
            key = (
                "mortality_disabled"
                if cause == "disability" and not from_retirement
                else "mortality"
            )
            if getattr(basis, key) or (from_retirement and basis.assumptions.annuity_factor):
                continue
            cure = (
                ", or set `annuity_factor`"
                if from_retirement
                else (
                    ": `annuity_factor` stands in only for normal retirement and deferred pensions"
                )
            )
            raise PensiunError(
                f'{section}.{key} is "none", so the benefit "{benefit.name}" on {cause} cannot '
                f"be valued. Name a mortality table{cure}."
            )


def bases(config: Config, files: Files) -> list[Basis]:
    """The base scenario first."""
    result = [basis(config, files, name) for name in (BASE, *config.scenarios)]
    if config.output.sensitivities:
        base, ways = result[0], (("up", 1), ("down", -1))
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


def doubts(config: Config, scenarios: list[Basis]) -> list[str]:
    """Warnings about settings that are valid, but often a mistake."""
    notes: dict[str, str] = {}
    for scenario in scenarios:
        for note in _doubts(scenario):
            notes.setdefault(
                note, note if scenario.name == BASE else f"Scenario {scenario.name}: {note}"
            )
    has_pension = any(benefit.form != "lump_sum" for benefit in config.plan.benefits)
    result = list(notes.values())
    if config.plan.statutory and (has_pension or config.fund):
        preset = data.load("statutory/presets")[config.plan.statutory]
        result.append(f"plan.statutory: {preset['offset_warning']}")
    return result


def _doubts(basis: Basis) -> Iterator[str]:
    assumed, benefits = basis.assumptions, basis.plan.benefits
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
    for name in (getattr(assumed, key) for key in MORTALITY_KEYS):
        if isinstance(name, str) and name.lower().endswith((".xml", ".xtbml")):
            yield f"{name} serves both sexes. For two tables, write {{ male = ..., female = ... }}."
    for table in (basis.withdrawal, basis.disability):
        if (first := max(min(rates) for rates in table.by_sex.values())) > 20:
            yield f"{table.source} starts at age {first}. Below it, the rate is taken as 0."
