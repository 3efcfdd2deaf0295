"""The step that builds every scenario's commutation tables."""

from pensiun.flows.steps.check import Admitted
from pensiun.flows.steps.draft import Draft
from pensiun.schemas.views import COMMUTATION_PARTS
from pensiun.store import commutation
from pensiun.store.parquet import read_view
from pensiun.transforms import model


def build_commutation_tables(draft: Draft, census: Admitted) -> list[model.Scenario]:
    cases = list(zip(census.inputs.bases, census.populations, strict=True))
    scenarios = model.scenarios(cases, commutation.survivors)

    def keep() -> None:
        draft.write(**model.commutation_parts(scenarios))
        commutation.keep(draft.folder, {n: read_view(draft.folder, n) for n in COMMUTATION_PARTS})

    draft.meanwhile(keep)
    return scenarios
