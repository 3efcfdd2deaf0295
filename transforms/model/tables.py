"""The commutation tables, joined to cohorts. `lives` are rows that `joined` has placed.

The join is by position, which costs far less than hashing each row's keys. A rate that the tables
lack is NaN, not null: a sum skips a null, but a NaN spoils the result.
"""

from threading import Lock

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX
from pensiun.schemas.plan import DECREMENTS, Cause
from pensiun.transforms.columns import Columns, at, repeated, where
from pensiun.transforms.model.annuities import Lives, assumed_terms
from pensiun.transforms.model.legs import Life
from pensiun.transforms.model.numbers import NAN, Split, between, discount
from pensiun.transforms.model.pay import Pay
from pensiun.transforms.model.rates import TABLE_AGES


class _Grid:
    """Some tables one below the other, each with a row for every age."""

    def __init__(self, name: str, tables: pl.DataFrame, rows: pl.DataFrame) -> None:
        self._name, self._keys = name, tables.columns
        self.tables = tables.with_columns(
            (pl.int_range(pl.len(), dtype=pl.Int32) * TABLE_AGES).alias(name)
        )
        ages = pl.select(age=pl.int_range(TABLE_AGES, dtype=pl.Int32))
        grid = tables.join(ages, how="cross", maintain_order="left_right")
        grid = grid.join(rows, on=[*self._keys, "age"], how="left", maintain_order="left")
        self.rows = grid.with_columns(pl.col(pl.Float64).fill_null(NAN)).rechunk()

    def join(self, cohorts: pl.DataFrame, **keys: pl.Expr) -> pl.Series:
        found = cohorts.select(**keys).join(
            self.tables, on=self._keys, how="left", maintain_order="left"
        )
        return found[self._name]

    def at(self, column: str | pl.Series, lives: Columns, age: pl.Series) -> pl.Series:
        values = self.rows[column] if isinstance(column, str) else column
        return at(values, lives[self._name] + age)


class Tables:
    """One scenario's tables."""

    def __init__(
        self, basis: Basis, pay: Pay, commutation: pl.DataFrame, base: "Tables | None" = None
    ) -> None:
        self._base = base if basis.scales_factor else None
        self.basis, self.pay, self.lives = basis, pay, Lives(basis, commutation)
        self.origin = pl.col("age") if basis.has_origins else pl.lit(0, pl.Int32)
        self._rates_age = self.origin if basis.improvement else pl.lit(0, pl.Int32)
        origin = pl.col("valuation_age") if basis.improvement else pl.lit(0, pl.Int32)
        keys, l, p = ["rate_set", "sex", "origin"], pl.col("l"), pl.col("p")  # noqa: E741
        service = commutation.filter(table="service").with_columns(
            pl.col("sex").cast(SEX), pl.col("rate_set").fill_null(0), origin=origin
        )
        service = service.unique([*keys, "age"], keep="first", maintain_order=True).select(
            *keys,
            "age",
            l,
            "last_age",
            leaving=(l * (1 - p)).fill_null(0.0),
            **{cause: (l * pl.col(f"q_{cause}")).fill_null(0.0) for cause in DECREMENTS},
            # A table's last age has no rates, so no shift runs into the next table.
            **{
                f"{c}.next": (l * p * pl.col(f"q_{c}").shift(-1)).fill_null(0.0) for c in DECREMENTS
            },
        )
        self._service = _Grid(
            "service_table", service.select(keys).unique(maintain_order=True), service
        )
        retired = self.lives.rows.filter(table="retired").select(
            "sex", "origin", "age", l, p, "last_age"
        )
        self._life = _Grid(
            "life_table", retired.select("sex", "origin").unique(maintain_order=True), retired
        )
        self._annuities: dict[tuple[object, ...], pl.Series] = {}
        self._lock = Lock()

    def joined(self, cohorts: pl.DataFrame) -> pl.DataFrame:
        """With the `origin` of each one's tables, and where to find them."""
        sex, rate_set = pl.col("sex"), pl.col("rate_set").fill_null(0)
        return cohorts.with_columns(
            self._service.join(cohorts, sex=sex, rate_set=rate_set, origin=self._rates_age),
            self._life.join(cohorts, sex=sex, origin=self.origin),
            origin=self.origin,
        )

    @property
    def life_tables(self) -> pl.DataFrame:
        """The sex and origin of each, in the order of their places."""
        return self._life.tables

    def v(self, years: pl.Series) -> pl.Series:
        return discount(self.basis.interest, years)

    def in_service(self, lives: Columns, age: Split) -> pl.Series:
        """l."""
        alive, leaving = (self._service.at(name, lives, age.whole) for name in ("l", "leaving"))
        return alive - age.part * leaving

    def last_age(self, lives: Columns, age: pl.Series) -> pl.Series:
        """The oldest whole age in service that can be reached from this one."""
        return self._service.at("last_age", lives, age)

    def leaving(
        self, cause: Cause, lives: Columns, age: pl.Series, within: pl.Series, beyond: pl.Series
    ) -> pl.Series:
        """How many of l leave in a time `within` the year of age, and one `beyond` its end."""
        leavers = within * self._service.at(cause, lives, age)
        if not self.basis.is_exact:
            return leavers
        return leavers + beyond * self._service.at(f"{cause}.next", lives, age)

    def annuity(
        self, lives: Columns, age: Split, life: Life, guaranteed: int = 0, until: int | None = None
    ) -> pl.Series:
        """a(t), linear between whole ages."""
        with self._lock:
            if (key := (life, guaranteed, until)) not in self._annuities:
                terms = assumed_terms(self.basis, life, guaranteed, until)
                pensions = self._life.rows.select("sex", "origin", *terms, start="age")
                self._annuities[key] = self.lives.annuity(pensions).rechunk()
        return between(lambda y: self._life.at(self._annuities[key], lives, y), age)

    def annuity_factor(self, lives: Columns, age: Split) -> pl.Series | None:
        """What stands for a(r), if anything does."""
        if (factor := self.basis.assumptions.annuity_factor) is None:
            return None
        if self._base is None:
            return repeated(factor, len(age.whole))
        own, base = (tables.annuity(lives, age, "retired") for tables in (self, self._base))
        return factor * own / base

    def reaches(self, lives: Columns, age: Split, later: Split) -> pl.Series:
        """l(later)/l(age), on `mortality` alone."""

        def alive(y: Split) -> pl.Series:
            l, p = (self._life.at(name, lives, y.whole) for name in ("l", "p"))  # noqa: E741
            return l * (1 - y.part * (1 - p))

        is_there = age.whole + age.part >= later.whole + later.part
        is_cut_off = self._life.at("last_age", lives, age.whole) < later.whole
        return where(is_there, 1, where(is_cut_off, 0, alive(later) / alive(age)))
