"""The step that seals the draft, and puts it in the store."""

from dataclasses import asdict, replace
from datetime import UTC, datetime

from pensiun.flows.steps import identity
from pensiun.flows.steps.decisions import with_reasons
from pensiun.flows.steps.draft import Draft
from pensiun.schemas.diagnostics import as_lines
from pensiun.store import manifest
from pensiun.store.folders import Store
from pensiun.store.run import Run


def store_run(draft: Draft, store: Store, flow_run: str | None) -> Run:
    run_id = draft.facts.run_id
    said = with_reasons(draft.facts.diagnostics, draft.inputs.config)
    if draft.is_stored:
        store.make_latest(draft.folder, run_id)
        today = [each for each in said if each.code != "token-unmatched"]
        return Run(store.runs_folder / run_id, notes=today)
    made = {
        "diagnostics": [each.to_json() for each in said],
        "warnings": as_lines(said),
        "doubts": as_lines(each for each in said if each.is_doubt),
        "created_at": datetime.now(UTC).isoformat(),
        "created_by": identity.user(),
        "prefect_flow_run": flow_run,
        "versions": identity.versions(),
        "model_digest": identity.model_digest(),
    }
    draft.finish()
    manifest.seal(draft.folder, asdict(replace(draft.facts, diagnostics=[])) | made, draft.hashes)
    return Run(store.runs_folder / run_id, store.publish(draft.folder, run_id))
