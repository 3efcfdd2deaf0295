"""Which of an old run's figures a later release has corrected."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pensiun import data
from pensiun.flows.inputs import files
from pensiun.schemas.formulas import COMPARISONS, Call, Column, Constant, Node, walk
from pensiun.store.run import Run


@dataclass(frozen=True)
class Correction:
    """data/corrections.toml says what the fields mean."""

    name: str
    release: str
    last_format: int
    figures: Sequence[str] = ()
    needs: str | None = None

    def covers(self, view: str, column: str, keys: Sequence[str]) -> pl.Expr:
        """For each row of a view."""
        rows = [pl.lit(False)]
        for figure, *words in map(str.split, self.figures):
            if figure in ("*", view, f"{view}.{column}"):
                has = (pl.any_horizontal(pl.col(keys).cast(pl.String).eq_missing(w)) for w in words)
                rows.append(pl.all_horizontal(pl.lit(True), *has))
        return pl.any_horizontal(rows)


def _since(run: Run) -> list[Correction]:
    listed = (Correction(**entry) for entry in data.load("corrections")["corrections"])
    return [each for each in listed if run.facts.format <= each.last_format]


def corrections_of(run: Run) -> list[Correction]:
    """Those that can touch this run, given its plan."""
    if not (corrections := _since(run)):
        return []
    folder = run.path / "inputs"
    config, basis = (kept := files.load(folder)).config, kept.bases[0]
    prior = files.load(folder / "prior").bases[0] if run.facts.prior_run else None
    has = {
        None: True,
        "withdrawal_benefit": any("withdrawal" in rule.keys.on for rule in basis.plan.rules),
        "conditional_withdrawal": any(
            "withdrawal" in r.keys.on and r.when for r in basis.plan.rules
        ),
        "first_valuation": config.prior and config.prior.is_first,
        "prior": prior is not None,
        "new_retirement_age": prior and prior.plan.retirement_age != basis.plan.retirement_age,
        "account_column": prior
        and any(formula.reads("ACCOUNT") for formula in prior.plan.formulas),
        "annuity_factor": basis.can_scale_factor,
        "comparison_or_rounding": any(
            _is_reread(node) for formula in basis.formulas for node in walk(formula.tree)
        ),
        "table_in_a_file": any(not isinstance(t, dict) for t in config.plan.tables.values()),
    }
    return [each for each in corrections if has.get(each.needs)]


def _is_reread(node: Node) -> bool:
    if isinstance(node, Constant):
        return node.kind == "text" and str(node.value).isdigit() and len(str(node.value)) > 15
    if isinstance(node, Call) and node.name in COMPARISONS:
        return all(isinstance(argument, Column) for argument in node.arguments)
    return isinstance(node, Call) and node.name.startswith("ROUND")


def of_reading(run: Run) -> Correction | None:
    """The correction to how a census is read, if the run is older than one."""
    return next((each for each in _since(run) if each.needs == "another_reading"), None)
