"""The step that copies the inputs into the draft, and finds what run they make."""

import shutil
from functools import partial

from pensiun.flows.steps import identity, inputs, prior
from pensiun.flows.steps.draft import Draft
from pensiun.ingest.grids.files import open_sheets
from pensiun.store import manifest
from pensiun.store.folders import Store


def _start_on_census(draft: Draft, given: inputs.Inputs) -> None:
    """Copying it and reading a CSV need little of Python, so they use the core that is idle."""
    copy = inputs.census_in(draft.folder / "inputs", given)

    def keep() -> None:
        copy.parent.mkdir()
        shutil.copyfile(given.census, copy)
        draft.hashes[f"inputs/{copy.name}"] = manifest.sha256(copy)

    draft.meanwhile(keep)
    if copy.suffix.lower() == ".csv":
        encoding = given.config.census.encoding
        draft.sheets = draft.ahead(partial(open_sheets, copy, given.census_label, encoding))


def collect_inputs(draft: Draft, request: inputs.Request) -> None:
    folder, facts, store = draft.folder, draft.facts, Store(request.store)
    gathered = inputs.gather(request, folder, on_found=partial(_start_on_census, draft))
    draft.finish()
    kept = inputs.keep(gathered, folder / "inputs")
    if gathered.census.parent == folder:
        gathered.census.unlink()
    config, (prior_run, facts.diagnostics) = kept.config, prior.find(kept.config, store)
    if prior_run:
        prior.keep(prior_run, draft.prior_folder)
        facts.prior_run = prior_run.name
    census_hash = str(draft.hashes[f"inputs/{kept.census.name}"])
    facts.run_id = identity.run_id(kept, census_hash, facts.prior_run)
    facts.name, facts.currency = config.name, config.currency
    facts.valuation_date = config.valuation_date.isoformat()

    if (stored := store.runs_folder / facts.run_id).exists():
        store.require_same(stored)
        # One with rows left out must be refused again, unless that is asked for again.
        draft.is_stored = (
            request.skip_invalid or not manifest.read_manifest(stored)["counts"]["rejected"]
        )
