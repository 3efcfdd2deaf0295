"""Each field's cells into its type, with null where a cell cannot be read."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from pensiun.ingest.census import codes, durations
from pensiun.ingest.census.ids import read_ids
from pensiun.ingest.census.table import Table
from pensiun.ingest.grids import dates, numbers
from pensiun.ingest.grids.sheet import FAILURE, shown
from pensiun.ingest.words import words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.errors import refusal
from pensiun.schemas.formulas import Kind
from pensiun.schemas.frames import EXIT_REASON, READ_STATUS, SEX
from pensiun.schemas.vocabulary import DATE_FIELDS, FIELDS, MONEY_FIELDS, YEAR_FIELDS

TYPES: dict[str, Any] = dict.fromkeys(FIELDS, pl.Float64) | {
    "member_id": pl.String,
    "previous_id": pl.String,
    "sex": SEX,
    "status": READ_STATUS,
    "exit_reason": EXIT_REASON,
    **dict.fromkeys(DATE_FIELDS, pl.Date),
}
_KINDS: dict[Kind | None, Any] = {
    "number": pl.Float64,
    "date": pl.Date,
    "text": pl.String,
    None: pl.String,
}
# For each of these, the date that tells the same.
DATED_BY = {
    "age": "birth_date",
    "service": "entry_date",
    "entry_age": "entry_date",
    "spouse_age": "spouse_birth_date",
}


@dataclass(frozen=True)
class Fields:
    """`values` has every field of a census, null where the file has no such column.

    `cells` has the text behind each field that it has, less the cells that gave way to dates.
    """

    values: pl.DataFrame
    cells: pl.DataFrame
    dating: dates.Dates
    decimals: dict[str, str]


def is_blank(cell: pl.Expr) -> pl.Expr:
    return shown(cell).str.to_lowercase().is_in(words("blank")).fill_null(True)


def without_placeholders(days: pl.Series) -> pl.Series:
    """Null for a cell such as 31/12/9999, which stands for no date."""
    is_none = shown(pl.first()).str.to_lowercase().is_in(words("no_date"))
    return days.to_frame().select(pl.when(~is_none).then(pl.first())).to_series()


class Reader:
    def __init__(self, table: Table, settings: CensusSettings, today: date) -> None:
        self._table, self._settings, self._today = table, settings, today
        self._decimals: dict[str, str] = {}

    def read(self, columns: dict[str, list[pl.Series]], kinds: Mapping[str, Kind | None]) -> Fields:
        """`columns` has the cells of each field that the file holds, and of each column of
        `kinds`."""
        cells = {field: parts[0].alias(field) for field, parts in columns.items()}
        own_dates = tuple(name for name, kind in kinds.items() if kind == "date")
        for name in cells.keys() & {"exit_date", *own_dates}:
            cells[name] = without_placeholders(cells[name])
        date_cells = {name: cells[name] for name in (*DATE_FIELDS, *own_dates) if name in cells}
        values, is_composite = {}, {}
        with ThreadPoolExecutor(1) as pool:  # The dates take as long as all the rest together.
            dating = pool.submit(self.dates, date_cells, ("exit_date", *own_dates))
            for field in (field for field in columns if field not in date_cells):
                if field in kinds:
                    values[field] = self._as_kind(cells[field], kinds[field])
                elif field in YEAR_FIELDS:
                    values[field], is_composite[field] = self._years(field, columns[field])
                elif field in MONEY_FIELDS and len(columns[field]) > 1:
                    values[field], cells[field] = self._sum(field, columns[field])
                else:
                    values[field] = self._single(cells[field])
        read = dating.result()
        values |= read.columns
        for field, dated in DATED_BY.items():
            needed = {dated, *(["birth_date"] if field == "entry_age" else [])}
            if field in values and needed <= set(values):
                has_dates = pl.select(
                    pl.all_horizontal(values[name].is_not_null() for name in needed)
                )
                gives_way = has_dates.to_series() & (values[field].is_null() | is_composite[field])
                values[field], cells[field] = (
                    c.set(gives_way, None) for c in (values[field], cells[field])
                )
        types = TYPES | {name: _KINDS[kind] for name, kind in kinds.items()}
        frame = pl.DataFrame(values).with_columns(
            pl.lit(None, dtype).alias(name) for name, dtype in types.items() if name not in values
        )
        return Fields(frame.select(list(types)), pl.DataFrame(cells), read, self._decimals)

    def _as_kind(self, cells: pl.Series, kind: Kind | None) -> pl.Series:
        cell = pl.first()
        if kind == "number":
            numbers = self.numbers(cells.str.strip_chars_end("% "))
            return numbers.zip_with(~cells.str.contains("%").fill_null(False), numbers / 100)
        is_text = ~cell.str.contains(FAILURE) & (~is_blank(cell) if kind is None else True)
        return cells.to_frame().select(pl.when(is_text).then(shown(cell))).to_series()

    def _single(self, cells: pl.Series) -> pl.Series:
        match cells.name:
            case "member_id" | "previous_id":
                return read_ids(cells)
            case "status":
                return codes.read_statuses(cells, self._settings.status_codes)
            case "exit_reason":
                return codes.read_reasons(cells, self._settings.reason_codes)
            case "married":
                return codes.read_married(cells)
            case "sex":
                return self._sexes(cells)
        return self.numbers(cells)

    def _sum(self, field: str, parts: list[pl.Series]) -> tuple[pl.Series, pl.Series]:
        """An empty allowance adds nothing. An empty first column, or a bad cell, leaves no sum."""
        amounts = [pl.lit(self.numbers(cells.alias(field))) for cells in parts]
        pairs = list(zip(amounts, map(pl.lit, parts), strict=True))
        bad = pl.coalesce(pl.when(a.is_null() & ~is_blank(cell)).then(cell) for a, cell in pairs)
        total = sum((amount.fill_null(0.0) for amount in amounts[1:]), amounts[0])
        summed, quoted = pl.select(
            total=pl.when(bad.is_null()).then(total), cell=pl.coalesce(bad, pairs[0][1])
        )
        return summed, quoted

    def _years(self, field: str, parts: list[pl.Series]) -> tuple[pl.Series, pl.Series]:
        """The years, and which were worked out from dates and so give way to them."""
        cells = parts[0].alias(field)
        has_words = cells.str.contains("[a-zA-Z]").any()
        years = self.numbers(durations.without_unit(cells) if has_words else cells, is_small=True)
        value, is_composite = pl.lit(years), pl.lit(pl.repeat(False, len(years), eager=True))
        if len(parts) > 1:
            months = pl.lit(self.numbers(parts[1].alias(field), is_small=True))
            months = pl.when(is_blank(pl.lit(parts[1]))).then(0.0).otherwise(months)
            total = value + months / pl.repeat(12.0, len(years))
            value, is_composite = pl.when(months.is_between(0, 12)).then(total), ~is_composite
        elif field == "service" and self._table.has_service_in_months:
            value /= pl.repeat(12.0, len(years))
        if has_words:
            is_composite |= value.is_null()
            value = pl.coalesce(value, pl.lit(durations.in_words(cells)))
        if field != "service":  # One that is whole by chance is as computed as its neighbours.
            is_composite |= (value != value.floor()).any()
        read, composite = pl.select(value=value, composite=is_composite)
        return read, composite

    def _cell(self, name: str, index: int) -> str:
        word = name.strip("[]")
        written = next(
            (title for title in self._table.header.titles if title.lower() == word), word
        )
        return f'row {self._table.rows[index]}, column "{self._table.titles.get(name, written)}"'

    def _sexes(self, cells: pl.Series) -> pl.Series:
        title = self._table.titles.get("sex", "sex")
        try:
            return codes.read_sexes(cells, title, self._settings.sex_codes)
        except codes.AmbiguousSexError:
            raise refusal("ambiguous-sex", self._table.place, title=title) from None

    def numbers(self, cells: pl.Series, is_small: bool = False) -> pl.Series:
        try:
            found = numbers.read_numbers(cells, self._settings.decimal, is_small)
        except numbers.AmbiguousNumberError as error:
            raise refusal(
                "ambiguous-number",
                self._table.place,
                where=self._cell(cells.name, error.index),
                cell=cells[error.index],
            ) from None
        if found.decimal:
            self._decimals[cells.name] = found.decimal
        return found.values

    def dates(self, columns: dict[str, pl.Series], ahead: tuple[str, ...]) -> dates.Dates:
        def where(example: str) -> str:
            name = next(name for name, cells in columns.items() if (cells == example).any())
            return f"{example} ({self._cell(name, (columns[name] == example).arg_true()[0])})"

        try:
            return dates.read_dates(columns, self._today, self._settings.date_order, ahead)
        except dates.LostZeroError as error:
            raise refusal(
                "ambiguous-date-digits", self._table.place, where=where(error.cell), cell=error.cell
            ) from None
        except dates.DateOrderError as error:
            examples = " and ".join(map(where, error.examples))
            if error.conflict:
                problem = f"the dates are not all in one order: see {examples}. Correct them, or"
            else:
                problem = f"the order of day, month and year is ambiguous, as in {examples}. Please"
            raise refusal("ambiguous-date-order", self._table.place, problem=problem) from None
