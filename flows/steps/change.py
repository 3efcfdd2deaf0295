"""From the prior run's liability to this one's, each step a real revaluation."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import polars as pl

from pensiun.flows.steps import needs
from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.inputs import Inputs
from pensiun.flows.steps.scenarios import Scenario, aged_for, computed, grouped, read_members
from pensiun.ingest.words import is_among
from pensiun.schemas import census as rules
from pensiun.schemas.assumptions import FINANCIAL_KEYS
from pensiun.schemas.basis import Basis
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.schemas.plan import LONG_TERM, Category
from pensiun.store.manifest import read_manifest
from pensiun.store.parquet import view_columns
from pensiun.transforms.accounts import experience, movements
from pensiun.transforms.accounts.changes import STAGES, Walk
from pensiun.transforms.accounts.expected import expected
from pensiun.transforms.accounts.period import Period
from pensiun.transforms.model.ages import with_ages
from pensiun.transforms.model.cells import MODEL_COLUMNS
from pensiun.transforms.model.coverage import check_coverage, check_dependent_rates
from pensiun.transforms.model.factors import looks_back
from pensiun.transforms.model.methods import factors_of, liability_of
from pensiun.transforms.model.valuation import value
from pensiun.transforms.sums import side_by_side


def _stages(old: Basis, new: Basis, years: float) -> dict[str, Basis]:
    """The prior basis that much later, and then one kind of change after another."""
    rates: dict[str, Any] = {
        key: replace(rate, years_on=years) if rate.formula.reads("years") else rate
        for key, rate in old.rate_formulas.items()
    }
    rolled = replace(
        old, valuation_date=new.valuation_date, interest=old.interest.later(years), **rates
    )
    financial = replace(new, plan=old.plan)
    kept = {key: getattr(old.assumptions, key) for key in FINANCIAL_KEYS}
    demographic = replace(
        financial,
        assumptions=new.assumptions.model_copy(update=kept),
        interest=rolled.interest,
        salary_growth=rolled.salary_growth,
    )
    return {
        "rolled": rolled,
        "demographic": demographic,
        "financial": financial,
        "plan_change": new,
    }


class Analysis:
    """`walks` has one for all benefits, under None, and one for the long-term ones if there are
    any."""

    def __init__(self, draft: Draft, prior: Inputs, years: float) -> None:
        self._draft, self._methods = draft, draft.methods_and_puc
        old, new = prior.bases[0], draft.inputs.bases[0]
        self.period, self._stages = Period(years, old.interest), _stages(old, new, years)
        before, self.prior_has_units = self._prior_members()
        (self.opening,) = computed([(old, grouped(before, old))])
        before = experience.with_pay_as_expected(
            before,
            self.opening.population.rate_sets.of_members,
            self.opening.tables.pay,
            old,
            years,
        )
        leavers = movements.recent(draft.leavers, old.valuation_date)
        self.matched = movements.match(before, draft.members, leavers)
        scenarios = self._revaluations(old, new)
        valued = side_by_side(
            lambda each: value(each.population, each.tables, self._methods, with_starts=False),
            scenarios.values(),
        )
        assert draft.base
        self._valued = dict(zip(scenarios, valued, strict=True)) | {STAGES[-1]: draft.base}
        categories: list[Category | None] = [None]
        if old.plan.has_long_term or new.plan.has_long_term:
            categories.append(LONG_TERM)
        self.walks = {category: self._walk(category) for category in categories}

    def _prior_members(self) -> tuple[pl.DataFrame, bool]:
        folder, header = self._draft.prior_folder, self._draft.inputs.config.output.accounts_by
        units = [
            name for name in view_columns(folder, "members") if header and is_among(name, [header])
        ]
        own = read_manifest(folder).get("formula_columns", {})
        members = read_members(folder, own, **({"unit": units[0]} if units else {}))
        return members.with_columns(
            unit=pl.col("unit").cast(pl.String) if units else pl.lit(None, pl.String)
        ), bool(units)

    def _checked(self, members: pl.DataFrame, basis: Basis) -> pl.DataFrame:
        """The census was checked for today's basis. An earlier one may need more of it."""
        members = members.with_columns(has_no_status=False)
        broken = rules.validate(
            members, rules.errors(basis, basis.depends_on_sex, basis.plan.uses_pay)
        )
        if not broken and (titles := self._draft.facts.formula_columns):
            needed = [rules.needed_by_formula(name, title) for name, title in titles.items()]
            broken = rules.validate(
                needs.lacking(members, [basis], looks_back(factors_of(self._methods))), needed
            )
        for rule, rows in broken:
            summary = f"prior: on the prior run's plan and assumptions, {rule.kind}."
            values = {"kind": rule.kind, "row": rows["row"][0], "problem": rule.message}
            raise CensusError(diagnose("row-on-prior-basis", **values), summary)
        return members

    def _revaluations(self, old: Basis, new: Basis) -> dict[str, Scenario]:
        """A stage in which nothing changed shares the next one's."""
        stages, today = self._stages, self.matched[: len(self._draft.members)]
        members = self._draft.members
        if (
            old.plan.retirement_age != new.plan.retirement_age
            and members["given_retirement_age"].count()
        ):
            members = experience.before_the_plan_changed(
                members, today["prior_given_retirement_age"], old, new
            )
        rolled = stages["rolled"]
        on_rolled = self._checked(with_ages(members, rolled), rolled)
        both = today.with_columns(
            on_rolled.select(
                "status", *(c for c in on_rolled.columns if c.endswith(("age", "service")))
            )
        ).filter(movements.IN_BOTH)
        said = experience.as_the_prior_run_said(both, rolled, self.period.years)
        columns = (*MODEL_COLUMNS, *self._draft.facts.formula_columns)
        rows = {
            "rolled": pl.concat(
                each.select(columns) for each in (on_rolled, experience.on_expected_pay(said), said)
            )
        }
        for name, following in pairwise(STAGES):
            if stages[name] != stages[following] and stages[name] != rolled:
                rows[name] = self._checked(aged_for(on_rolled, stages[name], rolled), stages[name])
        cases = []
        for name, each in rows.items():
            try:
                check_coverage(stages[name], each)
                cases.append((replace(stages[name], name=name), grouped(each, stages[name])))
                check_dependent_rates(stages[name], cases[-1][1])
            except PensiunError as error:
                context = diagnose("not-on-prior-basis")
                raise CensusError([context, *error.diagnostics], context.message) from None
        return dict(zip(rows, computed(cases), strict=True))

    def _walk(self, category: Category | None) -> Walk:
        matched, count = self.matched, len(self._draft.members)
        columns = {liability_of(name): name for name in self._methods}
        found = {
            stage: valued.of_members(list(columns), category).rename(columns)
            for stage, valued in self._valued.items()
        }
        in_both = matched.select(movements.IN_BOTH.arg_true()).to_series()
        rolled = found["rolled"]
        levels = {
            "as_expected": _placed(rolled[count : count + len(in_both)], in_both, len(matched)),
            "on_actual_pay": _placed(rolled[count + len(in_both) :], in_both, len(matched)),
        }
        found["rolled"], today = rolled[:count], pl.int_range(count, eager=True)
        later = found[STAGES[-1]]
        for name in (*STAGES[::-1], "rolled"):
            is_rolled = name not in found and self._stages[name] == self._stages["rolled"]
            later = found["rolled"] if is_rolled else found.get(name, later)
            levels[name] = _placed(later, today, len(matched))
        opening = self.opening
        figures = expected(opening.population, opening.tables, self._methods, self.period, category)
        return Walk(
            matched,
            self.period,
            figures.select(pl.all().gather(matched["prior_index"]).fill_null(0.0)),
            levels,
        )


def _placed(figures: pl.DataFrame, rows: pl.Series, count: int) -> pl.DataFrame:
    zeros = pl.repeat(0.0, count, eager=True)
    return pl.DataFrame({column.name: zeros.clone().scatter(rows, column) for column in figures})
