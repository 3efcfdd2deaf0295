"""The steps of a valuation, in order. Prefect wraps these; `--direct` calls them as they are."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pensiun.flows.steps import checks, inputs, prior
from pensiun.flows.steps.accounts import analyse_change
from pensiun.flows.steps.check import check_census, take_stored_members
from pensiun.flows.steps.collect import collect_inputs
from pensiun.flows.steps.decisions import with_reasons
from pensiun.flows.steps.draft import Draft, Facts
from pensiun.flows.steps.fund import project_fund
from pensiun.flows.steps.inputs import Request
from pensiun.flows.steps.store import store_run
from pensiun.flows.steps.tables import build_commutation_tables
from pensiun.flows.steps.value import value_members
from pensiun.schemas.errors import describe, refusal
from pensiun.store.folders import Store
from pensiun.store.manifest import read_manifest
from pensiun.store.run import Run

progress = logging.getLogger("pensiun.steps")

CALCULATION = (check_census, build_commutation_tables, value_members, project_fund, analyse_change)

# Runs one step, given its name, the step and the draft's folder.
Performer = Callable[[str, Callable[[Path], Any], Path], Any]


def directly(name: str, step: Callable[[Path], Any], folder: Path) -> Any:
    return step(folder)


def run_steps(request: Request, perform: Performer = directly, flow_run: str | None = None) -> Run:
    """A run that is already stored is recognised after the first step, and not valued again."""
    store, count = Store(request.store), len(CALCULATION) + 2
    facts = Facts(skip_invalid=request.skip_invalid)

    def take(number: int, step: Callable[..., Any], *arguments: object) -> Any:
        name = step.__name__.replace("_", " ")
        progress.info("[%d/%d] %s", number, count, name)
        return perform(name, lambda _: step(draft, *arguments), draft.folder)

    try:
        with store.staging() as folder, Draft(folder, facts) as draft:
            take(1, collect_inputs, request)
            for number, step in enumerate(() if draft.is_stored else CALCULATION, 2):
                take(number, step)
            run: Run = take(count, store_run, store, flow_run)
    except OSError as error:
        raise refusal("not-stored", store=request.store, error=describe(error)) from None
    return run


def rehearse(request: Request) -> tuple[inputs.Inputs, checks.Checked]:
    """Reads and checks everything, and stores nothing. `verdict.accept` has the last word."""
    with TemporaryDirectory() as scratch:
        gathered = inputs.gather(request, Path(scratch))
        found, notes = prior.find(gathered.config, Store(request.store))
        checked = checks.check(gathered, inputs.load(found / "inputs") if found else None)
        said = with_reasons([*checked.diagnostics, *notes], gathered.config, has_results=False)
        return gathered, replace(checked, diagnostics=said)


def recalculate(run: Path, folder: Path, as_read_then: bool = False) -> Draft:
    """Values a stored run's inputs again, into an empty folder, under the same id.

    `as_read_then` takes its stored members, and does not read the census.
    """
    stored = read_manifest(run)
    shutil.copytree(run / "inputs", folder / "inputs", copy_function=shutil.copyfile)
    facts = Facts(stored["run_id"], skip_invalid=stored["skip_invalid"])
    with Draft(folder, facts, is_rerun=True) as draft:
        if as_read_then:
            take_stored_members(draft, run)
        for step in CALCULATION[as_read_then:]:
            step(draft)
        draft.finish()
    return draft
