"""The step that projects the fund and states its funding position."""

from pathlib import Path

from pensiun.flows.draft import Draft
from pensiun.schemas.config import BASE, Fund
from pensiun.store.parquet import ViewWriter, read_view
from pensiun.transforms import position, solvency
from pensiun.transforms.cells import Population
from pensiun.transforms.fund import Funding, first_negative
from pensiun.transforms.projection import project
from pensiun.transforms.tables import Tables


def project_fund(folder: Path) -> None:
    draft = Draft(folder)
    with draft.writers("projection", "simulation", "funding", "monthly_liabilities") as out:
        if fund := draft.inputs.config.fund:
            for population, tables in draft.scenarios():
                _project_scenario(draft, fund, population, tables, out)


def _project_scenario(
    draft: Draft, fund: Fund, population: Population, tables: Tables, out: dict[str, ViewWriter]
) -> None:
    scenario, interest, months_years = (
        tables.basis.name,
        tables.basis.interest,
        position.YEARS_BY_MONTH,
    )
    is_certain = fund.survival == "certain"
    cashflows = (
        None if is_certain else read_view(draft.folder, "cashflows").filter(scenario=scenario)
    )
    projection = project(
        population, tables, draft.methods, max(fund.years, months_years), cashflows
    )
    active = solvency.in_service(
        population, draft.column("contributions"), tables, months_years, is_certain
    )
    on_leaving = [sum(pair) for pair in zip(active, projection.not_in_service, strict=False)]

    negative: dict[str, list[str]] = {"contribution": [], "assets": []}
    for totals in read_view(draft.folder, "totals").filter(scenario=scenario).to_dicts():
        method = totals["method"]
        labels = {"scenario": scenario, "method": method}
        funding = Funding(projection, method, fund, interest)
        path = funding.path()
        out["projection"].add(path, **labels)
        if fund.volatility is not None:
            out["simulation"].add(funding.simulation(), **labels)
        today = position.position(totals, on_leaving[0], projection.future_salaries, fund, interest)
        out["funding"].add(today, **labels)
        out["monthly_liabilities"].add(
            position.monthly(on_leaving, projection.liability[method]), **labels
        )
        for column, cases in negative.items():
            if (year := first_negative(path, column)) is not None:
                cases.append(f"year {year} under {method}")

    if scenario != BASE and scenario not in draft.inputs.config.scenarios:
        return  # The sensitivities would only say the same six more times.
    where = "" if scenario == BASE else f" of scenario {scenario}"
    draft.warn(
        [
            f"In the fund's projection{where}, `{column}` is first negative in {', '.join(cases)}. "
            "It is not floored at 0."
            for column, cases in negative.items()
            if cases
        ]
    )
