"""Which of an old run's figures a later release has corrected."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pensiun import data
from pensiun.flows.steps import inputs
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
    return [each for each in listed if run.manifest["format"] <= each.last_format]


def corrections_of(run: Run) -> list[Correction]:
    """Those that can touch this run, given its plan."""
    if not (corrections := _since(run)):
        return []
    folder = run.path / "inputs"
    basis = inputs.load(folder).bases[0]
    prior = inputs.load(folder / "prior").bases[0] if run.manifest["prior_run"] else None
    has = {
        None: True,
        "withdrawal_benefit": any("withdrawal" in rule.keys.on for rule in basis.plan.rules),
        "prior": prior is not None,
        "new_retirement_age": prior and prior.plan.retirement_age != basis.plan.retirement_age,
        "annuity_factor": basis.can_scale_factor,
    }
    return [each for each in corrections if has.get(each.needs)]


def of_reading(run: Run) -> Correction | None:
    """The correction to how a census is read, if the run is older than one."""
    return next((each for each in _since(run) if each.needs == "another_reading"), None)
