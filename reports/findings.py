"""A census's findings as a file to send back to the employer."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.reports.diagnostics import ClientWording
from pensiun.reports.exports import write_frame
from pensiun.reports.language import Language
from pensiun.schemas.diagnostics import Diagnostic


def write_findings(
    findings: pl.DataFrame,
    diagnostics: Sequence[Diagnostic],
    readings: Sequence[Mapping[str, Any]],
    say: Language,
    path: Path,
) -> int:
    """`diagnostics` are about the file as a whole. Returns the count.

    In English the columns and messages are the view's own, for programs to read.
    """
    column = pl.col("field")
    for reading in readings:
        own = pl.col("field").replace(reading["columns"] | reading["used"])
        is_there = pl.col("sheet").eq_missing(pl.lit(reading["sheet"]))
        column = pl.when(is_there).then(own).otherwise(column)
    sheet = ["sheet"] if len(readings) > 1 else []
    columns = [*sheet, "row", "member_id", "field", "column", "value", "severity", "message"]
    rows = findings.with_columns(column=column)
    if say.code == "en":
        rows = rows.select(columns)
    else:
        notes = [
            (say.term("severity", "doubt" if each.is_doubt else "warning"), line)
            for each in diagnostics
            for line in ClientWording(say).lines([each])
        ]
        whole = pl.DataFrame(notes, dict.fromkeys(("severity", "message"), pl.String), orient="row")
        rows = pl.concat([translated(rows, say).select(columns), whole], how="diagonal")
        rows = rows.drop("field").rename(lambda name: say.term("column", name))
    write_frame(rows, path, "findings" if say.code == "en" else say.term("sheet", "findings"))
    return len(rows)


def translated(findings: pl.DataFrame, say: Language) -> pl.DataFrame:
    wording, keys = ClientWording(say), ["kind", "message", "field", "code", "details"]
    distinct = findings.select(keys).unique().to_dicts()
    words = dict.fromkeys(("field", "column"), say.words["column"])
    words["severity"] = say.words["severity"]
    words["kind"] = {each["kind"]: wording.kind(each) for each in distinct}
    if say.code != "en":
        words["message"] = {each["message"]: wording.message(each) for each in distinct}
    return findings.drop("details").with_columns(
        pl.col(c).replace(words[c]) for c in findings.columns if words.get(c)
    )
