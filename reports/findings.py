"""A census's findings as a file to send back to the employer."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.reports.sheets import Book
from pensiun.reports.text_cells import write_csv


def write_findings(
    findings: pl.DataFrame, readings: Sequence[Mapping[str, Any]], path: Path
) -> None:
    """`readings` has each sheet's own name for each field."""
    column = pl.col("field")
    for reading in readings:
        own = pl.col("field").replace(reading["columns"] | reading["used"])
        column = (
            pl.when(pl.col("sheet").eq_missing(pl.lit(reading["sheet"])))
            .then(own)
            .otherwise(column)
        )
    sheet = ["sheet"] if len(readings) > 1 else []
    rows = findings.select(
        *sheet, "row", "member_id", "field", column.alias("column"), "value", "severity", "message"
    )
    if path.suffix.lower() == ".csv":
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, rows.columns, rows.iter_rows())
    else:
        with Book(path) as book:
            book.table("findings", rows)
