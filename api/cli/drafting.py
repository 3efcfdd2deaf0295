"""The commands that write configs: init and next."""

from argparse import Namespace
from pathlib import Path

from pensiun import data
from pensiun.cli.terminal import command_line, show
from pensiun.schemas.errors import refusal
from pensiun.store.files import write_whole

DETAILS = "details.toml"


def init(arguments: Namespace) -> None:
    folder: Path = arguments.folder
    if arguments.census:
        from pensiun.flows.drafting.first import draft

        config = draft(folder, arguments.census, arguments.date, arguments.extends)
        texts = {"valuation.toml": config}
    else:
        from pensiun.data.synthetic import example_files

        texts = example_files(arguments.example or data.EXAMPLES[0])
    texts.setdefault(DETAILS, (data.FOLDER / DETAILS).read_text("utf-8"))
    if arguments.census and (folder / DETAILS).exists():
        del texts[DETAILS]
    _write_all({folder / name: text for name, text in texts.items()})
    configs = sorted(
        (folder / name for name in texts if Path(name).name.startswith("valuation")),
        key=lambda path: len(path.name),
    )
    step = 'replace each "?", and then: pensiun check' if arguments.census else "pensiun value"
    show(f"Next: {step} {command_line(configs)}")


def _write_all(files: dict[Path, str]) -> None:
    """Or none, since a folder with half of them would be refused the next time."""
    for path in filter(Path.exists, files):
        raise refusal("folder-exists", path)
    try:
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, text.encode())
    except BaseException:
        for path in filter(Path.exists, files):
            path.unlink()
        raise
    for path in files:
        show(f"Wrote {path}")


def next(arguments: Namespace) -> None:
    from pensiun.flows.drafting.following import draft

    path, text = draft(arguments.config, arguments.date, arguments.out)
    if path.exists():
        raise refusal("draft-exists", path)
    _write_all({path: text})
    show(f'Next: replace each "?", and then: pensiun check {command_line([path])}')
