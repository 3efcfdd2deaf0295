"""The step that values every member, under every scenario and method."""

from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.fund import in_service
from pensiun.flows.steps.illustration import illustrate
from pensiun.flows.steps.scenarios import Scenario
from pensiun.schemas.diagnostics import diagnose
from pensiun.transforms.model import career, cashflows, valuation
from pensiun.transforms.model.valuation import Outcome, Valuation
from pensiun.transforms.sums import side_by_side

_VIEWS = ("results", "totals", "benefit_totals", "career", "cashflows", "durations", "illustration")


def value_members(draft: Draft) -> None:
    methods, ids, base = draft.methods, draft.members["member_id"], draft.scenarios.base

    def value(scenario: Scenario) -> tuple[Scenario, Valuation, Outcome]:
        also = None
        if fund := draft.inputs.config.fund:
            draft.in_service[scenario.basis.name] = years_ahead = in_service(fund, methods)
            also = years_ahead.read
        valued = valuation.value(
            scenario.population, scenario.tables, draft.methods_and_puc, also=also
        )
        return scenario, valued, valued.outcome(scenario.tables)

    with draft.writers(*_VIEWS) as out:
        for scenario, valued, outcome in side_by_side(value, draft.scenarios):
            name = scenario.basis.name
            draft.outcomes[name], draft.base = outcome, draft.base or valued
            for method, rows in valued.results(ids, methods):
                out["results"].add(rows, scenario=name, method=method)
            if scenario is base:  # Here, the last of the results are still being written.
                out["illustration"].add(illustrate(base.population, base.basis, methods))
            out["totals"].add(outcome.totals(methods), scenario=name)
            out["benefit_totals"].add(outcome.benefit_totals(methods), scenario=name)
            out["cashflows"].add(flows := outcome.cashflows(), scenario=name)
            out["durations"].add(cashflows.durations(flows), scenario=name)
            if draft.inputs.config.output.career:
                for rows in career.careers(
                    scenario.population, ids.to_frame(), scenario.tables, methods
                ):
                    out["career"].add(rows, scenario=name)
    assert draft.base
    for method, negative in draft.base.negative_liabilities(methods):
        values = {"method": method, "count": len(negative), "amount": negative.sum()}
        draft.facts.diagnostics.append(diagnose("negative-liability", **values))
