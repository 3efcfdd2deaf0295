"""A census file into typed rows, with a finding for every cell that could not be read."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.ingest import layout
from pensiun.ingest.dates import looks_half_converted
from pensiun.ingest.fields import read_fields
from pensiun.ingest.files import read_sheets
from pensiun.ingest.headers import is_one_of
from pensiun.ingest.ids import damaged_ids
from pensiun.ingest.sheet import STORED_NUMBER, shown
from pensiun.ingest.table import Table, doubts, locate
from pensiun.ingest.words import words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.schemas.frames import GIVEN, findings
from pensiun.schemas.vocabulary import DATE_FIELDS, FIELDS

_RESERVED = {*FIELDS, *GIVEN.values(), "run_id", "row"}
_UNREADABLE = {
    "sex": ("a known sex", 'Write M or F, L or P, or set census.sex_codes = { 1 = "M", 2 = "F" }.'),
    "status": (
        "a known status",
        "Write active, retired, deferred, disabled or survivor, or set census.status_codes. "
        'If the column means something else, set census.columns = { status = "" }.',
    ),
} | dict.fromkeys(DATE_FIELDS, ("a date", "Write a real date, such as 1980-02-28."))
_NOT_A_NUMBER = ("a number", "Write digits, with the same decimal mark as the rest of the column.")


@dataclass(frozen=True)
class Census:
    """`rows` has `row` and every field, with money as written. `carried` has the other columns.

    `reading` says how the file was understood, in plain values that a manifest can hold.
    """

    rows: pl.DataFrame
    carried: pl.DataFrame
    names: pl.Series | None
    findings: list[pl.DataFrame]
    dropped: int
    place: str
    reading: dict[str, Any]
    warnings: list[str]


def read_table(path: Path, label: str, settings: CensusSettings) -> Table:
    with path.open("rb") as file:
        return locate(read_sheets(file, label, settings.encoding), label, settings)


def read_census(path: Path, label: str, settings: CensusSettings, today: date) -> Census:
    try:
        return _typed(read_table(path, label, settings), settings, today)
    except PensiunError as error:
        raise CensusError(str(error)) from None  # The message may quote a cell.


def _typed(table: Table, settings: CensusSettings, today: date) -> Census:
    body = table.body
    cells = pl.DataFrame({field: body[f"c{index}"] for field, index in table.fields.items()})
    read = read_fields(cells, table, settings, today)
    rows = read.values.with_columns(row=pl.int_range(pl.len()) + table.first_row)

    not_members, dropped = layout.other_rows(table, read.values)
    dropped.append(layout.titles_above(table))
    layout.refuse_scaled_amounts(dropped, table.place)
    if len(not_members):
        kept = pl.repeat(True, len(rows), eager=True).scatter(not_members, False)
        rows, cells, body = rows.filter(kept), cells.filter(kept), body.filter(kept)
    if rows.is_empty():
        raise PensiunError(f"{table.place} has a header but no members. Add a row for each.")

    found = [*dropped, *_unreadable(rows, cells), *_shifted(rows, body, table)]
    if "member_id" in cells.columns:
        found += damaged_ids(rows.select("row", "member_id"), cells["member_id"])
    rows, defaulted = _with_defaults(_in_years(rows, table), table, settings, today)
    _require_period(rows, table, settings)

    warnings = doubts(table, settings)
    for field in DATE_FIELDS:
        if table.sheet.name and field in cells and looks_half_converted(cells[field], rows[field]):
            warnings.append(
                f'In the column "{table.titles[field]}", only days 1 to 12 are stored as dates. '
                "A spreadsheet may have swapped their day and month: check them at the source."
            )
    carried = _carried(body, table)
    name = next((column for column in carried if is_one_of("name", column.name)), None)
    reading = {
        "format": table.sheet.format,
        "sheet": table.sheet.name,
        "separator": table.sheet.separator,
        "encoding": table.sheet.encoding,
        "columns": table.titles,
        "carried": carried.columns,
        "date_order": read.date_order,
        "decimal": read.decimals,
        "service_in_months": table.says("service", "monthly"),
    }
    dropped_rows = sum(map(len, dropped))
    return Census(
        rows, carried, name, found + defaulted, dropped_rows, table.place, reading, warnings
    )


def _unreadable(rows: pl.DataFrame, cells: pl.DataFrame) -> list[pl.DataFrame]:
    found = []
    for column in cells.drop("member_id", strict=False):
        if rows[column.name].null_count() == column.null_count():
            continue
        what, cure = _UNREADABLE.get(column.name, _NOT_A_NUMBER)
        cell = pl.col("cell")
        bad = rows.with_columns(cell=column).filter(pl.col(column.name).is_null())
        bad = bad.with_columns(cell=shown(cell)).filter(
            ~cell.str.to_lowercase().is_in(words("blank"))
        )
        message = cell.str.slice(0, 80) + f" is not {what}. {cure}"
        found.append(
            findings(bad, "error", f"{column.name} is not {what}", message, column.name, cell)
        )
    return found


def _shifted(rows: pl.DataFrame, body: pl.DataFrame, table: Table) -> list[pl.DataFrame]:
    """In a text file, a cell beyond the last header means that a separator split a value."""
    last = max(index for index, title in enumerate(table.header.titles) if title)
    if table.sheet.separator is None or last + 1 == body.width:
        return []
    beyond = body.select(pl.coalesce(shown(pl.nth(range(last + 1, body.width))))).to_series()
    message = (
        "The row has more cells than the header. Put a value that contains "
        f'"{table.sheet.separator}" '
        "in quotation marks, or give the extra column a header."
    )
    bad = rows.with_columns(beyond=beyond).drop_nulls("beyond")
    return [findings(bad, "error", "more cells than headers", message, value=pl.col("beyond"))]


def _in_years(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    if table.says("service", "monthly"):
        return rows.with_columns(pl.col("service") / pl.repeat(12.0, pl.len()))
    return rows


def _with_defaults(
    rows: pl.DataFrame, table: Table, settings: CensusSettings, today: date
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    found = []
    for field, default in settings.defaults.items():
        text = default if isinstance(default, str) else f"{STORED_NUMBER}{default}"
        try:
            value = read_fields(pl.DataFrame({field: [text]}), table, settings, today).values[field]
        except PensiunError:
            value = pl.Series([None])
        if value.has_nulls():
            raise PensiunError(
                f'census.defaults.{field}: "{default}" is no clear {field}. Correct it.'
            )
        message = f"No {field} is given, so the default, {value[0]}, is used."
        missing = rows.filter(pl.col(field).is_null())
        found.append(findings(missing, "warning", f"default {field} applied", message, field))
        rows = rows.with_columns(pl.col(field).fill_null(pl.lit(value).first()))
    return rows, found


def _require_period(rows: pl.DataFrame, table: Table, settings: CensusSettings) -> None:
    for field in ("salary", "pension"):
        if settings.amounts_per is None and rows[field].null_count() < len(rows):
            raise PensiunError(
                f'{table.place}, column "{table.titles.get(field, field)}": the amounts could be '
                'monthly or yearly. Under [census], set amounts_per = "month" or "year".'
            )


def _carried(body: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Under their own headers, numbered where SQL could not tell two names apart."""
    columns, taken = {}, set(_RESERVED)
    for index, title in table.others.items():
        cells = body.select(shown(pl.col(f"c{index}"))).to_series()
        if not title and cells.null_count() == len(cells):
            continue
        # Polars takes * and ^...$ for patterns wherever a column is named.
        name = stem = title.strip("*^").replace("\0", "") or f"column_{index + 1}"
        repeats = 1
        while name.lower() in taken:
            repeats += 1
            name = f"{stem}_{repeats}"
        taken.add(name.lower())
        columns[name] = cells
    return pl.DataFrame(columns)
