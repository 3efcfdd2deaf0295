"""The factors that the cost methods are made of: for each cell, sums over its rows."""

from collections.abc import Collection, Sequence

import polars as pl

from pensiun.schemas.arithmetic import where
from pensiun.transforms.model.columns import Columns, column
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.moments import Moment
from pensiun.transforms.model.results.methods import costs, factors_of
from pensiun.transforms.sums import sum_by

MONEY = (
    *("projected_pension", "pvfb", "pvfb_at_entry", "pvfb_at_funding_start"),
    *("accrued", "accruing", "attributed", "attributing"),
)
SHARED = (
    *("annuity", "annuity_at_entry", "annuity_at_funding_start"),
    *("pay_annuity", "pay_annuity_at_entry", "period"),
)
OF_TODAY = ("is_retiring", "is_funded")


class InService(Columns):
    """The columns that add up to ä, and to PVFS for 1 of the coming year's pay."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger.period.table)
        self._period, self._cohort = ledger.period, ledger.cohort

    def _by_pay(self, then: Moment) -> pl.Expr:
        pay = self._cohort.today.pay.of_this_year
        return self._period.earning * self._period.seen_from(then) / pay

    @column
    def annuity(self) -> pl.Expr:
        return self._period.paying * self._period.seen_from(self._cohort.today)

    @column
    def annuity_at_entry(self) -> pl.Expr:
        return self._period.paying * self._period.seen_from(self._cohort.at_entry)

    @column
    def annuity_at_funding_start(self) -> pl.Expr:
        return self._period.paying * self._period.seen_from(self._cohort.at_funding_start)

    @column
    def period(self) -> pl.Expr:
        """The first term of ä."""
        return where(self._period.year == 0, self._period.paying / self._cohort.today.D)

    @column
    def pay_annuity(self) -> pl.Expr:
        return self._by_pay(self._cohort.today)

    @column
    def pay_annuity_at_entry(self) -> pl.Expr:
        return self._by_pay(self._cohort.at_entry)


def looks_back(methods: Sequence[str]) -> bool:
    return any(name.endswith(("_at_entry", "_at_funding_start")) for name in factors_of(methods))


class Today(Columns):
    """What the methods read besides sums."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger.cohort.table)
        self._left = ledger.cohort.at_end.years

    @column
    def is_retiring(self) -> pl.Expr:
        return self._left == 0

    @column
    def is_funded(self) -> pl.Expr:
        """A plan has taken effect by today, though not by every earlier year."""
        return self._left >= 0


def terms(ledger: Ledger, needed: Collection[str]) -> dict[str, pl.Expr]:
    """The columns whose sums are the factors. One of money has one for each exit, as `pvfb.2`."""
    shared = InService(ledger)
    sums = {name: getattr(shared, name) for name in SHARED if name in needed}
    for exit in ledger.exits:
        is_a_pension = exit.leg.cause == "retirement" and exit.leg.benefit.is_on_own_life
        names = (n for n in MONEY if n in needed and (is_a_pension or n != "projected_pension"))
        sums |= {f"{name}.{exit.title}": getattr(exit, name) for name in names}
    return sums


def by_cell(ledger: Ledger, needed: Collection[str]) -> Reading:
    sums = terms(ledger, needed)
    own = {"cell": pl.col("cell"), "coming_pay": ledger.cohort.today.pay.of_this_year}
    own |= {name: getattr(Today(ledger), name) for name in OF_TODAY}
    if "pvfb_at_funding_start" in needed:
        own["funding_start"] = ledger.cohort.at_funding_start.age

    def of(rows: pl.DataFrame) -> pl.DataFrame:
        # A sum would skip a value that a table lacks.
        gaps = [pl.col(name).fill_null(float("nan")) for name in sums if rows[name].has_nulls()]
        each = rows.select(pl.col("cell").set_sorted(), *sums).with_columns(gaps)
        firsts = rows[list(own)].filter(rows["cell"].ne_missing(rows["cell"].shift()))
        return firsts.hstack(sum_by(each, ["cell"]).drop("cell"))

    return Reading(own | sums, of)


def of_exit(factors: pl.DataFrame, title: str) -> pl.DataFrame:
    """The factors of one benefit and cause, under the names that the methods read."""
    own = {name: f"{name}.{title}" for name in MONEY if f"{name}.{title}" in factors.columns}
    return factors.select(*(name for name in factors.columns if "." not in name), **own)


def table(ledger: Ledger, methods: Sequence[str]) -> pl.DataFrame:
    """One row for each scenario, cell, benefit and cause, with each method's costs."""
    (sums,) = ledger.read_all(by_cell(ledger, factors_of(methods) | {"pvfb", "period"}))
    return pl.concat(
        of_exit(sums, exit.title).with_columns(
            ledger.stack.active["scenario"],
            benefit=pl.lit(exit.leg.benefit.name),
            cause=pl.lit(exit.leg.cause),
        )
        for exit in ledger.exits
    ).with_columns(**costs(methods))
