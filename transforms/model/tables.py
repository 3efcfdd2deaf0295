"""The commutation tables, joined to cohorts. `lives` are rows that `joined` has placed.

The join is by position, which costs far less than hashing each row's keys. A rate that the tables
lack is NaN, not null: a sum skips a null, but a NaN spoils the result.
"""

from threading import Lock

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX
from pensiun.schemas.plan import DECREMENTS, Cause
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.columns import (
    Columns,
    at,
    filled,
    following,
    once,
    padded,
    repeated,
    row_numbers,
    single,
    where,
)
from pensiun.transforms.model.annuities import Lives, assumed_terms
from pensiun.transforms.model.legs import Life
from pensiun.transforms.model.numbers import NAN, Split, between, discount
from pensiun.transforms.model.pay import Pay
from pensiun.transforms.model.rates import TABLE_AGES


class _Grid:
    """Some tables one below the other, each with a row for every age. `key` tells them apart."""

    def __init__(self, name: str, key: pl.Series, age: pl.Series, **columns: pl.Series) -> None:
        self._name, self.keys = name, key.unique().sort()
        place = self.keys.search_sorted(key) * TABLE_AGES + age
        nowhere = repeated(len(key), len(self.keys) * TABLE_AGES, pl.UInt32)
        rows = nowhere.scatter(place, row_numbers(len(key)))
        self._columns = {
            name: padded(column, NAN if column.dtype.is_float() else None)[rows]
            for name, column in columns.items()
        }

    def places(self, key: pl.Series) -> pl.Series:
        """Where each one's table starts. Null if there is none."""
        number = self.keys.search_sorted(key)
        start = number.cast(pl.Int32) * TABLE_AGES
        return where(padded(self.keys, None)[number] == key, start, None).alias(self._name)

    def at(self, column: str | pl.Series, lives: Columns, age: pl.Series) -> pl.Series:
        values = self._columns[column] if isinstance(column, str) else column
        return at(values, lives[self._name] + age)


def _key(sex: pl.Series, origin: pl.Series, rate_set: pl.Series | int = 0) -> pl.Series:
    block = sex.cast(SEX).to_physical().cast(pl.Int32) + rate_set * len(SEXES)
    return block * TABLE_AGES + origin


def _service_grid(service: pl.DataFrame, by_origin: bool) -> _Grid:
    l, p = service["l"], filled(service["p"], 1)  # noqa: E741
    goes_on = service["p"].is_not_null()
    columns = {"l": l, "last_age": service["last_age"], "leaving": l * (1 - p)}
    for cause in DECREMENTS:
        q = filled(service[f"q_{cause}"])  # A table's last age has no rates.
        columns |= {cause: l * q, f"{cause}.next": where(goes_on, l * p * following(q, 0))}
    origin = service["valuation_age"] if by_origin else single(0, pl.Int32)
    key = _key(service["sex"], origin, filled(service["rate_set"]))
    return _Grid("service_table", key, service["age"], **columns)


class Tables:
    """One scenario's tables."""

    def __init__(
        self, basis: Basis, pay: Pay, commutation: pl.DataFrame, base: "Tables | None" = None
    ) -> None:
        self._base = base if basis.scales_factor else None
        self.basis, self.pay, self.lives = basis, pay, Lives(basis, commutation)
        self._service = _service_grid(commutation.filter(table="service"), bool(basis.improvement))
        is_own, names = self.lives.rows["table"] == "retired", ("l", "p", "last_age")
        own = {n: self.lives.rows[n].filter(is_own) for n in (*names, "sex", "origin", "age")}
        columns = {name: own[name] for name in names}
        self._life = _Grid("life_table", _key(own["sex"], own["origin"]), own["age"], **columns)
        self._annuities: dict[tuple[object, ...], pl.Series] = {}
        self._lock = Lock()

    def joined(self, cohorts: pl.DataFrame) -> pl.DataFrame:
        """With the `origin` of each one's tables, and where to find them."""
        sex, age, none = cohorts["sex"], cohorts["age"], repeated(0, len(cohorts), pl.Int32)
        origin = age if self.basis.has_origins else none
        own = _key(sex, age if self.basis.improvement else none, filled(cohorts["rate_set"]))
        places = self._service.places(own), self._life.places(_key(sex, origin))
        return cohorts.hstack([*places, origin.alias("origin")])

    @once
    def life_tables(self) -> pl.DataFrame:
        """The sex and origin of each, in the order of their places."""
        keys = self._life.keys
        sex = at(pl.Series(SEXES, dtype=SEX), keys // TABLE_AGES)
        return pl.DataFrame({"sex": sex, "origin": keys % TABLE_AGES})

    def assumed(self, life: str, guaranteed: int, until: int | None) -> pl.DataFrame:
        """For each of the life tables, the terms of a pension with the assumed spouse."""
        tables = self.life_tables
        return tables.hstack(assumed_terms(self.basis, tables["sex"], life, guaranteed, until))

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
                rows = row_numbers(len(self.life_tables) * TABLE_AGES)
                pensions = self.assumed(life, guaranteed, until)[rows // TABLE_AGES]
                ages = (rows % TABLE_AGES).cast(pl.Int32).alias("start")
                self._annuities[key] = self.lives.annuity(pensions.hstack([ages])).rechunk()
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
