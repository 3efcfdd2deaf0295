"""The rates by age from which SQL builds the commutation tables."""

from typing import Literal

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.plan import DECREMENTS, Cause
from pensiun.schemas.vocabulary import SEXES, Sex

Life = Literal["retired", "disabled", "survivor", "spouse"]

# Pay is looked up from the year before the youngest entry to the year after the oldest exit.
PAY_AGES = range(-1, MAX_AGE + 3)
TABLE_AGES = MAX_AGE + 32  # A spouse's table runs on past the member's.
SHORTEST_LIFE_TABLE = 90


def lives(life: Life, basis: Basis) -> list[tuple[str, float]]:
    """The life tables, with weights, whose survival adds up to the chance of being paid.

    A reversion is paid while the spouse lives, less while both do.
    """
    married = basis.assumptions.married
    if life == "spouse":
        return [("spouse", married)]
    if life == "survivor":
        return [("retired", 1.0)]
    reversion = married * basis.plan.spouse_fraction
    joint = [("spouse", reversion), (f"{life}_and_spouse", -reversion)]
    return [(life, 1.0), *(joint if reversion else [])]


def spouse_of(sex: Sex, basis: Basis) -> tuple[Sex, int]:
    """The spouse's sex, and how many years older the spouse is."""
    gap = basis.assumptions.husband_older_by
    return ("F", -gap) if sex == "M" else ("M", gap)


def is_complete(rates: dict[int, float]) -> bool:
    return max(rates) >= SHORTEST_LIFE_TABLE or rates[max(rates)] == 1


def pay_scale(basis: Basis, sex: Sex) -> list[float]:
    """Pay at each of PAY_AGES, relative to the first."""
    growth, scale = basis.salary_growth[sex], [1.0]
    first, last = min(growth), max(growth)
    for age in PAY_AGES[:-1]:
        scale.append(scale[-1] * (1 + growth[min(max(age, first), last)]))
    return scale


def _deaths(table: AgeRates | None, sex: Sex, basis: Basis) -> dict[int, float]:
    if table is None:
        return dict.fromkeys(range(MAX_AGE + 1), 0.0)
    return {age: min(1.0, q * basis.assumptions.mortality_scale) for age, q in table[sex].items()}


def decrements(basis: Basis, sex: Sex) -> dict[Cause, dict[int, float]]:
    """Each cause's rate by age, as assumed: not yet a probability if it is independent."""
    deaths = _deaths(basis.mortality_in_service, sex, basis)
    disability = basis.disability[sex]
    if (share := basis.assumptions.disability_of_mortality) is not None:
        disability = {age: min(1.0, share * q) for age, q in deaths.items()}
    assumed = {
        "death": deaths,
        "disability": disability,
        "withdrawal": basis.withdrawal[sex],
        "early_retirement": basis.early_retirement[sex],
    }
    # Mortality decides where the table starts. Below its first step, another cause is 0.
    return {
        cause: dict.fromkeys(range(min(deaths), min(assumed[cause])), 0.0) | assumed[cause]
        for cause in DECREMENTS
    }


def service_rates(basis: Basis, last_age: int) -> pl.DataFrame:
    """Up to `last_age`, the highest retirement age, at which no decrement acts."""
    rows = []
    for sex in SEXES:
        rates, scale = decrements(basis, sex), pay_scale(basis, sex)
        end = min(last_age, *(max(by_age) + 1 for by_age in rates.values()))
        for age in range(min(end, *rates["death"]), end + 1):
            at_age = [rates[cause][age] if age < end else None for cause in DECREMENTS]
            rows.append((sex, age, scale[PAY_AGES.index(age)], *at_age))
    floats = dict.fromkeys(("pay_scale", *DECREMENTS), pl.Float64)
    return pl.DataFrame(rows, {"sex": pl.String, "age": pl.Int32, **floats}, orient="row")


def _life(table: AgeRates | None, sex: Sex, basis: Basis) -> tuple[dict[int, float], bool]:
    """Death rates that end in a 1, and whether the table really goes on to the end of life."""
    rates = _deaths(table, sex, basis)
    complete = table is not None and is_complete(table[sex])
    return rates | {max(rates) + (0 if complete else 1): 1.0}, complete


def life_rates(basis: Basis) -> pl.DataFrame:
    """Each life table by the member's sex and age, the spouse's too."""
    rows = []
    for sex in SEXES:
        tables = {"retired": _life(basis.mortality, sex, basis)}
        if basis.mortality_disabled:
            tables["disabled"] = _life(basis.mortality_disabled, sex, basis)
        if basis.has_spouses and basis.mortality:
            other_sex, older_by = spouse_of(sex, basis)
            own, complete = _life(basis.mortality, other_sex, basis)
            spouse = {age - older_by: q for age, q in own.items() if age >= older_by}
            for name, (member, member_complete) in list(tables.items()):
                both = {y: 1 - (1 - q) * (1 - spouse[y]) for y, q in member.items() if y in spouse}
                tables[f"{name}_and_spouse"] = both, complete and member_complete
            tables["spouse"] = spouse, complete
        for name, (rates, complete) in tables.items():
            rows += [(name, sex, age, q, complete) for age, q in rates.items()]
    schema = {"table": pl.String, "sex": pl.String, "age": pl.Int32, "q": pl.Float64}
    return pl.DataFrame(rows, {**schema, "is_complete": pl.Boolean}, orient="row")


def discount(basis: Basis, valuation_ages: list[int]) -> pl.DataFrame:
    """v at each age, at the next, and at the exit between them.

    A flat rate discounts to birth and serves every member: its `valuation_age` is null.
    """
    origins = [None] if basis.interest.is_flat else valuation_ages
    first = -max(origin or 0 for origin in origins)
    columns: dict[str, list[float]] = {}
    for name, offset in (("v", 0), ("v_exit", basis.exit_offset), ("v_next", 1)):
        by_term = [basis.interest.discount(term + offset) for term in range(first, TABLE_AGES)]
        starts = (-first - (origin or 0) for origin in origins)
        columns[name] = [v for start in starts for v in by_term[start : start + TABLE_AGES]]
    keys = {
        "valuation_age": [origin for origin in origins for _ in range(TABLE_AGES)],
        "age": [*range(TABLE_AGES)] * len(origins),
    }
    return pl.DataFrame(keys | columns, schema_overrides=dict.fromkeys(keys, pl.Int32))
