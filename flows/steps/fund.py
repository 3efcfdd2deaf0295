"""The step that projects the fund and states its funding position."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field

import polars as pl

from pensiun.flows.steps import identity
from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.prior import period_between
from pensiun.flows.steps.scenarios import Scenario
from pensiun.schemas.config import BASE, Fund
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.store.parquet import read_view
from pensiun.transforms.fund import position, solvency
from pensiun.transforms.fund.instalments import Instalment, months_later
from pensiun.transforms.fund.paths import Funding, first_negative
from pensiun.transforms.fund.projection import InService, project
from pensiun.transforms.sums import side_by_side

_VIEWS = ("projection", "simulation", "funding", "monthly_liabilities", "instalments")


@dataclass
class _Result:
    scenario: str
    rows: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)

    def add(self, view: str, method: str, rows: pl.DataFrame) -> None:
        self.rows.setdefault(view, []).append(rows.with_columns(method=pl.lit(method)))


def in_service(fund: Fund, methods: Sequence[str]) -> InService:
    """What the valuation must gather for this step."""
    return InService(methods, max(fund.years, position.YEARS_BY_MONTH), fund.survival == "certain")


def project_fund(draft: Draft) -> None:
    config = draft.inputs.config
    with draft.writers(*_VIEWS) as out:
        if not (fund := config.fund):
            return
        carried = {method: _carried(draft, fund, method) for method in draft.methods}
        for result in side_by_side(
            lambda each: _project(draft, fund, each, carried), draft.scenarios
        ):
            for view, frames in result.rows.items():
                out[view].add(pl.concat(frames, how="vertical_relaxed"), scenario=result.scenario)
            # The sensitivities would only say the same six more times.
            if result.scenario == BASE or result.scenario in config.scenarios:
                draft.facts.diagnostics += result.warnings


def _carried(draft: Draft, fund: Fund, method: str) -> list[Instalment]:
    """What is still being paid on the valuation date."""
    if fund.instalments is not None:
        return [
            Instalment(each.kind, None, each.monthly, each.months_left) for each in fund.instalments
        ]
    if not draft.prior or not (old := draft.prior.config.fund):
        return []
    then, folder, own = (
        draft.prior.config.valuation_date,
        draft.prior_folder,
        {"scenario": BASE, "method": method},
    )
    found: list[Instalment] = []
    if (folder / "instalments.parquet").exists():
        rows = read_view(folder, "instalments").filter(**own).drop("run_id", *own)
        found = [Instalment(**row) for row in rows.to_dicts()]
    elif (folder / "funding.parquet").exists():  # In store format 1, each run began afresh.
        for row in read_view(folder, "funding").filter(**own).to_dicts():
            terms = {"solvency": old.solvency_months, "deficit": old.deficit_months}
            found = [
                Instalment(kind, then, row[f"monthly_{kind}_payment"], months)
                for kind, months in terms.items()
            ]
    return months_later(found, round(12 * period_between(then, draft.inputs.config.valuation_date)))


def _project(
    draft: Draft, fund: Fund, scenario: Scenario, carried: dict[str, list[Instalment]]
) -> _Result:
    population, tables, basis = scenario.population, scenario.tables, scenario.basis
    outcome, ahead = draft.outcomes[basis.name].only(POST_EMPLOYMENT), draft.in_service[basis.name]
    projection = project(ahead, population, tables, outcome.payments)
    paid_in = draft.members["contributions"]
    active = solvency.in_service(
        population, paid_in, tables, position.YEARS_BY_MONTH, ahead.is_certain
    )
    on_leaving = [sum(pair) for pair in zip(active, projection.not_in_service, strict=False)]

    result, falling = _Result(basis.name), []
    negative: dict[str, list[str]] = {"contribution": [], "assets": []}
    for method in draft.methods:
        funding = Funding(projection, method, fund, basis.interest)
        result.add("projection", method, path := funding.path())
        if fund.volatility is not None:
            result.add("simulation", method, funding.simulation())
        today, instalments = position.position(
            outcome.total(method),
            on_leaving[0],
            projection.future_salaries,
            fund,
            basis,
            carried[method],
        )
        result.add("funding", method, pl.DataFrame([today]))
        if instalments:
            result.add(
                "instalments",
                method,
                pl.DataFrame(map(asdict, instalments), schema_overrides={"since": pl.Date}),
            )
        result.add(
            "monthly_liabilities",
            method,
            position.monthly(on_leaving, projection.liability[method]),
        )
        if sum(each.monthly for each in instalments) < (1 - 1e-9) * sum(
            each.monthly for each in carried[method]
        ):
            falling.append(method)
        for column, cases in negative.items():
            if (year := first_negative(path, column)) is not None:
                cases.append(f"year {year} under {method}")
    result.warnings += _warnings(draft, basis.name, negative, falling)
    return result


def _warnings(
    draft: Draft, scenario: str, negative: dict[str, list[str]], falling: list[str]
) -> Iterator[Diagnostic]:
    for code, column in (("negative-contribution", "contribution"), ("negative-assets", "assets")):
        if cases := negative[column]:
            yield diagnose(code, cases=cases).of_scenario(scenario)
    if falling and scenario == BASE and draft.prior:
        old, new = (
            identity.settings_by_content(each)["assumptions"]
            for each in (draft.prior, draft.inputs)
        )
        if old != new:
            yield diagnose("instalments-fall", methods=falling)
