"""Errors that a user can cure. Each says where, what, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import PurePath
from threading import Event
from typing import TYPE_CHECKING, Any

from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.places import Place
from pensiun.schemas.wording import counted as counted

if TYPE_CHECKING:
    import polars as pl


SIGNALLED = Event()  # by the command, once it has been told to stop


class PensiunError(Exception):
    """Pensiun refused an input or could not finish. `diagnostics` say why."""

    def __init__(self, *reasons: Diagnostic | str) -> None:
        super().__init__(*(["\n".join(map(str, reasons))] if reasons else []))
        self.diagnostics = tuple(reason for reason in reasons if isinstance(reason, Diagnostic))

    @property
    def code(self) -> str | None:
        return self.diagnostics[0].code if self.diagnostics else None

    @property
    def with_codes(self) -> str:
        """For a terminal: the message, and the codes under which the docs list it."""
        codes = dict.fromkeys(each.code for each in self.diagnostics if each.severity == "error")
        return str(self) + (f"\n[{', '.join(codes)}]" if codes else "")

    @property
    def summary(self) -> str:
        """The message with no member's values in it, fit for an orchestrator's log."""
        return str(self)


class CensusError(PensiunError):
    """The census was refused. `findings` holds every bad row, if its rows could be read."""

    def __init__(
        self,
        message: Diagnostic | str | Iterable[Diagnostic | str],
        summary: str = "The census cannot be read.",
        findings: "pl.DataFrame | None" = None,
    ) -> None:
        super().__init__(*([message] if isinstance(message, Diagnostic | str) else message))
        self._summary = summary
        self.findings = findings

    @property
    def summary(self) -> str:
        return f"{self._summary} Run `pensiun check` for the details."


class CensusMissingError(PensiunError):
    """The census file is not there, or not yet."""


class Invalid(ValueError):
    """A setting that is refused. Pydantic gathers these, and says which key each belongs to."""

    def __init__(self, code: str, /, **values: Any) -> None:
        self.diagnostic = diagnose(code, **values)
        super().__init__(self.diagnostic.message)


def refusal(
    code: str, place: Place | PurePath | str | None = None, /, **values: Any
) -> PensiunError:
    return PensiunError(diagnose(code, place, **values))


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or all of them if none is near."""
    names = {name.lower(): name for name in choices}
    if near := get_close_matches(word.lower(), names, n=1):
        return f'Did you mean "{names[near[0]]}"?'
    return f"Choose from: {', '.join(names.values())}."


def describe(error: OSError) -> Diagnostic:
    place = str(error.filename) if error.filename else None
    return diagnose("system-error", place, problem=error.strerror or error)


def was_interrupted(error: BaseException | None) -> bool:
    """Ctrl-C can land inside a library, whose clean-up then fails with an error of its own."""
    # DuckDB swallows it, and raises an error that has only these words.
    while error and not (isinstance(error, KeyboardInterrupt) or "Query interrupted" in str(error)):
        error = error.__context__
    return error is not None or SIGNALLED.is_set()
