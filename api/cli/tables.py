"""The tables command."""

import csv
from argparse import Namespace

from pensiun import data
from pensiun.cli.terminal import show, show_table
from pensiun.schemas.errors import refusal, suggest


def tables(arguments: Namespace) -> None:
    known = data.mortality_tables()
    if arguments.name is not None and arguments.name not in known:
        raise refusal("unknown-built-in", name=arguments.name, hint=suggest(arguments.name, known))
    for name in [arguments.name] if arguments.name else known:
        header, *rows = csv.reader(data.mortality_file(name).read_text("utf-8").splitlines())
        show(f"{name}: {known[name]['title']}, ages {rows[0][0]} to {rows[-1][0]}")
        show(f"  {known[name]['source']}")
        if arguments.name:
            show_table(header, rows)
