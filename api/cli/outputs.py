"""What every command that writes a file checks first."""

from argparse import Namespace
from pathlib import Path

from pensiun.schemas.errors import refusal
from pensiun.store.folders import Store


def kind_of_output(arguments: Namespace, *kinds: str, inputs: tuple[Path | None, ...] = ()) -> str:
    """The suffix of --out, which must be one of `kinds`, and none of the files that are read."""
    out: Path = arguments.out
    if (kind := out.suffix.lower()) not in kinds:
        choices = " or ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))
        raise refusal("unknown-ending", out=out, choices=choices)
    Store(arguments.store).refuse_writing(out)
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise refusal("out-is-input", out=out)
    return kind
