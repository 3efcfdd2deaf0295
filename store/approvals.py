"""Which run is the final one for a name and a date.

Each approval is a file, approvals/CASE-NUMBER-RUN.json, which is never changed or removed. The
highest number of a case is in force. That is read from the names alone, so a damaged record can
neither hide a final run nor make a second one.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from pensiun.store.files import write_whole
from pensiun.store.manifest import MANIFEST, sha256

FOLDER = "approvals"
_NAME = re.compile(r"(?P<case>[0-9a-f]{16})-(?P<number>\d{4})-(?P<run>[0-9a-f]{16})\.json")


@dataclass(frozen=True)
class Approval:
    """`previous` is the digest of the record that it replaces, and `reason` says why it does."""

    run_id: str
    name: str
    valuation_date: str
    approved_by: str
    approved_at: str
    manifest_sha256: str
    reason: str | None = None
    previous: str | None = None

    @property
    def checksum(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Record:
    path: Path
    case: str
    number: int
    run_id: str

    def read(self) -> Approval | None:
        """None if it is damaged."""
        try:
            stored = json.loads(self.path.read_bytes())
            checksum, approval = stored.pop("checksum"), Approval(**stored)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        is_its_own = (case_of(approval.name, approval.valuation_date), approval.run_id)
        is_whole = checksum == approval.checksum and is_its_own == (self.case, self.run_id)
        return approval if is_whole else None


def case_of(name: str, valuation_date: str) -> str:
    """A name is a user's text, which cannot be part of a path."""
    return hashlib.sha256(f"{valuation_date} {name}".encode()).hexdigest()[:16]


def records(store: Path) -> list[Record]:
    """Each case's in the order in which they were made."""
    found = (_NAME.fullmatch(path.name) for path in sorted((store / FOLDER).glob("*.json")))
    return [
        Record(store / FOLDER / name[0], name["case"], int(name["number"]), name["run"])
        for name in found
        if name
    ]


def in_force(store: Path) -> dict[str, Record]:
    return {record.case: record for record in records(store)}


def add(store: Path, approval: Approval, replaced: Record | None) -> None:
    """The caller holds the store's lock."""
    case, number = (
        case_of(approval.name, approval.valuation_date),
        replaced.number if replaced else 0,
    )
    (store / FOLDER).mkdir(exist_ok=True)
    content = json.dumps(asdict(approval) | {"checksum": approval.checksum}, indent=2) + "\n"
    path = store / FOLDER / f"{case}-{number + 1:04}-{approval.run_id}.json"
    write_whole(path, content.encode())


def faults(store: Path) -> Iterator[tuple[Record, str]]:
    """Each record that is not as it was written, or whose run is not."""
    before: dict[str, Record] = {}
    for record in records(store):
        earlier, approval = before.get(record.case), record.read()
        before[record.case], manifest = record, store / "runs" / record.run_id / MANIFEST
        if approval is None:
            yield record, "it is damaged"
        elif approval.previous != (earlier and sha256(earlier.path)):
            yield record, "the record that it replaced is missing or changed"
        elif not manifest.exists():
            yield record, "its run is missing"
        elif sha256(manifest) != approval.manifest_sha256:
            yield record, "its run is not the one that was approved"
