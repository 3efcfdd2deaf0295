"""Rates as formulas: members with the same rates at every age share one service table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from pensiun.schemas.arithmetic import HAIR, whole
from pensiun.schemas.basis import Basis, RateFormula
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError, refusal
from pensiun.schemas.fields import GROWTH_RANGE
from pensiun.schemas.formulas import ByService, Call, personal_parts, walk
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.limits import MAX_RATE_SETS
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.members.ages import with_career_end
from pensiun.transforms.model.members.classes import classes

_YEAR_OF_AGE, _E, _X = pl.col("year_of_age"), pl.col("entry_age"), pl.col("age")
_PROFILES_PER_BATCH = 10_000


@dataclass(frozen=True)
class RateSets:
    """`of_members` is null for those who are not active. `rates` has each formula by set and
    age."""

    of_members: pl.Series
    rates: pl.DataFrame

    @property
    def count(self) -> int:
        return self.rates["rate_set"].n_unique()


def names_in(rate: RateFormula) -> dict[str, pl.Expr]:
    """What a rate's formula means by them, in a year of age."""
    names = {
        "age": _YEAR_OF_AGE,
        "entry_age": _E,
        "service": (_YEAR_OF_AGE - _E).clip(lower_bound=0),
        "years": _YEAR_OF_AGE - _X + rate.years_on,
    }
    return {name: meaning.cast(pl.Float64) for name, meaning in names.items()}


def _profiles(active: pl.DataFrame, basis: Basis) -> tuple[pl.Series, pl.DataFrame]:
    """Those whom no formula can tell apart, with the years of age that any of them needs."""
    formulas = [rate.formula for rate in basis.rate_formulas.values()]
    parts = [part for formula in formulas for part in personal_parts(formula.tree)]
    keys = own_data.evaluated(active, basis, parts, entry_age=_E.cast(pl.Float64))
    for column, name in (("entry_age", "service"), ("age", "years")):
        keys += [active[column]] * any(formula.reads(name) for formula in formulas)
    found = classes(keys, len(active))
    needed = active.select(
        profile=found.of_rows, first=whole(own_data.e), last=whole(own_data.R - 2 * HAIR)
    )
    spans = (
        needed.group_by("profile").agg(pl.col("first").min(), pl.col("last").max()).sort("profile")
    )
    return found.of_rows, active[found.firsts].hstack(spans)


def _years(profiles: pl.DataFrame, last_age: int) -> pl.DataFrame:
    ages = pl.select(year_of_age=pl.int_range(last_age + 2, dtype=pl.Int32))
    years = profiles.join(ages, how="cross", maintain_order="left_right")
    return years.with_columns(is_needed=_YEAR_OF_AGE.is_between("first", "last"))


def rate_sets(members: pl.DataFrame, basis: Basis) -> RateSets:
    rows = (
        members.select(IS_ACTIVE.arg_true()).to_series() if basis.rate_formulas else pl.Series([])
    )
    of_members = pl.repeat(None, len(members), dtype=pl.Int32, eager=True).alias("rate_set")
    if rows.is_empty():
        none = dict.fromkeys(basis.rate_formulas, 0.0)
        return RateSets(of_members, pl.DataFrame({"rate_set": 0, "age": 0, **none}))
    active, keys = members[rows], list(basis.rate_formulas)
    profile_of, profiles = _profiles(active, basis)
    last_age = active.select(whole(own_data.R.max() + 0.5)).item()
    numbers: dict[object, int] = {}
    set_of, tables = [], []
    for some in profiles.iter_slices(_PROFILES_PER_BATCH):
        years = _years(some, last_age)
        rates = years.select(
            "profile", *_checked(years, active, profile_of, basis), age=_YEAR_OF_AGE
        )
        by_profile = rates.group_by("profile", maintain_order=True).agg(pl.all())
        alike = by_profile.select(pl.col("profile").min().over(keys))["profile"]
        distinct = by_profile.filter(pl.col("profile") == alike)
        found = {}
        for index, (profile, *row) in enumerate(distinct.select("profile", *keys).iter_rows()):
            if (key := tuple(map(tuple, row))) not in numbers:
                numbers[key] = len(numbers)
                tables.append(distinct[index].with_columns(rate_set=numbers[key]))
            found[profile] = numbers[key]
            if len(numbers) > MAX_RATE_SETS:
                raise refusal("too-many-rate-sets", keys=keys, limit=MAX_RATE_SETS)
        set_of.append(alike.replace_strict(found, return_dtype=pl.Int32))
    of_members = of_members.clone().scatter(rows, pl.concat(set_of).gather(profile_of))
    return RateSets(of_members, pl.concat(tables).drop("profile").explode("age", *keys))


def _checked(
    years: pl.DataFrame, active: pl.DataFrame, profile_of: pl.Series, basis: Basis
) -> Iterator[pl.Series]:
    """Each formula's results. At an age that nobody needs, one that is out of range is 0."""
    for key, rate in basis.rate_formulas.items():
        low, high = GROWTH_RANGE if key == "salary_growth" else (0, 1)
        values = own_data.evaluated(years, basis, [rate.formula.tree], **names_in(rate))[0].alias(
            key
        )
        is_bad = ~values.is_between(low - HAIR, high + HAIR).fill_null(False)
        for row in (is_bad & years["is_needed"]).arg_true().head(1):
            age, value = years["year_of_age"][row], values[row]
            needs = active.filter(profile_of == years["profile"][row])
            needs = needs.filter(whole(own_data.e) <= age, age < own_data.R).vstack(needs)
            raise _no_rate(rate, needs.row(0, named=True), age, value, (low, high))
        yield values.set(is_bad, 0.0).clip(low, high)


def _no_rate(
    rate: RateFormula,
    member: dict[str, Any],
    age: int,
    value: float | None,
    bounds: tuple[float, float],
) -> CensusError:
    where = {"source": rate.source, "age": age, "member": member["member_id"], "row": member["row"]}
    text, (low, high) = rate.formula.text, bounds
    tables = (node.table for node in walk(rate.formula.tree) if isinstance(node, Call))
    cells = [cell for table in tables if isinstance(table, ByService) for cell in table.rates]
    if value is not None:
        problem = diagnose("bad-rate", **where, value=value, low=low, high=high, formula=text)
    elif cells:
        ages, services, _ = zip(*cells, strict=True)
        covered = {"first": min(ages), "last": max(ages), "service": min(services)}
        problem = diagnose("outside-two-way-table", **where, **covered)
    else:
        problem = diagnose("no-rate", **where, formula=text)
    return CensusError(problem, f"{rate.source} gives no rate that can be used at age {age}.")


def lacking(active: pl.DataFrame, basis: Basis) -> pl.Series:
    """For each member, the first empty column that a rate needs."""
    active = with_career_end(active, basis)
    spans = active.with_row_index("member").with_columns(
        first=whole(own_data.e), last=whole(own_data.R - 2 * HAIR)
    )
    years = _years(spans, active.select(whole(own_data.R.max() + 0.5)).item())
    lacks = (
        own_data.lacking(years, basis, [rate.formula.tree], **names_in(rate))
        for rate in basis.rate_formulas.values()
    )
    years = years.with_columns(
        lacks=pl.when("is_needed").then(pl.coalesce(*lacks, pl.lit(None, pl.String)))
    )
    return years.group_by("member", maintain_order=True).agg(pl.col("lacks").drop_nulls().first())[
        "lacks"
    ]
