"""Whether a basis can value these members. A missing age is an error, never a zero."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from pensiun.schemas.arithmetic import whole
from pensiun.schemas.basis import AgeRates, Basis, Rates, is_complete
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.schemas.formulas import Constant
from pensiun.schemas.plan import DECREMENTS
from pensiun.schemas.vocabulary import Sex
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.ledger.exits import legs
from pensiun.transforms.model.ledger.forms import pension_of
from pensiun.transforms.model.members.ages import AGES, aged_for, spouse_older_by, with_career_end
from pensiun.transforms.model.members.cells import Population, populations
from pensiun.transforms.model.tables.decrements import service_rates
from pensiun.transforms.model.tables.increases import check_increases
from pensiun.transforms.model.tables.mortality import Mortality

_SEX_NAMES = {"M": "men", "F": "women"}


def age_ranges(members: pl.DataFrame, basis: Basis) -> list[dict[str, Any]]:
    """For each sex and status, the youngest and oldest ages that a valuation will look up."""

    def above(age: pl.Expr) -> pl.Expr:
        return -whole(-age)

    x, e, r = (own_data.x, own_data.e, own_data.r) if basis.is_exact else map(pl.col, AGES)
    members = with_career_end(members, basis)
    first_paid = (
        whole(pl.coalesce(r, x))
        if members["spouse_age"].count() + members["spouse_birth_date"].count()
        else None
    )
    groups = members.group_by(pl.col("sex").fill_null("M"), "status").agg(
        youngest=whole(x.min()),
        oldest=above(x.max()),
        first_entry=whole(e.min()),
        first_retirement=whole(r.min()),
        last_retirement=above(own_data.R.max()),
        youngest_spouse=pl.lit(None)
        if first_paid is None
        else (first_paid + spouse_older_by(basis)).min(),
    )
    return groups.sort("sex", "status").to_dicts()


def covered(
    members: pl.DataFrame, bases: Sequence[Basis], has_fund: bool = False
) -> list[Population]:
    """The members' cells on each basis, once it is known that it can value them. They are aged on
    the first."""
    for basis in bases:
        check_coverage(basis, aged_for(members, basis, bases[0]), has_fund)
    grouped = populations(members, bases)
    for basis, population in zip(bases, grouped, strict=True):
        _check_dependent_rates(basis, population)
        check_increases(basis, population.cells)
    return grouped


def check_coverage(basis: Basis, members: pl.DataFrame, has_fund: bool = False) -> None:
    for group in age_ranges(members, basis):
        for problem in _problems(basis, group, has_fund):
            problem = problem.of_scenario(basis.name)
            if problem.code != "table-too-short":
                raise PensiunError(problem)
            row, member = _culprit(members, group, problem.values["age"] < problem.values["start"])
            culprit = diagnose("see-member", row=row, member=member)
            raise CensusError([problem, culprit], summary=problem.message)


def _culprit(members: pl.DataFrame, group: dict[str, Any], too_young: bool) -> tuple[Any, ...]:
    same = members.filter(pl.col("sex").fill_null("M") == group["sex"], status=group["status"])
    age = pl.coalesce("entry_age" if too_young else "retirement_age", "age")
    return same.select(
        pl.col("row", "member_id").get(age.arg_min() if too_young else age.arg_max())
    ).row(0)


def _problems(basis: Basis, group: dict[str, Any], has_fund: bool) -> Iterator[Diagnostic]:
    sex, status = group["sex"], group["status"]
    retiring = group["first_retirement"], group["last_retirement"]
    if (
        status != "active"
        and group["youngest_spouse"] is not None
        and basis.plan.keys.spouse_fraction
    ):
        yield from _spouse(basis, sex, group["youngest_spouse"])
    if status == "deferred":
        yield from _deferred(basis, sex, group["youngest"], retiring)
    elif status != "active":
        yield from _annuity(
            basis,
            status,
            sex,
            group["youngest"],
            group["oldest"],
        )
    else:
        first, last = group["first_entry"], group["last_retirement"]
        yield from _in_service(basis, sex, first, last - 1)
        for rule in basis.plan.rules if has_fund else ():  # A right needs no rate.
            is_open = (
                "early_retirement" in rule.keys.on
                and basis.plan.keys.early_retirement_age is not None
            )
            if rule.keys.form == "pension" and (is_open or "withdrawal" in rule.keys.on):
                yield from _annuity(basis, "retired", sex, group["youngest"], last)
            elif rule.keys.form == "deferred_pension" and "withdrawal" in rule.keys.on:
                yield from _deferred(basis, sex, group["youngest"], retiring)
        for leg, cause in [(each, each.cause) for each in legs(basis)]:
            if any(formula.reads("annuity") for formula in leg.rule.formulas):
                if cause == "retirement":
                    yield from _deferred(basis, sex, None, retiring)
                else:
                    yield from _annuity(basis, "retired", sex, first, last)
            if leg.benefit.starts_at or any(f.reads("DEFERRED_ANNUITY") for f in leg.rule.formulas):
                yield from _annuity(basis, "retired", sex, first, last)
            if leg.benefit.spouse_fraction:
                yield from _annuity(
                    basis, "spouse", sex, retiring[0] if cause == "retirement" else first, last
                )
            pension = pension_of(leg.rule, cause, basis)
            if not pension or pension.life == "certain":
                continue
            if cause == "retirement" and not pension.life:
                yield from _annuity(basis, "spouse", sex, *retiring)
            elif cause == "retirement":
                # For solvency, an active member's pension is deferred from today.
                yield from _deferred(basis, sex, group["youngest"] if has_fund else None, retiring)
            elif leg.benefit.form == "deferred_pension":
                yield from _deferred(basis, sex, first, retiring)
            else:
                yield from _annuity(basis, pension.life or "spouse", sex, first, last)


def _spans(table: Rates | None, sex: Sex, first: int, last: int, use: str) -> Iterator[Diagnostic]:
    if not isinstance(table, AgeRates) or first > last:
        return
    start, end = min(table[sex]), max(table[sex])
    if first < start or last > end:
        yield diagnose(
            "table-too-short",
            table=table.source,
            age=first if first < start else last,
            use=f"{_SEX_NAMES[sex]} {use}",
            start=start,
            end=end,
        )


def _in_service(basis: Basis, sex: Sex, first: int, last: int) -> Iterator[Diagnostic]:
    if not legs(basis):
        yield diagnose("nothing-payable")
    yield from _spans(basis.mortality_in_service, sex, first, last, "in service")
    for table in (basis.withdrawal, basis.disability, basis.early_retirement, basis.salary_growth):
        if isinstance(table, AgeRates):
            yield from _spans(table, sex, max(first, min(table[sex])), last, "in service")


def _check_dependent_rates(basis: Basis, population: Population) -> None:
    """As probabilities, the rates of an age that someone needs cannot add up to more than 1."""
    if basis.assumptions.decrement_rates != "dependent" or population.active.is_empty():
        return
    keys = ["rate_set", "sex", "rates_age"]
    tables = population.active.group_by(
        pl.col("rate_set").fill_null(0),
        pl.col("sex").cast(pl.String),
        rates_age=pl.col("age") * (basis.improvement is not None),
    ).agg(first=whole(own_data.e.min()), last=-whole(-own_data.R.max()) - 1)
    rates = service_rates(basis, population, tables.sort(keys), Mortality(basis))
    is_over = pl.sum_horizontal(DECREMENTS) > 1 + 1e-12
    for row in rates.filter(is_over, pl.col("age").is_between("first", "last")).head(1).to_dicts():
        listed = " + ".join(f"{cause} {row[cause]:g}" for cause in DECREMENTS if row[cause])
        problem = diagnose("rates-above-one", age=row["age"], rates=listed)
        raise PensiunError(problem.of_scenario(basis.name))


def _deferred(
    basis: Basis, sex: Sex, waiting_from: int | None, retiring: tuple[int, int]
) -> Iterator[Diagnostic]:
    if waiting_from is not None:
        yield from _spans(basis.mortality, sex, waiting_from, retiring[1] - 1, "awaiting a pension")
    if basis.assumptions.annuity_factor is None or basis.scales_factor:
        yield from _annuity(basis, "retired", sex, *retiring)


def _annuity(basis: Basis, life: str, sex: Sex, first: int, last: int) -> Iterator[Diagnostic]:
    if life != "spouse":
        key = {"disabled": "mortality_disabled", "survivor": "mortality_spouse"}.get(
            life, "mortality"
        )
        yield from _whole_life(basis, key, sex, first, last)
    if life == "spouse" or (
        life not in ("survivor", "child")
        and basis.married.tree != Constant(0.0)
        and basis.plan.keys.spouse_fraction
    ):
        older = basis.assumptions.husband_older_by * (-1 if sex == "M" else 1)
        yield from _spouse(basis, sex, first + older)


def _spouse(basis: Basis, sex: Sex, youngest: int) -> Iterator[Diagnostic]:
    """A spouse beyond the table's end has died. One before its start cannot be valued."""
    other: Sex = "F" if sex == "M" else "M"
    if basis.mortality_spouse:
        youngest = min(youngest, max(basis.mortality_spouse[other]))
    yield from _whole_life(basis, "mortality_spouse", other, youngest, youngest)


def _whole_life(basis: Basis, key: str, sex: Sex, first: int, last: int) -> Iterator[Diagnostic]:
    table: AgeRates | None = getattr(basis, key)
    if table is None:
        yield diagnose("pension-needs-mortality", key=key if basis.mortality else "mortality")
        return
    if not is_complete(table[sex]):
        yield diagnose("life-table-cut-short", table=table.source, age=max(table[sex]))
    yield from _spans(table, sex, first, last, "with a pension")
