"""A fund's views under one scenario, for each method."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace

import polars as pl

from pensiun.schemas.config import BASE
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.fund import Fund
from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms import stages
from pensiun.transforms.fund import position, solvency
from pensiun.transforms.fund.instalments import Instalment, by_year, months_later
from pensiun.transforms.fund.paths import Funding, first_negative
from pensiun.transforms.fund.projection import YEARS_BY_MONTH, Projection
from pensiun.transforms.model import Scenario, Stack, ages, covered, scenarios, stacks, value
from pensiun.transforms.runs import PriorRun, ThisRun, period_between
from pensiun.transforms.sums import total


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
    as_before = _as_before(run, prior, fund) if prior else {}
    for stack in stacks(run.scenarios):
        active = solvency.in_service(stack, paid_in, YEARS_BY_MONTH, is_certain)
        for scenario, owed in zip(stack.scenarios, active, strict=True):
            name = scenario.basis.name
            yield _result(
                run,
                prior,
                fund,
                scenario,
                projections[name],
                owed,
                as_before if name == BASE else {},
            )


def _as_before(run: ThisRun, prior: PriorRun, fund: Fund) -> dict[str, float]:
    """L₀ for each method: this census and plan, on the prior run's assumptions and method."""
    adopted = prior.config.fund and prior.config.fund.method
    years = period_between(prior.config.valuation_date, run.config.valuation_date)
    basis = stages.as_assumed_before(prior.basis, run.base.basis, years)
    if basis == run.base.basis and (not adopted or [adopted] == list(run.methods)):
        return {}
    stack, outcome = Stack([run.base]), run.outcome
    if basis != run.base.basis:
        (population,) = covered(ages.aged_for(run.members, basis, run.base.basis), [basis], True)
        stack = Stack(scenarios([(basis, population)], run.base.tabulate))
    if basis != run.base.basis or (adopted and adopted not in run.methods):
        outcome = value(stack, [adopted] if adopted else run.methods, with_payments=False)[
            0
        ].outcome
    funded = replace(outcome, parts=outcome.parts.filter(category=POST_EMPLOYMENT))
    others = total(funded.parts.filter(pl.col("status") != "active")["pvfb"])
    on_leaving = others + solvency.in_service(stack, run.members["contributions"], 0, False)[0][0]
    return {
        m: max(on_leaving, funded.total(adopted or m)["actuarial_liability"]) for m in run.methods
    }


def _carried(run: ThisRun, prior: PriorRun | None, fund: Fund, method: str) -> list[Instalment]:
    """What is still being paid on the valuation date."""
    if fund.instalments is not None:
        return [
            Instalment(each.kind, None, each.monthly, each.months_left) for each in fund.instalments
        ]
    if not prior or not (old := prior.config.fund):
        return []
    then, own = prior.config.valuation_date, {"scenario": BASE, "method": old.method or method}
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
    as_before: dict[str, float],
) -> Result:
    """`active` is the solvency liability of those in service."""
    basis, outcome = scenario.basis, run.outcomes[scenario.basis.name].only(POST_EMPLOYMENT)
    on_leaving = [sum(pair) for pair in zip(active, projection.not_in_service, strict=False)]
    result, falling = Result(basis.name), []
    negative: dict[str, list[str]] = {"contribution": [], "assets": []}
    for method in run.methods:
        carried, totals = _carried(run, prior, fund, method), outcome.total(method)
        today, instalments = position.position(
            totals, on_leaving[0], fund, basis, carried, as_before.get(method)
        )
        is_fixed = fund.supplementary == "instalments"
        due = by_year(instalments, basis.interest, fund.years) if is_fixed else None
        funding = Funding(projection, method, fund, basis.interest, due)
        result.add("projection", method, path := funding.path())
        if fund.volatility is not None:
            result.add("simulation", method, funding.simulation())
        result.add("funding", method, pl.DataFrame([today]))
        if instalments:
            rows = pl.DataFrame(map(asdict, instalments), schema_overrides={"since": pl.Date})
            result.add("instalments", method, rows)
        monthly = position.monthly(on_leaving, projection.liability[method])
        result.add("monthly_liabilities", method, monthly)
        if prior and today["eased"] and instalments:
            now, before = sum(each.monthly for each in instalments), _paid_before(prior, method)
            falling += [method] * (now < (1 - 1e-9) * before)
        for column, cases in negative.items():
            if (year := first_negative(path, column)) is not None:
                cases.append(f"year {year} under {method}")
    for code, column in (("negative-contribution", "contribution"), ("negative-assets", "assets")):
        if cases := negative[column]:
            result.warnings.append(diagnose(code, cases=cases).of_scenario(basis.name))
    if falling:
        result.warnings.append(diagnose("instalments-fall", methods=falling))
    return result


def _paid_before(prior: PriorRun, method: str) -> float:
    """Monthly, under the method that the prior run had adopted, or else under this one."""
    if not (fund := prior.config.fund) or "funding" not in prior.views:
        return 0.0
    rows = prior.views["funding"].filter(scenario=BASE, method=fund.method or method)
    return total(rows["monthly_solvency_payment"] + rows["monthly_deficit_payment"])
