"""A finding for each cell that has text and gave no value."""

from collections.abc import Mapping

import polars as pl

from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.leavers import HAS_LEFT, HAS_PENSION, IN_SERVICE, STATUS
from pensiun.ingest.census.table import Table
from pensiun.ingest.grids.sheet import FAILURE, UNSAVED_FORMULA, shown
from pensiun.ingest.words import any_of, words
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.frames import findings
from pensiun.schemas.vocabulary import EXIT_FIELDS, EXIT_REASONS, PENSION_FIELDS

_UNREADABLE = {
    "sex": "unreadable-sex",
    "status": "unreadable-status",
    "exit_reason": "unreadable-reason",
    "married": "unreadable-answer",
    "birth_date": "unreadable-date",
}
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
            code = _UNREADABLE.get(like, "unreadable-number")
            known = {"reasons": ", ".join(EXIT_REASONS)} if field == "exit_reason" else {}
            problem = diagnose(code, title=titles.get(field, field), **known)
            said = _CELL.str.slice(0, 80)
            found.append(findings(bad.filter(~failed), problem, field, _CELL, said))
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
    return [
        findings(bad.filter(is_unsaved), diagnose("unsaved-formula"), field, pl.lit(None)),
        findings(bad.filter(~is_unsaved), diagnose("cell-error"), field, _CELL),
    ]


def shifted(rows: pl.DataFrame, body: pl.DataFrame, table: Table) -> list[pl.DataFrame]:
    """In a text file, a cell beyond the last header means that a separator split a value."""
    last = max(index for index, title in enumerate(table.header.titles) if title)
    if table.sheet.separator is None or last + 1 == body.width:
        return []
    beyond = body.select(pl.coalesce(shown(pl.nth(range(last + 1, body.width))))).to_series()
    problem = diagnose("extra-cells", separator=table.sheet.separator)
    bad = rows.with_columns(beyond=beyond).drop_nulls("beyond")
    return [findings(bad, problem, value=pl.col("beyond"))]
