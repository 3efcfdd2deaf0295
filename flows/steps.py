"""The steps of a valuation, in order. Prefect wraps these; `--direct` calls them as they are."""

import logging
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pensiun.flows import checks, identity, inputs, prior
from pensiun.flows.accounts import analyse_change
from pensiun.flows.draft import FACTS, Draft, sql_inputs
from pensiun.flows.fund import project_fund
from pensiun.flows.illustration import illustrate
from pensiun.flows.inputs import Request
from pensiun.schemas.errors import PensiunError, describe
from pensiun.store import commutation, manifest
from pensiun.store.folders import Store
from pensiun.store.run import Run
from pensiun.transforms import career, cashflows, valuation
from pensiun.transforms.methods import METHODS

progress = logging.getLogger("pensiun.steps")


def collect_inputs(folder: Path, request: Request) -> None:
    gathered = inputs.gather(request, scratch=folder)
    kept = inputs.keep(gathered, folder / "inputs")
    if gathered.census.parent == folder:
        gathered.census.unlink()
    config, prior_run = kept.config, prior.find(kept.config, Store(request.store))
    if prior_run:
        prior.keep(prior_run, folder / "inputs" / "prior")
    census_hash = manifest.sha256(kept.census)
    Draft(folder).note(
        hashes={f"inputs/{kept.census.name}": census_hash},
        run_id=identity.run_id(kept, census_hash, prior_run.name if prior_run else None),
        name=config.name,
        valuation_date=config.valuation_date.isoformat(),
        currency=config.currency,
        prior_run=prior_run.name if prior_run else None,
        skip_invalid=request.skip_invalid,
    )


def check_census(folder: Path) -> None:
    draft = Draft(folder)
    with ThreadPoolExecutor(1) as pool:  # on the core that the checks often leave idle
        pool.submit(commutation.start_engine)
        pool.submit(identity.versions)
        checked = checks.check(draft.inputs)
    checks.accept(checked, draft.inputs, draft.facts["skip_invalid"], "is_rerun" not in draft.facts)
    config = draft.inputs.config.model_copy(update={"methods": checked.methods})
    inputs.keep_config(config, folder / "inputs")
    draft.write(members=checked.members, leavers=checked.leavers, findings=checked.findings)
    titles = {name: METHODS[name].title for name in checked.methods}
    draft.note(counts=checked.counts, methods=titles, doubts=checked.open_doubts)
    draft.note(reading=checked.readings[0], readings=checked.readings)
    draft.warn(checked.warnings)
    base = draft.inputs.bases[0]  # So that a report can spell out a preset and a curve.
    curve = (
        None
        if base.interest.is_flat
        else list(zip(base.interest.terms, base.interest.rates, strict=True))
    )
    draft.note(benefits=base.plan.model_dump(mode="json")["benefits"], curve=curve)


def build_commutation_tables(folder: Path) -> None:
    draft = Draft(folder)
    with commutation.database(folder) as database, draft.writers("commutation") as out:
        for basis in draft.inputs.bases:
            database.keep(*sql_inputs(basis, draft.members(basis, ["age", "retirement_age"])))
            out["commutation"].add(database.read(basis.name))


def value_members(folder: Path) -> None:
    draft = Draft(folder)
    methods, ids, obligations = draft.methods, draft.column("member_id"), {}
    views = (
        "results",
        "totals",
        "benefit_totals",
        "career",
        "cashflows",
        "durations",
        "illustration",
    )
    with draft.writers(*views) as out:
        for population, tables in draft.scenarios():
            scenario = tables.basis.name
            valued = valuation.value(population, tables, draft.methods_and_puc)
            for method, rows in valued.results(ids, methods):
                out["results"].add(rows, scenario=scenario, method=method)
            out["totals"].add(valued.totals(methods), scenario=scenario)
            out["benefit_totals"].add(valued.benefit_totals(methods), scenario=scenario)
            obligations[scenario] = valued.totals(["puc"]).row(0, named=True)

            payments = cashflows.payments(valued.starts, tables)
            valuation.require_finite(payments)
            out["cashflows"].add(payments, scenario=scenario)
            out["durations"].add(cashflows.durations(payments), scenario=scenario)
            if draft.inputs.config.output.career:
                for rows in career.careers(population, ids.to_frame(), tables, methods):
                    out["career"].add(rows, scenario=scenario)
            if scenario == draft.inputs.bases[0].name:
                out["illustration"].add(illustrate(population, tables.basis, methods))
    draft.note(obligations=obligations)


CALCULATION = (check_census, build_commutation_tables, value_members, project_fund, analyse_change)


def store_run(folder: Path, store: Path, flow_run: str | None) -> Run:
    facts = Draft(folder).facts
    (folder / FACTS).unlink()
    del facts["obligations"]
    hashes = facts.pop("hashes")
    facts |= {
        "created_at": datetime.now(UTC).isoformat(),
        "created_by": identity.user(),
        "prefect_flow_run": flow_run,
        "versions": identity.versions(),
        "model_digest": identity.model_digest(),
    }
    manifest.seal(folder, facts, hashes)
    is_new = Store(store).publish(folder, facts["run_id"])
    return Run(Store(store).runs_folder / facts["run_id"], is_new)


# Runs one step, given its name, the step and the draft's folder.
Performer = Callable[[str, Callable[[Path], Any], Path], Any]


def directly(name: str, step: Callable[[Path], Any], folder: Path) -> Any:
    return step(folder)


def run_steps(request: Request, perform: Performer = directly, flow_run: str | None = None) -> Run:
    steps: dict[str, Callable[[Path], Any]] = {
        "collect inputs": partial(collect_inputs, request=request),
        **{step.__name__.replace("_", " "): step for step in CALCULATION},
        "store run": partial(store_run, store=request.store, flow_run=flow_run),
    }
    try:
        with Store(request.store).staging() as folder:
            for number, (name, step) in enumerate(steps.items(), 1):
                progress.info("[%d/%d] %s", number, len(steps), name)
                run: Run = perform(name, step, folder)
    except OSError as error:
        raise PensiunError(f"No run was stored in {request.store}. {describe(error)}") from None
    return run


def rehearse(request: Request) -> tuple[inputs.Inputs, checks.Checked]:
    """Reads and checks everything, and stores nothing. `checks.accept` gives the verdict."""
    with TemporaryDirectory() as scratch:
        gathered = inputs.gather(request, Path(scratch))
        prior.find(gathered.config, Store(request.store))
        return gathered, checks.check(gathered)


def recalculate(run: Path, folder: Path) -> None:
    """Values a stored run's inputs again, into an empty folder, under the same id."""
    stored = manifest.read_manifest(run)
    shutil.copytree(run / "inputs", folder / "inputs", copy_function=shutil.copyfile)
    Draft(folder).note(run_id=stored["run_id"], skip_invalid=stored["skip_invalid"], is_rerun=True)
    for step in CALCULATION:
        step(folder)
