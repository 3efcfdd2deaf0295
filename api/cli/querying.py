"""The commands that read the store with SQL: runs, sql and catalog."""

import json
import math
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from pensiun.cli.outputs import kind_of_output
from pensiun.cli.terminal import say, show, show_table
from pensiun.reports.text_cells import harmless, write_csv
from pensiun.schemas.errors import counted, refusal, suggest
from pensiun.schemas.views import VIEWS, file_names
from pensiun.sql import ready_made
from pensiun.store.folders import Store
from pensiun.store.manifest import ID_LENGTH, require_unchanged
from pensiun.store.queries import execute, views_in, write_catalog

TABLE_ROWS = 10_000
_ACROSS_RUNS = ("year_ends",)


def runs(arguments: Namespace) -> None:
    store = Store(arguments.store)
    store.name_the_unsound()
    if not (every_run := store.runs()):
        say(f"{store.path} holds no runs yet. Make one with `pensiun value`.")
        return
    query = """
        SELECT run_id, name, valuation_date, created_at, members, "left", rejected,
            CASE WHEN is_final THEN 'final' END AS state
        FROM runs
    """
    with execute(query, every_run, every_run) as result:
        rows = [
            (*row, "latest" if row[0] == every_run[-1].name else "") for row in result.fetchall()
        ]
        show_table([*result.columns, ""], rows)


def sql(arguments: Namespace) -> None:
    queries = ready_made()
    if arguments.query is None:
        show_table(
            ("query", "shows"), [(name, text.splitlines()[0][3:]) for name, text in queries.items()]
        )
        show(f"\nViews: runs, {', '.join(VIEWS)}")
        return
    name = arguments.query.strip().replace("-", "_")
    query = queries.get(name, arguments.query)
    if name in queries and ("$1" in query) != bool(arguments.parameters):
        raise refusal(
            "query-values",
            name=name,
            takes="one value" if "$1" in query else "no value",
            query=query.splitlines()[0][3:],
        )
    if arguments.out:
        kind_of_output(arguments, ".xlsx", ".csv", ".parquet")
    store = Store(arguments.store)
    every_run = store.require_runs()
    if arguments.run == "all" or name in _ACROSS_RUNS:
        chosen = store.readable_runs(views_in(query))
    else:
        chosen = [store.find(arguments.run)]
        require_unchanged(chosen[0], file_names(views_in(query)))
        if arguments.run == chosen[0].name and "runs" in views_in(query):
            store.name_the_unsound()
    if name == "totals_by":
        _require_column(arguments.parameters[0], chosen, every_run)
    with execute(query, chosen, every_run, arguments.parameters) as result:
        columns = _distinct(result.columns)
        if arguments.out:
            _save(result, columns, arguments.out)
        elif arguments.format == "csv":
            rows = (list(map(_for_a_terminal, row)) for row in result.iter_rows())
            write_csv(sys.stdout, list(map(_for_a_terminal, columns)), rows)
        elif arguments.format == "json":
            _write_json(columns, result.iter_rows())
        else:
            first = list(islice(result.iter_rows(), TABLE_ROWS + 1))
            show_table(columns, first[:TABLE_ROWS])
            if len(first) > TABLE_ROWS:
                say(f"Only the first {TABLE_ROWS:,} rows are shown. --out gives them all.")


def _require_column(name: str, chosen: list[Path], every_run: list[Path]) -> None:
    with execute("FROM members LIMIT 0", chosen, every_run) as result:
        columns = list(result.columns)
    if name.lower() not in map(str.lower, columns):
        raise refusal("unknown-total-column", name=name, hint=suggest(name, columns))


def _save(result: Any, columns: list[str], path: Path) -> None:
    import polars as pl

    from pensiun.reports.exports import write_frame

    frame = pl.DataFrame(result.to_arrow_table().rename_columns(columns))
    write_frame(frame, path, "Query")
    show(f"Wrote {counted(len(frame), 'row')} to {path}")


def _for_a_terminal(value: Any) -> Any:
    """Tabs and line ends are data. Any other control character could act on the screen."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(?:[^\t\r]|\r(?!\n))+", lambda text: harmless(text[0]), value)


def _distinct(columns: list[str]) -> list[str]:
    """A JSON object would keep only one of two columns with the same name."""
    return [
        name + (f"_{n}" if (n := columns[:i].count(name)) else "") for i, name in enumerate(columns)
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write_json(columns: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    opening = "["
    for row in rows:
        record = dict(zip(columns, map(_plain, row), strict=True))
        print(opening + json.dumps(record, default=str), end="")
        opening = ",\n"
    print("[]" if opening == "[" else "]")


def catalog(arguments: Namespace) -> None:
    store = Store(arguments.store)
    store.require_runs()
    store.refuse_writing(arguments.file)
    readable = store.readable_runs(VIEWS, by_hash=True)
    # A pattern cannot pass over a damaged run.
    if any(len(each.name) == ID_LENGTH for each in {*store.folders()} - {*readable}):
        write_catalog(arguments.file, store.runs_folder, readable)
        show(f"Wrote {arguments.file}, with views over {counted(len(readable), 'run')}")
        say("Warning: it will not show later runs. Write it again once the store is whole.")
    else:
        write_catalog(arguments.file, store.runs_folder)
        show(f"Wrote {arguments.file}, with views over every run in {store.path}")
