"""The SQL that Pensiun runs: commutation tables, views and ready-made queries."""

from pathlib import Path

FOLDER = Path(__file__).parent


def statement(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def ready_made() -> dict[str, str]:
    """Each query by name. Its first line is a comment that describes it."""
    paths = sorted((FOLDER / "queries").glob("*.sql"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}
