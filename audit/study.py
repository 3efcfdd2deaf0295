"""An experience study: what happened to members, against what was assumed, pooled over runs."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path

import polars as pl

from pensiun.flows.steps import recalculate
from pensiun.schemas.errors import refusal
from pensiun.schemas.study import CAUSE, GROUP, Study
from pensiun.schemas.views import VIEWS
from pensiun.store.files import scratch
from pensiun.store.folders import Store
from pensiun.store.manifest import read_manifest, require_intact
from pensiun.store.parquet import read_view
from pensiun.store.run import Run
from pensiun.transforms.accounts import poisson
from pensiun.transforms.runs import period_between

BAND = 5  # years of age
_STUDIED = ("experience", "pay_experience")


def _chain(run: Run, store: Store, years: int) -> Iterator[Run]:
    """The runs whose periods lie within so many years of this one's date."""
    last = date.fromisoformat(run.facts.valuation_date)
    while run.facts.prior_run:
        yield run
        if period_between(date.fromisoformat(_start(run)), last) > years - 1e-9:
            return
        if (path := store.runs_folder / run.facts.prior_run) not in store.sound_runs():
            raise refusal("study-run-missing", run=run.id, prior=path.name)
        run = Run(path)


def _views(run: Run) -> list[pl.DataFrame]:
    if run.facts.format >= VIEWS["experience"].since:
        return [getattr(run, view) for view in _STUDIED]
    require_intact(run.path)
    with scratch() as folder:
        recalculate(run.path, folder, as_read_then=True)
        return [read_view(folder, view) for view in _STUDIED]


def _require_apart(runs: Sequence[Run]) -> None:
    for first, second in pairwise(runs):
        if first.facts.name == second.facts.name and first.facts.valuation_date > _start(second):
            raise refusal("study-periods-overlap", first=first.id, second=second.id)


def _start(run: Run) -> str:
    """Format 1 does not record it."""
    return run.facts.prior_date or read_manifest(run.path / "inputs" / "prior").valuation_date


def _exits(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    sums = rows.group_by("status", "cause", *keys).agg(
        pl.col("exposure", "actual", "expected").sum()
    )
    sums = sums.sort("status", CAUSE, *keys)
    bounds = {actual: poisson.interval(actual) for actual in sums["actual"].unique()}
    low, high = (
        pl.Series([bounds[a][end] for a in sums["actual"]], dtype=pl.Float64) for end in (0, 1)
    )
    expected = pl.when(pl.col("expected") > 0).then("expected")
    return sums.with_columns(
        ratio=pl.col("actual") / expected, low=pl.lit(low) / expected, high=pl.lit(high) / expected
    )


def _rises(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Yearly, so that periods of different lengths can be pooled."""
    pay_years = (pl.col("prior_salary") * pl.col("period")).sum()
    rises = {
        name: (pl.col(column) - pl.col("prior_salary")).sum() / pay_years
        for name, column in (("actual", "salary"), ("assumed", "expected_salary"))
    }
    rows = rows.filter(pl.col("prior_salary") > 0).drop_nulls(["salary", "expected_salary"])
    found = (
        rows.group_by(keys).agg(rows=pl.len(), **rises).sort(keys)
        if keys
        else rows.select(rows=pl.len(), **rises)
    )
    return found.filter(pl.col("rows") > 0)


def study(names: Sequence[str], store: Store, years: int) -> Study:
    heads: list[Path] = [store.find(name) for name in names]
    found = {run.id: run for head in heads for run in _chain(Run(head), store, years)}
    if not (
        runs := sorted(found.values(), key=lambda run: (run.facts.name, run.facts.valuation_date))
    ):
        raise refusal("nothing-to-study", names=", ".join(names))
    _require_apart(runs)
    periods = [(run.facts.name, _start(run), run.facts.valuation_date, run.id) for run in runs]
    band = (pl.col("age") // BAND * BAND).alias("band")
    all_exits, all_pay = [], []
    for run, (_, start, end, _) in zip(runs, periods, strict=True):
        exits, pay = _views(run)
        period = period_between(date.fromisoformat(start), date.fromisoformat(end))
        all_exits.append(
            exits.select(
                pl.col("status", "cause").cast(pl.String), band, "exposure", "actual", "expected"
            )
        )
        all_pay.append(
            pay.select(
                band, "prior_salary", "expected_salary", "salary", period=pl.lit(period, pl.Float64)
            )
        )
    exits, pay = pl.concat(all_exits).with_columns(GROUP), pl.concat(all_pay)
    return Study(
        periods, _exits(exits), _exits(exits, "band"), _rises(pay), _rises(pay, "band"), BAND
    )
