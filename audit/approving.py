"""Marking a run as the final one for its name and date."""

from datetime import UTC, datetime
from pathlib import Path

from pensiun.schemas.errors import refusal
from pensiun.store import approvals
from pensiun.store.folders import Store
from pensiun.store.manifest import MANIFEST, read_manifest, require_intact, sha256


def approve(
    store: Path, run: Path, by: str, reason: str | None = None
) -> tuple[str | None, list[str]]:
    """The run that it replaces, if any, and the runs whose prior that one is."""
    if not by.strip() or (reason is not None and not reason.strip()):
        raise refusal("approval-unsigned")
    require_intact(run)
    facts = read_manifest(run)
    if facts.doubts:
        raise refusal("approval-in-doubt", run=run.name, doubts="\n".join(facts.doubts))
    case = {"name": facts.name, "day": facts.valuation_date}
    with Store(store).locked():
        final = Store(store).approval_of(facts.name, facts.valuation_date)
        if final and reason is None:
            code = "already-final" if final.run_id == run.name else "another-is-final"
            raise refusal(code, run=final.run_id, **case)
        if not final and reason is not None:
            raise refusal("nothing-to-replace", **case)
        approval = approvals.Approval(
            run.name,
            facts.name,
            facts.valuation_date,
            by.strip(),
            datetime.now(UTC).isoformat(),
            sha256(run / MANIFEST),
            reason,
            sha256(final.path) if final else None,
        )
        approvals.add(store, approval, final)
    if not final or final.run_id == run.name:
        return None, []
    runs = Store(store).sound_runs().values()
    return final.run_id, [each.run_id for each in runs if each.prior_run == final.run_id]
