"""One member of a stored run, valued again on the run's own tables."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.flows.steps import inputs
from pensiun.flows.steps.scenarios import aged_for, grouped, read_members
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.read import read_tables
from pensiun.ingest.grids.sheet import shown
from pensiun.schemas.basis import Basis
from pensiun.schemas.errors import refusal, suggest
from pensiun.schemas.formulas import reads
from pensiun.schemas.plan import Cause
from pensiun.store.parquet import read_view
from pensiun.store.run import Run
from pensiun.transforms.model import factors, pensioners
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Leg, legs
from pensiun.transforms.model.methods import (
    METHODS,
    cost_of,
    costs,
    factors_of,
    liability_of,
)
from pensiun.transforms.model.pay import Pay
from pensiun.transforms.model.rate_sets import rate_sets
from pensiun.transforms.model.tables import Tables


class Member:
    """Figures worked out here are for 1 of `count`. `stored` has the run's, by method."""

    def __init__(self, run: Run, member_id: str, scenario: str, method: str | None) -> None:
        self.run, self.id, self.inputs = run, member_id, inputs.load(run.path / "inputs")
        bases = {basis.name: basis for basis in self.inputs.bases}
        for what, name, known in (
            ("scenario", scenario, bases),
            ("method", method, run.manifest["methods"]),
        ):
            if name is not None and name not in known:
                raise refusal(
                    "not-in-run", run=run.id, what=what, name=name, hint=suggest(name, known)
                )
        self.methods = [method] if method else list(run.manifest["methods"])
        self.main_method = method or run.main_method
        basis = bases[scenario]
        if run.manifest["format"] == 1:  # Its sensitivities left `annuity_factor` as it was.
            basis = replace(basis, scales_factor=False)
        self.basis = basis

        members = read_members(run.path, run.manifest.get("formula_columns", {}))
        if (row := members["member_id"].index_of(member_id)) is None:
            raise refusal(
                "no-such-member", run=run.id, member_id=member_id, cure=_why(run, member_id)
            )
        members = aged_for(members, basis, self.inputs.bases[0])
        sets = rate_sets(members, basis)  # numbered as in the run, which takes every member
        self.data: dict[str, Any] = members.row(row, named=True)
        self.cell = grouped(members[row], basis, in_money=True).cells.with_columns(
            sets.of_members[row : row + 1]
        )
        pay, base = Pay(basis, sets), self.inputs.bases[0]
        self.commutation = self._commutation(basis)
        unscaled = Tables(base, pay, self._commutation(base)) if basis.scales_factor else None
        self.tables = Tables(basis, pay, self.commutation, unscaled)
        self.stored = run.sql(
            "SELECT method, projected_pension, pvfb, normal_cost, actuarial_liability FROM results "
            "WHERE scenario = ? AND member_id = ?",
            scenario,
            member_id,
        ).filter(pl.col("method").is_in(self.methods))

    def _commutation(self, basis: Basis) -> pl.DataFrame:
        return read_view(self.run.path, "commutation").filter(scenario=basis.name)

    @property
    def is_active(self) -> bool:
        return bool(self.data["status"] == "active")

    @cached_property
    def ledger(self) -> Ledger:
        first = factors.first_time(factors_of(self.methods))
        return Ledger(self.cell, self.tables, legs(self.basis, in_money=True), True, first)

    @cached_property
    def sums(self) -> dict[Leg, factors.Sums]:
        needed = factors_of(list(METHODS))
        return {leg: factors.Sums(self.ledger, leg, needed) for leg in self.ledger.legs}

    @cached_property
    def annuities(self) -> pl.DataFrame:
        return factors.annuities(self.ledger, factors_of(list(METHODS)))

    @cached_property
    def pieces(self) -> dict[tuple[Leg, Cause], dict[str, float]]:
        """For each benefit and cause, its factors and each method's costs."""
        found = {}
        for leg, sums in self.sums.items():
            for cause, money in sums.by_cause():
                figures = costs(self.annuities, money, self.methods)
                found[leg, cause] = money.row(0, named=True) | figures.row(0, named=True)
        return found

    def total(self, factor: str) -> float:
        return sum((piece[factor] for piece in self.pieces.values()), 0.0)

    @cached_property
    def pension_factor(self) -> float:
        return float(pensioners.value_of_one(self.cell, self.tables)[0])

    def costs(self, method: str) -> tuple[float, float]:
        """The normal cost and the liability."""
        if self.is_active:
            return self.total(cost_of(method)), self.total(liability_of(method))
        return 0.0, self.data["pension"] * self.pension_factor

    def agrees(self) -> bool:
        """Whether the steps end on the stored result."""
        return all(
            abs(figure * self.data["count"] - row[column]) <= 1e-9 * max(1, abs(row["pvfb"]))
            for row in self.stored.to_dicts()
            for column, figure in zip(
                ("normal_cost", "actuarial_liability"), self.costs(row["method"]), strict=True
            )
        )

    def tables_used(self) -> pl.DataFrame:
        """The commutation rows of this member's sex, rates and age at valuation."""
        age, origin = self.data["age"], pl.col("valuation_age")
        is_near = origin.is_between(age - 1, age + 1) if self.basis.is_exact else origin == age
        is_own = origin.is_null() | (origin == age if self.is_active else is_near)
        rate_set = pl.col("rate_set").is_null() | pl.col("rate_set").eq_missing(
            self.cell["rate_set"][0]
        )
        rows = self.commutation.filter(is_own, rate_set, sex=self.cell["sex"][0])
        return rows if self.is_active else rows.filter(pl.col("table") != "service")

    def as_read(self) -> tuple[str, list[tuple[str, str | None, str]]]:
        """Where the row is, and each header and cell that was used, with what it was read as."""
        row, config = self.data["row"], self.inputs.config
        tables, *_ = read_tables(
            self.inputs.census, self.inputs.census_label, config.census, Engagement.of(config)
        )
        table = next((t for t in tables if t.sheet.name == self.data["sheet"]), tables[0])
        cells = table.body.filter(table.rows == row).select(shown(pl.all()).name.keep())
        if cells.is_empty():  # An earlier release may have found the table elsewhere.
            return str(table.place), []
        fields = {index: field for field, indexes in table.fields.items() for index in indexes}
        used = frozenset().union(*(reads(formula.tree) for formula in self.basis.formulas))
        found = []
        for index, (title, cell) in enumerate(zip(table.header.titles, cells.row(0), strict=True)):
            in_formula = f"[{' '.join((title or '').lower().split())}]" in used
            if meaning := fields.get(index, "a formula's column" if in_formula else None):
                found.append((title, cell, meaning))
        return str(table.place), found


def _why(run: Run, member_id: str) -> str:
    errors = run.findings.filter(member_id=member_id, severity="error")
    if len(errors):
        rows = errors.select("row", "message").rows()
        return "It was left out. " + " ".join(f"Row {row}: {text}" for row, text in rows)
    moved = run.movements.filter(member_id=member_id)
    if len(moved) or len(run.leavers.filter(member_id=member_id)):
        prior = run.manifest["prior_run"]
        return "That member has left." + (
            f" The last valuation is in the prior run: add --run {prior}." if len(moved) else ""
        )
    for (now,) in run.members.filter(previous_id=member_id).select("member_id").head(1).rows():
        return f'That id is now "{now}".'
    return "Ids are text: keep any leading zeros."
