"""Pensiun values defined-benefit pension plans.

The names in `__all__` are the public Python interface. Each loads what it needs when first used,
so that importing the package, and `pensiun --help`, stay quick.
"""

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.store.folders import Store as _Store
from pensiun.store.run import Run

if TYPE_CHECKING:
    from pensiun.schemas.config import Config

__all__ = ["CensusError", "Config", "Diagnostic", "PensiunError", "Run", "open_run", "value"]


def value(
    config: "str | os.PathLike[str] | Config | dict[str, Any]",
    census: Any = None,
    store: str | os.PathLike[str] | None = None,
    *,
    valuation_date: date | None = None,
    skip_invalid: bool = False,
) -> Run:
    """Value a plan, without Prefect, and return the stored run.

    `config` is the path of a valuation.toml, a `Config`, or a dict with the same keys. `census` is
    a path or any Arrow-compatible data frame, and overrides the config's.
    """
    from pensiun.flows.inputs.files import Request
    from pensiun.flows.steps import run_steps

    request = Request(
        Path(config) if isinstance(config, str | os.PathLike) else config,
        _Store(store).path,
        Path(census) if isinstance(census, os.PathLike) else census,
        valuation_date,
        skip_invalid,
    )
    return run_steps(request)


def open_run(run: str = "latest", store: str | os.PathLike[str] | None = None) -> Run:
    """A stored run, by its id, a unique prefix of it, its valuation's name, or "latest"."""
    return Run(_Store(store).find(run))


def __getattr__(name: str) -> Any:
    if name == "Config":
        from pensiun.schemas.config import Config

        return Config
    raise AttributeError(f"module 'pensiun' has no attribute {name!r}")
