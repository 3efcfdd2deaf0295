"""The step that explains the change since the prior date, and writes the accounting tables."""

from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.value import Valued
from pensiun.schemas.config import BASE
from pensiun.schemas.frames import FINDINGS, together
from pensiun.schemas.plan import CATEGORIES
from pensiun.store.parquet import read_view
from pensiun.transforms.accounts.books import Accounts, accounts
from pensiun.transforms.accounts.obligation import ITEMS

_VIEWS = (
    *("movements", "headcount", "changes", "member_changes", "surplus_changes"),
    *("disclosures", "accounts", "journal", "member_accounts", "experience", "pay_experience"),
)


def analyse_change(draft: Draft, valued: Valued) -> Accounts:
    funding = read_view(draft.folder, "funding").filter(scenario=BASE)
    found = accounts(
        valued.run, valued.prior, dict(funding.select("method", "funding_liability").rows())
    )
    labels = {"method": valued.run.methods, "item": ITEMS, "category": CATEGORIES}
    with draft.writers(*_VIEWS, **labels) as out:
        for view, rows, own in found.rows:
            out[view].add(rows, **own)
    if found.findings:
        earlier = read_view(draft.folder, "findings", FINDINGS.names()).cast(FINDINGS)
        draft.write(findings=together([earlier, *found.findings]))
    return found
