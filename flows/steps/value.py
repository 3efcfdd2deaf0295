"""The step that values every member, under every scenario and method."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

import polars as pl

from pensiun.flows.inputs import prior
from pensiun.flows.steps.check import Admitted
from pensiun.flows.steps.draft import Draft
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import PensiunError
from pensiun.store.parquet import ViewWriter
from pensiun.transforms import model
from pensiun.transforms.fund.projection import Projection, project, years_ahead
from pensiun.transforms.runs import PriorRun, ThisRun, and_puc

_VIEWS = ("results", "totals", "benefit_totals", "career", "cashflows", "durations", "illustration")


@dataclass(frozen=True)
class Valued:
    """`projections` are by scenario, if there is a fund."""

    run: ThisRun
    prior: PriorRun | None
    projections: dict[str, Projection]
    diagnostics: list[Diagnostic]


def value_members(draft: Draft, census: Admitted, scenarios: list[model.Scenario]) -> Valued:
    config, methods, ids = census.inputs.config, census.methods, census.members["member_id"]
    ahead = years_ahead(config.fund, methods) if config.fund else None
    base, outcomes, projections, said = None, {}, {}, []
    typical = draft.ahead(partial(model.illustrate, scenarios[0], methods))
    with draft.writers(*_VIEWS, **census.labels) as out:
        for stack in model.stacks(scenarios):
            valuations = model.value(
                stack, and_puc(methods), also=ahead.readings if ahead else None
            )
            for scenario, valued in zip(stack.scenarios, valuations, strict=True):
                name, outcome = scenario.basis.name, valued.outcome
                outcomes[name], base = outcome, base or valued
                for method, rows in valued.results(ids, methods):
                    out["results"].add(rows, scenario=name, method=method)
                out["totals"].add(outcome.totals(methods), scenario=name)
                out["benefit_totals"].add(outcome.benefit_totals(methods), scenario=name)
                out["cashflows"].add(flows := outcome.cashflows(), scenario=name)
                out["durations"].add(model.cashflows.durations(flows), scenario=name)
                if name not in config.output.scenarios:
                    said += _negative_liabilities(valued, methods, name)
                if ahead:
                    projections[name] = project(ahead, scenario, valued)
                if config.output.career:
                    for rows in model.careers(model.Stack([scenario]), ids.to_frame(), methods):
                        out["career"].add(rows, scenario=name)
        said += _illustrate(out["illustration"], typical)
    assert base
    run = ThisRun(
        config,
        census.members,
        census.leavers,
        census.counts["rejected"],
        census.formula_columns,
        methods,
        scenarios,
        base,
        outcomes,
    )
    before = prior.read(draft.prior_folder, census.inputs) if draft.prior_folder.exists() else None
    return Valued(run, before, projections, said)


def _illustrate(out: ViewWriter, typical: Future[pl.DataFrame | None]) -> list[Diagnostic]:
    try:
        if (rows := typical.result()) is not None:
            out.add(rows)
    except PensiunError as error:
        return [diagnose("no-illustration", problem=error.diagnostics[0])]
    return []


def _negative_liabilities(
    valued: model.Valuation, methods: Sequence[str], scenario: str
) -> list[Diagnostic]:
    return [
        diagnose("negative-liability", method=name, count=len(owed), amount=owed.sum()).of_scenario(
            scenario
        )
        for name, owed in valued.negative_liabilities(methods)
    ]
