"""A census file into typed rows, with a finding for every cell that could not be read."""

import dataclasses
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.ingest.census import cell_findings, codes, formula_columns, layout
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.fields import Reader
from pensiun.ingest.census.formula_columns import Wanted
from pensiun.ingest.census.ids import damaged_ids
from pensiun.ingest.census.leavers import HAS_LEFT, with_leavers
from pensiun.ingest.census.review import as_at, coverage, evidence, remarks
from pensiun.ingest.census.review.sheet import Review
from pensiun.ingest.census.sheets import locate
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import is_one_of
from pensiun.ingest.census.unlisted import Unlisted
from pensiun.ingest.grids.files import open_sheets
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet, shown
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import CensusError, PensiunError, refusal
from pensiun.schemas.formulas import Column, Formula, Mention, Span
from pensiun.schemas.frames import findings
from pensiun.schemas.views import VIEWS
from pensiun.schemas.vocabulary import ALSO_CARRIED

# A file, or its sheets where their reading is already under way.
Source = Path | Future[list[Sheet]]
_RESERVED = {*VIEWS["members"].columns, "run_id"}


@dataclass(frozen=True)
class Census:
    """`rows` has `sheet`, `row` and every field, with money as written, for members and leavers.

    It also has each column that a formula reads, which `stored_as` gives its name in `members`.
    `carried` has the other columns. `readings` says how each sheet was understood, in plain values
    that a manifest can hold.
    """

    rows: pl.DataFrame
    carried: pl.DataFrame
    findings: list[pl.DataFrame]
    dropped: int
    readings: list[dict[str, Any]]
    doubts: list[Diagnostic]
    unread: list[Unlisted]
    stored_as: dict[str, str] = dataclasses.field(default_factory=dict)

    @property
    def headers_read(self) -> list[str]:
        """Those of the fields and of the formulas' columns, and the names of their sheets."""
        return [
            name
            for reading in self.readings
            for title in (*reading["columns"].values(), *reading["used"].values(), reading["sheet"])
            if title
            for name in {title, *title.split(" + ")}
        ]

    @property
    def names(self) -> pl.Series | None:
        return next((column for column in self.carried if is_one_of("name", column.name)), None)


def read_tables(
    source: Source, label: str, settings: CensusSettings, engagement: Engagement
) -> tuple[list[Table], list[Diagnostic], list[Unlisted]]:
    if isinstance(source, Path):
        sheets = open_sheets(source, label, settings.encoding)
    else:
        sheets = source.result()
    return locate(sheets, label, settings.for_year(engagement.today.year), engagement)


def read_census(
    source: Source,
    label: str,
    settings: CensusSettings,
    engagement: Engagement,
    formulas: Sequence[Formula] = (),
) -> Census:
    try:
        tables, doubts, sheets = read_tables(source, label, settings, engagement)
        wanted = formula_columns.wanted_by(formulas)
        formula_columns.check_names(tables, formulas)
        wanted = formula_columns.with_compared_kinds(wanted, formulas, tables)
        parts = [_typed(table, settings, engagement, wanted) for table in tables]
    except PensiunError as error:
        raise CensusError(error.diagnostics) from None  # The message may quote a cell.
    spelling: dict[str, str] = {}  # SQL cannot tell two sheets' Unit and UNIT apart.
    carried = [
        pl.DataFrame(
            {"row": part.rows["row"]}
            | {
                spelling.setdefault(column.name.lower(), column.name): column
                for column in part.carried
            }
        )
        for part in parts
    ]
    rows, taken = pl.concat(part.rows for part in parts), {*_RESERVED, *spelling}
    titles = {
        name: title for part in parts[::-1] for name, title in part.readings[0]["used"].items()
    }
    doubts += as_at.file_doubts(label, engagement.today)
    doubts += formula_columns.unmatched_texts(rows, formulas, titles)
    doubts += formula_columns.doubtful_shares(rows, formulas, titles)
    return Census(
        rows,
        pl.concat(carried, how="diagonal").drop("row"),
        [found for part in parts for found in part.findings],
        sum(part.dropped for part in parts),
        [part.readings[0] for part in parts],
        [doubt for part in parts for doubt in part.doubts] + doubts,
        [column for part in parts for column in part.unread] + sheets,
        {name: _free_name(titles[name], taken) for name in wanted},
    )


def filled_for_active(
    names: Sequence[str], source: Path, label: str, settings: CensusSettings, engagement: Engagement
) -> dict[str, bool]:
    """For each of the names that is a column: whether any active member has a cell in it."""
    try:
        tables, *_ = read_tables(source, label, settings, engagement)
    except PensiunError as error:
        raise CensusError(error.diagnostics) from None
    found = [n for n in names if any(formula_columns.position(t, n) is not None for t in tables)]
    columns = {name: Column(f"[{name}]", "text") for name in found}
    asked = [
        Formula(column, name, name, mentions=(Mention(name, Span(name, name), column),))
        for name, column in columns.items()
    ]
    if not asked:
        return {}
    rows = read_census(source, label, settings, engagement, asked).rows
    active = rows.filter(pl.col("status").is_null() | (pl.col("status") == "active"))
    return {name: active[column.name].count() > 0 for name, column in columns.items()}


def _typed(
    table: Table,
    settings: CensusSettings,
    engagement: Engagement,
    wanted: dict[str, Wanted],
) -> Census:
    remarks.check_headers(table, settings)
    today = engagement.today
    body, reader = table.body, Reader(table, settings, today)
    found_at = {name: formula_columns.position(table, w.mention.word) for name, w in wanted.items()}
    used = {name: index for name, index in found_at.items() if index is not None}
    columns = table.fields | {name: [index] for name, index in used.items()}
    read = reader.read(
        {name: [body[f"c{i}"] for i in at] for name, at in columns.items()},
        {name: each.kind for name, each in wanted.items()},
    )
    titles = {name: table.header.titles[index] for name, index in used.items()}
    sheet = pl.lit(table.sheet.name, pl.String)
    rows, cells = read.values.with_columns(table.rows, sheet=sheet), read.cells
    if "[salary]" in used and used["[salary]"] in table.fields.get("salary", ()):
        rows = rows.with_columns(pl.col("salary").alias("[salary]"))  # It may be a sum.

    others = layout.other_rows(table, read.values)
    totals = rows[others.totals]
    if len(others.positions):
        kept = pl.repeat(True, len(rows), eager=True).scatter(others.positions, False)
        rows, cells, body = rows.filter(kept), cells.filter(kept), body.filter(kept)
    if rows.is_empty():
        raise refusal("no-members", table.place)

    rows, unclear = with_leavers(_with_implied(rows, cells, table, settings), today)
    found = [*others.findings, *cell_findings.unreadable(rows, cells, titles), *unclear]
    found += cell_findings.shifted(rows, body, table)
    if "member_id" in cells.columns:
        found += damaged_ids(rows.select("sheet", "row", "member_id"), cells["member_id"])
    review = Review(
        table, rows, cells, body, others.remarks, settings, engagement, read.dating, used.values()
    )
    doubts = [*review.doubts(), *coverage.total_doubts(table.place, rows, totals)]
    rows, defaulted = _with_defaults(rows, table, settings, today)
    _require_period(rows, table, settings)

    carried = _carried(body, table, used.values())
    reading = {
        "place": str(table.place),
        "format": table.sheet.format,
        "sheet": table.sheet.name,
        "separator": table.sheet.separator,
        "encoding": table.sheet.encoding,
        "columns": table.titles,
        "used": titles,
        "carried": carried.columns,
        "date_order": read.dating.order,
        "decimal": read.decimals,
        "service_in_months": table.has_service_in_months,
    }
    dropped = sum(map(len, others.findings))
    unread = [
        Unlisted("column", table.name_of(index), partial(_profile, review, index))
        for index, title in table.others.items()
        if index not in used.values() and (title or body[f"c{index}"].count())
    ]
    return Census(rows, carried, found + defaulted, dropped, [reading], doubts, unread)


def _profile(review: Review, index: int) -> str:
    return evidence.profile(review.everyone(index))


def _with_implied(
    rows: pl.DataFrame, cells: pl.DataFrame, table: Table, settings: CensusSettings
) -> pl.DataFrame:
    """A status such as Resign gives the reason too. A listed sheet's name may give the status."""
    if "status" in cells.columns:
        said = cells["status"]
    elif isinstance(settings.sheet, tuple):
        said = pl.repeat(table.sheet.name, len(rows), dtype=pl.String, eager=True)
        rows = rows.with_columns(status=codes.read_statuses(said, settings.status_codes))
    else:
        return rows
    if not rows.select(HAS_LEFT.any()).item():
        return rows
    implied = pl.when(HAS_LEFT).then(codes.read_reasons(said, settings.reason_codes))
    return rows.with_columns(pl.col("exit_reason").fill_null(implied))


def _with_defaults(
    rows: pl.DataFrame, table: Table, settings: CensusSettings, today: date
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    found = []
    for field, default in settings.defaults.items():
        text = default if isinstance(default, str) else f"{STORED_NUMBER}{default}"
        plain = Table(table.place, table.sheet, table.header, {})
        try:
            value = (
                Reader(plain, settings, today).read({field: [pl.Series([text])]}, {}).values[field]
            )
        except PensiunError:
            value = pl.Series([None])
        if value.has_nulls():
            raise refusal("unclear-default", field=field, default=default)
        is_needed = HAS_LEFT if field == "exit_reason" else ~HAS_LEFT
        is_missing = pl.col(field).is_null() & is_needed
        missing = rows.filter(is_missing)
        found.append(findings(missing, diagnose("default-applied", default=str(value[0])), field))
        filled = pl.when(is_missing).then(pl.lit(value).first()).otherwise(field)
        rows = rows.with_columns(filled.alias(field))
    return rows, found


def _require_period(rows: pl.DataFrame, table: Table, settings: CensusSettings) -> None:
    for field in ("salary", "pension"):
        if settings.amounts_per is None and rows[field].null_count() < len(rows):
            raise refusal("pay-period-unknown", table.place, title=table.titles.get(field, field))


def _free_name(title: str, taken: set[str]) -> str:
    """Numbered where SQL could not tell two names apart."""
    # Polars takes * and ^...$ for patterns wherever a column is named.
    name = stem = title.strip("*^").replace("\0", "") or "column"
    repeats = 1
    while name.lower() in taken:
        repeats += 1
        name = f"{stem}_{repeats}"
    taken.add(name.lower())
    return name


def _carried(body: pl.DataFrame, table: Table, used: Collection[int]) -> pl.DataFrame:
    titles, columns, taken = table.header.titles, {}, set(_RESERVED)
    kept = {
        index
        for field, indexes in table.fields.items()
        for index in indexes
        if (field in ALSO_CARRIED or len(indexes) > 1) and titles[index].lower() != field
    }
    indexes = sorted({*table.others, *kept} - {*used})
    texts = body.select(shown(pl.col([f"c{index}" for index in indexes])).name.keep())
    for index, cells in zip(indexes, texts, strict=True):
        title = titles[index]
        if not title and cells.null_count() == len(cells):
            continue
        columns[_free_name(title.strip("*^") or f"column_{index + 1}", taken)] = cells
    return pl.DataFrame(columns)
