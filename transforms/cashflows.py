"""Expected benefit payments by future year.

Exits are first boiled down to starts: so much a year, from this age, on this life table. The
payments follow from the starts alone, so their cost does not grow with the number of cells.
"""

from collections.abc import Sequence

import polars as pl

from pensiun.transforms.benefits import AGE, RETIREMENT_AGE
from pensiun.transforms.exits import EXIT_AGE, YEAR
from pensiun.transforms.legs import Leg, life_of
from pensiun.transforms.rates import TABLE_AGES, lives
from pensiun.transforms.sums import sum_by, totals
from pensiun.transforms.tables import Tables, alive_at

COHORT = ("sex", "age", "retirement_age")
ONCE = "once"  # in place of a life table: a single payment
START = pl.col("start")
SHARES = pl.col("full", "accrued")


def starts_of_exits(
    outcomes: pl.DataFrame, leg: Leg, tables: Tables, by: Sequence[str] = ()
) -> pl.DataFrame:
    """From one cause's outcomes at the valuation age."""
    expected = pl.col("leaving") / pl.col("l") * pl.col(leg.driver)
    keys = [*by, *COHORT, "exit_year"]
    exits = outcomes.select(
        *keys, full=expected * pl.col("amount"), accrued=expected * pl.col("attributed")
    )
    offset = 0.0 if leg.at_retirement else tables.basis.exit_offset
    exits = sum_by(exits, keys).with_columns(status=pl.lit("active"), exit_age=YEAR + offset)
    exits = tables.look_up(exits, YEAR, v_exit="v" if leg.at_retirement else "v_exit")

    if leg.benefit.form == "lump_sum":
        return _starts(exits.with_columns(start=YEAR), [(ONCE, 1.0)], tables, by)
    if leg.at_retirement or leg.benefit.form == "deferred_pension":
        return _from_retirement(exits, offset, tables, by)
    life = lives(life_of(leg.benefit, leg.causes[0]), tables.basis)
    return pl.concat(
        _starts(exits.with_columns(SHARES * share, start=YEAR + later), life, tables, by)
        for later, share in ((0, 1 - offset), (1, offset))
        if share
    )


def starts_of_pensioners(
    cells: pl.DataFrame, tables: Tables, by: Sequence[str] = ()
) -> pl.DataFrame:
    """From cells of one status."""
    status = cells["status"][0]
    pensions = cells.select(
        *by, *COHORT, status=pl.lit(status), exit_year=AGE, full="per_pay", accrued="per_pay"
    )
    if status == "deferred":
        return _from_retirement(pensions, 0.0, tables, by)
    pensions = tables.look_up(pensions.with_columns(start=AGE, exit_age=AGE), AGE, v_exit="v")
    return _starts(pensions, lives(status, tables.basis), tables, by)


def _from_retirement(
    exits: pl.DataFrame, offset: float, tables: Tables, by: Sequence[str]
) -> pl.DataFrame:
    exits = tables.look_up(exits, YEAR, l_alive=alive_at(offset), last_age="retired.last_age")
    exits = tables.look_up(
        exits.drop("v_exit", strict=False), RETIREMENT_AGE, l_r="retired.l", v_exit="v"
    )
    survives = (
        pl.when(YEAR == RETIREMENT_AGE)
        .then(1.0)
        .when(pl.col("last_age") < RETIREMENT_AGE)
        .then(0.0)
        .otherwise(pl.col("l_r") / pl.col("l_alive"))
    )
    exits = exits.with_columns(SHARES * survives, start=RETIREMENT_AGE, exit_age=RETIREMENT_AGE)
    factor = tables.basis.assumptions.annuity_factor
    life = lives("retired", tables.basis) if factor is None else [(ONCE, factor)]
    return _starts(exits, life, tables, by)


def _starts(
    exits: pl.DataFrame, life: list[tuple[str, float]], tables: Tables, by: Sequence[str]
) -> pl.DataFrame:
    """An exit between whole ages is paid as if from `start`, with its value scaled to the exit."""
    exits = tables.look_up(exits, START, v="v")
    scaled = SHARES * pl.col("v_exit") / pl.col("v")
    once = exits.select(
        *(*by, "status", "sex", "age", START),
        SHARES.name.suffix(".paid"),
        scaled.name.suffix(".scaled"),
        (scaled * (EXIT_AGE - START)).name.suffix(".lag"),
    )
    return pl.concat(
        once.with_columns(pl.col(pl.Float64) * weight, table=pl.lit(name)) for name, weight in life
    )


def _by_age(starts: pl.DataFrame, tables: Tables, by: Sequence[str], years: int) -> pl.DataFrame:
    """What is in payment at each age, with how the year's instalments fall."""
    groups = [*by, "status", "sex", "age", "table"]
    starts = sum_by(starts, [*groups, "start"]).filter(years > START - AGE).rename({"start": "at"})
    amounts = pl.col("^(full|accrued)\\..*$")
    once = starts.filter(pl.col("table") == ONCE)

    life_tables = tables.commutation.select(
        "table", "sex", "origin", "l", "p", "last_age", at="age"
    )
    in_force = pl.col("l") * pl.lit(1 + tables.basis.assumptions.pension_growth) ** pl.col("at")
    ages = pl.int_ranges("first", pl.min_horizontal(AGE + years, TABLE_AGES))
    pensions = (
        starts.filter(pl.col("table") != ONCE)
        .group_by(groups, maintain_order=True)
        .agg(first=pl.col("at").min())
        .select(*groups, origin=tables.origin, at=ages.cast(pl.List(pl.Int32)))
        .explode("at")
        .join(life_tables, on=["table", "sex", "origin", "at"], maintain_order="left")
        .join(starts, on=[*groups, "at"], how="left", maintain_order="left")
        .with_columns(amounts.fill_null(0.0) / in_force)
        .with_columns(amounts.cum_sum().over(*groups, "last_age") * in_force)
    )
    late = tables.basis.paid_late
    return pl.concat(
        [
            once.with_columns(early=pl.lit(1.0), late=pl.lit(0.0)),
            pensions.with_columns(early=pl.lit(1 - late), late=late * pl.col("p")),
        ],
        how="diagonal",
    )


def payments(
    starts: pl.DataFrame, tables: Tables, by: Sequence[str] = (), years: int = 200
) -> pl.DataFrame:
    """By year and status. `weighted_term` is the present value times the time to payment."""
    rows = tables.look_up(_by_age(starts, tables, by, years), AGE, v_now="v")
    rows = tables.look_up(rows, pl.col("at"), v="v", v_next="v_next")
    year = pl.col("at") - AGE
    late = pl.col("late") * pl.col("v_next") / pl.col("v_now")
    worth = pl.col("early") * pl.col("v") / pl.col("v_now") + late
    columns = {}
    for share, prefix in (("full", ""), ("accrued", "accrued_")):
        paid, scaled, lag = (pl.col(f"{share}.{name}") for name in ("paid", "scaled", "lag"))
        columns[f"{prefix}payments"] = paid * (pl.col("early") + pl.col("late"))
        columns[f"{prefix}present_value"] = scaled * worth
        columns[f"{prefix}weighted_term"] = scaled * (year * worth + late) + lag * worth
    keys = [*by, "year", "status"]
    return sum_by(rows.select(*by, year.alias("year"), "status", **columns), keys).sort(keys)


def durations(payments: pl.DataFrame) -> pl.DataFrame:
    """Macaulay's: the mean time to payment, weighted by present value. Null if nothing is owed."""
    sums, means = totals(payments.select(pl.col(pl.Float64))), {}
    for prefix in ("", "accrued_"):
        worth = sums[f"{prefix}present_value"]
        means[f"{prefix}duration"] = sums[f"{prefix}weighted_term"] / worth if worth else None
    return pl.DataFrame([means])
