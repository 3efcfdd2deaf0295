"""The time between two dates, on each age basis."""

from datetime import date

import polars as pl

from pensiun.schemas.arithmetic import divided
from pensiun.schemas.basis import Basis


def _in_long_months(day: pl.Expr) -> pl.Expr:
    """A date counted in months of 32 days, which is longer than any real one."""
    return (day.dt.year() * 12 + day.dt.month()) * 32 + day.dt.day()


def completed_months(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """A month is complete on the same day of a later month, or on the 1st after a short one."""
    return (_in_long_months(end) - _in_long_months(start)) // 32


def completed_years(start: date, end: date) -> int:
    return end.year - start.year - ((end.month, end.day) < (start.month, start.day))


def _position(day: pl.Expr) -> pl.Expr:
    return (day.dt.year() * 12 + day.dt.month()) * 30 + day.dt.day().clip(upper_bound=30)


def exact_years(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """In twelve months of thirty days, as Excel's YEARFRAC(start, end, 4)."""
    return divided(_position(end) - _position(start), 360)


def years_between(start: date, end: date) -> float:
    """`exact_years`, of two dates."""
    months = (end.year - start.year) * 12 + end.month - start.month
    return (months * 30 + min(end.day, 30) - min(start.day, 30)) / 360


def age_on(birth: pl.Expr, day: pl.Expr, basis: Basis) -> pl.Expr:
    if basis.is_exact:
        return exact_years(birth, day)
    half_a_year = 6 if basis.assumptions.age_basis == "nearest" else 0
    return (completed_months(birth, day) + half_a_year) // 12


def age_today(birth: pl.Expr, basis: Basis) -> pl.Expr:
    return age_on(birth, pl.lit(basis.today if basis.is_exact else basis.valuation_date), basis)
