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
_EVENTS = ("past_service_cost", "settlements", "transfers")
_OF_A_FUND = ("solvency_liability", "funding_liability")


class Prior(Section):
    """A payment that is left out counts as 0, but is not in `model_fields_set`."""

    run: Name | None = None
    date: Date | None = None
    benefits_paid: Money = 0.0
    paid_by_employer: Money = 0.0
    long_term_benefits_paid: Money = 0.0
    contributions: Money = 0.0
    member_contributions: Money = 0.0
    excess_paid: Money | None = None
    admin_expenses: Money = 0.0
    plan_change: Literal["past_service_cost", "financial", "demographic"] | None = None
    plan_changed_on: Date | None = None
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
    basis: Name | None = None
    past_service_cost: SignedMoney | None = None
    settlements: SignedMoney | None = None
    transfers: SignedMoney | None = None
    solvency_liability: Money | None = None
    funding_liability: Money | None = None

    @property
    def is_first(self) -> bool:
        """Whether nothing was ever booked."""
        return self.run is None and self.obligation == 0

    @property
    def events(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in _EVENTS if getattr(self, key) is not None}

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
        given = {key for key, value in self if value is not None}
        needed = ["date", *["obligation"] * given.isdisjoint(_OF_A_FUND)]
        needed += ["discount_rate"] * bool(self.obligation and not self.basis)
        if self.run is None and (audited := [key for key in needed if key not in given]):
            raise Invalid("no-opening", keys="`, `".join(audited))
        of_the_run = (
            "discount_rate",
            "service_cost",
            "salary_growth",
            "basis",
            *_EVENTS,
            *_OF_A_FUND,
        )
        for key in filter(given.__contains__, of_the_run if self.run else ()):
            raise Invalid("opening-beside-run", key=key)
        for key in filter(
            given.__contains__, ("salary_growth", "past_service_cost") if self.basis else ()
        ):
            raise Invalid("keys-clash", key=key, other="basis")
        if self.plan_changed_on and self.plan_change in ("financial", "demographic"):
            raise Invalid(
                "keys-clash", key="plan_changed_on", other=f'plan_change = "{self.plan_change}"'
            )
        for key, other in (("plan_changed_on", "run"), *((key, "assets") for key in _OF_A_FUND)):
            if key in given and other not in given:
                raise Invalid("key-needs-key", key=key, other=other)
        if (self.long_term_obligation or 0) > (self.obligation or 0):
            raise Invalid("long-term-above-obligation")
        return self
