"""A run's manifest: what the run is, who made it, and the hash of each of its files."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from pensiun.schemas.diagnostics import Diagnostic, as_lines, as_stored
from pensiun.schemas.errors import PensiunError, refusal
from pensiun.schemas.formulas import words_of
from pensiun.schemas.views import FORMAT

ID_LENGTH = 16
MANIFEST, SEAL = "manifest.json", "manifest.sha256"
_REQUIRED = {"format", "run_id", "name", "valuation_date", "created_at", "files"}
REMOVE_IT = "Remove that file from the run's folder."
# What Finder, Explorer, desktops and file servers leave in any folder that they show.
_SYSTEM_FILE = re.compile(
    r"(^|/)(\.DS_Store|\._.*|Icon\r|(eh)?Thumbs\.db|desktop\.ini|\.directory|@eaDir/.*)$", re.I
)


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """As this release has it, whichever release wrote it.

    `reads` are the names and functions of the benefits' formulas, in lower case. `oci_since` is
    None where accumulated OCI goes back to before any run.
    """

    format: int = FORMAT
    run_id: str
    name: str
    valuation_date: str
    currency: str | None = None
    prior_run: str | None = None
    prior_date: str | None = None
    skip_invalid: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    readings: list[dict[str, Any]] = field(default_factory=list)
    formula_columns: dict[str, str] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)
    benefits: list[dict[str, Any]] = field(default_factory=list)
    reads: list[str] = field(default_factory=list)
    terms: dict[str, str] = field(default_factory=dict)
    tables: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    curve: list[tuple[float, float]] | None = None
    oci_since: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    created_at: str
    created_by: str = ""
    prefect_flow_run: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    model_digest: str = ""
    files: dict[str, str] = field(default_factory=dict)

    @property
    def input_files(self) -> list[str]:
        return [name for name in self.files if name.startswith("inputs/")]


def _upgraded(stored: dict[str, Any]) -> Manifest:
    """Formats 1 and 2 have their warnings only as text, and do not say what the formulas read."""
    known = {each.name: stored[each.name] for each in fields(Manifest) if each.name in stored}
    known["counts"] = {"left": 0, **stored["counts"]}
    known.setdefault("readings", [stored["reading"]])
    if stored["format"] >= 3:
        known["diagnostics"] = list(map(Diagnostic.from_json, known["diagnostics"]))
        return Manifest(**known)
    doubts, benefits = stored.get("doubts", ()), stored["benefits"]
    said = [
        as_stored(text, "doubt" if text in doubts else "warning") for text in stored["warnings"]
    ]
    written = [each.get(key) or "" for each in benefits for key in ("pays", "when")]
    reads = words_of(*written, *stored.get("terms", {}).values())
    reads |= {"pay" for each in benefits if each["formula"] not in (None, "flat")}
    return Manifest(**known, diagnostics=said, reads=sorted(reads))


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sha256_while_written(path: Path, writing: Future[None]) -> str:
    """Follows a large file as it grows, which saves waiting for its hash afterwards."""
    # In large pieces, since each must wait its turn among Python's threads.
    digest, buffer = hashlib.sha256(), memoryview(bytearray(1 << 20))
    with path.open("rb", buffering=0) as file:
        while True:
            is_whole = writing.done()
            while size := file.readinto(buffer):
                digest.update(buffer[:size])
            if is_whole:
                return digest.hexdigest()
            wait([writing], timeout=0.01)


def hashes(folder: Path, known: Mapping[str, str | None] | None = None) -> dict[str, str]:
    names = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
    own = (name for name in names if not _SYSTEM_FILE.search(name))
    return {name: (known or {}).get(name) or sha256(folder / name) for name in own}


def write_json(path: Path, content: Any) -> None:
    path.write_bytes(json.dumps(content, indent=2).encode() + b"\n")


def seal(folder: Path, facts: Manifest, known: Mapping[str, str | None] | None = None) -> None:
    said = facts.diagnostics
    derived = {
        "diagnostics": [each.to_json() for each in said],
        "warnings": as_lines(said),
        "doubts": as_lines(each for each in said if each.is_doubt),
        "reading": facts.readings[0],
        "files": hashes(folder, known),
    }
    write_json(folder / MANIFEST, vars(facts) | derived)
    (folder / SEAL).write_bytes(f"{sha256(folder / MANIFEST)}  {MANIFEST}\n".encode())


def read_manifest(folder: Path) -> Manifest:
    try:
        return _upgraded(read_as_written(folder))
    except (LookupError, TypeError, AttributeError):
        raise refusal("damaged-manifest", folder / MANIFEST) from None


def read_as_written(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError):
        manifest = None
    if isinstance(manifest, dict) and isinstance(manifest.get("format"), int):
        if manifest["format"] > FORMAT:
            raise refusal("newer-format", path, format=manifest["format"], limit=FORMAT)
        if manifest.keys() >= _REQUIRED:
            return manifest
    raise refusal("damaged-manifest", path)


def damage(folder: Path) -> Iterator[tuple[str, str]]:
    """Each file that is "changed", "missing" or "added" since the run was sealed."""
    found = hashes(folder)
    digest, sealed = found.pop(MANIFEST, None), found.pop(SEAL, None)
    if digest is None:
        yield "missing", MANIFEST
        return
    if sealed is None:
        yield "missing", SEAL
    elif (folder / SEAL).read_bytes() != f"{digest}  {MANIFEST}\n".encode():
        yield "changed", f"{MANIFEST} or {SEAL}"
    try:
        manifest = read_manifest(folder)
    except PensiunError as error:
        yield "unreadable", str(error)
        return
    if manifest.run_id != folder.name:
        yield "changed", f"the folder's name, which was {manifest.run_id}"
    for name, expected in manifest.files.items():
        if name not in found:
            yield "missing", name
        elif found.pop(name) != expected:
            yield "changed", name
    for name in found:
        yield "added", name


def require_intact(
    folder: Path, context: str = "", cure: str = "Restore it from a backup."
) -> None:
    for state, name in damage(folder):
        cure = REMOVE_IT if state == "added" else cure
        raise refusal(
            "damaged-run", context=context, folder=folder, state=state, name=name, cure=cure
        )


def changed_among(folder: Path, names: Iterable[str]) -> tuple[str, str] | None:
    """The first of these files, or the manifest, that is not as it was sealed, and how."""
    listed = read_manifest(folder).files
    seal, digest = folder / SEAL, sha256(folder / MANIFEST)
    if not seal.exists():
        return "missing", SEAL
    if seal.read_bytes() != f"{digest}  {MANIFEST}\n".encode():
        return "changed", f"{MANIFEST} or {SEAL}"
    for name in names:
        if not (folder / name).exists():
            if name in listed:
                return "missing", name
        elif sha256(folder / name) != listed.get(name):
            return "changed" if name in listed else "added", name
    return None


def require_unchanged(folder: Path, names: Iterable[str]) -> None:
    """For the files that an answer is about to come from."""
    if found := changed_among(folder, names):
        cure = "Run `pensiun verify` for all the damage, and restore it from a backup."
        raise refusal(
            "damaged-run", context="", folder=folder, state=found[0], name=found[1], cure=cure
        )
