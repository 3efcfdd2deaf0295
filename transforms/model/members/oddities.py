"""What an actuary would query in a valid census: each is a warning, and changes no figure."""

from collections.abc import Iterator
from functools import reduce
from operator import xor

import polars as pl

from pensiun.schemas.arithmetic import whole
from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.census import Rule, is_repeated
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.formulas import personal_parts
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.members.ages import dated_age, dated_entry_age, dated_service
from pensiun.transforms.model.members.classes import classes
from pensiun.transforms.model.members.rate_sets import names_in

YOUNGEST_ENTRY = 15
YOUNGEST_RETIREE = 35
FAR_FROM_MEDIAN = 10
LATEST_YEARS = 20  # past the normal age, at which a rate of retirement is looked for


def _far_from_others(field: str, among: pl.Expr) -> Rule:
    amount = pl.col(field)
    median = amount.filter(among).median()
    return Rule(
        diagnose("far-from-others", times=FAR_FROM_MEDIAN),
        field,
        among
        & (
            (amount > median * FAR_FROM_MEDIAN)
            | (amount * FAR_FROM_MEDIAN < median)
            | (amount == 0)
        ),
    )


def _disagrees(field: str, dated: pl.Expr, basis: Basis) -> Rule:
    slack = 1 if basis.is_exact or field == "service" else 0
    used = "which are used" if basis.is_exact else "and is the one used"
    return Rule(
        diagnose("disagrees-with-dates", used=used),
        field,
        (pl.col(f"given_{field}") - dated).abs() > slack,
    )


def oddities(basis: Basis, members: pl.DataFrame) -> list[Rule]:
    """`members` has a column `name` if the census has one."""
    has_names = "name" in members.columns
    person = [pl.col("birth_date"), pl.col("name").str.to_lowercase()]
    if not has_names:
        person = [pl.col("birth_date"), pl.col("entry_date"), pl.col("salary")]
    known = pl.all_horizontal(part.is_not_null() for part in person)
    fingerprint = pl.when(known).then(
        reduce(
            xor,
            (part.hash(seed) for seed, part in enumerate([*person, pl.col("sex").to_physical()])),
        )
    )
    child_until = pl.when(status="child").then(basis.plan.keys.child_until_age)
    against_dates = [
        _disagrees("age", dated_age(basis), basis),
        _disagrees("entry_age", dated_entry_age(basis), basis),
        _disagrees("service", dated_service(basis), basis),
    ]
    return [
        Rule(
            diagnose("young-entry", age=YOUNGEST_ENTRY),
            "entry_age",
            pl.col("entry_age") < YOUNGEST_ENTRY,
        ),
        Rule(
            diagnose("past-retirement"),
            "age",
            (pl.coalesce("exact_age", "age") > pl.col("normal_age"))
            & ~(IS_ACTIVE & (basis.last_retirement_age is not None)),
        ),
        Rule(
            diagnose("young-retiree", age=YOUNGEST_RETIREE),
            "age",
            (pl.col("status") == "retired") & (pl.col("age") < YOUNGEST_RETIREE),
        ),
        Rule(
            diagnose("pension-ended"),
            "age",
            ~IS_ACTIVE & (pl.coalesce("exact_age", "age") >= pl.coalesce("until_age", child_until)),
        ),
        _far_from_others("salary", IS_ACTIVE),
        _far_from_others("pension", ~IS_ACTIVE),
        Rule(diagnose("active-with-pension"), "pension", IS_ACTIVE & (pl.col("pension") > 0)),
        Rule(
            diagnose("same-name-twice" if has_names else "same-data-twice"),
            "birth_date",
            is_repeated(fingerprint),
        ),
        *(rule for rule in against_dates if members[f"given_{rule.field}"].count()),
    ]


def unused_retirement_rates(members: pl.DataFrame, basis: Basis) -> Iterator[Diagnostic]:
    """A rate that changes once everyone has retired was probably meant to let members work on."""
    rates, year, rate = basis.early_retirement, pl.col("year_of_age"), pl.col("rate")
    if (
        basis.last_retirement_age
        or rates.is_zero
        or (active := members.filter(IS_ACTIVE)).is_empty()
    ):
        return
    active = active.with_columns(pl.col("sex").fill_null("M"), first=-whole(-pl.col("normal_age")))
    keys = [active["sex"], active["first"]]
    if not isinstance(rates, AgeRates):
        own = own_data.evaluated(active, basis, list(personal_parts(rates.formula.tree)))
        keys += [*own, active["entry_age"], *[active["age"]] * rates.formula.reads("years")]
    ages = pl.int_ranges(pl.col("first") - 1, pl.col("first") + LATEST_YEARS, dtype=pl.Int32)
    rows = (
        active[classes(keys, len(active)).firsts]
        .with_columns(year_of_age=ages)
        .explode("year_of_age")
    )
    if isinstance(rates, AgeRates):
        values = pl.Series(
            [rates[s].get(y, 0.0) for s, y in rows.select("sex", year).rows()], dtype=pl.Float64
        )
    else:
        (values,) = own_data.evaluated(rows, basis, [rates.formula.tree], **names_in(rates))
    is_unused = (year >= pl.col("first").max()) & rate.is_between(0, 1, "none")
    changes = is_unused & (rate != rate.shift())
    found = rows.with_columns(rate=values).filter(changes).sort(year, maintain_order=True)
    for member, normal, age, value in (
        found.select("member_id", "normal_age", year, rate).head(1).rows()
    ):
        yield diagnose("rates-past-retirement", rate=value, age=age, member=member, normal=normal)
