"""From last year's liability to this year's, each step a real revaluation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from pensiun.flows import inputs
from pensiun.flows.draft import MEMBER_COLUMNS, Draft, read_members, sql_inputs
from pensiun.schemas import census as rules
from pensiun.schemas.assumptions import FINANCIAL_KEYS
from pensiun.schemas.basis import Basis
from pensiun.schemas.config import BASE
from pensiun.schemas.errors import CensusError, PensiunError
from pensiun.store.commutation import Database
from pensiun.store.parquet import read_view
from pensiun.transforms import experience, movements
from pensiun.transforms.cells import group
from pensiun.transforms.coverage import check_coverage
from pensiun.transforms.disclosures import Table, Year
from pensiun.transforms.methods import cost_of, liability_of
from pensiun.transforms.sums import totals
from pensiun.transforms.tables import Tables
from pensiun.transforms.valuation import value


@dataclass(frozen=True)
class Change:
    """`steps` is by method, and `by_member` by step."""

    steps: dict[str, Table]
    by_member: dict[str, pl.DataFrame]
    matched: pl.DataFrame
    year: Year


class Analysis:
    def __init__(self, draft: Draft, database: Database, methods: Sequence[str]) -> None:
        self._draft, self._database, self._methods = draft, database, methods
        self._folder = draft.folder / "inputs" / "prior"
        self.prior = inputs.load(self._folder)
        self._stored = read_view(self._folder, "totals").filter(scenario=BASE)

    def _tables(self, basis: Basis, members: pl.DataFrame) -> Tables:
        return Tables(basis, self._database.compute(*sql_inputs(basis, members)))

    def _liabilities(self, members: pl.DataFrame, basis: Basis) -> pl.DataFrame:
        context = "prior: this year's members cannot be valued on last year's plan and assumptions."
        try:
            check_coverage(basis, members)
        except PensiunError as error:
            raise CensusError(f"{context} {error}", summary=context) from None
        valued = value(group(members, basis.plan), self._tables(basis, members), self._methods)
        columns = {liability_of(name): name for name in self._methods}
        return valued.of_members(list(columns)).rename(columns)

    def _members_on(self, basis: Basis) -> pl.DataFrame:
        """The census was checked for this year's basis. Last year's may need more of it."""
        members = self._draft.members(
            basis, [*MEMBER_COLUMNS, "contributions", "sheet", "exit_date", "benefit_paid"]
        )
        needs_pay = any(benefit.uses_pay for benefit in basis.plan.benefits)
        errors = rules.errors(basis.valuation_date, basis.depends_on_sex, needs_pay)
        for rule, rows in rules.validate(members.with_columns(has_no_status=False), errors):
            summary = f"prior: on last year's plan and assumptions, {rule.kind}."
            raise CensusError(f"{summary} See row {rows['row'][0]}: {rule.message}", summary)
        return members

    def _stages(self) -> dict[str, Basis]:
        """Last year's basis a year on, and then one kind of change after another."""
        old, new = self.prior.bases[0], self._draft.inputs.bases[0]
        rolled = replace(old, valuation_date=new.valuation_date, interest=old.interest.a_year_on())
        financial = replace(new, plan=old.plan)
        kept = {key: getattr(old.assumptions, key) for key in FINANCIAL_KEYS}
        demographic = replace(
            financial,
            assumptions=new.assumptions.model_copy(update=kept),
            interest=rolled.interest,
            salary_growth=old.salary_growth,
        )
        return {
            "rolled": rolled,
            "demographic": demographic,
            "financial": financial,
            "plan_change": new,
        }

    def run(self, benefits_paid: float) -> Change:
        methods, old, stages = self._methods, self.prior.bases[0], self._stages()
        rolled = stages.pop("rolled")
        before = read_members(self._folder)
        old_tables = self._tables(old, before)
        expected = experience.first_year(group(before, old.plan), old_tables, methods)
        year = Year.expecting(old.interest.forward(0), expected.payments, expected.present_value)

        members = self._members_on(rolled)
        matched = movements.match(before, members)
        by_member = experience.member_steps(
            matched, expected, old_tables, lambda some: self._liabilities(some, rolled), methods
        )
        reached = {"exits": totals(self._liabilities(members, rolled))}
        for stage, basis in stages.items():
            reached[stage] = totals(self._liabilities(self._members_on(basis), basis))

        sums = {step: totals(rows.drop("member_id")) for step, rows in by_member.items()}
        recomputed, steps = totals(expected.members), {}
        for name in methods:
            opening, cost, restated = self._opening(name, recomputed, year)
            steps[name] = table = {
                "opening": opening,
                "normal_cost": cost,
                "interest": year.interest(opening + cost, benefits_paid),
                "benefits_paid": -benefits_paid,
                **{step: sums[step][name] for step in ("entrants", "salary", "data")},
                "exits": 0.0,
                "method": recomputed[name] + restated,
            }
            level = reached["exits"][name]
            table["exits"] = level - sum(table.values())
            for stage in stages:
                table[stage], level = reached[stage][name] - level, reached[stage][name]
            table["closing"] = level

        # Benefits are known in total only, so paid less expected belongs to no one member.
        due = (1 + year.rate) * expected.present_value
        rest = dict.fromkeys(methods, (1 + year.benefit_interest) * benefits_paid - due)
        nobody = pl.DataFrame([{"member_id": None, **rest}], by_member["exits"].schema)
        by_member["exits"] = pl.concat([by_member["exits"], nobody])
        return Change(steps, by_member, matched, year)

    def _opening(self, method: str, recomputed: Table, year: Year) -> tuple[float, float, float]:
        """The prior liability and cost as stored, and the effect of a corrected model."""
        liability, cost = recomputed[liability_of(method)], recomputed[cost_of(method)]
        stored = self._stored.filter(method=method)
        if stored.is_empty():
            return liability, cost, 0.0
        was_liability, was_cost = stored.select("actuarial_liability", "normal_cost").row(0)
        gap = liability + cost - was_liability - was_cost
        if abs(gap) <= 1e-9 * (abs(liability) + abs(cost)):
            return was_liability, was_cost, 0.0
        self._draft.warn(
            [
                f"This release values the prior run differently under {method}. The "
                "difference is in the step `method`."
            ]
        )
        return was_liability, was_cost, gap * (1 + year.rate)
