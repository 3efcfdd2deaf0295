"""Dates as people write them. Day or month first is decided for a file, never for a row.

A census has far fewer distinct dates than rows, so each distinct text is read once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from pensiun.ingest.sheet import STORED_NUMBER
from pensiun.ingest.words import meanings
from pensiun.schemas.config import DateOrder

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_TIME = (
    r"(,?\s+|t)\d{1,2}([:.]\d\d){1,2}(\.\d+)?\s*([ap]\.?m\.?|z|utc|wib|wita|wit|[+-]\d\d:?\d\d)?$"
)
# Midnight in Indonesia is the afternoon before in UTC: such a stamp could be either day.
_LATE_IN_UTC = r"[t ](1[5-9]|2\d):\d\d\S*\s*(z|utc|\+00:?00)$"
_WEEKDAY = (
    r"^(senin|selasa|rabu|kamis|jum'?at|sabtu|minggu|(mon|tue|wed|thu|fri|sat|sun)[a-z]*),?\s+"
)
_PARTS = r"^([0-9]+|[a-z]+)[-/.,\s]+([0-9]+|[a-z]+)[-/.,\s]+'?([0-9]+)\.?$"
_EXCEL_EPOCH = date(1899, 12, 30)
_SERIALS = (2200, 73050)  # a smaller number may be a year


class DateOrderError(Exception):
    """No one order reads the file. `examples` are the cells that show it."""

    def __init__(self, examples: list[str], conflict: bool) -> None:
        self.examples, self.conflict = examples, conflict


@dataclass(frozen=True)
class Dates:
    """`order` is None where no cell depended on it."""

    columns: dict[str, pl.Series]
    order: DateOrder | None


def read_dates(columns: Mapping[str, pl.Series], today: date, order: DateOrder | None) -> Dates:
    """Null where a cell is no date. A two-digit year is the latest that is not after `today`'s."""
    plain = {name: days for name, cells in columns.items() if (days := _as_iso(cells)) is not None}
    if len(plain) == len(columns):
        return Dates(plain, None)
    texts = pl.concat(cells.unique().drop_nulls() for cells in columns.values()).unique().sort()
    readings = _readings(texts, today)
    chosen = _choose(readings, order)
    known = readings.select("cell", date=chosen or "dmy")
    dates = {
        name: cells.replace_strict(known["cell"], known["date"], default=None, return_dtype=pl.Date)
        for name, cells in columns.items()
    }
    return Dates(dates, chosen)


def _as_iso(cells: pl.Series) -> pl.Series | None:
    """The dates, if every cell is one like 1980-02-28."""
    if not (cells.str.len_bytes() == len("1980-02-28")).all():
        return None
    days = cells.str.to_date("%Y-%m-%d", strict=False, cache=False)
    is_usual = days.is_between(date(1850, 1, 1), date(2200, 12, 31)).all()
    return days if is_usual and days.null_count() == cells.null_count() else None


def _readings(cells: pl.Series, today: date) -> pl.DataFrame:
    """Each cell's date under each order. They are the same where the cell settles it alone."""
    text, first, second, third = pl.col("text"), pl.col("1"), pl.col("2"), pl.col("3")
    lowered = pl.col("cell").str.strip_chars().str.strip_chars_start(f"'{STORED_NUMBER}")
    lowered = lowered.str.to_lowercase()
    cleaned = (
        lowered.str.replace(_TIME, "")
        .str.replace(_WEEKDAY, "")
        .str.replace(r"(\d)(st|nd|rd|th)\b", "$1")
        .str.replace(r"^(\d+)([a-z]+)(\d+)$", "$1 $2 $3")
        .str.replace(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(\d\d)$", "$1-$2-$3")
        .str.replace(r"^(\d\d?)(\d\d)((?:19|20)\d\d)$", "$1/$2/$3")
        .str.replace(r"^(\d\d)(\d\d)(\d\d)$", "$1/$2/$3")
    )
    frame = cells.to_frame("cell").with_columns(
        text=pl.when(~lowered.str.contains(_LATE_IN_UTC)).then(cleaned)
    )
    frame = frame.with_columns(text.str.extract_groups(_PARTS).struct.unnest())

    def day(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
        number = year.cast(pl.Int32, strict=False)
        full = (
            pl.when(year.str.len_bytes() == 2)
            .then(today.year - (today.year - number) % 100)
            .when(number.is_between(1850, 2200))
            .then(number)
        )
        parts = [full.cast(pl.String), month.replace(meanings("months")), day]
        return pl.concat_str(parts, separator="-").str.to_date("%Y-%m-%d", strict=False)

    serial = text.str.extract(r"^(\d{4,5})([.,]\d+)?$").cast(pl.Int32, strict=False)
    named = second.str.contains("^[a-z]")

    def reading(order: DateOrder) -> pl.Expr:
        dmy, mdy, ymd = (
            day(third, second, first),
            day(third, first, second),
            day(first, second, third),
        )
        return (
            pl.when(serial.is_between(*_SERIALS))
            .then(pl.lit(_EXCEL_EPOCH) + pl.duration(days=serial))
            .when(first.str.contains("^[a-z]"))
            .then(mdy)
            .when(first.str.len_bytes() == 4)
            .then(ymd)
            .when(named & ((third.str.len_bytes() == 4) | (order != "ymd")))
            .then(dmy)
            .otherwise({"dmy": dmy, "mdy": mdy, "ymd": ymd}[order])
        )

    # Spreadsheets write 17-Aug-75 day first, so a named month is no evidence for year first.
    return frame.select(
        "cell", named.fill_null(False).alias("named"), **{order: reading(order) for order in ORDERS}
    )


def _choose(readings: pl.DataFrame, given: DateOrder | None) -> DateOrder | None:
    differs = pl.col("dmy").ne_missing(pl.col("mdy")) | pl.col("dmy").ne_missing(pl.col("ymd"))
    if given:
        return given if readings.select(differs.any()).item() else None
    open_cells = readings.filter(differs & ~pl.col("named"))
    if open_cells.is_empty():
        return None
    possible = [order for order in ORDERS if not open_cells[order].has_nulls()]
    if not possible:
        against = [open_cells.filter(pl.col(order).is_null())["cell"][0] for order in ORDERS[:2]]
        raise DateOrderError(list(dict.fromkeys(against)), conflict=True)
    for rival in possible[1:]:
        for cell in open_cells.filter(pl.col(rival) != pl.col(possible[0]))["cell"].head(1):
            raise DateOrderError([cell], conflict=False)
    return possible[0]


def looks_half_converted(cells: pl.Series, dates: pl.Series) -> bool:
    """A spreadsheet set to the other order turns only days 1 to 12 into dates, and swaps them."""
    converted = cells.str.contains(r"^\d{4}-\d\d-\d\d 00:00:00$")
    days, left_days = (dates.filter(mask).drop_nulls().dt.day() for mask in (converted, ~converted))
    enough = len(days) >= 3 and len(left_days) >= 3
    return enough and bool((days <= 12).all() and (left_days > 12).all())
