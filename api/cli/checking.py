"""The check command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.cli.outputs import kind_of_output
from pensiun.cli.terminal import say, show, show_table
from pensiun.flows.steps import checks, rehearse
from pensiun.flows.steps.findings_text import Readings, describe
from pensiun.flows.steps.inputs import Request
from pensiun.schemas.errors import PensiunError, counted
from pensiun.store.folders import Store

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def request_for(config: Path, arguments: Namespace) -> Request:
    store = Store(arguments.store).path
    return Request(config, store, arguments.census, arguments.date, arguments.skip_invalid)


def check(arguments: Namespace) -> None:
    if arguments.out:
        kind_of_output(arguments, ".xlsx", ".csv")
    elif arguments.lang != "en":
        raise PensiunError("--lang is for the file of findings. Add --out FILE.xlsx.")
    inputs, checked = rehearse(request_for(arguments.config, arguments))
    for reading in checked.readings:
        _show_reading(reading, inputs.config.census.amounts_per)
    show(rows_in_words(checked.counts, "valid"))
    doubts = checked.open_doubts
    if arguments.out:
        from pensiun.reports.findings import write_findings
        from pensiun.reports.language import Language

        if arguments.out.exists() and arguments.out.samefile(inputs.census):
            raise PensiunError(f"--out {arguments.out} is the census itself. Choose another name.")
        notes = {text: "doubt" if text in doubts else "warning" for text in checked.warnings}
        words = Language(arguments.lang)
        count = write_findings(checked.findings, notes, checked.readings, words, arguments.out)
        show(f"Wrote {counted(count, 'finding')} to {arguments.out}")
    warn(checked.warnings, doubts, checked.findings, checked.readings, arguments.skip_invalid)
    try:
        checks.accept(checked, inputs, arguments.skip_invalid)
    except PensiunError as error:
        show_doubts([doubt for doubt in doubts if doubt not in str(error)])
        raise
    show_doubts(doubts)
    methods = ", ".join(checked.methods)
    if doubts:
        show(
            f"It can be valued by {methods}, but settle the {counted(len(doubts), 'doubt')} first."
        )
    else:
        show(f"Ready to value by {methods}.")


def rows_in_words(counts: dict[str, int], valued: str = "valued") -> str:
    return (
        f"{counted(counts['read'], 'row')} read: {counts['valued']:,} {valued}, "
        f"{counts['left']:,} left, {counts['rejected']:,} rejected, {counts['dropped']:,} dropped."
    )


def _show_reading(reading: dict[str, Any], amounts_per: str | None) -> None:
    separator = reading["separator"] and f"separator {reading['separator']!r}"
    form = ", ".join(filter(None, [reading["format"], reading["encoding"], separator]))
    show(f"{reading['place']} ({form})")
    rows = []
    for field, title in reading["columns"].items():
        notes = []
        if field.endswith("_date"):
            order = reading["date_order"]
            notes.append(
                f"date order {order} ({_ORDERS[order]})" if order else "no date depends on an order"
            )
        if field in reading["decimal"]:
            notes.append(f'decimal mark "{reading["decimal"][field]}"')
        if field in ("salary", "pension") and amounts_per:
            notes.append(f"per {amounts_per}")
        if field == "service" and reading["service_in_months"]:
            notes.append("in months")
        rows.append((title, field, ", ".join(notes)))
    rows += [(title, "", "used by a formula") for title in reading["used"].values()]
    read = {part for title in reading["columns"].values() for part in title.split(" + ")}
    rows += [(title, "", "kept as text") for title in reading["carried"] if title not in read]
    show_table(("column", "field", "read as"), rows, "  ")


def warn(
    warnings: list[str],
    doubts: list[str],
    findings: pl.DataFrame,
    readings: Readings,
    with_errors: bool,
) -> None:
    """All but the doubts, which come last, where they are seen."""
    for warning in (warning for warning in warnings if warning not in doubts):
        say(f"Warning: {warning}")
    for severity, title in (("warning", "Warnings about the census:"), ("error", "Rows left out:")):
        chosen = findings.filter(severity=severity)
        if len(chosen) and (with_errors or severity == "warning"):
            say("\n".join([title, *describe(chosen, readings, examples=3)]))


def show_doubts(doubts: list[str]) -> None:
    if doubts:
        say(f"\nWarning: {counted(len(doubts), 'doubt')} could change the figures.")
    for doubt in doubts:
        say(f"  DOUBT: {doubt}")
