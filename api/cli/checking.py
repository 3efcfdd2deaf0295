"""The check command."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from pensiun.cli.messages import show_doubts, warn
from pensiun.cli.outputs import kind_of_output
from pensiun.cli.terminal import say, show, show_table
from pensiun.flows.checking import verdict
from pensiun.flows.checking.census import Checked
from pensiun.flows.inputs.files import Inputs, Request
from pensiun.flows.steps import rehearse
from pensiun.schemas.diagnostics import as_lines
from pensiun.schemas.errors import PensiunError, counted, refusal
from pensiun.schemas.wording import quoted
from pensiun.store.folders import Store

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def request_for(config: Path, arguments: Namespace) -> Request:
    store = Store(arguments.store).path
    return Request(config, store, arguments.census, arguments.date, arguments.skip_invalid)


def check(arguments: Namespace) -> None:
    if arguments.out:
        kind_of_output(arguments, ".xlsx", ".csv")
    elif arguments.lang != "en":
        raise refusal("language-without-findings")
    checked = None
    try:
        inputs, checked = rehearse(request_for(arguments.config, arguments))
        if not arguments.json:
            _show_census(inputs, checked)
        if arguments.out:
            _write_findings(inputs, checked, arguments)
        warn(checked.diagnostics, checked.findings, checked.readings, arguments.skip_invalid)
        verdict.accept(checked, inputs, arguments.skip_invalid)
    except PensiunError as error:
        said = checked.diagnostics if checked else []
        show_doubts([each for each in said if each not in error.diagnostics])
        if arguments.json:
            print(json.dumps(_facts(arguments.config, checked, error)))
        raise
    show_doubts(checked.diagnostics)
    methods, doubts = ", ".join(checked.methods), sum(e.is_open for e in checked.diagnostics)
    if arguments.json:
        print(json.dumps(_facts(arguments.config, checked)))
    elif doubts:
        show(f"It can be valued by {methods}, but settle the {counted(doubts, 'doubt')} first.")
    else:
        show(f"Ready to value by {methods}.")


def _facts(
    config: Path, checked: Checked | None, error: PensiunError | None = None
) -> dict[str, Any]:
    said = list(checked.diagnostics) if checked else []
    said += [each for each in (error.diagnostics if error else ()) if each not in said]
    counts = checked.counts if checked else {}
    return {
        "config": str(config),
        "members": counts.get("valued"),
        "rejected": counts.get("rejected"),
        "left": counts.get("left"),
        "doubts": as_lines(each for each in said if each.is_doubt),
        "tokens": [each.token for each in said if each.is_open],
        "diagnostics": [each.to_json() for each in said],
        "error": error and str(error),
    }


def _write_findings(inputs: Inputs, checked: Checked, arguments: Namespace) -> None:
    from pensiun.reports.findings import write_findings
    from pensiun.reports.language import Language

    if arguments.out.exists() and arguments.out.samefile(inputs.census):
        raise refusal("out-is-census", out=arguments.out)
    words, out = Language(arguments.lang), arguments.out
    count = write_findings(checked.findings, checked.diagnostics, checked.readings, words, out)
    (say if arguments.json else show)(f"Wrote {counted(count, 'finding')} to {out}")


def _show_census(inputs: Inputs, checked: Checked) -> None:
    for reading in checked.readings:
        _show_reading(reading, inputs.config.census.amounts_per)
    show(rows_in_words(checked.counts, "valid"))
    for (title, text), count in checked.tested.items():
        show(f"A formula tests {quoted(title)} for {quoted(text)}: {counted(count, 'member')}.")
    if checked.unread:
        show("Not read:")
        for each in checked.unread:
            show(f"  {each.kind} {quoted(each.name)}: {each.profile()}")
        names = ", ".join(dict.fromkeys(quoted(each.name) for each in checked.unread))
        show(
            "Decide on each once, and any new one will be a doubt. List those that you do not need:"
        )
        show(f"  census.unused = [{names}]")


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
