"""What every command that writes a file checks first."""

import re
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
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


def named_output(pattern: Path, **names: str) -> Path:
    """With each {name} filled in. A user's text cannot lead out of the folder."""
    safe = {
        key: re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.+|[. ]+$', "_", text) for key, text in names.items()
    }
    return Path(re.sub(r"\{(\w+)\}", lambda found: safe.get(found[1], found[0]), str(pattern)))


def require_apart(paths: Sequence[Path], name: str) -> None:
    """Some systems take capitals and small letters for the same."""
    seen = Counter(str(path).casefold() for path in paths)
    for path in (path for path in paths if seen[str(path).casefold()] > 1):
        raise refusal("outputs-collide", out=path, name=f"{{{name}}}")
