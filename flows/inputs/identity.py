"""What makes a run the run it is: the content of its inputs, and the model's code."""

import getpass
import hashlib
import json
import platform
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from pensiun.flows.inputs.files import Inputs
from pensiun.schemas.assumptions import FILE_KEYS, NAMED_KEYS
from pensiun.store.manifest import ID_LENGTH

_LIBRARIES = (
    "pensiun",
    "polars",
    "duckdb",
    "pandera",
    "pyarrow",
    "pydantic",
    "fastexcel",
    "lark",
    "prefect",
)
# The rooms, with every folder in them, and the kinds of file that can change a figure. A built-in
# table counts by its content, as any other does.
_MODEL = ("schemas", "ingest", "transforms", "flows", "store", "sql", "data")
_SUFFIXES = (".py", ".sql", ".toml")
_NO_FIGURES = (
    "examples",
    "queries",
    "synthetic.py",
    "workforce.py",
    "corrections.toml",
    "drafting",
    "status.py",
)


def model_files() -> list[str]:
    root = Path(__file__).parents[2]
    paths = (path.relative_to(root) for room in _MODEL for path in (root / room).rglob("*"))
    return sorted(
        p.as_posix() for p in paths if p.suffix in _SUFFIXES and not {*p.parts} & {*_NO_FIGURES}
    )


@cache
def model_digest() -> str:
    """Of every file that can change a figure, whatever its line ends."""
    digest = hashlib.sha256()
    for name in model_files():
        content = (Path(__file__).parents[2] / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)}\n".encode() + content)
    return digest.hexdigest()


def settings_by_content(inputs: Inputs) -> dict[str, Any]:
    """The settings, with each table's hash in place of its name and without the census's path."""
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in inputs.tables.items()}

    def by_content(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: by_content(inner) for key, inner in value.items()}
        return digests.get(value, value)

    settings = inputs.config.filled().model_dump(mode="json")
    del settings["census"]["path"]
    for assumptions in (settings["assumptions"], *settings["scenarios"].values()):
        assumptions.update({key: by_content(assumptions[key]) for key in (*FILE_KEYS, *NAMED_KEYS)})
    for plan in filter(
        None, (each["plan"] for each in (settings, *settings["scenarios"].values()))
    ):
        plan["tables"] = by_content(plan["tables"])
    return settings


def run_id(inputs: Inputs, census_hash: str, prior_run: str | None) -> str:
    settings = settings_by_content(inputs)
    if prior_run:
        settings["prior"]["run"] = prior_run
    # The order of the scenarios is the order of the stored rows.
    content = [
        settings,
        list(settings["scenarios"]),
        census_hash,
        [doubt.token for doubt in inputs.typing_doubts],
        model_digest(),
    ]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:ID_LENGTH]


def _version(library: str) -> str:
    """From the head of its metadata: parsing all of that would take in its whole README."""
    found = distribution(library)
    stated = re.search(r"^Version: *(\S+)", found.read_text("METADATA") or "", re.MULTILINE)
    return stated[1] if stated else found.version


@cache
def versions() -> dict[str, str]:
    return {name: _version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container whose user has no name
        return "unknown"
