"""A census's findings as a file to send back to the employer."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from pensiun.reports.sheets import Book
from pensiun.reports.text_cells import write_csv


def write_findings(findings: pl.DataFrame, headers: Mapping[str, str], path: Path) -> None:
    """`headers` is the census's own name for each field."""
    column = pl.col("field").replace(dict(headers)).alias("column")
    rows = findings.select("row", "member_id", "field", column, "value", "severity", "message")
    if path.suffix.lower() == ".csv":
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, rows.columns, rows.iter_rows())
    else:
        with Book(path) as book:
            book.table("findings", rows)
