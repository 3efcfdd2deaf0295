"""Scenarios that are valued together, and the tables that their cells are joined to."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import polars as pl

from pensiun.schemas.arithmetic import packed, whole
from pensiun.schemas.assumptions import MORTALITY_KEYS, NAMED_KEYS, Assumptions
from pensiun.schemas.formulas import Node
from pensiun.schemas.frames import IS_ACTIVE, SEX
from pensiun.schemas.plan import DECREMENTS
from pensiun.transforms.model.columns import Lookup
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.tables.interest import shape_of
from pensiun.transforms.model.tables.mortality import assumed_gap
from pensiun.transforms.model.tables.scenarios import Scenario

MOST_CELLS = 40_000  # Beyond that, valuing scenarios together saves nothing.
# These reach the ledger only through the tables, so scenarios of one stack may differ in them.
_IN_THE_TABLES = {
    *(*MORTALITY_KEYS, *DECREMENTS, "mortality_scale", "disability_of_mortality", "improvement"),
    *NAMED_KEYS,
    *("interest", "salary_growth", "decrement_rates", "base_year", "age_shift"),
}
AGE = pl.col("age")
_SET = pl.col("scenario") * 10_000 + pl.col("rate_set").fill_null(0)
_KEYS = {
    "service_table": packed(_SET, "sex", "rates_age"),
    "life_table": packed("scenario", "sex", "rates_age"),
    "pay_table": packed(_SET, "sex"),
}


def _shape(scenario: Scenario) -> tuple[object, ...]:
    """Scenarios of one shape have the same columns in their ledgers."""
    basis = scenario.basis
    return (
        (basis.plan, basis.valuation_date, shape_of(basis.interest), basis.scales_factor),
        basis.assumptions.model_dump(include={*Assumptions.model_fields} - _IN_THE_TABLES),
        [basis.can_leave_by(cause) for cause in DECREMENTS],
        (
            basis.mortality_spouse == basis.mortality,
            basis.improvement is None,
            scenario.population.in_money,
        ),
    )


def stacks(scenarios: Iterable[Scenario]) -> Iterator["Stack"]:
    """In the order of the scenarios."""
    waiting: list[Scenario] = []
    for scenario in scenarios:
        size = sum(len(each.population.cells) for each in (*waiting, scenario))
        if waiting and (size > MOST_CELLS or _shape(scenario) != _shape(waiting[0])):
            yield Stack(waiting)
            waiting = []
        waiting.append(scenario)
    yield from [Stack(waiting)] if waiting else []


class Stack:
    """In every frame, `scenario` is a place in `scenarios`. Cells and cohorts are numbered through
    all of them, and `own_cell` is a cell's number in its scenario."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self.scenarios, self.basis = scenarios, scenarios[0].basis
        reads_years = any(each.reads("years") for each in self.basis.plan.increases)
        self.has_origins = self.basis.has_origins or reads_years
        self.in_money = scenarios[0].population.in_money
        self._savings: dict[Node, Lookup] = {}

    def _stacked(self, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
        rows = (f.with_columns(scenario=pl.lit(n, pl.Int32)) for n, f in enumerate(frames))
        return pl.concat(rows, how="diagonal_relaxed").with_columns(pl.col("sex").cast(SEX))

    def with_interest(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With what `discount` reads."""
        rates = [each.basis.interest.rates[0] for each in self.scenarios]
        interest = pl.DataFrame(
            [(n, math.log1p(rate), rate - rates[0]) for n, rate in enumerate(rates)],
            {"scenario": pl.Int32, "force": pl.Float64, "shift": pl.Float64},
            orient="row",
        )
        return rows.join(interest, on="scenario", how="left", maintain_order="left")

    def keyed(self, members: pl.DataFrame) -> pl.DataFrame:
        """With the keys of their tables. A table's `origin` is its age at valuation, or else 0."""
        rows = self.with_interest(members).with_columns(
            x=own_data.x,
            e=own_data.e,
            r=own_data.r,
            gap=assumed_gap(self.basis),
            origin=AGE * self.has_origins,
            rates_age=AGE * (self.basis.improvement is not None),
        )
        return rows.with_columns(
            annuity_table=packed("rises", "scenario", "sex", "origin"), **_KEYS
        )

    @cached_property
    def cells(self) -> pl.DataFrame:
        cells = self._stacked(each.population.cells for each in self.scenarios)
        return self.keyed(cells).with_columns(
            own_cell="cell",
            cell=pl.int_range(pl.len(), dtype=pl.UInt32),
            cohort=(pl.col("scenario").cast(pl.Int64) * 2**32 + pl.col("cohort")).rle_id(),
            savings_table=pl.col("savers").cast(pl.Int64) * 256 + pl.col("scenario"),
        )

    def members(self, more: pl.DataFrame) -> pl.DataFrame:
        """Of every scenario: each one's cell and drivers, with `more` columns."""
        rows, first = [], 0
        for number, scenario in enumerate(self.scenarios):
            own = scenario.population.members.hstack(more)
            rows.append(own.with_columns(pl.col("cell") + first, scenario=pl.lit(number, pl.Int32)))
            first += len(scenario.population.cells)
        return pl.concat(rows)

    @cached_property
    def active(self) -> pl.DataFrame:
        return self.cells.filter(IS_ACTIVE)

    @cached_property
    def inactive(self) -> pl.DataFrame:
        return self.cells.filter(~IS_ACTIVE)

    @cached_property
    def survivors(self) -> pl.DataFrame:
        rows = self._stacked(each.survivors for each in self.scenarios)
        return rows.with_columns(pl.col("rates_age").fill_null(0))

    @cached_property
    def service(self) -> Lookup:
        """A table's last age has no rates."""
        rates = {f"q_{cause}": pl.col(f"q_{cause}").fill_null(0.0) for cause in DECREMENTS}
        rows = self.survivors.filter(table="service").with_columns(pl.col("p").fill_null(1.0))
        return _lookup("service", rows.with_columns(**rates))

    @cached_property
    def life(self) -> Lookup:
        """On `mortality` alone."""
        return _lookup("life", self.survivors.filter(table="retired"))

    @cached_property
    def pay(self) -> Lookup:
        return _lookup("pay", self._stacked(each.pay for each in self.scenarios))

    def savings(self, interest: Node) -> Lookup:
        """By whole year from today: what 1 has `grown` to, and what saving all pay has come to.
        Each year's pay comes in at its end."""
        if interest in self._savings:
            return self._savings[interest]
        key, k = "savings_table", pl.col("k")
        savers = self.active.with_columns(last=whole(own_data.R - pl.col("x")).max().over(key))
        savers = savers.unique(key, keep="first", maintain_order=True)
        (rate,) = own_data.evaluated(savers, self.basis, [interest])
        years = pl.int_ranges(0, pl.col("last") + 2, dtype=pl.Int32)
        rows = savers.select(key, "pay_table", AGE, j=rate, k=years).explode("k")
        rows = rows.with_columns(AGE + k, grown=(1 + pl.col("j")) ** k)
        rows = rows.join(self.pay.rows, on=["pay_table", "age"], how="left", maintain_order="left")
        rows = rows.with_columns(paid=pl.col("s") / pl.col("R").first().over(key))
        worth = pl.col("paid") / (pl.col("grown") * (1 + pl.col("j")))
        saved = worth.cum_sum().shift(fill_value=0.0).over(key) * pl.col("grown")
        rows = rows.select(key, "j", "paid", "grown", saved=saved, age=k)
        return self._savings.setdefault(
            interest, Lookup(f"savings {len(self._savings)}", key, rows)
        )


def _lookup(name: str, rows: pl.DataFrame) -> Lookup:
    key = f"{name}_table"
    return Lookup(name, key, rows.with_columns(_KEYS[key].alias(key)).rechunk())
