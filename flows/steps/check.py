"""The step that reads and checks the census."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

import polars as pl

from pensiun.flows.checking import census, verdict
from pensiun.flows.checking.findings_text import Readings
from pensiun.flows.inputs import files, identity
from pensiun.flows.inputs.prior import stored_members
from pensiun.flows.steps.collect import Collected
from pensiun.flows.steps.draft import Draft
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.views import VIEWS
from pensiun.store import commutation
from pensiun.store.manifest import read_manifest
from pensiun.store.parquet import read_view
from pensiun.transforms import model


@dataclass(frozen=True)
class Admitted:
    """The rows that are valued, and their `populations` on each of the inputs' bases."""

    inputs: files.Inputs
    members: pl.DataFrame
    leavers: pl.DataFrame
    populations: list[model.Population]
    methods: tuple[str, ...]
    counts: dict[str, int]
    formula_columns: dict[str, str]
    readings: Readings
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def labels(self) -> dict[str, Sequence[str]]:
        return {"scenario": [basis.name for basis in self.inputs.bases], "method": self.methods}


def check_census(draft: Draft, given: Collected, heeds_doubts: bool = True) -> Admitted:
    inputs = given.inputs
    draft.meanwhile(_load_libraries)
    prior = files.load(draft.prior_folder) if draft.prior_folder.exists() else None
    # The cells as text take as much memory as the members do, so nothing else may hold them.
    checked = census.check(inputs, prior, given.sheets.pop() if given.sheets else None)
    populations = verdict.accept(checked, inputs, given.skip_invalid, heeds_doubts)
    config = inputs.config.model_copy(update={"methods": checked.methods})
    files.keep_config(config, draft.folder / "inputs")

    sets = populations[0].rate_sets
    rate_set = pl.lit(sets.of_members) if sets.count > 1 else pl.lit(None, pl.Int32)
    stored = checked.members.with_columns(rate_set=rate_set).select(
        *VIEWS["members"].columns, *checked.stored_as
    )
    members = stored.rename(checked.stored_as).hstack(checked.carried.get_columns())
    draft.write(leavers=checked.leavers, findings=checked.findings)
    draft.meanwhile(lambda: draft.write(members=members))
    return Admitted(
        inputs,
        checked.members,
        checked.leavers,
        populations,
        checked.methods,
        checked.counts,
        checked.stored_as,
        checked.readings,
        checked.diagnostics,
    )


def _load_libraries() -> None:
    """Python can do this while polars reads the census."""
    import_module("pensiun.schemas.validation")
    commutation.start_engine()
    identity.versions()


def take_stored_members(draft: Draft, inputs: files.Inputs, run: Path) -> Admitted:
    """In place of reading the census."""
    facts = read_manifest(run)
    members, _ = stored_members(run, facts.formula_columns, inputs.config.output.accounts_by)
    members = model.ages.with_ages(members, inputs.bases[0])
    for view in ("members", "findings"):
        shutil.copyfile(run / f"{view}.parquet", draft.folder / f"{view}.parquet")
    return Admitted(
        inputs,
        members,
        read_view(run, "leavers").with_columns(unit=pl.lit(None, pl.String)),
        model.covered(members, inputs.bases),
        tuple(facts.methods),
        facts.counts,
        facts.formula_columns,
        facts.readings,
    )
