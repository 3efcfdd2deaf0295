"""Finding the prior run, and keeping what this one needs of it."""

import shutil
from collections.abc import Mapping
from datetime import date
from pathlib import Path

import polars as pl

from pensiun.flows.inputs.files import Inputs, load
from pensiun.ingest.words import is_among
from pensiun.schemas.config import BASE, Config
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import PensiunError, refusal
from pensiun.schemas.formulas import Kind
from pensiun.schemas.limits import LONGEST_PERIOD
from pensiun.store.folders import Store
from pensiun.store.manifest import MANIFEST, read_manifest, require_intact
from pensiun.store.parquet import read_members, read_view, view_columns
from pensiun.store.run import Run
from pensiun.transforms.runs import PriorRun, is_a_year_before, period_between

_KEPT = (MANIFEST, "members.parquet", "totals.parquet", "inputs/config.json", "inputs/index.json")
_KEPT_IF_THERE = ("disclosures", "funding", "instalments", "headcount")


def is_prior_date(day: date, config: Config) -> bool:
    """Whether a run of that date is the one that a name in `prior.run` means."""
    wanted = config.prior and config.prior.date
    return day == wanted if wanted else is_a_year_before(day, config.valuation_date)


def find(config: Config, store: Store) -> tuple[Path | None, list[Diagnostic]]:
    """The prior run, and warnings about which one it is."""
    if config.prior is None:
        return None, []
    given, today = config.prior.date, config.valuation_date
    if given and not 0 < period_between(given, today) <= LONGEST_PERIOD:
        raise refusal("bad-prior-date", today=today, limit=LONGEST_PERIOD)
    if (wanted := config.prior.run) is None:
        return None, []
    runs, meant = store.sound_runs(), store.meant_by(wanted)
    days = {run: date.fromisoformat(facts.valuation_date) for run, facts in runs.items()}
    dated = [run for run, day in days.items() if is_prior_date(day, config)]
    matches = [run for run in meant if run in dated]
    if len(meant) == 1 and runs[meant[0]].name != wanted and not given:  # An id says its date.
        matches = [run for run in meant if 0 < period_between(days[run], today) <= LONGEST_PERIOD]
    passed_over = [diagnose("prior-passed-over", problem=each) for each in store.unsound()]
    is_by_name = matches and runs[matches[-1]].name == wanted
    if is_by_name and (final := store.final_run(wanted, runs[matches[-1]].valuation_date)):
        newer = diagnose("newer-draft", name=wanted, run=final.name, draft=matches[-1].name)
        return final, [newer] * (final != matches[-1])
    if matches:
        return matches[-1], [*_rivals(wanted, matches), *passed_over]
    listed = [
        f"\n  {run.name}  {days[run]}  {runs[run].name}"
        for run in list(dict.fromkeys([*meant[::-1], *dated[::-1]]) or runs)[:20]
    ]
    candidates = f"The candidates:{''.join(listed)}" if listed else "The store is empty."
    values = {"name": wanted, "day": given or f"a year before {today}", "candidates": candidates}
    raise PensiunError(diagnose("no-prior-run", store=store.path, **values), *passed_over)


def _rivals(name: str, matches: list[Path]) -> list[Diagnostic]:
    """A what-if under the same name must not become the opening balance unnoticed."""
    if len(matches) == 1:
        return []
    figures = {run.name: _figures(Run(run)) for run in matches}
    if len(set(figures.values())) == 1:
        return []
    runs = [f"{run} ({shown})" for run, shown in figures.items()]
    return [diagnose("rival-prior-runs", name=name, runs=runs)]


def _figures(run: Run) -> str:
    """Runs are compared as they are shown, so two that are called different never look alike."""
    try:
        totals = run.totals.filter(scenario=BASE, method=run.main_method).row(0, named=True)
    except PensiunError:
        return "damaged"
    amounts = {"liability": totals["actuarial_liability"], "normal cost": totals["normal_cost"]}
    if fund := run.settings["fund"]:
        amounts["assets"] = fund["assets"]
    return ", ".join(f"{name} {amount:,.0f}" for name, amount in amounts.items())


def keep(run: Path, folder: Path) -> None:
    require_intact(run, "prior.run: ")
    (folder / "tables").mkdir(parents=True)
    # A copied store may lack the folder of tables, if it was empty.
    for table in run.glob("inputs/tables/[0-9]*"):
        shutil.copyfile(table, folder / "tables" / table.name)
    more = [name for view in _KEPT_IF_THERE if (run / (name := f"{view}.parquet")).exists()]
    for name in (*_KEPT, *more):
        shutil.copyfile(run / name, folder / Path(name).name)


def stored_members(
    folder: Path, formula_columns: Mapping[str, str], header: str | None
) -> tuple[pl.DataFrame, bool]:
    """With their `unit` from the column of that header, and whether there is one."""
    units = [
        name for name in view_columns(folder, "members") if header and is_among(name, [header])
    ]
    members = read_members(folder, formula_columns, **({"unit": units[0]} if units else {}))
    unit = pl.col("unit") if units else pl.lit(None)
    return members.with_columns(unit=unit.cast(pl.String)), bool(units)


def read(folder: Path, today: Inputs) -> PriorRun:
    """From what `keep` kept."""
    then, facts = load(folder), read_manifest(folder)
    members, has_units = stored_members(
        folder, facts.formula_columns, today.config.output.accounts_by
    )
    views = [view for view in ("totals", *_KEPT_IF_THERE) if (folder / f"{view}.parquet").exists()]
    return PriorRun(
        then.config,
        then.bases[0],
        members,
        has_units=has_units,
        rejected=facts.counts["rejected"],
        oci_since=facts.oci_since,
        views={view: read_view(folder, view) for view in views},
        more_columns=_more_columns(folder, facts.formula_columns, today),
    )


def _more_columns(folder: Path, read_then: Mapping[str, str], today: Inputs) -> pl.DataFrame:
    """An amendment may use a column that the prior run only carried along, as text. It is taken
    only if every cell can be read in just one way."""
    if not (today.config.prior and today.config.prior.plan_changed_on):
        return pl.DataFrame()
    mentions = (mention for formula in today.bases[0].formulas for mention in formula.mentions)
    stored, found = view_columns(folder, "members"), {}
    for mention in mentions:
        headers = [name for name in stored if is_among(name, [mention.word])]
        if (column := mention.column) and column.name not in read_then and headers:
            cells = read_view(folder, "members", headers[:1]).to_series().cast(pl.String)
            if (values := _as_kind(cells, column.kind)).count() == cells.count():
                found[column.name] = values
    return pl.DataFrame(found)


def _as_kind(cells: pl.Series, kind: Kind | None) -> pl.Series:
    if kind == "date":
        return cells.str.to_date("%Y-%m-%d", strict=False)
    if kind == "number":
        return cells.set(
            cells.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$").fill_null(False), None
        ).cast(pl.Float64, strict=False)
    return cells
