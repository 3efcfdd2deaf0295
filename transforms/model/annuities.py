"""a(y): the value of a pension of 1 a year, from the life tables.

A frame of pensions has `life`, `sex`, `origin` (the age at valuation of its tables), `start` (the
whole age y), `married`, `gap` (the years by which the spouse is older), `guaranteed` and `until`.
"""

import re
from typing import NamedTuple

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.columns import (
    Columns,
    at,
    filled,
    lesser,
    once,
    padded,
    ranges,
    repeated,
    where,
)
from pensiun.transforms.model.mortality import assumed_gap
from pensiun.transforms.model.numbers import NAN, discount
from pensiun.transforms.model.rates import TABLE_AGES, table_discount
from pensiun.transforms.sums import Owners, added

FOR_LIFE = 999
TERMS = ("life", "sex", "origin", "married", "gap", "guaranteed", "until")
_ROLES = ("retired", "disabled", "spouse", "retired_and_spouse", "disabled_and_spouse")
_SPAN = 1024  # above any age, any gap between two, and FOR_LIFE


def assumed_terms(
    basis: Basis, sex: pl.Series, life: str, guaranteed: int = 0, until: int | None = None
) -> list[pl.Series]:
    count, gaps = len(sex), [assumed_gap(each, basis) for each in SEXES]
    return [
        repeated(life, count, pl.String).alias("life"),
        repeated(basis.assumptions.married, count).alias("married"),
        at(pl.Series("gap", gaps, pl.Int32), sex.to_physical()),
        repeated(guaranteed, count, pl.Int32).alias("guaranteed"),
        repeated(FOR_LIFE if until is None else until, count, pl.Int32).alias("until"),
    ]


def begins(pensions: Columns) -> pl.Series:
    """The age from which payment depends on survival."""
    return lesser(pensions["start"] + pensions["guaranteed"], pensions["until"])


def _table(role: pl.Series | int, gap: pl.Series, lives: Columns) -> pl.Series:
    """A number for each life table. With an age added, it is one for each row."""
    couple = (gap.cast(pl.Int64) * len(_ROLES) + role) * len(SEXES) + lives["sex"].to_physical()
    return (couple * _SPAN + lives["origin"]) * _SPAN


class Part(NamedTuple):
    """A life table of each pension. `beyond` is its annuity at an age that it does not have."""

    table: pl.Series
    weight: pl.Series
    beyond: float


class CertainYears(NamedTuple):
    """Each guaranteed year of age of a pension: its `size`, its `worth` in the table's v, and that
    times its delay."""

    pension: pl.Series
    age: pl.Series
    size: pl.Series
    worth: pl.Series
    delayed: pl.Series


class Lives:
    """One scenario's life tables."""

    def __init__(self, basis: Basis, commutation: pl.DataFrame) -> None:
        self.basis, self.growth = basis, 1 + basis.assumptions.pension_growth
        rows = commutation.filter(commutation["table"] != "service").to_dict()
        rows |= {"sex": rows["sex"].cast(SEX), "origin": filled(rows["valuation_age"])}
        # Survivors, each with a pension that has grown.
        rows["in_force"] = rows["l"] * self._grown(rows["age"])
        keys = _table(*self._roles_and_gaps(rows), rows) + rows["age"]
        order, self.rows = keys.arg_sort(), rows
        self._keys = keys[order]
        self._columns = {
            name: padded(rows[name][order], None)
            for name in ("p", "last_age", "v", "annuity", "in_force")
        }

    def _roles_and_gaps(self, rows: Columns) -> tuple[pl.Series, pl.Series]:
        """From names such as spouse+5. A name with no gap has the assumed one."""
        names = rows["table"].unique().to_list()
        roles, gaps = [], []
        for role, gap in (re.split(r"(?=[+-])|$", name)[:2] for name in names):
            roles.append(_ROLES.index(role))
            gaps += [int(gap or assumed_gap(sex, self.basis)) * ("spouse" in role) for sex in SEXES]
        name = rows["table"].cast(pl.Enum(names)).to_physical().cast(pl.UInt32)
        return pl.Series(roles)[name], pl.Series(gaps)[
            name * len(SEXES) + rows["sex"].to_physical()
        ]

    def _grown(self, years: pl.Series) -> pl.Series:
        return at(self._powers, years)

    @once
    def _powers(self) -> pl.Series:
        return pl.Series([self.growth**years for years in range(2 * TABLE_AGES)], dtype=pl.Float64)

    def at(self, table: pl.Series, age: pl.Series, *columns: str) -> list[pl.Series]:
        """Null where a table has no such age."""
        key = table + age
        row = self._keys.search_sorted(key)
        row = where(padded(self._keys, None)[row] == key, row, len(self._keys))
        return [self._columns[name][row] for name in columns]

    def parts(self, pensions: Columns) -> list[Part]:
        """Life tables with a `weight`, whose survival adds up to the chance of being paid. A
        reversion is paid while the spouse lives, less while both do."""
        life, gap, married = pensions["life"], pensions["gap"], pensions["married"]
        is_disabled, is_spouse = life == "disabled", life == "spouse"
        role = is_disabled.cast(pl.Int64)
        own = Part(_table(role, gap * 0, pensions), where(is_spouse, 0, 1), NAN)
        if not self.basis.has_spouses:
            return [own]
        share = married * self.basis.plan.keys.spouse_fraction
        reversion = where(is_disabled | (life == "retired"), share)
        spouse, both = _ROLES.index("spouse"), _ROLES.index("retired_and_spouse") + role
        return [  # Past the end of the spouse's table, the spouse has died.
            own,
            Part(_table(spouse, gap, pensions), reversion + where(is_spouse, married), 0.0),
            Part(_table(both, gap, pensions), 0 - reversion, 0.0),
        ]

    def annuity(self, pensions: Columns) -> pl.Series:
        start, until, certain = pensions["start"], pensions["until"], None
        if ((pensions["guaranteed"] > 0) | (until < FOR_LIFE)).any():
            years = self.certain_years(pensions)
            certain = Owners(years.pension, len(start)).sum(years.worth)

        def value(table: pl.Series) -> pl.Series:
            columns = "annuity", "last_age", "v", "in_force"
            for_life, last_age, v, in_force = self.at(table, start, *columns)
            if certain is None:
                return for_life

            def from_age(age: pl.Series) -> pl.Series:
                """The terms of a(y) from a later age on."""
                annuity, last, later_v, later_in_force = self.at(table, age, *columns)
                return where(last == last_age, annuity * later_in_force * later_v / (in_force * v))

            in_all = certain / v + from_age(begins(pensions)) - from_age(until)
            return where(for_life.is_not_null(), in_all, None)

        return added(
            where((weight != 0) & (start < until), weight * filled(value(table), beyond))
            for table, weight, beyond in self.parts(pensions)
        )

    @once
    def _instalments(self) -> tuple[pl.Series, pl.Series]:
        """By whole term: a year's certain instalments, each at its own v, and the same times
        its delay."""
        per_year = self.basis.plan.keys.payments_per_year
        terms = pl.Series(range(-TABLE_AGES, 2 * TABLE_AGES), dtype=pl.Float64)
        delays = [number / per_year for number in range(per_year)]
        each = [discount(self.basis.interest, terms + delay) / per_year for delay in delays]
        return added(each), added(v * delay for v, delay in zip(each, delays, strict=True))

    def certain_years(self, pensions: Columns) -> CertainYears:
        pension, age = ranges(pensions["start"], begins(pensions))
        size = self._grown(age - pensions["start"][pension])
        term = age - pensions["origin"][pension] + TABLE_AGES
        worth, delayed = (at(by_term, term) * size for by_term in self._instalments)
        return CertainYears(pension, age, size, worth, delayed)

    def v(self, origin: pl.Series, age: pl.Series) -> pl.Series:
        return table_discount(self.basis, origin, age)
