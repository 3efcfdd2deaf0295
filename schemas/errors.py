"""Errors that a user can cure. Each says where, what, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


class PensiunError(Exception):
    """Pensiun refused an input or could not finish."""

    @property
    def summary(self) -> str:
        """The message with no member's values in it, fit for an orchestrator's log."""
        return str(self)


class CensusError(PensiunError):
    """The census was refused. `findings` holds every bad row, if its rows could be read."""

    def __init__(
        self,
        message: str,
        summary: str = "The census cannot be read.",
        findings: "pl.DataFrame | None" = None,
    ) -> None:
        super().__init__(message)
        self._summary = summary
        self.findings = findings

    @property
    def summary(self) -> str:
        return f"{self._summary} Run `pensiun check` for the details."


class CensusMissingError(PensiunError):
    """The census file is not there, or not yet."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or all of them if none is near."""
    names = {name.lower(): name for name in choices}
    if near := get_close_matches(word.lower(), names, n=1):
        return f'Did you mean "{names[near[0]]}"?'
    return f"Choose from: {', '.join(names.values())}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. Check the path, its permissions and the free space."


def was_interrupted(error: BaseException | None) -> bool:
    """Ctrl-C can land inside a library, whose clean-up then fails with an error of its own."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
