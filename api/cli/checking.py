"""The check command."""

import json
import logging
from argparse import Namespace
from pathlib import Path
from typing import Any

from pensiun.cli.messages import show_doubts, warn
from pensiun.cli.outputs import kind_of_output, named_output, require_apart
from pensiun.cli.terminal import say, show, show_table
from pensiun.flows.checking import verdict
from pensiun.flows.checking.census import Checked
from pensiun.flows.checking.outcome import Check
from pensiun.flows.inputs.files import Inputs, Request
from pensiun.flows.status import case_of
from pensiun.flows.steps import rehearse
from pensiun.ingest.config.extending import read_extended
from pensiun.schemas.errors import PensiunError, counted, refusal
from pensiun.schemas.merging import flat
from pensiun.schemas.wording import quoted
from pensiun.store.folders import Store

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def request_for(config: Path, arguments: Namespace) -> Request:
    store = Store(arguments.store).path
    return Request(config, store, arguments.census, arguments.date, arguments.skip_invalid)


def check(arguments: Namespace) -> int:
    if arguments.settings:
        for config in arguments.configs:
            _show_settings(config)
        return 0
    if arguments.out:
        kind_of_output(arguments, ".xlsx", ".csv")
        require_apart([_findings_file(config, arguments) for config in arguments.configs], "name")
    elif arguments.lang != "en":
        raise refusal("language-without-findings")
    if len(arguments.configs) > 1:
        return _check_many(arguments)
    found, methods = _check(arguments.configs[0], arguments, shows_census=not arguments.json)
    if found.error:
        raise found.error
    if found.tokens and not arguments.json:
        show(
            f"It can be valued by {methods}, but settle the "
            f"{counted(len(found.tokens), 'doubt')} first."
        )
    elif not arguments.json:
        show(f"Ready to value by {methods}.")
    return 0


def _check(config: Path, arguments: Namespace, shows_census: bool) -> tuple[Check, str]:
    """With the methods that it can be valued by."""
    checked, error = None, None
    try:
        inputs, checked = rehearse(request_for(config, arguments))
        if shows_census:
            _show_census(inputs, checked)
        elif not arguments.json and (checked.diagnostics or len(checked.findings)):
            say(f"{config}:")
        if arguments.out:
            _write_findings(inputs, checked, _findings_file(config, arguments), arguments)
        warn(checked.diagnostics, checked.findings, checked.readings, arguments.skip_invalid)
        verdict.accept(checked, inputs, arguments.skip_invalid)
    except PensiunError as refused:
        error = refused
    found = Check.of(checked, error)
    show_doubts([each for each in found.diagnostics if not (error and each in error.diagnostics)])
    if arguments.json:
        print(json.dumps(_facts(config, found)))
    return found, ", ".join(checked.methods if checked else ())


def _check_many(arguments: Namespace) -> int:
    found = {}
    for done, config in enumerate(arguments.configs, 1):
        found[config] = _check(config, arguments, shows_census=False)[0]
        count = {"done": done, "total": len(arguments.configs)}
        logging.getLogger("pensiun.batch").info("[%d/%d] %s", *count.values(), config, extra=count)
    if not arguments.json:
        rows = [
            (
                config,
                "refused" if each.error else "in doubt" if each.tokens else "ready",
                each.counts.get("valued"),
                each.counts.get("rejected"),
                len(each.tokens),
            )
            for config, each in found.items()
        ]
        show_table(("config", "outcome", "rows", "rejected", "doubts"), rows)
    for config, each in found.items():
        if each.error:
            say(f"Error in {config}: {each.error.with_codes}")
    return int(any(each.error for each in found.values()))


def _show_settings(config: Path) -> None:
    read = read_extended(config)
    origins = {key: layer.path for layer in read.layers for key, _ in flat(layer.settings)}
    rows = [
        (key, origins.get(key, ""), json.dumps(value, default=str, ensure_ascii=False))
        for key, value in flat(read.settings)
    ]
    show_table(("key", "from", "value"), rows)


def _facts(config: Path, found: Check) -> dict[str, Any]:
    return {
        "config": str(config),
        "members": found.counts.get("valued"),
        "rejected": found.counts.get("rejected"),
        "left": found.counts.get("left"),
        "doubts": found.doubts,
        "tokens": found.tokens,
        "diagnostics": [each.to_json() for each in found.diagnostics],
        "error": found.error and str(found.error),
    }


def _findings_file(config: Path, arguments: Namespace) -> Path:
    return named_output(arguments.out, name=case_of(config)[0] or config.stem)


def _write_findings(inputs: Inputs, checked: Checked, out: Path, arguments: Namespace) -> None:
    from pensiun.reports.findings import write_findings
    from pensiun.reports.language import Language

    if out.exists() and out.samefile(inputs.census):
        raise refusal("out-is-census", out=out)
    words = Language(arguments.lang)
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
