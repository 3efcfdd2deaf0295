"""The step that builds every scenario's commutation tables."""

from pensiun.flows.steps.draft import Draft


def build_commutation_tables(draft: Draft) -> None:
    with draft.writers("commutation") as out:
        for columns in draft.scenarios.build():
            out["commutation"].add(columns)
