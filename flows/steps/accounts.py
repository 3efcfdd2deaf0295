"""The step that explains the change since the prior date, and writes the accounting tables."""

from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.value import Valued
from pensiun.schemas.frames import FINDINGS, together
from pensiun.store.parquet import read_view
from pensiun.transforms.accounts.books import Accounts, accounts

_VIEWS = (
    *("movements", "headcount", "changes", "member_changes", "surplus_changes"),
    *("disclosures", "accounts", "journal"),
)


def analyse_change(draft: Draft, valued: Valued) -> Accounts:
    found = accounts(valued.run, valued.prior)
    with draft.writers(*_VIEWS, method=valued.run.methods) as out:
        for view, rows, labels in found.rows:
            out[view].add(rows, **labels)
    if found.findings:
        earlier = read_view(draft.folder, "findings", FINDINGS.names()).cast(FINDINGS)
        draft.write(findings=together([earlier, *found.findings]))
    return found
