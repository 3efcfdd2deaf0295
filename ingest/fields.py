"""Each field's cells into its type, with null where a cell cannot be read."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from pensiun.ingest import codes, dates, numbers
from pensiun.ingest.ids import read_ids
from pensiun.ingest.table import Table
from pensiun.schemas.config import CensusSettings, DateOrder
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.frames import SEX, STATUS
from pensiun.schemas.vocabulary import DATE_FIELDS, FIELDS, YEAR_FIELDS

_TYPES: dict[str, Any] = {
    "member_id": pl.String,
    "sex": SEX,
    "status": STATUS,
    **dict.fromkeys(DATE_FIELDS, pl.Date),
}
_YEARS = r"(?i)\s*(tahun|thn|th|years?|yrs?)\.?\s*$"


@dataclass(frozen=True)
class Fields:
    """`values` has every field of a census, null where the file has no such column."""

    values: pl.DataFrame
    date_order: DateOrder | None
    decimals: dict[str, str]


def read_fields(cells: pl.DataFrame, table: Table, settings: CensusSettings, today: date) -> Fields:
    """`cells` has a text column for each field that it holds."""
    date_cells = {field: cells[field] for field in DATE_FIELDS if field in cells.columns}
    values, decimals = {}, {}
    with ThreadPoolExecutor(1) as pool:  # The dates take as long as all the rest together.
        dating = pool.submit(dates.read_dates, date_cells, today, settings.date_order)
        for column in cells.drop(date_cells):
            field = column.name
            if field == "member_id":
                values[field] = read_ids(column)
            elif field == "status":
                values[field] = codes.read_statuses(column, settings.status_codes)
            elif field == "sex":
                values[field] = _read_sexes(column, table, settings)
            else:
                found = _read_numbers(column, table, settings)
                values[field] = found.values
                if found.decimal:
                    decimals[field] = found.decimal
    try:
        read = dating.result()
    except dates.DateOrderError as error:
        raise _date_order_error(error, date_cells, table) from None
    values |= read.columns
    frame = pl.DataFrame(values).with_columns(
        pl.lit(None, _TYPES.get(field, pl.Float64)).alias(field)
        for field in FIELDS
        if field not in values
    )
    return Fields(frame.select(FIELDS), read.order, decimals)


def _cell(table: Table, field: str, index: int) -> str:
    return f'row {table.first_row + index}, column "{table.titles.get(field, field)}"'


def _read_sexes(cells: pl.Series, table: Table, settings: CensusSettings) -> pl.Series:
    try:
        return codes.read_sexes(cells, table.titles.get("sex", ""), settings.sex_codes)
    except codes.AmbiguousSexError:
        raise PensiunError(
            f'{table.place}, column "{table.titles.get("sex", "sex")}": P is ambiguous. It is '
            "female (perempuan) beside L and male (pria) beside W, and this column has neither "
            'or both. Say which under [census], as sex_codes = { P = "F" } or { P = "M" }.'
        ) from None


def _read_numbers(cells: pl.Series, table: Table, settings: CensusSettings) -> numbers.Numbers:
    in_years = cells.name in YEAR_FIELDS
    if in_years and cells.str.contains("[a-zA-Z]").any():
        cells = cells.str.replace(_YEARS, "")
    try:
        return numbers.read_numbers(cells, settings.decimal, is_small=in_years)
    except numbers.AmbiguousNumberError as error:
        raise PensiunError(
            f"{table.place}, {_cell(table, cells.name, error.index)}: {cells[error.index]} is "
            "ambiguous, since the column does not show whether that mark separates thousands or "
            'decimals. Under [census], set decimal = "," if 5.000 is five thousand, or '
            'decimal = "." if 5,000 is.'
        ) from None


def _date_order_error(
    error: dates.DateOrderError, columns: dict[str, pl.Series], table: Table
) -> PensiunError:
    def where(example: str) -> str:
        field = next(field for field, cells in columns.items() if (cells == example).any())
        return f"{example} ({_cell(table, field, (columns[field] == example).arg_true()[0])})"

    examples = " and ".join(map(where, error.examples))
    if error.conflict:
        problem = f"the dates are not all in one order: see {examples}. Correct them, or"
    else:
        problem = f"the order of day, month and year is ambiguous, as in {examples}. Please"
    return PensiunError(
        f'{table.place}: {problem} set date_order = "dmy" (day first), "mdy" (month first) or '
        '"ymd" under [census].'
    )
