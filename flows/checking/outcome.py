"""What checking one config finds, for a program."""

from dataclasses import dataclass

import polars as pl

from pensiun.flows.checking.census import Checked
from pensiun.schemas.diagnostics import Diagnostic, as_lines
from pensiun.schemas.errors import PensiunError


@dataclass(frozen=True)
class Check:
    """`error` is why the inputs cannot be valued, if they cannot."""

    counts: dict[str, int]
    diagnostics: list[Diagnostic]
    findings: pl.DataFrame | None
    error: PensiunError | None = None

    @classmethod
    def of(cls, checked: Checked | None, error: PensiunError | None = None) -> "Check":
        said = list(checked.diagnostics) if checked else []
        said += [each for each in (error.diagnostics if error else ()) if each not in said]
        return cls(
            checked.counts if checked else {}, said, checked.findings if checked else None, error
        )

    @property
    def doubts(self) -> list[str]:
        return as_lines(each for each in self.diagnostics if each.is_doubt)

    @property
    def tokens(self) -> list[str]:
        return [each.token for each in self.diagnostics if each.is_open]
