"""What the prior run expected of the period, member by member."""

from collections.abc import Iterator, Sequence

import polars as pl

from pensiun.schemas.plan import LONG_TERM, Category
from pensiun.transforms.accounts.period import Period
from pensiun.transforms.columns import true_rows
from pensiun.transforms.model import cashflows, factors, pensioners, starts
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.later import Later
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import DRIVERS, Driver, legs
from pensiun.transforms.model.methods import METHODS, cost_of, costs, factors_of, liability_of
from pensiun.transforms.model.multiples import spread
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import side_by_side, sum_by

CELLS_PER_BATCH = 6_000
_YEAR = pl.col("year")
Parts = list[tuple[Driver, pl.DataFrame]]


def figures_of(method: str) -> list[str]:
    """The prior AL and NC; the period's normal costs, and those with interest; and a restart's
    effect."""
    return [
        liability_of(method),
        cost_of(method),
        *(f"{method}.{n}" for n in ("costs", "carried", "restart")),
    ]


def expected(
    population: Population,
    tables: Tables,
    methods: Sequence[str],
    period: Period,
    category: Category | None,
) -> pl.DataFrame:
    """By member: `figures_of` each method, the period's `payments`, and those with interest, as
    `due`."""
    needed, own_legs = factors_of(methods), legs(tables.basis, population.in_money, category)

    def in_service(cells: pl.DataFrame) -> Parts:
        ledger = Ledger(cells, tables, own_legs, population.in_money, factors.first_time(needed))
        later = Later(ledger, needed, 0, len(period.shares))
        parts = [
            (d, _costs(later.points, money, methods, period)) for d, money in later.money().items()
        ]
        return parts + list(_payments_of_exits(ledger, period))

    batches = (
        side_by_side(in_service, population.active_batches(CELLS_PER_BATCH)) if own_legs else ()
    )
    parts = [part for batch in batches for part in batch]
    if len(inactive := population.inactive) and category != LONG_TERM:
        worth = pensioners.value_of_one(inactive, tables)
        parts.append(
            ("per_pay", inactive.select("cell", **{liability_of(name): worth for name in methods}))
        )
        parts.append(("per_pay", _payments(pensioners.pensions(inactive, tables), tables, period)))
    columns = [*(column for name in methods for column in figures_of(name)), "payments", "due"]
    zeros = population.cells.select("cell", *(pl.lit(0.0).alias(name) for name in columns))
    multiples = {
        driver: sum_by(
            pl.concat([zeros, *(rows for d, rows in parts if d == driver)], how="diagonal"),
            ["cell"],
        )
        for driver in DRIVERS
    }
    return spread(multiples.items(), population.members, population.members["cell"], columns)


def _costs(
    points: pl.DataFrame, money: pl.DataFrame, methods: Sequence[str], period: Period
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
            (opening * (future - cost) - closing * future) * METHODS[name].restarts,
        )
        columns += [
            figure.alias(column) for figure, column in zip(figures, figures_of(name), strict=True)
        ]
    return (
        points.select("cell", "year", "in_service")
        .hstack(costs(points, money, methods))
        .select("cell", *columns)
    )


def _payments_of_exits(ledger: Ledger, period: Period) -> Iterator[tuple[Driver, pl.DataFrame]]:
    found = {leg.driver: starts.Starts(ledger.tables) for leg in ledger.legs}
    is_early = (ledger.periods.year >= 0) & (ledger.periods.year < len(period.shares))
    for leg in ledger.legs:
        exits = ledger.exits(leg)
        rows = exits.rows
        early = true_rows(rows.of_period(is_early))
        times, cell = rows.times[early], rows.of_cell(ledger.cells["cell"])[early]
        for cause in leg.causes:
            chance = (exits.leaving(cause) * exits.from_today)[times]
            amounts = {"full": exits.amount[early] * chance}
            found[leg.driver].add(exits, cause, times, amounts, cell=cell)
    for driver, each in found.items():
        yield driver, _payments(each.found(), ledger.tables, period)


def _payments(found: pl.DataFrame, tables: Tables, period: Period) -> pl.DataFrame:
    """A part year's are its share of the year's, paid in the middle of that part."""
    years = len(period.shares)
    found = found.filter(years > _YEAR).select("cell", "status", *starts.COLUMNS, "full")
    flows = cashflows.payments(cashflows.gathered(found), tables, ["cell"], years)
    share, paid = period.shares[-1], pl.col("payments")
    is_part = (years - 1 == _YEAR) & (share < 1)
    return flows.select(
        "cell",
        payments=pl.when(is_part).then(paid * share).otherwise(paid),
        due=pl.when(is_part)
        .then(paid * share * period.growth(period.years - share / 2))
        .otherwise(pl.col("present_value") * period.growth()),
    )
