"""The [plan] section: who is paid what, and when."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pensiun.schemas.errors import Invalid
from pensiun.schemas.fields import (
    GROWTH_RANGE,
    Date,
    File,
    Flag,
    Money,
    Name,
    Section,
    Share,
    Years,
    is_formula,
    listed,
    path_text,
    rate_between,
    steps,
    table_file,
    table_number,
)
from pensiun.schemas.limits import MAX_AGE

Cause = Literal[
    "retirement", "early_retirement", "death", "disability", "withdrawal", "anniversary"
]
Category = Literal["post_employment", "other_long_term"]
NamedFormula = Literal["final_salary", "final_average", "career_average", "flat", "service_scale"]
Form = Literal["pension", "deferred_pension", "spouse_pension", "certain_pension", "lump_sum"]

DECREMENTS: tuple[Cause, ...] = ("death", "disability", "withdrawal", "early_retirement")
POST_EMPLOYMENT: Category = "post_employment"
LONG_TERM: Category = "other_long_term"
CATEGORIES = (POST_EMPLOYMENT, LONG_TERM)
RETIREMENT_AGES = (15, 100)

# The keys that each formula needs, and those it may also have.
_FORMULA_KEYS: dict[NamedFormula, tuple[set[str], set[str]]] = {
    "final_salary": ({"rate"}, {"max_fraction", "pay_at_exit"}),
    "final_average": ({"rate", "years"}, {"max_fraction"}),
    "career_average": ({"rate"}, {"max_fraction"}),
    "flat": ({"amount"}, set()),
    "service_scale": ({"scale"}, {"pay_at_exit"}),
}
_ON_A_LIFE = ("pension", "deferred_pension", "spouse_pension")
_KEYS_OF_FORMS = {
    "starts_at": ("deferred_pension",),
    "for_years": ("certain_pension",),
    "spouse_fraction": ("pension", "deferred_pension"),
    "pension_increase": (*_ON_A_LIFE, "certain_pension"),
    "guaranteed_years": _ON_A_LIFE,
    "until_age": _ON_A_LIFE,
}


def _months(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1200:
        raise Invalid("bad-months-of-pay", value=repr(value))
    return float(value)


def _scale(value: Any) -> Any:
    if isinstance(value, dict):
        return steps(_months, value)
    if not isinstance(value, str):
        raise Invalid("bad-scale")
    return value


def _formula_text(value: Any) -> Any:
    return repr(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _retirement_age(value: Any) -> Any:
    low, high = RETIREMENT_AGES
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_formula(value) or (is_number and low <= value <= high):
        return value
    raise Invalid("bad-retirement-age", value=repr(value), low=low, high=high)


def _early_age(value: Any) -> Any:
    if is_formula(value) or (
        type(value) is not bool and isinstance(value, int | float) and 0 <= value <= MAX_AGE
    ):
        return value
    raise Invalid("bad-retirement-age", value=repr(value), low=0, high=MAX_AGE)


def _increase(value: Any) -> Any:
    return value if is_formula(value) else rate_between(*GROWTH_RANGE)(value)


def _multiple(value: Any) -> Any:
    if is_formula(value) or (
        type(value) is not bool and isinstance(value, int | float) and 0 <= value <= 100
    ):
        return value
    raise Invalid("bad-multiple", value=repr(value))


def formula_table(value: Any) -> Any:
    if picked := table_file(value):
        return picked
    if not isinstance(value, dict):
        return path_text(value)
    pairs = [(table_number(key), table_number(cell)) for key, cell in value.items()]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise Invalid("bad-steps")
    return dict(sorted(pairs))


FormulaText = Annotated[str, BeforeValidator(_formula_text), Field(min_length=1)]
WholeYears = Annotated[int, Field(strict=True, ge=0, le=MAX_AGE)]
Increase = Annotated[float | str, BeforeValidator(_increase)]
Multiple = Annotated[float | str, BeforeValidator(_multiple)]
RetirementAge = Annotated[int | float | str, BeforeValidator(_retirement_age)]
ExitCause = Literal["retirement", "death", "disability", "withdrawal"]
Service = Annotated[Years, Field(gt=0)]
_SHAPING = (
    *("rate", "years", "amount", "scale", "pay_at_exit", "multiple"),
    *("max_service", "max_fraction", "min_amount", "max_amount"),
)


class Benefit(Section):
    name: Name
    on: Annotated[tuple[Cause, ...], BeforeValidator(listed)] = ("retirement",)
    formula: NamedFormula | None = None
    pays: FormulaText | None = None
    when: FormulaText | None = None
    form: Form = "pension"
    rate: Annotated[float, BeforeValidator(rate_between(0, 12))] | None = None
    years: Annotated[int, Field(strict=True, ge=1, le=100)] | None = None
    amount: Money | None = None
    scale: Annotated[str | dict[int, float], BeforeValidator(_scale)] | None = None
    pay_at_exit: Flag = False
    multiple: Annotated[float, Field(strict=True, ge=0, le=1000)] = 1.0
    min_service: Years = 0.0
    max_service: Annotated[Years, Field(gt=0)] | None = None
    max_fraction: Annotated[float, BeforeValidator(rate_between(0, 100))] | None = None
    min_amount: Money | None = None
    max_amount: Money | None = None
    early_reduction: Annotated[float, BeforeValidator(rate_between(0, 0.5))] = 0.0
    attribution: Literal["service", "formula", "retirement"] = "service"
    attribution_years: Annotated[Years, Field(gt=0)] | None = None
    at_service: Annotated[tuple[Service, ...], Field(min_length=1)] | None = None
    every: Annotated[Years, Field(ge=1)] | None = None
    guaranteed_years: WholeYears = 0
    until_age: WholeYears | None = None
    starts_at: FormulaText | None = None
    for_years: FormulaText | None = None
    pension_increase: Increase | None = None
    spouse_fraction: Share | None = None
    category: Category = "post_employment"

    @property
    def is_on_own_life(self) -> bool:
        return self.form in ("pension", "deferred_pension")

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_awards(cls, data: Any) -> Any:
        if isinstance(data, dict) and listed(data.get("on")) in (["anniversary"], ("anniversary",)):
            return {"form": "lump_sum", "category": "other_long_term"} | data
        return data

    @model_validator(mode="after")
    def _keys_fit_form(self) -> Self:
        dates = [key for key in ("at_service", "every") if getattr(self, key) is not None]
        if "anniversary" not in self.on and dates:
            raise Invalid("dates-without-anniversary", key=dates[0])
        if "anniversary" in self.on and (len(self.on), self.form, len(dates)) != (1, "lump_sum", 1):
            raise Invalid("bad-award")
        if self.at_service and len(set(self.at_service)) < len(self.at_service):
            raise Invalid("award-year-repeated")
        if self.form == "lump_sum" and (self.guaranteed_years or self.until_age is not None):
            raise Invalid("form-without-pension")
        for key, forms in _KEYS_OF_FORMS.items():
            if (
                getattr(self, key) != type(self).model_fields[key].default
                and self.form not in forms
            ):
                raise Invalid("key-beside-form", key=key, form=self.form, forms=" or ".join(forms))
        if self.form == "certain_pension" and self.for_years is None:
            raise Invalid("certain-needs-years")
        if "anniversary" in self.on and self.attribution == "retirement":
            raise Invalid("award-to-retirement")
        return self

    @model_validator(mode="after")
    def _keys_fit_formula(self) -> Self:
        if self.attribution == "formula" and self.attribution_years is not None:
            raise Invalid("two-attributions")
        if (self.formula is None) == (self.pays is None):
            raise Invalid("formula-or-pays")
        if self.formula is None:
            for key in _SHAPING:
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise Invalid("key-beside-pays", key=key)
            return self
        needed, optional = _FORMULA_KEYS[self.formula]
        for key in ("rate", "years", "amount", "scale", "max_fraction", "pay_at_exit"):
            given = getattr(self, key) is not None and getattr(self, key) is not False
            if key in needed and not given:
                raise Invalid("formula-needs-key", formula=self.formula, key=key)
            if given and key not in needed | optional:
                raise Invalid("key-beside-formula", key=key, formula=self.formula)
        if self.max_amount is not None and (self.min_amount or 0) > self.max_amount:
            raise Invalid("minimum-above-maximum")
        return self

    @model_validator(mode="after")
    def _pension_is_a_share_of_pay(self) -> Self:
        for key, high in (("rate", 0.5), ("max_fraction", 2)):
            if self.form != "lump_sum" and getattr(self, key) is not None:
                try:
                    rate_between(0, high)(getattr(self, key))
                except Invalid as error:
                    raise Invalid("in-key", key=key, error=error.diagnostic) from None
        return self

    @model_validator(mode="after")
    def _form_fits_causes(self) -> Self:
        if not self.on or len(set(self.on)) < len(self.on):
            raise Invalid("bad-causes")
        if "death" in self.on and self.is_on_own_life:
            raise Invalid("pension-after-death", form=self.form)
        return self


class Statutory(Section):
    law: str
    when: FormulaText | None = None
    less: FormulaText | None = None
    tax: Literal["gross_up", "added"] | None = None
    multiples: dict[ExitCause, tuple[Multiple, Multiple]] = Field(default_factory=dict)
    attribution: Literal["service", "retirement"] = "service"


class Plan(Section):
    retirement_age: RetirementAge
    effective_date: Date | None = None
    payments_per_year: Annotated[int, Field(strict=True, ge=1, le=365)] = 1
    spouse_fraction: Share = 0.0
    pension_increase: Increase | None = None
    in_payment: FormulaText | None = None
    member_contribution: Share = 0.0
    child_until_age: WholeYears = 25
    early_retirement_age: Annotated[float | str, BeforeValidator(_early_age)] | None = None
    statutory: Statutory | str | None = None
    tables: dict[str, Annotated[dict[float, float] | File, BeforeValidator(formula_table)]] = Field(
        default_factory=dict
    )
    terms: dict[str, FormulaText] = Field(default_factory=dict)
    benefits: tuple[Benefit, ...] = ()

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [benefit.name for benefit in self.benefits]
        for name in names:
            if names.count(name) > 1:
                raise Invalid("benefit-name-repeated", name=name)
        return self
