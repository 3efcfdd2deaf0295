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
    from pensiun.flows.checking.outcome import Check
    from pensiun.flows.inputs.files import Request
    from pensiun.schemas.config import Config

__all__ = [
    "CensusError",
    "Config",
    "Diagnostic",
    "PensiunError",
    "Run",
    "check",
    "open_run",
    "value",
]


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
    from pensiun.flows.steps import run_steps

    return run_steps(_request(config, census, store, valuation_date, skip_invalid))


def check(
    config: "str | os.PathLike[str] | Config | dict[str, Any]",
    census: Any = None,
    store: str | os.PathLike[str] | None = None,
    *,
    valuation_date: date | None = None,
    skip_invalid: bool = False,
) -> "Check":
    """Read and check what `value` would, and store nothing. A refusal is the result's `error`."""
    from pensiun.flows.checking import outcome, verdict
    from pensiun.flows.steps import rehearse

    checked = None
    try:
        inputs, checked = rehearse(_request(config, census, store, valuation_date, skip_invalid))
        verdict.accept(checked, inputs, skip_invalid)
    except PensiunError as error:
        return outcome.Check.of(checked, error)
    return outcome.Check.of(checked)


def _request(
    config: Any,
    census: Any,
    store: str | os.PathLike[str] | None,
    valuation_date: date | None,
    skip_invalid: bool,
) -> "Request":
    from pensiun.flows.inputs.files import Request

    return Request(
        Path(config) if isinstance(config, str | os.PathLike) else config,
        _Store(store).path,
        Path(census) if isinstance(census, os.PathLike) else census,
        valuation_date,
        skip_invalid,
    )


def open_run(run: str = "latest", store: str | os.PathLike[str] | None = None) -> Run:
    """A stored run, by its id, a unique prefix of it, its valuation's name, or "latest"."""
    return Run(_Store(store).find(run))


def __getattr__(name: str) -> Any:
    if name == "Config":
        from pensiun.schemas.config import Config

        return Config
    raise AttributeError(f"module 'pensiun' has no attribute {name!r}")
