"""The commands that hand out built-in data: init and tables."""

import csv
from argparse import Namespace

from pensiun import data
from pensiun.cli.terminal import command_line, show, show_table
from pensiun.data.synthetic import example_files
from pensiun.schemas.errors import refusal, suggest
from pensiun.store.files import write_whole


def init(arguments: Namespace) -> None:
    files = {
        arguments.folder / name: text for name, text in example_files(arguments.example).items()
    }
    for path in files:
        if path.exists():
            raise refusal("folder-exists", path)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        write_whole(path, text.encode())
        show(f"Wrote {path}")
    configs = sorted(
        (path for path in files if path.suffix == ".toml"), key=lambda path: len(path.name)
    )
    show(f"Next: pensiun value {command_line(configs)}")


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
