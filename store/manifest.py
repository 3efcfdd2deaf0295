"""A run's manifest: what the run is, who made it, and the hash of each of its files."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

from pensiun.schemas.errors import PensiunError, refusal

FORMAT = 3
ID_LENGTH = 16
MANIFEST, SEAL = "manifest.json", "manifest.sha256"
_REQUIRED = {"format", "run_id", "name", "valuation_date", "created_at", "files"}
REMOVE_IT = "Remove that file from the run's folder."
# What Finder, Explorer, desktops and file servers leave in any folder that they show.
_SYSTEM_FILE = re.compile(
    r"(^|/)(\.DS_Store|\._.*|Icon\r|(eh)?Thumbs\.db|desktop\.ini|\.directory|@eaDir/.*)$", re.I
)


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


def seal(
    folder: Path, facts: dict[str, Any], known: Mapping[str, str | None] | None = None
) -> None:
    write_json(folder / MANIFEST, {"format": FORMAT, **facts, "files": hashes(folder, known)})
    (folder / SEAL).write_bytes(f"{sha256(folder / MANIFEST)}  {MANIFEST}\n".encode())


def read_manifest(folder: Path) -> dict[str, Any]:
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
    if manifest["run_id"] != folder.name:
        yield "changed", f"the folder's name, which was {manifest['run_id']}"
    for name, expected in manifest["files"].items():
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
