"""What the tests of several rooms share."""

import json
from pathlib import Path

from pensiun.store import manifest
from pensiun.store.manifest import hashes

INTAKE = Path(__file__).parent / "intake"
STEPS = [
    "collect inputs",
    "check census",
    "build commutation tables",
    "value members",
    "project fund",
    "analyse change",
    "store run",
]


def parquet_hashes(folder):
    return {
        name: digest for name, digest in hashes(Path(folder)).items() if name.endswith(".parquet")
    }


def reseal(folder, **changes):
    """As if its release had stored the files that it now has."""
    written = json.loads((folder / manifest.MANIFEST).read_bytes())
    for name in (manifest.MANIFEST, manifest.SEAL):
        (folder / name).unlink()
    content = written | changes | {"files": manifest.hashes(folder)}
    manifest.write_json(folder / manifest.MANIFEST, content)
    digest = manifest.sha256(folder / manifest.MANIFEST)
    (folder / manifest.SEAL).write_bytes(f"{digest}  {manifest.MANIFEST}\n".encode())
