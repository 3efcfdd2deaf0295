"""The SQL that Pensiun runs: commutation tables, views and ready-made queries."""

from pathlib import Path

FOLDER = Path(__file__).parent

STORAGE_VERSION = "v1.0.0"  # Fixed, so that a kept file does not drift with DuckDB's releases.


def statement(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def ready_made() -> dict[str, str]:
    """Each query by name. Its first line is a comment that describes it."""
    paths = sorted((FOLDER / "queries").glob("*.sql"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def quoted(text: str) -> str:
    """For the places where SQL takes no parameter, such as the paths in a view."""
    return "'" + text.replace("'", "''") + "'"
