"""What the tests of several rooms share."""

from pathlib import Path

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
