"""The step that explains the change since last year and writes the accounting tables."""

from collections.abc import Iterator
from pathlib import Path

from pensiun.flows.change import Analysis, Change
from pensiun.flows.draft import Draft
from pensiun.schemas.config import BASE, Config, Prior
from pensiun.schemas.frames import FINDINGS, together
from pensiun.store import commutation
from pensiun.store.manifest import read_manifest
from pensiun.store.parquet import ViewWriter, read_view
from pensiun.transforms import disclosures, movements
from pensiun.transforms.disclosures import Table, as_rows

_VIEWS = ("movements", "headcount", "changes", "member_changes", "surplus_changes", "disclosures")


def analyse_change(folder: Path) -> None:
    draft = Draft(folder)
    config = draft.inputs.config
    with draft.writers(*_VIEWS) as out:
        tables = _since_last_year(draft, config.prior, out) if config.prior else {}
        tables |= disclosures.closing_tables(
            draft.facts["obligations"],
            assets=config.fund.assets if config.fund else None,
            cashflows=read_view(folder, "cashflows").filter(scenario=BASE),
            duration=read_view(folder, "durations")["accrued_duration"][0],
            rate=draft.inputs.bases[0].interest.forward(0),
        )
        out["disclosures"].add(as_rows(tables, "section", "item"))


def _since_last_year(draft: Draft, prior: Prior, out: dict[str, ViewWriter]) -> dict[str, Table]:
    with commutation.database() as database:
        analysis = Analysis(draft, database, draft.methods_and_puc)
        change = analysis.run(prior.benefits_paid)
    steps = {method: change.steps[method] for method in draft.methods}
    out["changes"].add(as_rows(steps, "method", "step"))
    for method in draft.methods:
        for step, rows in change.by_member.items():
            out["member_changes"].add(
                rows.select("member_id", amount=method), method=method, step=step
            )
    out["movements"].add(change.matched)
    out["headcount"].add(movements.headcount(change.matched))
    found = read_view(draft.folder, "findings", FINDINGS.names()).cast(FINDINGS)
    draft.write(findings=together([found, *movements.doubts(change.matched)]))

    old, new, assets = analysis.prior.config, draft.inputs.config, None
    if old.fund and new.fund:
        assets = disclosures.asset_change(
            old.fund.assets, new.fund.assets, prior.contributions, prior.benefits_paid, change.year
        )
        surplus = {name: disclosures.surplus_change(table, assets) for name, table in steps.items()}
        out["surplus_changes"].add(as_rows(surplus, "method", "source"))
    draft.warn(list(_doubts(draft, old, prior, change)))
    return disclosures.movement_tables(change.steps["puc"], assets, bool(old.fund or new.fund))


def _doubts(draft: Draft, old: Config, prior: Prior, change: Change) -> Iterator[str]:
    new = draft.inputs.config
    if bool(old.fund) != bool(new.fund):
        yield "Only one of the two years has a [fund], so assets and expense are not reconciled."
    elif prior.contributions and not new.fund:
        yield "prior.contributions is not used, since neither year has a [fund]."
    if change.matched.filter(movements.IN_BOTH).is_empty():
        yield "No member_id is in both years. Check that the ids are written the same way."
    if None not in (old.currency, new.currency) and old.currency != new.currency:
        yield (
            f"The prior run is in {old.currency}, this one in {new.currency}. Nothing is converted."
        )
    years = (draft.facts, read_manifest(draft.folder / "inputs" / "prior"))
    if any(facts["counts"]["rejected"] for facts in years):
        yield "Rows left out of either year's census count as leavers or entrants in the change."
