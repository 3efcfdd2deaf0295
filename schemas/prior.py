"""The [prior] section: where the period starts, and what happened in it."""

from typing import Any, Literal, Self

from pydantic import (
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from pensiun.schemas.errors import Invalid
from pensiun.schemas.fields import (
    Date,
    Growth,
    Money,
    Name,
    Section,
    Share,
    SignedMoney,
)

_PAYMENTS = ("benefits_paid", "paid_by_employer", "long_term_benefits_paid", "contributions")


class Prior(Section):
    """A payment that is left out counts as 0, but is not in `model_fields_set`."""

    run: Name | None = None
    date: Date | None = None
    benefits_paid: Money = 0.0
    paid_by_employer: Money = 0.0
    long_term_benefits_paid: Money = 0.0
    contributions: Money = 0.0
    member_contributions: Money = 0.0
    pension_increase_granted: Share = 0.0
    earlier_service: Literal["experience", "past_service_cost", "transfer"] | None = None
    obligation: Money | None = None
    long_term_obligation: Money | None = None
    assets: Money | None = None
    asset_ceiling: Money | None = None
    accumulated_oci: SignedMoney | None = None
    discount_rate: Growth | None = None
    service_cost: Money | None = None
    salary_growth: Growth | None = None

    def given(self, key: str) -> float | None:
        return getattr(self, key) if key in self.model_fields_set else None

    @model_validator(mode="before")
    @classmethod
    def _null_is_left_out(cls, data: Any) -> Any:
        return {k: v for k, v in data.items() if v is not None} if isinstance(data, dict) else data

    @model_serializer(mode="wrap")
    def _left_out_is_null(self, as_usual: SerializerFunctionWrapHandler) -> Any:
        return {
            key: value if key in self.model_fields_set or key not in _PAYMENTS else None
            for key, value in as_usual(self).items()
        }

    @model_validator(mode="after")
    def _has_an_opening(self) -> Self:
        audited = [
            key for key in ("date", "obligation", "discount_rate") if getattr(self, key) is None
        ]
        if self.run is None and audited:
            raise Invalid("no-opening", keys="`, `".join(audited))
        for key in ("discount_rate", "service_cost", "salary_growth") if self.run else ():
            if getattr(self, key) is not None:
                raise Invalid("opening-beside-run", key=key)
        if (self.long_term_obligation or 0) > (self.obligation or 0):
            raise Invalid("long-term-above-obligation")
        return self
