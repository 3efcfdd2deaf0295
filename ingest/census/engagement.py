"""What the config says of the valuation, for the census to be held against."""

from dataclasses import dataclass
from datetime import date

from pensiun.schemas.config import Config
from pensiun.schemas.vocabulary import is_rupiah


@dataclass(frozen=True)
class Engagement:
    """`retirement_age` is the plan's, and None where a formula gives it."""

    today: date
    is_statutory: bool = False
    retirement_age: float | None = None
    currency: str | None = None
    pays_spouse: bool = False

    @property
    def is_in_rupiah(self) -> bool:
        """Indonesian law is taken to pay rupiah, unless the config names another currency."""
        return is_rupiah(self.currency) if self.currency else self.is_statutory

    @classmethod
    def of(cls, config: Config) -> "Engagement":
        plan = config.plan
        age = None if isinstance(plan.retirement_age, str) else plan.retirement_age
        is_statutory, pays_spouse = plan.statutory is not None, plan.spouse_fraction > 0
        return cls(config.valuation_date, is_statutory, age, config.currency, pays_spouse)
