"""The check command."""

from argparse import Namespace
from pathlib import Path

import polars as pl

from pensiun.cli.terminal import say, show, show_table
from pensiun.flows import checks
from pensiun.flows.inputs import Request
from pensiun.flows.steps import rehearse
from pensiun.schemas.errors import PensiunError, counted
from pensiun.store.folders import Store

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def request_for(config: Path, arguments: Namespace) -> Request:
    store = Store(arguments.store).path
    return Request(config, store, arguments.census, arguments.date, arguments.skip_invalid)


def check(arguments: Namespace) -> None:
    if arguments.out and arguments.out.suffix.lower() not in (".xlsx", ".csv"):
        raise PensiunError(f"--out {arguments.out}: the name must end in .xlsx or .csv.")
    if arguments.out:
        Store(arguments.store).refuse_writing(arguments.out)
    inputs, checked = rehearse(request_for(arguments.config, arguments))
    _show_reading(checked, inputs.config.census.amounts_per)
    if arguments.out:
        from pensiun.reports.findings import write_findings

        if arguments.out.exists() and arguments.out.samefile(inputs.census):
            raise PensiunError(f"--out {arguments.out} is the census itself. Choose another name.")
        write_findings(checked.findings, checked.reading["columns"], arguments.out)
        show(f"Wrote {counted(len(checked.findings), 'finding')} to {arguments.out}")
    warn(checked.warnings, checked.findings, checked.place, checked.reading, arguments.skip_invalid)
    checks.accept(checked, inputs, arguments.skip_invalid)
    show(f"Ready to value by {', '.join(checked.methods)}.")


def _show_reading(checked: checks.Checked, amounts_per: str | None) -> None:
    reading, counts = checked.reading, checked.counts
    form = [
        reading["format"],
        reading["encoding"],
        reading["separator"] and f"separator {reading['separator']!r}",
    ]
    show(f"{checked.place} ({', '.join(filter(None, form))})")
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
    rows += [(title, "", "kept as text") for title in reading["carried"]]
    show_table(("column", "field", "read as"), rows, "  ")
    show(
        f"{counted(counts['read'], 'row')} read: {counts['valued']:,} valid, "
        f"{counts['rejected']:,} rejected, {counts['dropped']:,} dropped."
    )


def warn(
    warnings: list[str],
    findings: pl.DataFrame,
    place: str,
    reading: dict[str, object],
    with_errors: bool,
) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")
    for severity, title in (("warning", "Warnings about the census:"), ("error", "Rows left out:")):
        chosen = findings.filter(severity=severity)
        if len(chosen) and (with_errors or severity == "warning"):
            say("\n".join([title, *checks.describe(chosen, place, reading, examples=3)]))
