"""Age, entry age, service and retirement age, from whatever the census gives."""

import polars as pl

from pensiun.schemas.arithmetic import divided, snapped, whole
from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.limits import MAX_AGE
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.members.dates import age_on, age_today
from pensiun.transforms.model.members.dates import completed_months as completed_months
from pensiun.transforms.model.members.dates import exact_years as exact_years

AGES = ("age", "entry_age", "retirement_age")
EXACT_AGES = tuple(f"exact_{name}" for name in AGES)
AWAITS_PENSION = IS_ACTIVE | (pl.col("status") == "deferred")
# Of others, the census says whether there is a spouse, or the pension is on one life.
HAS_ASSUMED_SPOUSE = IS_ACTIVE | (
    pl.all_horizontal(pl.col("married", "spouse_age", "spouse_birth_date").is_null())
    & ~pl.col("status").is_in(["survivor", "child"])
)
_BORN, _ENTERED = pl.col("birth_date"), pl.col("entry_date")


def dated_age(basis: Basis) -> pl.Expr:
    return age_today(_BORN, basis)


def dated_entry_age(basis: Basis) -> pl.Expr:
    return age_on(_BORN, _ENTERED, basis)


def dated_service(basis: Basis) -> pl.Expr:
    today = pl.lit(basis.today)
    return (
        exact_years(_ENTERED, today)
        if basis.is_exact
        else divided(completed_months(_ENTERED, today), 12)
    )


def _whole_ages(census: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """What is given wins over dates."""
    age, service, given_entry_age = pl.col("age"), pl.col("service"), pl.col("given_entry_age")
    counted, entry_ages = pl.col("given_service"), [given_entry_age, age - (service + 0.5).floor()]
    if basis.assumptions.service_basis == "months":
        counted = pl.coalesce(
            counted, pl.when(given_entry_age.is_null()).then(dated_service(basis))
        )
    else:
        entry_ages.append(dated_entry_age(basis))
    return (
        census.with_columns(age=pl.coalesce("given_age", dated_age(basis)), service=counted)
        .with_columns(entry_age=pl.when(IS_ACTIVE).then(pl.coalesce(entry_ages)))
        .with_columns(service=pl.when(IS_ACTIVE).then(service.fill_null(age - pl.col("entry_age"))))
    )


def _exact_ages(census: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Dates win over what is given."""
    age, service = pl.col("age"), pl.coalesce(dated_service(basis), "given_service")
    entry_age = pl.coalesce(dated_entry_age(basis), age - service, "given_entry_age")
    return (
        census.with_columns(age=pl.coalesce(dated_age(basis), "given_age"))
        .with_columns(entry_age=pl.when(IS_ACTIVE).then(entry_age))
        .with_columns(service=snapped(age - pl.col("entry_age")))
    )


def planned_retirement(members: pl.DataFrame, basis: Basis) -> pl.Expr:
    trees = [basis.plan.retirement_age.tree]
    return pl.lit(own_data.evaluated(members, basis, trees, **own_data.AS_OF_TODAY)[0])


def with_ages(census: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Adds X, E, the rounded r and `service`. On exact ages, x is `exact_age`, and so on.

    `normal_age` is the retirement age of a member who is not yet past it.
    """
    members = (_exact_ages if basis.is_exact else _whole_ages)(census, basis)
    members = members.with_columns(pl.lit(None, pl.Float64).alias(f"exact_{age}") for age in AGES)
    planned = planned_retirement(members, basis)
    normal_age = pl.when(AWAITS_PENSION).then(pl.coalesce("given_retirement_age", snapped(planned)))
    works_on = IS_ACTIVE & (basis.last_retirement_age is not None)
    raised = pl.when(works_on).then("normal_age").otherwise(pl.max_horizontal("normal_age", "age"))
    members = members.with_columns(normal_age=normal_age)
    members = members.with_columns(retirement_age=pl.when(AWAITS_PENSION).then(raised))
    return (
        rounded(members)
        if basis.is_exact
        else members.with_columns(pl.col(AGES).cast(pl.Int32, strict=False))
    )


def with_career_end(members: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """R."""
    if not (formula := basis.last_retirement_age):
        return members.with_columns(career_end=own_data.r)
    last = own_data.within(members, basis, formula, (0, MAX_AGE), IS_ACTIVE, not basis.is_exact)
    latest = pl.max_horizontal(pl.lit(last), own_data.r, own_data.x)
    return members.with_columns(career_end=pl.when(IS_ACTIVE).then(latest).otherwise(own_data.r))


def rounded(members: pl.DataFrame) -> pl.DataFrame:
    """Exact ages into their own columns, with the nearest whole ones in their place."""
    exact = pl.col(AGES).cast(pl.Float64)
    return members.with_columns(exact.name.prefix("exact_"), whole(exact.clip(-1e6, 1e6) + 0.5))


def spouse_older_by(basis: Basis) -> pl.Expr:
    """In whole years. Null where the census gives no spouse."""
    ages = [pl.col("spouse_age"), age_today(pl.col("spouse_birth_date"), basis)]
    return whole(pl.coalesce(ages[::-1] if basis.is_exact else ages) + 0.5) - pl.col("age")


def age_rules(basis: Basis) -> tuple[object, ...]:
    """Two bases with the same rules give every member the same ages."""
    assumed = basis.assumptions
    retirement = basis.plan.retirement_age, basis.last_retirement_age is None
    return basis.valuation_date, retirement, assumed.age_basis, assumed.service_basis


def aged_for(members: pl.DataFrame, basis: Basis, aged_on: Basis) -> pl.DataFrame:
    return members if age_rules(basis) == age_rules(aged_on) else with_ages(members, basis)
