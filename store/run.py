"""A stored run, as programs see it."""

import json
import os
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, overload

from pensiun import sql
from pensiun.schemas.diagnostics import Diagnostic, as_stored
from pensiun.schemas.views import file_names
from pensiun.store import approvals
from pensiun.store.folders import Store
from pensiun.store.manifest import read_as_written, read_manifest, require_unchanged

if TYPE_CHECKING:
    import polars as pl


class _View:
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, run: None, owner: type) -> Self: ...
    @overload
    def __get__(self, run: "Run", owner: type) -> "pl.DataFrame": ...
    def __get__(self, run: "Run | None", owner: type) -> "pl.DataFrame | Self":
        from pensiun.store.parquet import read_view

        if run is None:
            return self
        if self._name == "runs":
            return run.sql("FROM runs")
        require_unchanged(run.path, file_names([self._name]))
        return read_view(run.path, self._name)


class Run:
    """One valuation's results. Each view is an attribute that gives a polars frame."""

    runs = _View()
    members = _View()
    leavers = _View()
    findings = _View()
    commutation = _View()
    results = _View()
    totals = _View()
    benefit_totals = _View()
    career = _View()
    illustration = _View()
    cashflows = _View()
    durations = _View()
    projection = _View()
    simulation = _View()
    monthly_liabilities = _View()
    funding = _View()
    movements = _View()
    headcount = _View()
    changes = _View()
    member_changes = _View()
    surplus_changes = _View()
    disclosures = _View()
    accounts = _View()
    journal = _View()
    instalments = _View()
    member_accounts = _View()
    experience = _View()
    pay_experience = _View()

    def __init__(
        self, path: Path, is_new: bool = False, notes: Sequence[Diagnostic | str] = ()
    ) -> None:
        """`notes` are warnings of today about a run that was stored earlier."""
        self.path, self.is_new = path, is_new
        self._notes = [as_stored(n, "warning") if isinstance(n, str) else n for n in notes]
        self.facts = read_manifest(path)
        self.id = self.facts.run_id

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """As the run's own release wrote it."""
        return read_as_written(self.path)

    def __repr__(self) -> str:
        return f"<Run {self.id}: {self.facts.name} at {self.facts.valuation_date}>"

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """About the settings and the file as a whole. Those about rows are in `findings`."""
        return list({each.token: each for each in (*self.facts.diagnostics, *self._notes)}.values())

    @property
    def warnings(self) -> list[str]:
        """The diagnostics that are not accepted, as they were worded at the time."""
        today = (str(note) for note in self._notes if note.accepted is None)
        return list(dict.fromkeys([*self.facts.warnings, *today]))

    @property
    def doubts(self) -> list[str]:
        """The warnings that could change a figure, and that were left unsettled."""
        return list(self.facts.doubts)

    @property
    def tokens(self) -> list[str]:
        """Those of the doubts, for [accept]."""
        return [each.token for each in self.diagnostics if each.is_open]

    @property
    def counts(self) -> dict[str, int]:
        """Of the census's rows: read = valued + left + rejected + dropped."""
        return dict(self.facts.counts)

    @property
    def pay_columns(self) -> list[str]:
        """The census's headers that were taken as pay: one text for each different sheet."""
        titles = (reading["columns"].get("salary") for reading in self.facts.readings)
        return list(dict.fromkeys(filter(None, titles)))

    @property
    def settings(self) -> dict[str, Any]:
        """The config, with every default filled in."""
        return dict(json.loads(self._settings))

    @cached_property
    def _settings(self) -> bytes:
        require_unchanged(self.path, ["inputs/config.json"])
        return (self.path / "inputs" / "config.json").read_bytes()

    @property
    def approval(self) -> approvals.Record | None:
        """The record that makes it final."""
        record = Store(self.path.parent.parent).approval_of(
            self.facts.name, self.facts.valuation_date
        )
        return record if record and record.run_id == self.id else None

    @property
    def is_final(self) -> bool:
        return self.approval is not None

    @property
    def sensitivities(self) -> list[str]:
        """The scenarios that `[output]` added."""
        from pensiun.schemas.config import Output

        return Output.model_validate(self.settings["output"]).scenarios

    @property
    def main_method(self) -> str:
        """The one that a summary leads with: the fund's, or puc if it was valued, or the first."""
        methods, adopted = self.facts.methods, (self.settings["fund"] or {}).get("method")
        return str(adopted or ("puc" if "puc" in methods else next(iter(methods))))

    def sql(self, query: str, *parameters: object) -> "pl.DataFrame":
        """SQL over this run's views, with `parameters` for its ? marks, or a ready-made query."""
        import polars as pl

        from pensiun.store.queries import execute, views_in

        query, every_run = sql.ready_made().get(query, query), Store(self.path.parent.parent).runs()
        require_unchanged(self.path, file_names(views_in(query)))
        with execute(query, [self.path], every_run or [self.path], parameters) as result:
            return pl.DataFrame(result.to_arrow_table())

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        kind: str | None = None,
        lang: str = "en",
        method: str | None = None,
        details: str | os.PathLike[str] | None = None,
        template: str | os.PathLike[str] | None = None,
        members: bool = False,
    ) -> list[str]:
        """Writes what `pensiun report` does, and returns the keys of the blanks that are left."""
        issuing = import_module("pensiun.audit.issuing")  # It stands above the store.
        files = [Path(each) if each else None for each in (details, template)]
        order = issuing.Order(Path(path), kind, lang, method, *files, members)
        return list(issuing.issue([self], order).blanks)

    def explain(self, member: str, *, method: str | None = None, scenario: str = "base") -> str:
        """What `pensiun explain` prints."""
        return str(
            import_module("pensiun.cli.auditing").explanation(self, str(member), scenario, method)
        )

    def _repr_html_(self) -> str:
        return str(import_module("pensiun.reports.notebook").summary(self))
