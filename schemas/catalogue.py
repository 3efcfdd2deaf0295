"""Every code, with its severity and wording. The records are in codes/, a file to a subject."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

_RECORD = re.compile(r"^\[([a-z0-9-]+)\]\n((?:(?!\[).*\n)*)", re.MULTILINE)
Severity = Literal["note", "warning", "doubt", "stop", "error"]


@dataclass(frozen=True)
class Record:
    """`en` says what is wrong and `cure` what to do, both for the actuary. `id` says it in
    Indonesian, and `plain` in a client's English where `en` speaks of the config.

    `kind` and `kind_id` head a finding's rows. `unused` means that census.unused settles it.
    """

    subject: str
    severity: Severity
    en: str
    id: str
    cure: str = ""
    plain: str = ""
    kind: str = ""
    kind_plain: str = ""
    kind_id: str = ""
    client: bool = True
    unused: bool = False

    @property
    def is_for_client(self) -> bool:
        return self.client and (bool(self.kind) or self.severity in ("warning", "doubt", "stop"))


@cache
def _texts() -> dict[str, tuple[str, str]]:
    """Each code's subject and keys, unparsed: a run needs a few of some hundreds."""
    return {
        code: (path.stem, keys)
        for path in sorted((Path(__file__).parent / "codes").glob("*.toml"))
        for code, keys in _RECORD.findall(path.read_text("utf-8"))
    }


@cache
def record(code: str) -> Record:
    subject, keys = _texts()[code]
    return Record(subject, **tomllib.loads(keys))


@cache
def records() -> dict[str, Record]:
    return {code: record(code) for code in _texts()}
