"""The [plan] section: who is paid what, and when."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pensiun.schemas.fields import (
    Date,
    Flag,
    Money,
    Name,
    Section,
    Share,
    Years,
    listed,
    rate_between,
    steps,
)

Cause = Literal["retirement", "early_retirement", "death", "disability", "withdrawal"]
Formula = Literal["final_salary", "final_average", "career_average", "flat", "service_scale"]
Form = Literal["pension", "deferred_pension", "spouse_pension", "lump_sum"]

DECREMENTS: tuple[Cause, ...] = ("death", "disability", "withdrawal", "early_retirement")
RETIREMENT_AGES = (15, 100)

# The keys that each formula needs, and those it may also have.
_FORMULA_KEYS: dict[Formula, tuple[set[str], set[str]]] = {
    "final_salary": ({"rate"}, {"max_fraction", "pay_at_exit"}),
    "final_average": ({"rate", "years"}, {"max_fraction"}),
    "career_average": ({"rate"}, {"max_fraction"}),
    "flat": ({"amount"}, set()),
    "service_scale": ({"scale"}, {"pay_at_exit"}),
}


def _months(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1200:
        raise ValueError(f"{value!r} is not a number of months' pay from 0 to 1200.")
    return float(value)


def _scale(value: Any) -> Any:
    if isinstance(value, dict):
        return steps(_months, value)
    if not isinstance(value, str):
        raise ValueError("give a scale's name, or months of pay by years, as { 0 = 1, 3 = 2 }.")
    return value


class Benefit(Section):
    name: Name
    on: Annotated[tuple[Cause, ...], BeforeValidator(listed)] = ("retirement",)
    formula: Formula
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
    attribution: Literal["service", "formula"] = "service"
    attribution_years: Annotated[Years, Field(gt=0)] | None = None

    @property
    def uses_pay(self) -> bool:
        return self.formula != "flat"

    @property
    def has_money_limit(self) -> bool:
        return self.min_amount is not None or self.max_amount is not None

    @model_validator(mode="after")
    def _keys_fit_formula(self) -> Self:
        needed, optional = _FORMULA_KEYS[self.formula]
        for key in ("rate", "years", "amount", "scale", "max_fraction", "pay_at_exit"):
            given = getattr(self, key) is not None and getattr(self, key) is not False
            if key in needed and not given:
                raise ValueError(f'formula = "{self.formula}" needs `{key}`. Add it.')
            if given and key not in needed | optional:
                raise ValueError(f'`{key}` means nothing to formula = "{self.formula}". Remove it.')
        if self.max_amount is not None and (self.min_amount or 0) > self.max_amount:
            raise ValueError("`min_amount` is above `max_amount`. Correct one of them.")
        if self.attribution == "formula" and self.attribution_years is not None:
            raise ValueError(
                '`attribution_years` cannot go with attribution = "formula". Drop one.'
            )
        return self

    @model_validator(mode="after")
    def _pension_is_a_share_of_pay(self) -> Self:
        for key, high in (("rate", 0.5), ("max_fraction", 2)):
            if self.form != "lump_sum" and getattr(self, key) is not None:
                try:
                    rate_between(0, high)(getattr(self, key))
                except ValueError as error:
                    raise ValueError(f"`{key}` = {error}") from None
        return self

    @model_validator(mode="after")
    def _form_fits_causes(self) -> Self:
        if not self.on or len(set(self.on)) < len(self.on):
            raise ValueError("`on` must name at least one cause, and each only once.")
        if "death" in self.on and self.form not in ("lump_sum", "spouse_pension"):
            raise ValueError(
                f'`form` = "{self.form}" would pay a member who has died. '
                'With on = ["death"], use "lump_sum" or "spouse_pension".'
            )
        if self.form == "spouse_pension" and self.on != ("death",):
            raise ValueError(
                '`form` = "spouse_pension" goes with on = ["death"] only. '
                "For a pension that passes to the spouse, set plan.spouse_fraction."
            )
        return self


class Plan(Section):
    retirement_age: Annotated[int, Field(strict=True, ge=RETIREMENT_AGES[0], le=RETIREMENT_AGES[1])]
    effective_date: Date | None = None
    payments_per_year: Annotated[int, Field(strict=True, ge=1, le=365)] = 1
    spouse_fraction: Share = 0.0
    statutory: str | None = None
    benefits: tuple[Benefit, ...] = ()

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [benefit.name for benefit in self.benefits]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f'two benefits have name = "{name}". Give each its own.')
        return self
