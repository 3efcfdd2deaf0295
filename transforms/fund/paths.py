"""The fund from year to year, under given returns or random ones."""

import math
import random
from functools import lru_cache
from statistics import NormalDist

import polars as pl

from pensiun.schemas.basis import Curve
from pensiun.schemas.fund import Fund
from pensiun.transforms.fund.projection import Projection

PERCENTILES = (5, 25, 50, 75, 95)
_SIMULATED = dict.fromkeys(("year", "percentile"), pl.Int32) | dict.fromkeys(
    ("funded_ratio", "contribution", "chance_underfunded"), pl.Float64
)
DUST = 1e-4  # Rounding leaves less than this where nothing is owed.


class Funding:
    """One method's costs, and the rule that turns them into contributions. The instalments that are
    `due` in each year, if given, take the place of the spread."""

    def __init__(
        self,
        projection: Projection,
        method: str,
        fund: Fund,
        interest: Curve,
        due: list[float] | None,
    ) -> None:
        self._due = due
        self._normal_cost, self._liability = (
            projection.normal_cost[method],
            projection.liability[method],
        )
        self._benefits, self._fund, self._interest = projection.benefits, fund, interest

    def _spread(self, year: int) -> float:
        if self._due is not None:
            return 0.0
        if self._fund.spread_factor is not None:
            return self._fund.spread_factor
        return _spread(self._interest, year, self._fund.spread_years or 1)

    def _year(self, year: int, assets: float) -> tuple[float, float, float]:
        """The supplementary contribution, the whole contribution, and what is then invested."""
        supplementary = (self._liability[year] - assets) * self._spread(year)
        supplementary += self._due[year] if self._due else 0.0
        contribution = supplementary + self._normal_cost[year]
        return supplementary, contribution, assets + contribution - self._benefits[year]

    def _return(self, year: int) -> float:
        given = self._fund.returns
        return given[year] if year < len(given) else self._interest.forward(year)

    def path(self) -> pl.DataFrame:
        rows, assets, expected = [], self._fund.funding_assets, self._fund.funding_assets
        for year in range(self._fund.years + 1):
            supplementary, contribution, invested = self._year(year, assets)
            rows.append(
                {
                    "year": year,
                    "normal_cost": self._normal_cost[year],
                    "actuarial_liability": self._liability[year],
                    "benefits": self._benefits[year],
                    "assets": assets,
                    "expected_assets": expected,
                    "loss": expected - assets,
                    "unfunded_liability": self._liability[year] - assets,
                    "supplementary_contribution": supplementary,
                    "contribution": contribution,
                }
            )
            assets = invested * (1 + self._return(year))
            expected = invested * (1 + self._interest.forward(year))
        return pl.DataFrame(rows)

    def simulation(self) -> pl.DataFrame:
        """A year that `returns` gives earns that on every path; later years are random."""
        fund, years = self._fund, range(self._fund.years + 1)
        paths, assets = [], pl.repeat(fund.funding_assets, fund.paths, dtype=pl.Float64, eager=True)
        for year, shock in zip(
            years, _shocks(fund.seed, fund.paths, len(years), fund.volatility or 0.0), strict=True
        ):
            paths.append(assets)
            kept, new_money = 1 - self._spread(year), self._year(year, 0.0)[2]
            assets = (assets * kept + new_money) * (1 + self._return(year))
            if year >= len(fund.returns):
                assets *= shock
        by_year = pl.DataFrame(dict(zip(map(str, years), paths, strict=True)))
        ordered = by_year.select(pl.all().sort())

        def percentile(level: int) -> list[float]:
            below, rest = divmod((fund.paths - 1) * level, 100)
            pairs = zip(ordered.row(below), ordered.row(below + (rest > 0)), strict=True)
            return [low + (high - low) * rest / 100 for low, high in pairs]

        held, rows = {level: percentile(level) for level in PERCENTILES}, []
        for year, path in zip(years, paths, strict=True):
            owed = self._liability[year]
            underfunded = (path < owed - 1e-12 * abs(owed)).sum() / fund.paths
            for level in PERCENTILES:
                # The more assets, the less is due.
                due = self._year(year, held[100 - level][year])[1]
                rows.append((year, level, ratio(held[level][year], owed), due, underfunded))
        return pl.DataFrame(rows, _SIMULATED, orient="row")


@lru_cache(maxsize=1024)
def _spread(interest: Curve, year: int, years: int) -> float:
    """h: 1 / the annuity-due certain."""
    v = interest.discount
    return v(year) / sum(v(year + k) for k in range(years))


def ratio(part: float, whole: float) -> float | None:
    """None where there is nothing to divide by."""
    return part / whole if whole > DUST else None


@lru_cache(maxsize=1)
def _shocks(seed: int, paths: int, years: int, volatility: float) -> list[pl.Series]:
    """Lognormal with mean 1. Python promises the same random() for a seed in every release."""
    uniform, normal = random.Random(seed).random, NormalDist().inv_cdf
    drift = -(volatility**2) / 2
    return [
        pl.Series([math.exp(drift + volatility * normal(uniform() or 0.5)) for _ in range(paths)])
        for _ in range(years)
    ]


def first_negative(path: pl.DataFrame, column: str) -> int | None:
    scale = max(abs(amount) for amount in path["actuarial_liability"])
    years = path["year"].filter(path[column] < -1e-9 * scale)
    return years[0] if len(years) else None
