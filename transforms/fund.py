"""The fund from year to year, under given returns or random ones."""

import math
import random
from collections.abc import Iterator
from functools import lru_cache
from statistics import NormalDist
from typing import TypeVar

import polars as pl

from pensiun.schemas.basis import Curve
from pensiun.schemas.config import Fund
from pensiun.transforms.projection import Projection

PERCENTILES = (5, 25, 50, 75, 95)

# One path, or many at once.
Assets = TypeVar("Assets", float, pl.Series)


class Funding:
    """One method's costs, and the rule that turns them into contributions."""

    def __init__(self, projection: Projection, method: str, fund: Fund, interest: Curve) -> None:
        self._normal_cost, self._liability = (
            projection.normal_cost[method],
            projection.liability[method],
        )
        self._benefits, self._fund, self._interest = projection.benefits, fund, interest

    def _spread(self, year: int) -> float:
        if self._fund.spread_factor is not None:
            return self._fund.spread_factor
        v = self._interest.discount
        return v(year) / sum(v(year + k) for k in range(self._fund.spread_years or 1))

    def _year(self, year: int, assets: Assets) -> tuple[Assets, Assets, Assets]:
        """The supplementary contribution, the whole contribution, and what is then invested."""
        supplementary = (self._liability[year] - assets) * self._spread(year)
        contribution = supplementary + self._normal_cost[year]
        return supplementary, contribution, assets + contribution - self._benefits[year]

    def _return(self, year: int) -> float:
        given = self._fund.returns
        return given[year] if year < len(given) else self._interest.forward(year)

    def path(self) -> pl.DataFrame:
        rows, assets, expected = [], self._fund.assets, self._fund.assets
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
        fund, rows = self._fund, []
        assets = pl.repeat(fund.assets, fund.paths, dtype=pl.Float64, eager=True)
        shocks = _shocks(fund.seed, fund.paths, fund.years + 1, fund.volatility or 0.0)
        for year, shock in enumerate(shocks):
            liability = self._liability[year]
            _, contribution, invested = self._year(year, assets)
            short = (assets < liability - 1e-12 * abs(liability)).sum() / fund.paths
            held, due = _percentiles(assets), _percentiles(contribution)
            rows += [
                (year, percentile, ratio(amount, liability), paid, short)
                for percentile, amount, paid in zip(PERCENTILES, held, due, strict=True)
            ]
            assets = invested * (1 + self._return(year))
            if year >= len(fund.returns):
                assets *= shock
        floats = dict.fromkeys(("funded_ratio", "contribution", "chance_underfunded"), pl.Float64)
        return pl.DataFrame(
            rows, {"year": pl.Int32, "percentile": pl.Int32, **floats}, orient="row"
        )


def ratio(part: float, whole: float) -> float | None:
    """None where there is nothing to divide by: rounding leaves dust far below a cent."""
    return part / whole if whole > 1e-4 else None


@lru_cache(maxsize=1)
def _shocks(seed: int, paths: int, years: int, volatility: float) -> list[pl.Series]:
    """Lognormal with mean 1. Python promises the same random() for a seed in every release."""
    uniform, normal = random.Random(seed).random, NormalDist().inv_cdf
    drift = -(volatility**2) / 2
    return [
        pl.Series([math.exp(drift + volatility * normal(uniform() or 0.5)) for _ in range(paths)])
        for _ in range(years)
    ]


def _percentiles(values: pl.Series) -> Iterator[float]:
    ordered = values.sort().to_list()
    for percentile in PERCENTILES:
        below, share = divmod((len(ordered) - 1) * percentile, 100)
        low = ordered[below]
        yield low + (ordered[below + 1] - low) * share / 100 if share else low


def first_negative(path: pl.DataFrame, column: str) -> int | None:
    scale = max(abs(amount) for amount in path["actuarial_liability"])
    years = path.filter(pl.col(column) < -1e-9 * scale)["year"]
    return years[0] if len(years) else None
