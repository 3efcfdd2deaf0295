"""Age, entry age, service and retirement age, from whatever the census gives."""

from datetime import date, timedelta

import polars as pl

from pensiun.schemas.assumptions import AgeBasis
from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import IS_ACTIVE


def _position(day: pl.Expr) -> pl.Expr:
    """A date counted in months of 32 days, which is longer than any real one."""
    return (day.dt.year() * 12 + day.dt.month()) * 32 + day.dt.day()


def completed_months(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """A month is complete on the same day of a later month, or on the 1st after a short one."""
    return (_position(end) - _position(start)) // 32


def completed_years(start: date, end: date) -> int:
    return end.year - start.year - ((end.month, end.day) < (start.month, start.day))


def age_on(birth: pl.Expr, day: pl.Expr, basis: AgeBasis) -> pl.Expr:
    return (completed_months(birth, day) + (6 if basis == "nearest" else 0)) // 12


def _in_years(months: pl.Expr) -> pl.Expr:
    # Polars divides by a constant by multiplying with its inverse, which can miss a whole year.
    return months / pl.repeat(12.0, pl.len())


def dated_age(basis: Basis) -> pl.Expr:
    return age_on(pl.col("birth_date"), pl.lit(basis.valuation_date), basis.assumptions.age_basis)


def dated_entry_age(basis: Basis) -> pl.Expr:
    return age_on(pl.col("birth_date"), pl.col("entry_date"), basis.assumptions.age_basis)


def dated_service(basis: Basis) -> pl.Expr:
    day_after = pl.lit(basis.valuation_date + timedelta(days=1))
    return _in_years(completed_months(pl.col("entry_date"), day_after))


def with_ages(census: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Adds `age`, `entry_age`, `service` and `retirement_age`. What is given wins over dates."""
    age, entry_age, service = pl.col("age"), pl.col("entry_age"), pl.col("service")
    given_entry_age = pl.col("given_entry_age")
    in_months = basis.assumptions.service_basis == "months"

    counted = pl.col("given_service")
    if in_months:
        counted = pl.coalesce(
            counted, pl.when(given_entry_age.is_null()).then(dated_service(basis))
        )
    entry_ages = [given_entry_age, age - (service + 0.5).floor()]
    if not in_months:
        entry_ages.append(dated_entry_age(basis))
    normal_age = pl.col("given_retirement_age").fill_null(basis.plan.retirement_age)
    not_yet_paid = IS_ACTIVE | (pl.col("status") == "deferred")

    return (
        census.with_columns(
            age=pl.coalesce("given_age", dated_age(basis)).cast(pl.Int32, strict=False),
            service=counted,
        )
        .with_columns(
            entry_age=pl.when(IS_ACTIVE).then(pl.coalesce(entry_ages)).cast(pl.Int32, strict=False),
            retirement_age=pl.when(not_yet_paid)
            .then(pl.max_horizontal(normal_age, age))
            .cast(pl.Int32, strict=False),
        )
        .with_columns(service=pl.when(IS_ACTIVE).then(service.fill_null(age - entry_age)))
    )


def age_rules(basis: Basis) -> tuple[object, ...]:
    """Two bases with the same rules give every member the same ages."""
    assumed = basis.assumptions
    return basis.valuation_date, basis.plan.retirement_age, assumed.age_basis, assumed.service_basis
