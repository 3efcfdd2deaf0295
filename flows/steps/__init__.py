"""The steps of a valuation, in order. Prefect wraps these; `--direct` calls them as they are."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from pensiun.flows.checking import census
from pensiun.flows.checking.decisions import with_reasons
from pensiun.flows.inputs import files, prior
from pensiun.flows.inputs.files import Request
from pensiun.flows.steps.accounts import analyse_change
from pensiun.flows.steps.check import Admitted, check_census, take_stored_members
from pensiun.flows.steps.collect import Collected, collect_inputs
from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.fund import project_fund
from pensiun.flows.steps.store import Calculated, store_run
from pensiun.flows.steps.tables import build_commutation_tables
from pensiun.flows.steps.value import value_members
from pensiun.schemas.errors import describe, refusal
from pensiun.store.files import scratch
from pensiun.store.folders import Store
from pensiun.store.manifest import read_manifest
from pensiun.store.run import Run

progress = logging.getLogger("pensiun.steps")

Given = ParamSpec("Given")
Result = TypeVar("Result")
# Runs one step, given its name, the step and the draft's folder.
Performer = Callable[[str, Callable[[Path], None], Path], None]
_STEPS = (
    *(collect_inputs, check_census, build_commutation_tables, value_members),
    *(project_fund, analyse_change, store_run),
)


def directly(name: str, step: Callable[[Path], None], folder: Path) -> None:
    step(folder)


class _Taking:
    """What a step returns goes past the performer, which must see no member's data."""

    def __init__(self, draft: Draft, perform: Performer | None = None) -> None:
        self._draft, self._perform = draft, perform

    def __call__(
        self,
        step: Callable[Concatenate[Draft, Given], Result],
        *given: Given.args,
        **named: Given.kwargs,
    ) -> Result:
        draft, name, results = self._draft, step.__name__.replace("_", " "), []
        if self._perform is None:
            return step(draft, *given, **named)
        progress.info("[%d/%d] %s", _STEPS.index(step) + 1, len(_STEPS), name)
        self._perform(name, lambda _: results.append(step(draft, *given, **named)), draft.folder)
        return results[0]


def _calculate(take: _Taking, members: Admitted) -> Calculated:
    scenarios = take(build_commutation_tables, members)
    valued = take(value_members, members, scenarios)
    of_the_fund = take(project_fund, valued)
    accounts = take(analyse_change, valued)
    return Calculated(members, accounts, [*valued.diagnostics, *of_the_fund, *accounts.diagnostics])


def run_steps(request: Request, perform: Performer = directly, flow_run: str | None = None) -> Run:
    """A run that is already stored is recognised after the first step, and not valued again."""
    store = Store(request.store)
    try:
        with store.staging() as folder, Draft(folder) as draft:
            take = _Taking(draft, perform)
            given = take(collect_inputs, request)
            found = None if given.is_stored else _calculate(take, take(check_census, given))
            return take(store_run, given, found, store, flow_run)
    except OSError as error:
        raise refusal("not-stored", store=request.store, error=describe(error)) from None


def rehearse(request: Request) -> tuple[files.Inputs, census.Checked]:
    """Reads and checks everything, and stores nothing. `verdict.accept` has the last word."""
    with scratch() as folder:
        gathered = files.gather(request, folder)
        found, notes = prior.find(gathered.config, Store(request.store))
        checked = census.check(gathered, files.load(found / "inputs") if found else None)
        said = with_reasons([*checked.diagnostics, *notes], gathered.config, has_results=False)
        return gathered, replace(checked, diagnostics=said)


def recalculate(run: Path, folder: Path, as_read_then: bool = False) -> None:
    """Values a stored run's inputs again, into an empty folder, under the same id.

    `as_read_then` takes its stored members, and does not read the census.
    """
    stored = read_manifest(run)
    shutil.copytree(run / "inputs", folder / "inputs", copy_function=shutil.copyfile)
    given = Collected(files.load(folder / "inputs"), stored.skip_invalid)
    with Draft(folder, stored.run_id) as draft:
        if as_read_then:
            members = take_stored_members(draft, given.inputs, run)
        else:  # It is valued as it was, whatever a later release would ask about it.
            members = check_census(draft, given, heeds_doubts=False)
        _calculate(_Taking(draft), members)
        draft.finish()
