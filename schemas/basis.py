"""A scenario with its tables loaded: all that the model needs besides the members."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from datetime import date

from pensiun.schemas.assumptions import Assumptions
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.plan import Cause, Plan
from pensiun.schemas.vocabulary import Sex


@dataclass(frozen=True)
class AgeRates:
    """A rate for each sex and whole age, with no gap between the first age and the last."""

    source: str
    by_sex: dict[Sex, dict[int, float]]

    def __getitem__(self, sex: Sex) -> dict[int, float]:
        return self.by_sex[sex]

    @property
    def depends_on_sex(self) -> bool:
        return self["M"] != self["F"]

    @property
    def is_zero(self) -> bool:
        return not any(rate for rates in self.by_sex.values() for rate in rates.values())

    def shifted(self, by: float) -> "AgeRates":
        by_sex = {
            sex: {age: r + by for age, r in rates.items()} for sex, rates in self.by_sex.items()
        }
        return replace(self, by_sex=by_sex)


@dataclass(frozen=True)
class Curve:
    """Spot rates by term: linear between the terms, flat outside. One term is a flat rate."""

    terms: tuple[float, ...]
    rates: tuple[float, ...]
    years_on: int = 0

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        return cls((0.0,), (rate,))

    @property
    def is_flat(self) -> bool:
        return len(self.terms) == 1

    def spot(self, term: float) -> float:
        after = bisect_right(self.terms, term)
        if after in (0, len(self.terms)):
            return self.rates[max(after - 1, 0)]
        share = (term - self.terms[after - 1]) / (self.terms[after] - self.terms[after - 1])
        return self.rates[after - 1] + share * (self.rates[after] - self.rates[after - 1])

    def discount(self, term: float) -> float:
        """Today's value of 1 paid after `term` years."""
        if not self.years_on:
            return self._discount(term)
        return self._discount(term + self.years_on) / self._discount(self.years_on)

    def _discount(self, term: float) -> float:
        return float((1 + self.spot(term)) ** -term)

    def forward(self, year: int) -> float:
        """The rate earned from `year` to the next."""
        return self.rates[0] if self.is_flat else self.discount(year) / self.discount(year + 1) - 1

    def shifted(self, by: float) -> "Curve":
        return replace(self, rates=tuple(rate + by for rate in self.rates))

    def a_year_on(self) -> "Curve":
        """The curve that these forward rates imply for next year."""
        return self if self.is_flat else replace(self, years_on=self.years_on + 1)


@dataclass(frozen=True)
class Basis:
    """In `plan`, presets are spelt out as benefits and scales as steps. No table is None
    but a mortality of "none"."""

    name: str
    valuation_date: date
    plan: Plan
    assumptions: Assumptions
    interest: Curve
    salary_growth: AgeRates
    mortality: AgeRates | None
    mortality_in_service: AgeRates | None
    mortality_disabled: AgeRates | None
    withdrawal: AgeRates
    disability: AgeRates
    early_retirement: AgeRates
    doubts: tuple[Doubt, ...] = field(default=(), compare=False)

    @property
    def exit_offset(self) -> float:
        """How far into the year of age an exit falls."""
        return {"start": 0.0, "middle": 0.5, "end": 1.0}[self.assumptions.exit_timing]

    @property
    def paid_late(self) -> float:
        """Woolhouse's (m − 1)/2m: the share of a year's pension that counts as paid at its end."""
        return (self.plan.payments_per_year - 1) / (2 * self.plan.payments_per_year)

    @property
    def has_spouses(self) -> bool:
        pensions = any(benefit.form == "spouse_pension" for benefit in self.plan.benefits)
        return pensions or self.plan.spouse_fraction > 0

    @property
    def depends_on_sex(self) -> bool:
        tables = [table for table in vars(self).values() if isinstance(table, AgeRates)]
        age_gap = self.has_spouses and self.assumptions.husband_older_by != 0
        return any(table.depends_on_sex for table in tables) or bool(age_gap and self.mortality)

    def can_leave_by(self, cause: Cause) -> bool:
        """Whether the cause has a rate above zero at any age."""
        deaths = self.mortality_in_service
        dies = bool(deaths and not deaths.is_zero and self.assumptions.mortality_scale)
        if cause == "death":
            return dies
        if cause == "disability" and self.assumptions.disability_of_mortality:
            return dies
        return cause == "retirement" or not getattr(self, cause).is_zero
