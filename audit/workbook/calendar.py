"""Dates and ages in Excel's own functions. A date is its serial number."""

from datetime import date, timedelta

from pensiun.audit.workbook.live import INT, Live, N, function
from pensiun.schemas.basis import Basis
from pensiun.schemas.formulas import EXCEL_EPOCH
from pensiun.transforms.model.dates import years_between


def serial(day: date) -> int:
    return (day - EXCEL_EPOCH).days


def _day(number: float) -> date:
    return EXCEL_EPOCH + timedelta(days=int(number))


def _date(year: float, month: float, day: float) -> int:
    years, months = divmod(int(year) * 12 + int(month) - 1, 12)
    return serial(date(years, months + 1, 1)) + int(day) - 1


DATE = function("DATE", _date)
_YEAR = function("YEAR", lambda number: _day(number).year)
_MONTH = function("MONTH", lambda number: _day(number).month)
_DAY = function("DAY", lambda number: _day(number).day)
_DAYS360 = function("DAYS360", lambda a, b, _: round(360 * years_between(_day(a), _day(b))))


def exact_years(start: Live, end: Live) -> Live:
    return _DAYS360(start, end, Live("TRUE", True)) / 360


def completed_months(start: Live, end: Live) -> Live:
    months = (_YEAR(end) - _YEAR(start)) * 12 + _MONTH(end) - _MONTH(start)
    return months - N(_DAY(end) < _DAY(start))


def age_on(birth: Live, day: Live, basis: Basis) -> Live:
    if basis.is_exact:
        return exact_years(birth, day)
    months = completed_months(birth, day)
    return INT((months + 6 if basis.assumptions.age_basis == "nearest" else months) / 12)
