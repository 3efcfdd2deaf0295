"""Diagnostics and findings, on the terminal."""

from collections.abc import Sequence

import polars as pl

from pensiun.cli.terminal import say
from pensiun.flows.checking.findings_text import Readings, describe
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import counted

_NEED_NO_ACTION = ["dropped-title", "dropped-header", "dropped-total"]


def warn(
    diagnostics: Sequence[Diagnostic], findings: pl.DataFrame, readings: Readings, with_errors: bool
) -> None:
    """All but the open doubts, which come last, where they are seen."""
    is_idle = pl.col("code").is_in(_NEED_NO_ACTION).fill_null(False)
    if count := len(findings.filter(is_idle)):
        say(f"{counted(count, 'note')} on rows that are not members. `check --out` lists them.")
    findings = findings.filter(~is_idle)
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
