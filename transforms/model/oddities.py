"""What an actuary would query in a valid census: each is a warning, and changes no figure."""

from functools import reduce
from operator import xor

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.census import Rule, is_repeated
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.transforms.model.ages import dated_age, dated_entry_age, dated_service

YOUNGEST_ENTRY = 15
YOUNGEST_RETIREE = 35
FAR_FROM_MEDIAN = 10


def _far_from_others(field: str, among: pl.Expr) -> Rule:
    amount = pl.col(field)
    median = amount.filter(among).median()
    return Rule(
        f"{field} is far from the others",
        field,
        among
        & (
            (amount > median * FAR_FROM_MEDIAN)
            | (amount * FAR_FROM_MEDIAN < median)
            | (amount == 0)
        ),
        f"The {field} is zero, or {FAR_FROM_MEDIAN} times above or below the median. "
        "Check its unit.",
    )


def _disagrees(field: str, dated: pl.Expr, basis: Basis) -> Rule:
    slack = 1 if basis.is_exact or field == "service" else 0
    used = "which are used" if basis.is_exact else "and is the one used"
    return Rule(
        f"{field} disagrees with the dates",
        field,
        (pl.col(f"given_{field}") - dated).abs() > slack,
        f"The given {field} disagrees with the dates, {used}. Check which is right.",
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
            f"entry before {YOUNGEST_ENTRY}",
            "entry_age",
            pl.col("entry_age") < YOUNGEST_ENTRY,
            f"The member entered before the age of {YOUNGEST_ENTRY}. Check the dates.",
        ),
        Rule(
            "past retirement age",
            "age",
            pl.coalesce("exact_age", "age") > pl.col("normal_age"),
            "The member is past the retirement age, and is valued as retiring now.",
        ),
        Rule(
            f"retired before {YOUNGEST_RETIREE}",
            "age",
            (pl.col("status") == "retired") & (pl.col("age") < YOUNGEST_RETIREE),
            "The member is young to be retired. Check the status and the century of birth.",
        ),
        Rule(
            "pension has ended",
            "age",
            ~IS_ACTIVE & (pl.coalesce("exact_age", "age") >= pl.coalesce("until_age", child_until)),
            "The member has reached the age at which the pension ends, and is valued at 0.",
        ),
        _far_from_others("salary", IS_ACTIVE),
        _far_from_others("pension", ~IS_ACTIVE),
        Rule(
            "active with a pension",
            "pension",
            IS_ACTIVE & (pl.col("pension") > 0),
            "The member is active, so this pension is not valued. Check the status.",
        ),
        Rule(
            "same person twice",
            "birth_date",
            is_repeated(fingerprint),
            "Another row has the same sex, birth date and "
            + ("name" if has_names else "entry date and salary")
            + ". Check that it is not the same person.",
        ),
        *(rule for rule in against_dates if members[f"given_{rule.field}"].count()),
    ]
