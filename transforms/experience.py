"""A year's experience, member by member, on last year's plan and assumptions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms import cashflows
from pensiun.transforms.benefits import AGE, RETIREMENT_AGE
from pensiun.transforms.cells import MODEL_COLUMNS, Population
from pensiun.transforms.exits import YEAR, Exits
from pensiun.transforms.factors import AT, Points
from pensiun.transforms.legs import DRIVERS, Driver, legs
from pensiun.transforms.methods import METHODS, cost_of, costs, liability_of
from pensiun.transforms.movements import IN_BOTH, PRIOR_STATUS, STATUS
from pensiun.transforms.sums import sum_by, totals
from pensiun.transforms.tables import Tables
from pensiun.transforms.valuation import CELLS_PER_BATCH, money_factors, spread, value

# Each member's liability under each method, on the prior basis a year on.
Revalue = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class FirstYear:
    """What the prior run expected of its first year. `members` has a row for each of them."""

    members: pl.DataFrame
    payments: float
    present_value: float


def first_year(population: Population, tables: Tables, methods: Sequence[str]) -> FirstYear:
    valued = value(population, tables, methods)
    whole = totals(
        cashflows.payments(valued.starts, tables, years=1).select("payments", "present_value")
    )
    members = valued.of_members(
        [column(name) for name in methods for column in (cost_of, liability_of)]
    )
    paid, restarts = _paid_by_cell(population, tables), _restarts(population, tables, methods)
    rows = population.members["cell"]
    members = members.hstack(spread(paid, population.members, rows, ["paid"]))
    members = members.hstack(spread(restarts, population.members, rows, methods))
    return FirstYear(members, whole["payments"], whole["present_value"])


def _by_cell(
    population: Population, parts: list[pl.DataFrame], columns: Sequence[str]
) -> pl.DataFrame:
    zeros = population.cells.select("cell", *(pl.lit(0.0).alias(name) for name in columns))
    return sum_by(pl.concat([zeros, *parts]), ["cell"]).drop("cell")


def _paid_by_cell(population: Population, tables: Tables) -> dict[Driver, pl.DataFrame]:
    """The present value of the first year's expected payments, for 1 of each driver."""
    ones = {driver: pl.lit(1.0) for driver in DRIVERS}
    parts: dict[Driver, list[pl.DataFrame]] = {driver: [] for driver in DRIVERS}

    def add(driver: Driver, starts: pl.DataFrame) -> None:
        paid = cashflows.payments(starts, tables, by=["cell"], years=1)
        parts[driver].append(paid.select("cell", paid="present_value"))

    for cells in population.active_batches(CELLS_PER_BATCH):
        points = Points(Exits(cells.with_columns(**ones), tables))
        for leg in legs(tables.basis):
            outcomes = points.outcomes(
                leg, points.exits.of(leg), "cell", *cashflows.COHORT, "l", leg.driver
            )
            add(
                leg.driver,
                cashflows.starts_of_exits(outcomes.filter(YEAR == AGE), leg, tables, ["cell"]),
            )
    for cells in population.inactive.with_columns(**ones).partition_by("status"):
        add("per_pay", cashflows.starts_of_pensioners(cells, tables, ["cell"]))
    return {driver: _by_cell(population, found, ["paid"]) for driver, found in parts.items()}


def _restarts(
    population: Population, tables: Tables, methods: Sequence[str]
) -> dict[Driver, pl.DataFrame]:
    """How far next year's expected liability is from this year's rolled forward.

    PVFB always rolls forward, so the gap is that of the future normal costs.
    """
    parts: dict[Driver, list[pl.DataFrame]] = {driver: [] for driver in DRIVERS}
    growth = 1 + tables.basis.interest.forward(0)

    def gap(name: str) -> pl.Expr:
        future = pl.col("pvfb") - pl.col(liability_of(name))
        now, then = growth * (future - pl.col(cost_of(name))), -pl.col("in_service") * future
        return (
            pl.when(AT == AGE).then(now).otherwise(then) if METHODS[name].restarts else pl.lit(0.0)
        )

    if any(METHODS[name].restarts for name in methods):
        for cells in population.active_batches(CELLS_PER_BATCH):
            points = Points(Exits(cells, tables), AGE, AGE + 1)
            for driver, money in money_factors(points).items():
                figures = points.frame.hstack(costs(points.frame, money, methods))
                parts[driver].append(figures.select("cell", *(gap(n).alias(n) for n in methods)))
    return {driver: _by_cell(population, found, methods) for driver, found in parts.items()}


def _as_last_year_said(matched: pl.DataFrame) -> pl.DataFrame:
    """This year's status, pay and count, on last year's personal data a year older."""
    age, stayed = pl.col("prior_age") + 1, IS_ACTIVE & (PRIOR_STATUS == "active")
    retires_at = pl.coalesce("prior_retirement_age", RETIREMENT_AGE)
    earnings = pl.col("prior_past_earnings") + pl.col("prior_salary").fill_null(0.0)
    return matched.with_columns(
        sex=pl.coalesce("prior_sex", "sex"),
        age=age,
        entry_age=pl.when(stayed)
        .then("prior_entry_age")
        .when(IS_ACTIVE)
        .then(pl.min_horizontal("entry_age", age)),
        service=pl.when(stayed).then(pl.col("prior_service") + 1).otherwise("service"),
        retirement_age=pl.when(RETIREMENT_AGE.is_not_null()).then(
            pl.max_horizontal(retires_at, age)
        ),
        past_earnings=pl.when(stayed).then(earnings).otherwise("past_earnings"),
    )


def _on_expected_pay(aged: pl.DataFrame, prior: Tables) -> pl.DataFrame:
    same = STATUS == PRIOR_STATUS
    last_year = aged.select(sex=pl.col("sex").fill_null("M"), age="prior_age")
    raised = last_year.select(prior.pay_scale.at(AGE + 1)).to_series()
    waiting = (STATUS == "deferred") & (pl.col("prior_age") < pl.col("prior_retirement_age"))
    increase = pl.when(waiting).then(1.0).otherwise(1 + prior.basis.assumptions.pension_growth)
    return aged.with_columns(
        salary=pl.when(same).then(pl.col("prior_salary") * raised).otherwise("salary"),
        pension=pl.when(same).then(pl.col("prior_pension") * increase).otherwise("pension"),
    )


def member_steps(
    matched: pl.DataFrame,
    expected: FirstYear,
    prior: Tables,
    revalue: Revalue,
    methods: Sequence[str],
) -> dict[str, pl.DataFrame]:
    """For entrants, salary, data and exits: `member_id`, and a column for each method.

    `matched` has this year's ages on the prior basis. A member's `exits` allows for the benefits
    that the member was expected to get, since those really paid are known only in total.
    """

    def liabilities(members: pl.DataFrame) -> pl.DataFrame:
        if members.is_empty():
            return pl.DataFrame(schema=dict.fromkeys(methods, pl.Float64))
        return revalue(members.select(*MODEL_COLUMNS, "member_id", "row"))

    entrants, both = matched.filter(PRIOR_STATUS.is_null()), matched.filter(IN_BOTH)
    aged = _as_last_year_said(both)
    as_expected, on_actual_pay = liabilities(_on_expected_pay(aged, prior)), liabilities(aged)

    growth = 1 + prior.basis.interest.forward(0)
    rolled = expected.members.select(
        (
            -growth * (pl.col(liability_of(n)) + pl.col(cost_of(n)) - pl.col("paid")) - pl.col(n)
        ).alias(n)
        for n in methods
    )
    prior_ids = matched.filter(PRIOR_STATUS.is_not_null()).sort("prior_row").select("member_id")
    exits = pl.concat([prior_ids.hstack(rolled), both.select("member_id").hstack(as_expected)])
    return {
        "entrants": entrants.select("member_id").hstack(liabilities(entrants)),
        "salary": both.select("member_id").hstack(on_actual_pay - as_expected),
        "data": both.select("member_id").hstack(liabilities(both) - on_actual_pay),
        "exits": sum_by(exits, ["member_id"]),
    }
