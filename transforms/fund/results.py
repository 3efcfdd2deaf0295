"""A fund's views under one scenario, for each method."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

import polars as pl

from pensiun.schemas.config import BASE
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.fund import Fund
from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms.fund import position, solvency
from pensiun.transforms.fund.instalments import Instalment, months_later
from pensiun.transforms.fund.paths import Funding, first_negative
from pensiun.transforms.fund.projection import YEARS_BY_MONTH, Projection
from pensiun.transforms.model import Scenario, stacks
from pensiun.transforms.runs import PriorRun, ThisRun, period_between


@dataclass
class Result:
    scenario: str
    rows: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)

    def add(self, view: str, method: str, rows: pl.DataFrame) -> None:
        self.rows.setdefault(view, []).append(rows.with_columns(method=pl.lit(method)))


def results(
    run: ThisRun, prior: PriorRun | None, fund: Fund, projections: dict[str, Projection]
) -> Iterator[Result]:
    """`projections` are by scenario."""
    paid_in, is_certain = run.members["contributions"], fund.survival == "certain"
    for stack in stacks(run.scenarios):
        active = solvency.in_service(stack, paid_in, YEARS_BY_MONTH, is_certain)
        for scenario, owed in zip(stack.scenarios, active, strict=True):
            yield _result(run, prior, fund, scenario, projections[scenario.basis.name], owed)


def _carried(run: ThisRun, prior: PriorRun | None, fund: Fund, method: str) -> list[Instalment]:
    """What is still being paid on the valuation date."""
    if fund.instalments is not None:
        return [
            Instalment(each.kind, None, each.monthly, each.months_left) for each in fund.instalments
        ]
    if not prior or not (old := prior.config.fund):
        return []
    then, own = prior.config.valuation_date, {"scenario": BASE, "method": method}
    found: list[Instalment] = []
    if "instalments" in prior.views:
        rows = prior.views["instalments"].filter(**own).drop("run_id", *own)
        found = [Instalment(**row) for row in rows.to_dicts()]
    elif "funding" in prior.views:  # In store format 1, each run began afresh.
        for row in prior.views["funding"].filter(**own).to_dicts():
            terms = {"solvency": old.solvency_months, "deficit": old.deficit_months}
            found = [
                Instalment(kind, then, row[f"monthly_{kind}_payment"], months)
                for kind, months in terms.items()
            ]
    return months_later(found, round(12 * period_between(then, run.config.valuation_date)))


def _result(
    run: ThisRun,
    prior: PriorRun | None,
    fund: Fund,
    scenario: Scenario,
    projection: Projection,
    active: list[float],
) -> Result:
    """`active` is the solvency liability of those in service."""
    basis, outcome = scenario.basis, run.outcomes[scenario.basis.name].only(POST_EMPLOYMENT)
    on_leaving = [sum(pair) for pair in zip(active, projection.not_in_service, strict=False)]
    result, falling = Result(basis.name), []
    negative: dict[str, list[str]] = {"contribution": [], "assets": []}
    for method in run.methods:
        funding, carried = (
            Funding(projection, method, fund, basis.interest),
            _carried(run, prior, fund, method),
        )
        result.add("projection", method, path := funding.path())
        if fund.volatility is not None:
            result.add("simulation", method, funding.simulation())
        today, instalments = position.position(
            outcome.total(method), on_leaving[0], fund, basis, carried
        )
        result.add("funding", method, pl.DataFrame([today]))
        if instalments:
            rows = pl.DataFrame(map(asdict, instalments), schema_overrides={"since": pl.Date})
            result.add("instalments", method, rows)
        monthly = position.monthly(on_leaving, projection.liability[method])
        result.add("monthly_liabilities", method, monthly)
        now, before = (sum(each.monthly for each in some) for some in (instalments, carried))
        falling += [method] * (now < (1 - 1e-9) * before)
        for column, cases in negative.items():
            if (year := first_negative(path, column)) is not None:
                cases.append(f"year {year} under {method}")
    for code, column in (("negative-contribution", "contribution"), ("negative-assets", "assets")):
        if cases := negative[column]:
            result.warnings.append(diagnose(code, cases=cases).of_scenario(basis.name))
    if falling and basis.name == BASE and prior and not prior.has_same_assumptions:
        result.warnings.append(diagnose("instalments-fall", methods=falling))
    return result
