"""Built-in tables with their sources, the words of a census, and the examples."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
EXAMPLES = ("pelindo", "synthetic", "pension-fund", "psak219", "medical", "firm")


@cache
def load(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def mortality_tables() -> dict[str, dict[str, str]]:
    """The title and source of each built-in table, by name."""
    return load("mortality/sources")


def mortality_file(name: str) -> Path:
    return FOLDER / "mortality" / f"{name}.csv"
