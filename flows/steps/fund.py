"""The step that projects the fund and states its funding position."""

import polars as pl

from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.value import Valued
from pensiun.schemas.config import BASE
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.transforms.fund.results import results

_VIEWS = ("projection", "simulation", "funding", "monthly_liabilities", "instalments")


def project_fund(draft: Draft, valued: Valued) -> list[Diagnostic]:
    config, said = valued.run.config, []
    with draft.writers(*_VIEWS) as out:
        if not config.fund:
            return []
        for result in results(valued.run, valued.prior, config.fund, valued.projections):
            for view, frames in result.rows.items():
                out[view].add(pl.concat(frames, how="vertical_relaxed"), scenario=result.scenario)
            # The sensitivities would only say the same six more times.
            if result.scenario in (BASE, *config.scenarios):
                said += result.warnings
    return said
