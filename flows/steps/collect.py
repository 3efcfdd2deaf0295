"""The step that copies the inputs into the draft, and finds what run they make."""

from pensiun.flows.steps import identity, inputs, prior
from pensiun.flows.steps.draft import Draft
from pensiun.store import manifest
from pensiun.store.folders import Store


def collect_inputs(draft: Draft, request: inputs.Request) -> None:
    folder, facts, store = draft.folder, draft.facts, Store(request.store)
    gathered = inputs.gather(request, scratch=folder)
    draft.meanwhile(identity.model_digest)
    kept = inputs.keep(gathered, folder / "inputs")
    if gathered.census.parent == folder:
        gathered.census.unlink()
    config, (prior_run, facts.warnings) = kept.config, prior.find(kept.config, store)
    if prior_run:
        prior.keep(prior_run, draft.prior_folder)
        facts.prior_run = prior_run.name
    draft.hashes[f"inputs/{kept.census.name}"] = census_hash = manifest.sha256(kept.census)
    facts.run_id = identity.run_id(kept, census_hash, facts.prior_run)
    facts.name, facts.currency = config.name, config.currency
    facts.valuation_date = config.valuation_date.isoformat()

    if (stored := store.runs_folder / facts.run_id).exists():
        store.require_same(stored)
        # One with rows left out must be refused again, unless that is asked for again.
        draft.is_stored = (
            request.skip_invalid or not manifest.read_manifest(stored)["counts"]["rejected"]
        )
