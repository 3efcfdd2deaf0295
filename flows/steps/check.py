"""The step that reads and checks the census."""

import shutil
from importlib import import_module
from pathlib import Path

import polars as pl

from pensiun.flows.steps import checks, identity, inputs, verdict
from pensiun.flows.steps.draft import Draft, Facts
from pensiun.flows.steps.scenarios import read_members
from pensiun.schemas.basis import Basis
from pensiun.schemas.views import VIEWS
from pensiun.store import commutation
from pensiun.store.manifest import read_manifest
from pensiun.store.parquet import read_view
from pensiun.transforms.model.ages import with_ages
from pensiun.transforms.model.methods import METHODS


def check_census(draft: Draft) -> None:
    facts, given = draft.facts, draft.inputs
    draft.meanwhile(_load_libraries)
    checked = checks.check(given, draft.prior, draft.sheets)
    draft.sheets = None  # The cells as text take as much memory as the members do.
    draft.members, draft.leavers = checked.members, checked.leavers
    # A stored run is valued again as it was, whatever a later release would ask about it.
    verdict.accept(checked, given, facts.skip_invalid, not draft.is_rerun, draft.scenarios)
    inputs.keep_config(
        given.config.model_copy(update={"methods": checked.methods}), draft.folder / "inputs"
    )
    facts.methods = {name: METHODS[name].title for name in checked.methods}
    facts.counts, facts.formula_columns = checked.counts, checked.stored_as
    facts.reading, facts.readings = checked.readings[0], checked.readings
    facts.diagnostics = checked.diagnostics + facts.diagnostics
    _note_basis(facts, given.bases)

    rate_set = pl.lit(None, pl.Int32)
    if given.bases[0].rate_formulas:
        sets = draft.scenarios.population(given.bases[0]).rate_sets
        rate_set = pl.lit(sets.of_members) if sets.count > 1 else rate_set
    stored = checked.members.with_columns(rate_set=rate_set).select(
        *VIEWS["members"].columns, *checked.stored_as
    )
    members = stored.rename(checked.stored_as).hstack(checked.carried.get_columns())
    draft.write(leavers=checked.leavers, findings=checked.findings)
    draft.meanwhile(lambda: draft.write(members=members))


def _load_libraries() -> None:
    """Python can do this while polars reads the census."""
    import_module("pensiun.schemas.validation")
    commutation.start_engine()
    identity.versions()


def take_stored_members(draft: Draft, run: Path) -> None:
    stored = read_manifest(run)
    draft.facts.methods, columns = stored["methods"], stored.get("formula_columns", {})
    draft.members = with_ages(read_members(run, columns), draft.inputs.bases[0])
    draft.leavers = read_view(run, "leavers")
    for view in ("members", "findings"):
        shutil.copyfile(run / f"{view}.parquet", draft.folder / f"{view}.parquet")


def _note_basis(facts: Facts, bases: list[Basis]) -> None:
    """So that a report can spell out a preset, a formula and a curve."""
    base = bases[0]
    facts.benefits = [
        rule.keys.model_dump(mode="json") | {"written_out": rule.pays.text}
        for rule in base.plan.rules
    ]
    for formula in (formula for basis in bases for formula in basis.formulas):
        facts.terms |= dict(formula.terms)
        named = (table for table in formula.tables if table.name != "scale")
        facts.tables |= {t.name: list(zip(t.keys, t.values, strict=True)) for t in named}
    if not base.interest.is_flat:
        facts.curve = list(zip(base.interest.terms, base.interest.rates, strict=True))
