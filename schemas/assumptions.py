"""The [assumptions] section, which each scenario varies."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from pensiun.schemas.errors import Invalid, suggest
from pensiun.schemas.fields import (
    GROWTH_RANGE,
    ByAge,
    File,
    Growth,
    Section,
    is_formula,
    path_text,
    rate_between,
    rate_or_file,
    table_file,
    table_number,
)
from pensiun.schemas.plan import DECREMENTS, RetirementAge, formula_table

MORTALITY_KEYS = ("mortality", "mortality_in_service", "mortality_disabled", "mortality_spouse")
FILE_KEYS = (
    *MORTALITY_KEYS,
    "interest",
    "salary_growth",
    "withdrawal",
    "disability",
    "early_retirement",
    "improvement",
)
FORMULA_KEYS = ("withdrawal", "disability", "early_retirement", "salary_growth")
FINANCIAL_KEYS = ("interest", "salary_growth", "pay_rises", "pension_growth", "annuity_factor")
NAMED_KEYS = ("prices", "financial", "demographic")


def _mortality(value: Any) -> Any:
    if isinstance(value, dict) and set(value) == {"male", "female"}:
        tables = {sex: _mortality(value[sex]) for sex in ("male", "female")}
        if all(isinstance(table, File) and table != "none" for table in tables.values()):
            return tables
    elif (table := table_file(value) or path_text(value)) and isinstance(table, File):
        return table
    raise Invalid("bad-mortality")


Mortality = Annotated[File | dict[str, File], BeforeValidator(_mortality)]
AgeBasis = Literal["last", "nearest", "exact"]
ServiceBasis = Literal["ages", "months"]


def _by_sex(read: Callable[[Any], Any]) -> BeforeValidator:
    def each(value: Any) -> Any:
        if isinstance(value, dict) and set(value) & {"male", "female"}:
            if set(value) != {"male", "female"}:
                raise Invalid("one-sex-given")
            return {sex: read(value[sex]) for sex in ("male", "female")}
        return value if value is None else read(value)

    return BeforeValidator(each)


def _shift(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or abs(value) > 20:
        raise Invalid("bad-age-shift", value=repr(value))
    return value


def _pay_rises(value: Any) -> Any:
    if value not in ("anniversary", "evenly") and (type(value) is not int or not 1 <= value <= 12):
        raise Invalid("bad-rise-timing", value=repr(value))
    return value


def _rates(low: float, high: float) -> BeforeValidator:
    read: Any = rate_or_file(low, high).func
    return _by_sex(read)


def _named(value: Any) -> Any:
    if isinstance(value, bool) or is_formula(value) or isinstance(value, list):
        raise Invalid("bad-named-value", value=repr(value))
    is_number = isinstance(value, int | float) or re.fullmatch(r"[-+\d\s.,%eE_]+", str(value))
    return table_number(value) if is_number else formula_table(value)


def _married(value: Any) -> Any:
    return value if is_formula(value) else rate_between(0, 1)(value)


def _timing(value: Any) -> Any:
    for cause, when in value.items() if isinstance(value, dict) else [("death", value)]:
        for given, choices in ((cause, DECREMENTS), (when, get_args(Timing))):
            if given not in choices:
                raise Invalid("not-a-choice", value=str(given), hint=suggest(str(given), choices))
    return value


Timing = Literal["start", "middle", "end"]
Named = dict[str, Annotated[float | dict[float, float] | File, BeforeValidator(_named)]]
BySex = ByAge | dict[str, ByAge]
Decrement = Annotated[BySex, _rates(0, 1)]


class Assumptions(Section):
    interest: Annotated[float | File, rate_or_file(*GROWTH_RANGE, by_age=False)]
    salary_growth: Annotated[BySex, _rates(*GROWTH_RANGE)] = 0.0
    mortality: Mortality
    mortality_in_service: Mortality | None = None
    mortality_disabled: Mortality | None = None
    mortality_spouse: Mortality | None = None
    mortality_scale: Annotated[float, BeforeValidator(rate_between(0, 10))] = 1.0
    annuity_factor: Annotated[float, Field(strict=True, gt=0, le=100)] | None = None
    withdrawal: Decrement = 0.0
    disability: Decrement = 0.0
    early_retirement: Decrement = 0.0
    disability_of_mortality: Annotated[float, BeforeValidator(rate_between(0, 4))] | None = None
    decrement_rates: Literal["independent", "dependent"] = "independent"
    exit_timing: Annotated[Timing | dict[str, Timing], BeforeValidator(_timing)] = "middle"
    contribution_timing: Literal["start", "middle"] = "start"
    unit_cost: Literal["earned", "full_year"] = "earned"
    last_retirement_age: RetirementAge | None = None
    pension_growth: Growth = 0.0
    married: Annotated[float | str, BeforeValidator(_married)] = 1.0
    husband_older_by: Annotated[int, Field(strict=True, ge=-30, le=30)] = 3
    age_basis: AgeBasis = "last"
    service_basis: ServiceBasis | None = "ages"
    pay_rises: Annotated[int | str, BeforeValidator(_pay_rises)] = "anniversary"
    improvement: Annotated[BySex | None, _rates(*GROWTH_RANGE)] = None
    base_year: Annotated[int, Field(strict=True, ge=1900, le=2200)] | None = None
    age_shift: Annotated[int | dict[str, int], _by_sex(_shift)] = 0
    prices: Named = Field(default_factory=dict)
    financial: Named = Field(default_factory=dict)
    demographic: Named = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _exact_ages_need_no_service_basis(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("age_basis") != "exact":
            return data
        if data.get("service_basis") is not None:
            raise Invalid("service-basis-beside-exact")
        return data | {"service_basis": None}

    @model_validator(mode="after")
    def _improvement_has_a_start(self) -> Self:
        if self.improvement is not None and self.base_year is None:
            raise Invalid("no-base-year")
        return self

    @model_validator(mode="after")
    def _one_disability_rate(self) -> Self:
        if self.disability_of_mortality is not None and self.disability != 0:
            raise Invalid("two-disability-rates")
        return self

    @model_validator(mode="after")
    def _factor_is_for_one_age(self) -> Self:
        if self.annuity_factor is not None and self.last_retirement_age is not None:
            raise Invalid("last-age-beside-factor")
        return self

    def filled(self) -> Self:
        """With the tables that default to `mortality` spelt out."""
        tables = {key: getattr(self, key) or self.mortality for key in MORTALITY_KEYS}
        return self.model_copy(update=tables)
