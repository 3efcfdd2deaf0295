"""A finding for each cell that has text and gave no value."""

from collections.abc import Mapping

import polars as pl

from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.leavers import HAS_LEFT, HAS_PENSION, IN_SERVICE, STATUS
from pensiun.ingest.census.table import Table
from pensiun.ingest.grids.sheet import FAILURE, UNSAVED_FORMULA, shown
from pensiun.ingest.words import any_of, words
from pensiun.schemas.frames import findings
from pensiun.schemas.vocabulary import EXIT_FIELDS, EXIT_REASONS, PENSION_FIELDS

_UNREADABLE = {
    "sex": ("a known sex", 'Write M or F, L or P, or set census.sex_codes = { 1 = "M", 2 = "F" }.'),
    "status": (
        "a known status",
        "Write active, retired, deferred, disabled, survivor, child or left, or say which it is in "
        "census.status_codes.",
    ),
    "exit_reason": (
        "a known reason",
        f"It is left empty. In census.reason_codes, it can stand for {', '.join(EXIT_REASONS)}.",
    ),
    "married": ("yes or no", "Write one of them, or leave the cell empty."),
    "birth_date": ("a date", "Write a real date, such as 1980-02-28."),
}
_NOT_A_NUMBER = ("a number", "Write digits, with the same decimal mark as the rest of the column.")
_CELL = pl.col("cell")


def unreadable(
    rows: pl.DataFrame, cells: pl.DataFrame, titles: Mapping[str, str]
) -> list[pl.DataFrame]:
    found = []
    for column in cells:
        field = column.name
        if field == "member_id":
            bad = rows.with_columns(cell=column).filter(_CELL.str.starts_with("#"))
        elif rows[field].null_count() == column.null_count() and field != "status":
            continue
        else:
            bad = rows.with_columns(cell=column).filter(pl.col(field).is_null())
        bad = bad.with_columns(cell=shown(_CELL)).filter(~is_blank(_CELL), _matters(field))
        failed = _CELL.str.contains(FAILURE)
        found += _failures(bad.filter(failed), field)
        if field != "member_id":
            like = "birth_date" if rows.schema[field] == pl.Date else field
            what, cure = _UNREADABLE.get(like, _NOT_A_NUMBER)
            message = _CELL.str.slice(0, 80) + f" is not {what}. {cure}"
            severity = "warning" if field == "exit_reason" else "error"
            kind = f"{titles.get(field, field)} is not {what}"
            found.append(findings(bad.filter(~failed), severity, kind, message, field, _CELL))
    return found


def _matters(field: str) -> pl.Expr:
    """A leaver needs only an id, and the words of a contract leave a member active."""
    if field == "status":
        contract = any_of(word for group in words("contract").values() for word in group)
        return ~_CELL.str.contains(rf"(?i)^\W*{contract}\W*$")
    if field == "exit_reason":
        return ~IN_SERVICE
    if field in PENSION_FIELDS:
        return HAS_PENSION
    if field.startswith("["):  # Formulas are for those whose benefit has yet to start.
        return IN_SERVICE | (STATUS == "deferred")
    return pl.lit(True) if field in ("member_id", "count", *EXIT_FIELDS) else ~HAS_LEFT


def _failures(bad: pl.DataFrame, field: str) -> list[pl.DataFrame]:
    is_unsaved = _CELL == UNSAVED_FORMULA
    unsaved = (
        "The cell is a formula with no saved value. Open the file in Excel, and save it again."
    )
    error = _CELL + " is a spreadsheet's error. Repair the formula, or type the value."
    return [
        findings(
            bad.filter(is_unsaved),
            "error",
            "formula with no saved value",
            unsaved,
            field,
            pl.lit(None),
        ),
        findings(bad.filter(~is_unsaved), "error", "error in a cell", error, field, _CELL),
    ]


def shifted(rows: pl.DataFrame, body: pl.DataFrame, table: Table) -> list[pl.DataFrame]:
    """In a text file, a cell beyond the last header means that a separator split a value."""
    last = max(index for index, title in enumerate(table.header.titles) if title)
    if table.sheet.separator is None or last + 1 == body.width:
        return []
    beyond = body.select(pl.coalesce(shown(pl.nth(range(last + 1, body.width))))).to_series()
    message = (
        f"The row has more cells than the header. Put a value that contains "
        f'"{table.sheet.separator}" '
        "in quotation marks, or give the extra column a header."
    )
    bad = rows.with_columns(beyond=beyond).drop_nulls("beyond")
    return [findings(bad, "error", "more cells than headers", message, value=pl.col("beyond"))]
