"""Dates as people write them. Day or month first is decided for a file, never for a row.

A census has far fewer distinct dates than rows, so each distinct text is read once.
"""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from pensiun.ingest.grids.sheet import STORED_NUMBER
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
_AFTER_A_PLACE = r"^\D+[,/\s]\s*(\d+[-/.\s]+\w+[-/.\s]+\d+)$"  # Bogor, 17-08-1975
_IN_ANY_ORDER = r"^'?\d\d?[-/.]\d\d?[-/.]\d+"
_YEARS_AHEAD = 20
_EXCEL_EPOCH = date(1899, 12, 30)
_SERIALS = (2200, 73050)  # a smaller number may be a year


class DateOrderError(Exception):
    """No one order reads the file. `examples` are the cells that show it."""

    def __init__(self, examples: list[str], conflict: bool) -> None:
        self.examples, self.conflict = examples, conflict


class LostZeroError(Exception):
    """`cell` could be a spreadsheet's serial number, or ddmmyy without its first zero."""

    def __init__(self, cell: str) -> None:
        self.cell = cell


@dataclass(frozen=True)
class Dates:
    """`order` is None where no cell depended on it. `half_converted` are the suspect columns."""

    columns: dict[str, pl.Series]
    order: DateOrder | None
    half_converted: tuple[str, ...] = ()


def read_dates(
    columns: Mapping[str, pl.Series],
    today: date,
    order: DateOrder | None,
    ahead: Container[str] = (),
) -> Dates:
    """Null where a cell is no date. A two-digit year is the latest that is not after `today`'s,
    except in the columns of `ahead`, which may look forward."""
    plain = {name: days for name, cells in columns.items() if (days := _as_iso(cells)) is not None}
    if len(plain) == len(columns):
        return Dates(plain, None)
    texts = pl.concat(cells.unique().drop_nulls() for cells in columns.values()).unique().sort()
    _refuse_lost_zeros(texts)
    readings = _readings(texts, today.year)
    chosen, dates = _choose(readings, order), {}
    for name, cells in columns.items():
        known = _readings(texts, today.year + _YEARS_AHEAD) if name in ahead else readings
        dates[name] = cells.replace_strict(
            known["cell"], known[chosen or "dmy"], default=None, return_dtype=pl.Date
        )
    suspect = (name for name in columns if _looks_half_converted(columns[name], dates[name]))
    return Dates(dates, chosen, tuple(suspect))


def _refuse_lost_zeros(texts: pl.Series) -> None:
    if texts.str.contains(r"^\d\d[0-3]\d\d\d$").any():
        for cell in texts.filter(texts.str.contains(r"^[1-9](0[1-9]|[12]\d|3[01])\d\d$")).head(1):
            raise LostZeroError(cell)


def _as_iso(cells: pl.Series) -> pl.Series | None:
    """The dates, if every cell is one like 1980-02-28."""
    if not (cells.str.len_bytes() == len("1980-02-28")).all():
        return None
    days = cells.str.to_date("%Y-%m-%d", strict=False, cache=False)
    is_usual = days.is_between(date(1850, 1, 1), date(2200, 12, 31)).all()
    return days if is_usual and days.null_count() == cells.null_count() else None


def _readings(cells: pl.Series, last_year: int) -> pl.DataFrame:
    """Each cell's date under each order. They are the same where the cell settles it alone."""
    text, first, second, third = pl.col("text"), pl.col("1"), pl.col("2"), pl.col("3")
    lowered = pl.col("cell").str.strip_chars().str.strip_chars_start(f"'{STORED_NUMBER}")
    lowered = lowered.str.to_lowercase()
    cleaned = (
        lowered.str.replace(_TIME, "")
        .str.replace(_WEEKDAY, "")
        .str.replace(_AFTER_A_PLACE, "$1")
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
            .then(last_year - (last_year - number) % 100)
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


def _looks_half_converted(cells: pl.Series, dates: pl.Series) -> bool:
    """A spreadsheet set to the other order turns only days 1 to 12 into dates, and swaps them.

    The sign is that the cells left as text have late days, and the others early ones.
    """
    is_text = cells.str.contains(_IN_ANY_ORDER)
    if is_text.all() or not is_text.any():
        return False
    left, converted = (dates.filter(mask).drop_nulls().dt.day() for mask in (is_text, ~is_text))
    late, early = int((left > 12).sum()), int((converted <= 12).sum())
    if not late or not early or late < 0.9 * len(left):
        return False
    by_chance = _tail(late, len(left), 1 - 12 / 30.4) * _tail(early, len(converted), 12 / 30.4)
    return by_chance < 0.05


def _tail(hits: int, trials: int, chance: float) -> float:
    """The binomial chance of that many hits or more; a long column is scaled down to 200."""
    if trials > 200:
        hits, trials = hits * 200 // trials, 200
    ways = range(hits, trials + 1)
    return sum(math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in ways)
