"""What an actuary would query in a valid census: each is a warning, and changes no figure."""

from functools import reduce
from operator import xor

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.census import Rule, is_repeated
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms.model.members.ages import dated_age, dated_entry_age, dated_service

YOUNGEST_ENTRY = 15
YOUNGEST_RETIREE = 35
FAR_FROM_MEDIAN = 10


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
            pl.coalesce("exact_age", "age") > pl.col("normal_age"),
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
