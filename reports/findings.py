"""A census's findings as a file to send back to the employer."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.reports.exports import write_frame
from pensiun.reports.language import Language


def write_findings(
    findings: pl.DataFrame,
    doubts: Mapping[str, str],
    readings: Sequence[Mapping[str, Any]],
    say: Language,
    path: Path,
) -> int:
    """`doubts` gives the severity of each message about the file as a whole. Returns the count.

    In English the columns and messages are the view's own, for programs to read.
    """
    column = pl.col("field")
    for reading in readings:
        own = pl.col("field").replace(reading["columns"] | reading["used"])
        is_there = pl.col("sheet").eq_missing(pl.lit(reading["sheet"]))
        column = pl.when(is_there).then(own).otherwise(column)
    sheet = ["sheet"] if len(readings) > 1 else []
    rows = findings.select(
        *sheet, "row", "member_id", "field", column.alias("column"), "value", "severity", "message"
    )
    if say.code != "en":
        notes = pl.DataFrame(
            {"severity": doubts.values(), "message": map(say.warning, doubts)},
            dict.fromkeys(("severity", "message"), pl.String),
        )
        rows = pl.concat([translated(rows, say), translated(notes, say, False)], how="diagonal")
        rows = rows.drop("field").rename(lambda name: say.term("column", name))
    write_frame(rows, path, "findings" if say.code == "en" else say.term("sheet", "findings"))
    return len(rows)


def translated(findings: pl.DataFrame, say: Language, with_messages: bool = True) -> pl.DataFrame:
    words = dict.fromkeys(("field", "column"), say.words["column"])
    words["severity"] = say.words["severity"]
    for name, reword in (("kind", say.finding), ("message", say.finding_message)):
        if name in findings.columns and with_messages and (name, say.code) != ("message", "en"):
            words[name] = {text: reword(text) for text in findings[name].unique()}
    return findings.with_columns(
        pl.col(c).replace(words[c]) for c in findings.columns if words.get(c)
    )
