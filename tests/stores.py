"""What the tests of the store and of the flows both compare."""

from pathlib import Path

from pensiun.store.manifest import hashes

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
