"""Whether a basis can value these members. A missing age is an error, never a zero."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.config import BASE
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.schemas.vocabulary import Sex
from pensiun.transforms import rates
from pensiun.transforms.legs import legs, life_of

_SEX_NAMES = {"M": "men", "F": "women"}


class Problem(NamedTuple):
    """`too_young` says at which end a table falls short, if that is what is wrong."""

    message: str
    too_young: bool | None = None


def age_ranges(members: pl.DataFrame) -> list[dict[str, Any]]:
    """For each sex and status, the youngest and oldest ages that a valuation will look up."""
    groups = members.group_by(pl.col("sex").fill_null("M"), "status").agg(
        youngest=pl.col("age").min(),
        oldest=pl.col("age").max(),
        first_entry=pl.col("entry_age").min(),
        first_retirement=pl.col("retirement_age").min(),
        last_retirement=pl.col("retirement_age").max(),
    )
    return groups.sort("sex", "status").to_dicts()


def check_coverage(basis: Basis, members: pl.DataFrame, has_fund: bool = False) -> None:
    for group in age_ranges(members):
        for problem in _problems(basis, group, has_fund):
            message = problem.message
            if basis.name != BASE:
                message = f"Scenario {basis.name}: {message}"
            if problem.too_young is None:
                raise PensiunError(message)
            row, member = _culprit(members, group, problem.too_young)
            raise CensusError(f"{message} See row {row} (member {member}).", summary=message)


def _culprit(members: pl.DataFrame, group: dict[str, Any], too_young: bool) -> tuple[Any, ...]:
    same = members.filter(pl.col("sex").fill_null("M") == group["sex"], status=group["status"])
    age = pl.coalesce("entry_age" if too_young else "retirement_age", "age")
    return same.select(
        pl.col("row", "member_id").get(age.arg_min() if too_young else age.arg_max())
    ).row(0)


def _problems(basis: Basis, group: dict[str, Any], has_fund: bool) -> Iterator[Problem]:
    sex, status = group["sex"], group["status"]
    retiring = group["first_retirement"], group["last_retirement"]
    if status == "deferred":
        yield from _deferred(basis, sex, group["youngest"], retiring)
    elif status != "active":
        yield from _annuity(basis, status, sex, group["youngest"], group["oldest"])
    else:
        first, last = group["first_entry"], group["last_retirement"]
        yield from _in_service(basis, sex, first, last - 1)
        for leg in legs(basis):
            if leg.benefit.form == "lump_sum":
                continue
            if leg.at_retirement:
                # For solvency, an active member's pension is deferred from today.
                yield from _deferred(basis, sex, group["youngest"] if has_fund else None, retiring)
            elif leg.benefit.form == "deferred_pension":
                yield from _deferred(basis, sex, first, retiring)
            else:
                yield from _annuity(basis, life_of(leg.benefit, leg.causes[0]), sex, first, last)


def _spans(table: AgeRates | None, sex: Sex, first: int, last: int, use: str) -> Iterator[Problem]:
    if table is None or first > last:
        return
    start, end = min(table[sex]), max(table[sex])
    if first < start or last > end:
        yield Problem(
            f"{table.source} has no rate at age {first if first < start else last}, which is "
            f"needed for {_SEX_NAMES[sex]} {use}. It covers ages {start} to {end}. "
            "Add the missing ages, or correct the members' ages.",
            too_young=first < start,
        )


def _in_service(basis: Basis, sex: Sex, first: int, last: int) -> Iterator[Problem]:
    if not legs(basis):
        yield Problem(
            "plan.benefits has nothing that an active member can be paid. Add a benefit on "
            "retirement, or a rate for the causes that the benefits are on."
        )
    yield from _spans(basis.mortality_in_service, sex, first, last, "in service")
    for table in (basis.withdrawal, basis.disability, basis.early_retirement, basis.salary_growth):
        yield from _spans(table, sex, max(first, min(table[sex])), last, "in service")
    if basis.assumptions.decrement_rates == "dependent":
        causes = rates.decrements(basis, sex)
        for age in range(first, last + 1):
            at_age = {cause: by_age[age] for cause, by_age in causes.items() if by_age[age]}
            if sum(at_age.values()) > 1 + 1e-12:
                listed = " + ".join(f"{cause} {rate:g}" for cause, rate in at_age.items())
                yield Problem(
                    f'With decrement_rates = "dependent", the rates at age {age} add up to more '
                    f'than 1: {listed}. Lower them, or use "independent".'
                )


def _deferred(
    basis: Basis, sex: Sex, waiting_from: int | None, retiring: tuple[int, int]
) -> Iterator[Problem]:
    if waiting_from is not None:
        yield from _spans(basis.mortality, sex, waiting_from, retiring[1] - 1, "awaiting a pension")
    if basis.assumptions.annuity_factor is None:
        yield from _annuity(basis, "retired", sex, *retiring)


def _annuity(basis: Basis, life: rates.Life, sex: Sex, first: int, last: int) -> Iterator[Problem]:
    tables = {name for name, _ in rates.lives(life, basis)}
    if life != "spouse":
        key = "mortality_disabled" if life == "disabled" else "mortality"
        yield from _whole_life(basis, key, sex, first, last)
    if "spouse" in tables:
        other_sex, older_by = rates.spouse_of(sex, basis)
        # A spouse beyond the table's end has died. One before its start cannot be valued.
        youngest = first + older_by
        if basis.mortality:
            youngest = min(youngest, max(basis.mortality[other_sex]))
        yield from _whole_life(basis, "mortality", other_sex, youngest, youngest)


def _whole_life(basis: Basis, key: str, sex: Sex, first: int, last: int) -> Iterator[Problem]:
    table: AgeRates | None = getattr(basis, key)
    if table is None:
        yield Problem(
            f'assumptions.{key} is "none", so a pension for life cannot be valued. Name a table. '
            "`annuity_factor` stands in only for normal retirement and deferred pensions."
        )
        return
    if not rates.is_complete(table[sex]):
        yield Problem(
            f"{table.source} ends at age {max(table[sex])} with a rate below 1, so it is cut "
            "short and cannot value a pension for life. Give the whole table, or, for normal "
            "retirement and deferred pensions, an `annuity_factor`."
        )
    yield from _spans(table, sex, first, last, "with a pension")
