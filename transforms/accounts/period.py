"""The time since the prior valuation, and interest over it as that valuation assumed."""

import math
from dataclasses import dataclass

from pensiun.schemas.basis import Curve


@dataclass(frozen=True)
class Period:
    """`years` is h, and `interest` the prior run's."""

    years: float
    interest: Curve

    @property
    def shares(self) -> list[float]:
        """How much of each of the prior run's years it takes in."""
        return [min(1.0, self.years - year) for year in range(math.ceil(self.years))]

    def growth(self, since: float = 0) -> float:
        """What 1 at a time in the period has become by its end."""
        return self.interest.discount(since) / self.interest.discount(self.years)

    @property
    def growth_of_contributions(self) -> float:
        """Each year's count from its start, when normal cost falls due."""
        return sum(share * self.growth(year) for year, share in enumerate(self.shares)) / self.years
