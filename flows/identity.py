"""What makes a run the run it is: the content of its inputs, and the model's code."""

import getpass
import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pensiun.flows.inputs import Inputs
from pensiun.schemas.assumptions import FILE_KEYS
from pensiun.store.manifest import ID_LENGTH

_LIBRARIES = (
    "pensiun",
    "polars",
    "duckdb",
    "pandera",
    "pyarrow",
    "pydantic",
    "fastexcel",
    "prefect",
)
_MODEL = {
    "schemas": "*.py",
    "ingest": "**/*.py",
    "transforms": "*.py",
    "flows": "*.py",
    "sql": "*.sql",
    "data": "*.toml",
    "data/statutory": "*.toml",
}


@cache
def model_digest() -> str:
    """Of every file that can change a figure, whatever its line ends."""
    digest = hashlib.sha256()
    for room, pattern in _MODEL.items():
        for path in sorted(
            (Path(__file__).parent.parent / room).glob(pattern), key=lambda p: p.name
        ):
            content = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{room}/{path.name} {len(content)}\n".encode() + content)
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
        assumptions.update({key: by_content(assumptions[key]) for key in FILE_KEYS})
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
        inputs.typing_doubts,
        model_digest(),
    ]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:ID_LENGTH]


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container whose user has no name
        return "unknown"
