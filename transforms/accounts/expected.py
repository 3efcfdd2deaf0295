"""What the prior run expected of the period, member by member."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from pensiun.schemas.plan import CATEGORIES, Category
from pensiun.transforms.accounts.period import Period
from pensiun.transforms.model import METHODS, Scenario, cost_of, liability_of, outlook
from pensiun.transforms.sums import sum_by

_YEAR = pl.col("year")


def figures_of(method: str) -> list[str]:
    """The prior AL and NC; the period's normal costs, and those with interest; and a restart's
    effect."""
    return [
        liability_of(method),
        cost_of(method),
        *(f"{method}.{n}" for n in ("costs", "carried", "restart")),
    ]


def expected(
    scenario: Scenario, methods: Sequence[str], period: Period
) -> dict[Category, pl.DataFrame]:
    """By member: `figures_of` each method, the period's `payments`, and those with interest, as
    `due`."""
    columns = [*(column for name in methods for column in figures_of(name)), "payments", "due"]
    members, parts = scenario.population.members, defaultdict(list)
    for category, points, flows in outlook.by_cell(scenario, methods, len(period.shares)):
        for rows in (
            _costs(points, methods, period, scenario.basis.unit_cost_has_gap),
            _payments(flows, period),
        ):
            for (driver,), own in rows.partition_by(
                "driver", as_dict=True, include_key=False
            ).items():
                parts[category, driver].append(sum_by(own, ["cell"]))
    zeros = pl.DataFrame(dict.fromkeys(columns, pl.repeat(0.0, len(members), eager=True)))
    found = dict.fromkeys(CATEGORIES, zeros)
    for (category, driver), frames in parts.items():
        by_cell = sum_by(pl.concat([zeros.clear(), *frames], how="diagonal"), ["cell"])
        own = members.join(by_cell, on="cell", how="left", maintain_order="left")
        found[category] += own.select((pl.col(columns) * pl.col(driver)).fill_null(0.0))
    return found


def _costs(
    points: pl.DataFrame, methods: Sequence[str], period: Period, has_gap: bool
) -> pl.DataFrame:
    def by_year(values: Sequence[float]) -> pl.Expr:
        return pl.lit(pl.Series([*values, 0.0], dtype=pl.Float64)).gather(_YEAR) * pl.col(
            "in_service"
        )

    shares, years = period.shares, range(len(period.shares))
    # What a gap at the end of each year, or its share of it, has become by the end of the period.
    gaps = [share * period.growth(min(year + 1, period.years)) for year, share in enumerate(shares)]
    opening = by_year([gap * (1 + period.interest.forward(year)) for year, gap in enumerate(gaps)])
    closing = pl.lit(pl.Series([0.0, *gaps])).gather(_YEAR) * pl.col("in_service")
    columns = []
    for name in methods:
        liability, cost = pl.col(liability_of(name)), pl.col(cost_of(name))
        # PVFB always rolls forward, so a restart's gap is that of the future normal costs.
        future = pl.col("pvfb") - liability
        figures = (
            liability * (_YEAR == 0),
            cost * (_YEAR == 0),
            cost * by_year(shares),
            cost * by_year([shares[year] * period.growth(year) for year in years]),
            (opening * (future - cost) - closing * future)
            * (METHODS[name].restarts or (has_gap and name == "puc")),
        )
        columns += [
            figure.alias(column) for figure, column in zip(figures, figures_of(name), strict=True)
        ]
    return points.select("cell", "driver", *columns)


def _payments(flows: pl.DataFrame, period: Period) -> pl.DataFrame:
    """A part year's are its share of the year's, paid in the middle of that part."""
    years = len(period.shares)
    share, paid = period.shares[-1], pl.col("payments")
    is_part = (years - 1 == _YEAR) & (share < 1)
    return flows.select(
        "cell",
        "driver",
        payments=pl.when(is_part).then(paid * share).otherwise(paid),
        due=pl.when(is_part)
        .then(paid * share * period.growth(period.years - share / 2))
        .otherwise(pl.col("present_value") * period.growth()),
    )
