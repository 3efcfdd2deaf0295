"""The step that seals the draft, and puts it in the store."""

from dataclasses import dataclass
from datetime import UTC, datetime

from pensiun.flows.checking.decisions import with_reasons
from pensiun.flows.inputs import identity
from pensiun.flows.steps.check import Admitted
from pensiun.flows.steps.collect import Collected
from pensiun.flows.steps.draft import Draft
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.formulas import reads
from pensiun.store.folders import Store
from pensiun.store.manifest import Manifest, seal
from pensiun.store.run import Run
from pensiun.transforms.accounts.books import Accounts
from pensiun.transforms.model import METHODS


@dataclass(frozen=True)
class Calculated:
    census: Admitted
    accounts: Accounts
    diagnostics: list[Diagnostic]


def store_run(
    draft: Draft, given: Collected, found: Calculated | None, store: Store, flow_run: str | None
) -> Run:
    """Nothing is `found` of a run that is stored already."""
    path, config = store.runs_folder / draft.run_id, given.inputs.config
    if found is None:
        store.make_latest(draft.folder, draft.run_id)
        said = with_reasons(given.diagnostics, config)
        return Run(path, notes=[each for each in said if each.code != "token-unmatched"])
    draft.finish()
    seal(draft.folder, _manifest(draft, given, found, flow_run), draft.hashes)
    return Run(path, store.publish(draft.folder, draft.run_id))


def _manifest(draft: Draft, given: Collected, found: Calculated, flow_run: str | None) -> Manifest:
    """With what a report needs to spell out a preset, a formula and a curve."""
    config, census, base = given.inputs.config, found.census, given.inputs.bases[0]
    formulas = base.formulas
    tables = (
        table
        for formula in formulas
        for table in formula.tables
        if table.name != "scale" and not table.assumed
    )
    names = {name.lower() for formula in base.formulas for name in reads(formula.tree)}
    curve = list(zip(base.interest.terms, base.interest.rates, strict=True))
    said = [*census.diagnostics, *given.diagnostics, *found.diagnostics]
    return Manifest(
        run_id=draft.run_id,
        name=config.name,
        valuation_date=config.valuation_date.isoformat(),
        currency=config.currency,
        prior_run=given.prior_run,
        prior_date=found.accounts.prior_date,
        skip_invalid=given.skip_invalid,
        counts=census.counts,
        rows=dict(sorted(draft.rows.items())),
        readings=census.readings,
        formula_columns=census.formula_columns,
        methods={name: METHODS[name].title for name in census.methods},
        benefits=[
            rule.keys.model_dump(mode="json") | {"written_out": rule.pays.text}
            for rule in base.plan.rules
        ],
        reads=sorted(filter(str.isidentifier, names)),
        terms={name: text for formula in formulas for name, text in formula.terms},
        tables={each.name: list(zip(each.keys, each.values, strict=True)) for each in tables},
        curve=None if base.interest.is_flat else curve,
        oci_since=found.accounts.oci_since,
        diagnostics=with_reasons(said, config),
        created_at=datetime.now(UTC).isoformat(),
        created_by=identity.user(),
        prefect_flow_run=flow_run,
        versions=identity.versions(),
        model_digest=identity.model_digest(),
    )
