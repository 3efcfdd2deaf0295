"""The commands that look across clients: status and study."""

import json
from argparse import Namespace
from collections import Counter
from dataclasses import asdict
from datetime import date

import polars as pl

from pensiun.cli.outputs import kind_of_output
from pensiun.cli.terminal import MONEY, say, show, show_frame, show_table
from pensiun.flows import status as standing
from pensiun.reports.blocks import Document, Section, Table
from pensiun.reports.language import Language
from pensiun.store.files import write_whole
from pensiun.store.folders import Store

_WORDS = ("name", "valuation_date", "state")
_FIGURES = ("members", "liability", "change", "expense", "doubts")
_LONGEST_REASON = 70


def status(arguments: Namespace) -> None:
    kind = arguments.out and kind_of_output(arguments, ".xlsx", ".html")
    store = Store(arguments.store)
    store.name_the_unsound()
    rows = [asdict(standing.status(config, store)) for config in arguments.configs]
    tally = ", ".join(f"{n} {state}" for state, n in Counter(row["state"] for row in rows).items())
    frame = pl.DataFrame(rows, infer_schema_length=None).with_columns(pl.coalesce("name", "config"))
    if kind == ".xlsx":
        from pensiun.reports.exports import write_frame

        write_frame(
            frame.select(*_WORDS, *_FIGURES, "why", "run_id", "config"), arguments.out, "Status"
        )
    elif kind:
        from pensiun.reports.html import as_html

        write_whole(arguments.out, as_html(_page(frame, tally)))
    if arguments.json:
        print(json.dumps(rows))
    else:
        why = pl.col("why").str.replace(rf"^(.{{{_LONGEST_REASON}}}).+", "${1}… (see `check`)")
        show_frame(frame.select(*_WORDS, *_FIGURES, why), formats=dict.fromkeys(_FIGURES, MONEY))
        show(f"\n{tally}")
    if kind:
        say(f"Wrote {arguments.out}")


def _page(frame: pl.DataFrame, tally: str) -> Document:
    words, width = Language("en"), len(_WORDS)
    rows = [
        (*(text or "" for text in row[:width]), *map(words.number, row[width:]))
        for row in frame.select(*_WORDS, *_FIGURES).rows()
    ]
    headers = [name.replace("_", " ").capitalize() for name in (*_WORDS, *_FIGURES)]
    blocks = [Table(rows, headers, labels=width)]
    case = pl.concat_str("name", "valuation_date", separator=", ", ignore_nulls=True)
    if reasons := frame.filter(pl.col("why") != "").select(case, "why").rows():
        blocks.append(Table(reasons, title="What is left to do", labels=2))
    day = words.day(date.today().isoformat())
    return Document("en", "Status of the valuations", tally, f"On {day}", [Section("", "", blocks)])


def study(arguments: Namespace) -> None:
    from pensiun.audit import study as studying

    if arguments.out:
        kind_of_output(arguments, ".html")
    found = studying.study(arguments.names, Store(arguments.store), arguments.years)
    if arguments.out:
        from pensiun.reports.html import as_html
        from pensiun.reports.study import describe_study

        write_whole(arguments.out, as_html(describe_study(found, Language(arguments.lang))))
        say(f"Wrote {arguments.out}")
    if arguments.json:
        print(json.dumps(found.exits.to_dicts()))
        return
    formats = {"exposure": ",.1f", "expected": ",.1f"} | dict.fromkeys(
        ("ratio", "low", "high"), ".2f"
    )
    show_table(("name", "from", "to", "run"), found.periods)
    for title, rows in (("By age", found.exits_by_age), ("In all", found.exits)):
        show(f"\n{title}: actual against expected, with the 90% interval of their ratio")
        show_frame(rows.rename({"band": "age_from"}, strict=False), formats=formats)
    for _, actual, assumed in found.pay.rows():
        show(f"\nPay rose by {actual:.2%} a year, and {assumed:.2%} was assumed.")
    show("Those who joined and left within one period are not seen.")
