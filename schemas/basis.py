"""A scenario with its tables loaded: all that the model needs besides the members."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date, timedelta
from typing import Any, cast

from pensiun.schemas.assumptions import FORMULA_KEYS, Assumptions
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.formulas import OF_PAY, Constant, Formula, Node, Steps
from pensiun.schemas.limits import SHORTEST_LIFE_TABLE
from pensiun.schemas.plan import LONG_TERM, Benefit, Cause, Plan
from pensiun.schemas.vocabulary import Sex


def is_complete(rates: dict[int, float]) -> bool:
    """Whether a table of mortality goes on to the end of life."""
    return max(rates) >= SHORTEST_LIFE_TABLE or rates[max(rates)] == 1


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
class RateFormula:
    """Rates that depend on more than age. `years_on` is added to its `years`, and `shift` to
    its result."""

    source: str
    formula: Formula
    shift: float = 0.0
    years_on: float = 0.0

    is_zero = False

    @property
    def depends_on_sex(self) -> bool:
        return self.formula.reads("sex")

    def shifted(self, by: float) -> "RateFormula":
        return replace(self, shift=self.shift + by)


Rates = AgeRates | RateFormula


@dataclass(frozen=True)
class Improvement:
    """The yearly fall in mortality by sex, age and calendar year. Beyond them, the nearest
    holds."""

    by_sex: dict[Sex, dict[int, dict[int, float]]]
    base_year: int


@dataclass(frozen=True)
class Curve:
    """Spot rates by term: linear between the terms, flat outside. One term is a flat rate."""

    terms: tuple[float, ...]
    rates: tuple[float, ...]
    years_on: float = 0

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
            return self.from_the_start(term)
        return self.from_the_start(term + self.years_on) / self.from_the_start(self.years_on)

    def from_the_start(self, term: float) -> float:
        return float((1 + self.spot(term)) ** -term)

    def forward(self, year: int) -> float:
        """The rate earned from `year` to the next."""
        return self.rates[0] if self.is_flat else self.discount(year) / self.discount(year + 1) - 1

    def shifted(self, by: float) -> "Curve":
        return replace(self, rates=tuple(rate + by for rate in self.rates))

    def later(self, years: float) -> "Curve":
        """The curve that these forward rates imply for that much later."""
        return self if self.is_flat else replace(self, years_on=self.years_on + years)


@dataclass(frozen=True)
class Rule:
    """A benefit: its keys as given, with what it pays and when as formulas.

    `term` is its `starts_at` or `for_years`, and `increase` a place among the plan's `increases`.
    """

    keys: Benefit
    pays: Formula
    when: Formula | None = None
    term: Formula | None = None
    increase: int = 0

    @property
    def formulas(self) -> list[Formula]:
        return [each for each in (self.pays, self.when, self.term) if each]


@dataclass(frozen=True)
class PlanRules:
    """The plan's keys as given, with its presets spelt out and its formulas read. The first of the
    `increases` is the plan's own, which is `pension_growth` unless it gives one."""

    keys: Plan
    rules: tuple[Rule, ...]
    retirement_age: Formula
    increases: tuple[Formula, ...]
    in_payment: Formula | None = None
    early_retirement_age: Formula | None = None

    @property
    def formulas(self) -> list[Formula]:
        """Those of the benefits."""
        return [formula for rule in self.rules for formula in rule.formulas]

    @property
    def flat_increase(self) -> float | None:
        tree = self.increases[0].tree
        return float(tree.value) if isinstance(tree, Constant) else None

    @property
    def uses_pay(self) -> bool:
        return any(formula.reads(*OF_PAY) for formula in self.formulas)

    @property
    def has_long_term(self) -> bool:
        return any(rule.keys.category == LONG_TERM for rule in self.rules)


@dataclass(frozen=True)
class Basis:
    """No table is None but a mortality of "none". `age_shift` is in the tables already.
    `named` has the prices, and the financial and demographic assumptions.

    With `scales_factor`, `annuity_factor` moves from the base scenario as the table's a(r) does.
    """

    name: str
    valuation_date: date
    plan: PlanRules
    assumptions: Assumptions
    interest: Curve
    salary_growth: Rates
    mortality: AgeRates | None
    mortality_in_service: Rates | None
    mortality_disabled: AgeRates | None
    withdrawal: Rates
    disability: Rates
    early_retirement: Rates
    improvement: Improvement | None = None
    scales_factor: bool = False
    mortality_spouse: AgeRates | None = None
    married: Formula = field(default_factory=lambda: Formula(Constant(1.0), "", "1"))
    last_retirement_age: Formula | None = None
    named: Mapping[str, Mapping[str, float | Steps]] = field(default_factory=dict, compare=False)
    doubts: tuple[Diagnostic, ...] = field(default=(), compare=False)

    @property
    def today(self) -> date:
        """Time is counted from the end of the valuation date."""
        return self.valuation_date + timedelta(days=1)

    @property
    def is_exact(self) -> bool:
        return self.assumptions.age_basis == "exact"

    @property
    def can_scale_factor(self) -> bool:
        """Whether there is an `annuity_factor`, and a life table that can say how it would move."""
        tables = self.mortality.by_sex.values() if self.mortality else [{0: 0.0}]
        return self.assumptions.annuity_factor is not None and all(map(is_complete, tables))

    @property
    def has_origins(self) -> bool:
        """Whether the commutation tables depend on the age at valuation."""
        return not self.interest.is_flat or self.improvement is not None

    @property
    def rate_formulas(self) -> dict[str, RateFormula]:
        rates = {key: getattr(self, key) for key in (*FORMULA_KEYS, "mortality_in_service")}
        return {key: rate for key, rate in rates.items() if isinstance(rate, RateFormula)}

    @property
    def formulas(self) -> list[Formula]:
        rates = (rate.formula for rate in self.rate_formulas.values())
        plan = self.plan
        own = (
            plan.retirement_age,
            plan.early_retirement_age,
            plan.in_payment,
            self.married,
            self.last_retirement_age,
        )
        return [*plan.formulas, *filter(None, own), *plan.increases, *rates]

    def changed(self, change: Callable[[Node], Node]) -> "Basis":
        """With that change to each part of every formula."""

        def each(value: Any) -> Any:
            if isinstance(value, Formula):
                return value.changed(change)
            if isinstance(value, Basis | PlanRules | Rule | RateFormula):
                return replace(
                    value, **{f.name: each(getattr(value, f.name)) for f in fields(value)}
                )
            return tuple(map(each, value)) if isinstance(value, tuple) else value

        return cast(Basis, each(self))

    def exit_offset(self, cause: Cause) -> float:
        """How far into its period an exit falls. A late retirement is timed as an early one."""
        timing = self.assumptions.exit_timing
        if isinstance(timing, dict):
            timing = timing.get("early_retirement" if cause == "retirement" else cause, "middle")
        return {"start": 0.0, "middle": 0.5, "end": 1.0}[timing]

    @property
    def unit_cost_has_gap(self) -> bool:
        """Whether AL + NC under `puc` may fall short of the year's exits and next year's AL."""
        to_retirement = any(rule.keys.attribution == "retirement" for rule in self.plan.rules)
        return to_retirement or self.assumptions.unit_cost == "full_year"

    @property
    def paid_late(self) -> float:
        """Woolhouse's (m − 1)/2m: the share of a year's pension that counts as paid at its end."""
        per_year = self.plan.keys.payments_per_year
        return (per_year - 1) / (2 * per_year)

    @property
    def has_spouses(self) -> bool:
        pensions = any(
            r.keys.form == "spouse_pension" or r.keys.spouse_fraction for r in self.plan.rules
        )
        return pensions or self.plan.keys.spouse_fraction > 0

    @property
    def depends_on_sex(self) -> bool:
        tables = [table for table in vars(self).values() if isinstance(table, AgeRates)]
        age_gap = self.has_spouses and self.assumptions.husband_older_by != 0
        scale = self.improvement.by_sex if self.improvement else {"M": {}, "F": {}}
        return (
            any(table.depends_on_sex for table in tables)
            or any(formula.reads("sex", "spouse_age") for formula in self.formulas)
            or bool(age_gap and self.mortality_spouse)
            or scale["M"] != scale["F"]
        )

    def can_leave_by(self, cause: Cause) -> bool:
        """Whether the cause has a rate above zero at any age."""
        deaths = self.mortality_in_service
        dies = bool(deaths and not deaths.is_zero and self.assumptions.mortality_scale)
        if cause == "death":
            return dies
        if cause == "disability" and self.assumptions.disability_of_mortality:
            return dies
        return cause in ("retirement", "anniversary") or not getattr(self, cause).is_zero
