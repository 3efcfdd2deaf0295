"""The [fund] section."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from pensiun.schemas.errors import Invalid
from pensiun.schemas.fields import (
    Money,
    Name,
    Section,
    Share,
    rate_between,
)
from pensiun.schemas.limits import MAX_AGE


def _yearly_return(value: Any) -> float:
    rate = rate_between(-1, 1)(value)
    if rate == -1:
        raise Invalid("return-too-low")
    return rate


Months = Annotated[int, Field(strict=True, ge=1, le=1200)]


class Instalment(Section):
    kind: Literal["solvency", "deficit"]
    monthly: Money
    months_left: Months


class Fund(Section):
    assets: Money
    excluded_assets: Money = 0.0
    asset_ceiling: Money | None = None
    expected_contributions: Money = 0.0
    instalments: tuple[Instalment, ...] | None = None
    method: str | None = None
    supplementary: Literal["spread", "instalments"] = "spread"
    asset_classes: dict[Name, Money] = Field(default_factory=dict)
    years: Annotated[int, Field(strict=True, ge=0, le=MAX_AGE)] = 30
    returns: tuple[Annotated[float, BeforeValidator(_yearly_return)], ...] = ()
    spread_years: Annotated[int, Field(strict=True, ge=1, le=100)] | None = None
    spread_factor: Share | None = None
    survival: Literal["expected", "certain"] = "expected"
    volatility: Share | None = None
    paths: Annotated[int, Field(strict=True, ge=1, le=100_000)] = 1000
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    solvency_months: Months = 36
    deficit_months: Months = 180

    @property
    def funding_assets(self) -> float:
        return self.assets - self.excluded_assets

    @model_validator(mode="after")
    def _excluded_are_among_the_assets(self) -> Self:
        if self.excluded_assets > self.assets:
            raise Invalid("excluded-above-assets")
        total = math.fsum(self.asset_classes.values())
        if self.asset_classes and not math.isclose(total, self.assets, rel_tol=1e-12, abs_tol=0.01):
            raise Invalid("classes-do-not-add-up", total=total, assets=self.assets)
        return self

    @model_validator(mode="before")
    @classmethod
    def _one_spread(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = [data.get(key) is not None for key in ("spread_years", "spread_factor")]
        if all(given):
            raise Invalid("two-spreads")
        return data if any(given) else data | {"spread_years": 15}
