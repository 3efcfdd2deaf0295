"""Diagnostics and findings, on the terminal."""

from collections.abc import Sequence

import polars as pl

from pensiun.cli.terminal import say
from pensiun.flows.checking.findings_text import Readings, describe
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import counted


def warn(
    diagnostics: Sequence[Diagnostic], findings: pl.DataFrame, readings: Readings, with_errors: bool
) -> None:
    """All but the open doubts, which come last, where they are seen."""
    for each in diagnostics:
        if each.accepted is not None:
            say(f"Accepted: {each.token}: {each.accepted}")
        elif not each.is_doubt:
            say(f"{each.severity.capitalize()}: {each}")
    for severity, title in (("warning", "Warnings about the census:"), ("error", "Rows left out:")):
        chosen = findings.filter(severity=severity)
        if len(chosen) and (with_errors or severity == "warning"):
            say("\n".join([title, *describe(chosen, readings, examples=3)]))


def show_doubts(diagnostics: Sequence[Diagnostic]) -> None:
    if not (doubts := [each for each in diagnostics if each.is_open]):
        return
    say(f"\nWarning: {counted(len(doubts), 'doubt')} could change the figures.")
    say(diagnose("how-to-accept", token=doubts[0].token).message)
    for doubt in doubts:
        say(f"  DOUBT: {doubt}")
