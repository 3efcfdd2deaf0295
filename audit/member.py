"""One member of a stored run, valued again on the run's own tables."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.flows.inputs import files
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.read import read_tables
from pensiun.ingest.grids.sheet import shown
from pensiun.schemas.errors import refusal, suggest
from pensiun.schemas.formulas import reads
from pensiun.store.commutation import survivors
from pensiun.store.manifest import require_unchanged
from pensiun.store.parquet import read_members
from pensiun.store.run import Run
from pensiun.transforms.model import (
    Ledger,
    Stack,
    ages,
    cost_of,
    factors,
    liability_of,
    pensioners,
    stored_scenario,
)


class Member:
    """Figures worked out here are for 1 of `count`. `stored` has the run's, by method."""

    def __init__(self, run: Run, member_id: str, scenario: str, method: str | None) -> None:
        require_unchanged(run.path, ["members.parquet", *run.facts.input_files])
        self.run, self.id, self.inputs = run, member_id, files.load(run.path / "inputs")
        bases = {basis.name: basis for basis in self.inputs.bases}
        for what, name, known in (
            ("scenario", scenario, bases),
            ("method", method, run.facts.methods),
        ):
            if name is not None and name not in known:
                raise refusal(
                    "not-in-run", run=run.id, what=what, name=name, hint=suggest(name, known)
                )
        self.methods = [method] if method else list(run.facts.methods)
        self.main_method = method or run.main_method
        basis = bases[scenario]
        if run.facts.format == 1:  # Its sensitivities left `annuity_factor` as it was.
            basis = replace(basis, scales_factor=False)
        self.basis = basis

        members = read_members(run.path, run.facts.formula_columns)
        if (row := members["member_id"].index_of(member_id)) is None:
            raise refusal(
                "no-such-member", run=run.id, member_id=member_id, cure=_why(run, member_id)
            )
        base, tables = self.inputs.bases[0], run.commutation
        members = ages.aged_for(members, basis, base)
        self.data: dict[str, Any] = members.row(row, named=True)
        own = stored_scenario(members, row, basis, tables, survivors)
        if basis.scales_factor:
            own = replace(own, base=stored_scenario(members, row, base, tables, survivors))
        self.stack, self.commutation = Stack([own]), tables.filter(scenario=scenario)
        self.stored = run.sql(
            "SELECT method, projected_pension, pvfb, normal_cost, actuarial_liability FROM results "
            "WHERE scenario = ? AND member_id = ?",
            scenario,
            member_id,
        ).filter(pl.col("method").is_in(self.methods))

    @property
    def is_active(self) -> bool:
        return bool(self.data["status"] == "active")

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.stack, factors.looks_back(self.methods))

    @cached_property
    def factors(self) -> pl.DataFrame:
        """For each benefit and cause, with each method's costs."""
        return factors.table(self.ledger, self.methods)

    def total(self, column: str) -> float:
        return float(self.factors[column].sum())

    @cached_property
    def pensions(self) -> pl.DataFrame:
        """Of one who is not in service: the starts of a pension of 1."""
        return pensioners.with_annuities(
            pensioners.pensions(self.stack.cells, self.stack), self.stack
        )

    @property
    def pension(self) -> float:
        """The yearly one that is valued."""
        return float(self.stack.cells["per_pay"][0] / self.data["count"])

    @property
    def pension_factor(self) -> float:
        return float((self.pensions["value"] * self.pensions["annuity"]).sum())

    def costs(self, method: str) -> tuple[float, float]:
        """The normal cost and the liability."""
        if self.is_active:
            return self.total(cost_of(method)), self.total(liability_of(method))
        return 0.0, self.pension * self.pension_factor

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
        cell, rate_set = self.stack.cells.row(0, named=True), pl.col("rate_set")
        has_rates = rate_set.is_null() | rate_set.eq_missing(cell["rate_set"])
        rows = self.commutation.filter(is_own, has_rates, sex=cell["sex"])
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
        prior = run.facts.prior_run
        return "That member has left." + (
            f" The last valuation is in the prior run: add --run {prior}." if len(moved) else ""
        )
    for (now,) in run.members.filter(previous_id=member_id).select("member_id").head(1).rows():
        return f'That id is now "{now}".'
    return "Ids are text: keep any leading zeros."
