"""The ledger as three plain tables, to be read by eye. schemas/ledger.py has their columns."""

from collections.abc import Sequence

import polars as pl

from pensiun.schemas.plan import DECREMENTS
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Exit


def periods(ledger: Ledger) -> pl.DataFrame:
    """One row for each scenario, cohort and period. A cause's column is its chance within it."""
    period, start = ledger.period, ledger.period.start
    columns = {
        **{name: pl.col(name) for name in ("scenario", "cohort", "year", "award")},
        "start": start.years,
        "end": period.end,
        "age": start.age,
        "service": start.service,
        "l": start.in_service,
        "D": start.D,
        "s": start.pay.of_this_year,
        "in_service": start.in_service * period.seen_from(ledger.cohort.today),
        **{str(c): period.leavers(c) / start.in_service for c in (*DECREMENTS, "retirement")},
    }
    (rows,) = ledger.read_all(Reading(columns, lambda rows: rows.filter(award=0).drop("award")))
    return rows.unique(["cohort", "year"], keep="first", maintain_order=True)


def exits(ledger: Ledger, earnings: Sequence[str] = ("attributed", "accrued")) -> pl.DataFrame:
    """One row for each scenario, cell, period, benefit and cause in which anyone is paid."""
    readings = [
        Reading(
            _columns(ledger, e) | {name: getattr(e, name) for name in earnings},
            lambda rows: rows.filter("is_paid"),
        )
        for e in ledger.exits
    ]
    return pl.concat(ledger.read_all(*readings)).drop("is_paid")


def _columns(ledger: Ledger, exit: Exit) -> dict[str, pl.Expr]:
    period, today, time, way = ledger.period, ledger.cohort.today, exit.time, exit.way
    return {
        **{name: pl.col(name) for name in ("scenario", "cell", "year")},
        "benefit": pl.lit(exit.leg.benefit.name),
        "cause": pl.lit(exit.leg.cause),
        "t": time.age,
        "service": time.service,
        "chance": period.leavers(exit.leg.cause, exit.leg.benefit) * period.seen_from(today),
        "amount": exit.amount,
        "share": way.share,
        "value_of_one": exit.form.value_of_one,
        "v": time.v,
        "value": exit.pvfb,
        "W": exit.evenly.window if exit.evenly else pl.lit(None, pl.Float64),
        "is_paid": exit.pvfb != 0,
    }
