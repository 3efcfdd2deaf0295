"""From the prior run's liability to this one's, each step a real revaluation."""

from dataclasses import replace
from itertools import pairwise

import polars as pl

from pensiun.schemas import census as rules
from pensiun.schemas.basis import Basis
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.schemas.plan import LONG_TERM, Category
from pensiun.transforms import stages
from pensiun.transforms.accounts import experience, movements
from pensiun.transforms.accounts.changes import STAGES, Walk
from pensiun.transforms.accounts.expected import expected
from pensiun.transforms.accounts.period import Period
from pensiun.transforms.model import (
    MODEL_COLUMNS,
    Scenario,
    ages,
    covered,
    factors,
    group,
    lacking,
    liability_of,
    scenarios,
    stacks,
    value,
)
from pensiun.transforms.runs import PriorRun, ThisRun, and_puc
from pensiun.transforms.sums import added


class Analysis:
    """`walks` has one for all benefits, under None, and one for the long-term ones if there are
    any."""

    def __init__(self, run: ThisRun, prior: PriorRun, years: float) -> None:
        self._run, self.before, self._methods = run, prior, and_puc(run.methods)
        old, new = prior.basis, run.base.basis
        self.period, self._stages = Period(years, old.interest), stages.between(old, new, years)
        (self.opening,) = scenarios([(old, group(prior.members, old))], run.base.tabulate)
        before = experience.with_pay_as_expected(prior.members, self.opening, years)
        leavers = movements.recent(run.leavers, old.valuation_date)
        self.matched = movements.match(before, run.members, leavers)
        self._valued = {STAGES[-1]: run.valued}
        for stack in stacks(self._revaluations(old, new)):
            names = (each.basis.name for each in stack.scenarios)
            self._valued |= zip(
                names, value(stack, self._methods, with_payments=False), strict=True
            )
        figures = expected(self.opening, self._methods, self.period)
        self.walks: dict[Category | None, Walk] = {None: self._walk(None, added(figures.values()))}
        if old.plan.has_long_term or new.plan.has_long_term:
            self.walks[LONG_TERM] = self._walk(LONG_TERM, figures[LONG_TERM])

    def _checked(self, members: pl.DataFrame, basis: Basis) -> pl.DataFrame:
        """The census was checked for today's basis. An earlier one may need more of it."""
        members = members.with_columns(has_no_status=False)
        broken = rules.validate(
            members, rules.errors(basis, basis.depends_on_sex, basis.plan.uses_pay)
        )
        if not broken and (titles := self._run.formula_columns):
            needed = [rules.needed_by_formula(name, title) for name, title in titles.items()]
            past, tabulate = factors.looks_back(self._methods), self._run.base.tabulate
            broken = rules.validate(lacking(members, [basis], past, tabulate), needed)
        for rule, rows in broken:
            summary = f"prior: on the prior run's plan and assumptions, {rule.kind}."
            values = {"kind": rule.kind, "row": rows["row"][0], "problem": rule.message}
            raise CensusError(diagnose("row-on-prior-basis", **values), summary)
        return members

    def _revaluations(self, old: Basis, new: Basis) -> list[Scenario]:
        """A stage in which nothing changed shares the next one's."""
        bases, today = self._stages, self.matched[: len(self._run.members)]
        members = self._run.members
        if (
            old.plan.retirement_age != new.plan.retirement_age
            and members["given_retirement_age"].count()
        ):
            members = experience.before_the_plan_changed(
                members, today["prior_given_retirement_age"], old, new
            )
        rolled = bases["rolled"]
        on_rolled = self._checked(ages.with_ages(members, rolled), rolled)
        both = today.with_columns(
            on_rolled.select(
                "status", *(c for c in on_rolled.columns if c.endswith(("age", "service")))
            )
        ).filter(movements.IN_BOTH)
        said = experience.as_the_prior_run_said(both, rolled, self.period.years)
        columns = (*MODEL_COLUMNS, *self._run.formula_columns)
        rows = {
            "rolled": pl.concat(
                each.select(columns) for each in (on_rolled, experience.on_expected_pay(said), said)
            )
        }
        for name, following in pairwise(STAGES):
            if bases[name] != bases[following] and bases[name] != rolled:
                rows[name] = self._checked(
                    ages.aged_for(on_rolled, bases[name], rolled), bases[name]
                )
        cases = []
        for name, each in rows.items():
            try:
                cases.append((replace(bases[name], name=name), covered(each, [bases[name]])[0]))
            except PensiunError as error:
                context = diagnose("not-on-prior-basis")
                raise CensusError([context, *error.diagnostics], context.message) from None
        return scenarios(cases, self._run.base.tabulate)

    def _walk(self, category: Category | None, figures: pl.DataFrame) -> Walk:
        matched, count = self.matched, len(self._run.members)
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
        return Walk(
            matched,
            self.period,
            figures.select(pl.all().gather(matched["prior_index"]).fill_null(0.0)),
            levels,
        )


def _placed(figures: pl.DataFrame, rows: pl.Series, count: int) -> pl.DataFrame:
    zeros = pl.repeat(0.0, count, eager=True)
    return pl.DataFrame({column.name: zeros.clone().scatter(rows, column) for column in figures})
