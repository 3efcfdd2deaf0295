"""Every code, with its severity and wording. The records are in codes/, a file to a subject."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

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
def records() -> dict[str, Record]:
    return {
        code: Record(path.stem, **fields)
        for path in sorted((Path(__file__).parent / "codes").glob("*.toml"))
        for code, fields in tomllib.loads(path.read_text("utf-8")).items()
    }
