"""Whether the census is of the valuation's date, by its names, its lines and its columns."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import PureWindowsPath

from pensiun.ingest.census.review.remarks import Remark, states
from pensiun.ingest.census.review.unread import Unread
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import is_one_of
from pensiun.ingest.years import dated_in, months_in
from pensiun.schemas.diagnostics import Diagnostic, diagnose

_MONTHS_APART = 3  # Year-end valuations often take October's or November's payroll.


def _other_period(text: str, today: date) -> str | None:
    """Whether a text dates the census in another "year", or in a distant "month"."""
    years = dated_in(text, today.year)
    next_year = (today + timedelta(1)).year
    is_day_after = re.search(
        rf"(?i)\b0?1\W+(jan\w*|0?1)\W+(20)?{next_year % 100}\b|\b{next_year}-01-01", text
    )
    if not years or is_day_after:
        return None
    if today.year not in years:
        return "year"
    gaps = [abs(month - today.month) for month in months_in(text, today.year)]
    is_far = min(gaps, default=0) > _MONTHS_APART
    return "month" if is_far and not states("since", text) else None


def file_doubts(label: str, today: date) -> Iterator[Diagnostic]:
    """A config that is copied from last year's still names last year's file. A later year is
    often that of the export."""
    name = PureWindowsPath(label).name
    years = dated_in(name, today.year)
    if years and max(years) < (today - timedelta(days=31 * _MONTHS_APART)).year:
        yield diagnose("file-of-earlier-year", label, name=name, day=today).concerning(name)


def line_doubts(
    table: Table, lines: list[Remark], first_row: int, today: date
) -> Iterator[Diagnostic]:
    """Below the first member, a date is more often that of a signature."""
    if period := _other_period(name := table.sheet.name or "", today):
        yield diagnose("sheet-of-other-date", table.place, period=period, day=today).concerning(
            name
        )
    dating = [line for line in lines if line.row < first_row or states("as_at", line.text)]
    dated = [
        (line, _other_period(line.text, today))
        for line in dating
        if dated_in(line.text, today.year)
    ]
    for line, period in dated:
        is_outweighed = any(
            not other and (period == "year" or months_in(each.text, today.year))
            for each, other in dated
        )
        if period and not is_outweighed:
            yield line.doubt(table.place, "says-other-date", period=period, day=today)


def column_doubts(column: Unread) -> Iterator[Diagnostic]:
    if not is_one_of("as_at", column.title):
        return
    texts, today = column.labels, column.engagement.today
    periods = [_other_period(text, today) for text in texts]
    if periods and all(periods):
        yield column.doubt("column-of-other-date", period=periods[0], text=texts[0], day=today)
