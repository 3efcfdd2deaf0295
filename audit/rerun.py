"""A run beside its own recalculation."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.audit.corrections import Correction, corrections_of, of_reading
from pensiun.flows.inputs import identity
from pensiun.flows.steps import recalculate
from pensiun.schemas.errors import PensiunError, refusal
from pensiun.schemas.views import FORMAT, VIEWS, files_of
from pensiun.store.files import scratch
from pensiun.store.manifest import damage, sha256
from pensiun.store.parquet import read_view, stored_columns
from pensiun.store.run import Run

TOLERANCE = 1e-9
# A figure near zero is the difference of two large ones, and no more exact than they are.
_SMALLEST_SCALE = 1e-4
_NEW = "\0new"


@dataclass(frozen=True)
class Difference:
    view: str
    column: str
    where: str
    stored: Any
    recomputed: Any
    relative: float
    correction: Correction | None = None


@dataclass
class Rerun:
    """`differences` has the largest in each column that has any, the largest first. `corrected`
    has those that a later release's corrections account for."""

    damage: list[tuple[str, str]]
    versions: dict[str, tuple[str | None, str]]
    same_bytes: bool = True
    differences: list[Difference] = field(default_factory=list)
    corrected: list[Difference] = field(default_factory=list)


def rerun(run: Run) -> Rerun:
    result = Rerun(list(damage(run.path)), _changed_versions(run))
    for state, name in result.damage:
        if name.startswith("inputs/") and state != "added":
            raise refusal("cannot-rerun", run=run.id, name=name, state=state)
    reading = of_reading(run)
    try:
        result.same_bytes, found = _recalculated(run)
        misread = [d for d in found if d.view == "members" and d.relative > TOLERANCE]
        misread += [d for d in found if misread and d.view == "totals"]
    except PensiunError as error:
        if not reading:
            raise
        misread = [Difference("members", "(rows)", str(error), "valued", "refused", 1.0)]
    if misread and reading:  # All else is then judged on the members as they were read.
        result.corrected = [replace(d, correction=reading) for d in misread]
        result.same_bytes, found = False, _recalculated(run, as_read_then=True)[1]
    for difference in sorted(found, key=lambda each: -each.relative):
        is_corrected = difference.correction and difference.relative > TOLERANCE
        (result.corrected if is_corrected else result.differences).append(difference)
    return result


def _changed_versions(run: Run) -> dict[str, tuple[str | None, str]]:
    then = run.facts.versions | {"model": run.facts.model_digest[:12]}
    now = identity.versions() | {"model": identity.model_digest()[:12]}
    return {name: (then.get(name), to) for name, to in now.items() if then.get(name) != to}


def _recalculated(run: Run, as_read_then: bool = False) -> tuple[bool, list[Difference]]:
    differences: list[Difference] = []
    same_bytes, corrections = True, corrections_of(run)
    with scratch() as folder:
        recalculate(run.path, folder, as_read_then)
        for view in VIEWS:
            names = [n for file in files_of(view) if (n := f"{file}.parquet") in run.facts.files]
            if not all(_is_same(run.path / name, folder / name) for name in names):
                same_bytes = False
                if view != "findings":  # A later release may word them differently.
                    differences += _differences(run, view, folder, corrections)
    return same_bytes, differences


def _is_same(*files: Path) -> bool:
    return all(map(Path.exists, files)) and len(set(map(sha256, files))) == 1


def _differences(
    run: Run, view: str, folder: Path, corrections: list[Correction]
) -> Iterator[Difference]:
    stored, fresh = read_view(run.path, view), read_view(folder, view)
    keys = [*VIEWS[view].keys, *["rate_set"] * (view == "commutation")]
    known = [column for column in VIEWS[view].values if column in stored_columns(run.path, view)]
    if view in ("disclosures", "accounts") and run.facts.format < FORMAT:  # It may lack items.
        fresh = fresh.join(stored, on=keys, how="semi", nulls_equal=True, maintain_order="left")
    both = stored.with_columns(is_stored=True).join(
        fresh.with_columns(is_fresh=True),
        on=keys,
        how="full",
        coalesce=True,
        nulls_equal=True,
        suffix=_NEW,
        maintain_order="left_right",
    )
    if both.is_empty():
        return
    is_matched = pl.col("is_stored").is_not_null() & pl.col("is_fresh").is_not_null()
    for column in ("(rows)", *(column for column in known if column not in keys)):
        if column == "(rows)":
            gaps = both.select((~is_matched).cast(pl.Float64)).to_series()
        else:
            gaps = both.select(_gap(column, stored.schema[column]) * is_matched).to_series()
        for correction in (*corrections, None):
            covered = correction.covers(view, column, keys) if correction else pl.lit(True)
            is_covered = both.with_columns(_=covered)["_"]
            own, gaps = gaps * is_covered, gaps * ~is_covered
            # Each corrected item of the accounts is listed: an auditor will have booked it.
            is_listed = (own > TOLERANCE) & bool(correction and view == "disclosures")
            for index in (
                is_listed | ((own > 0) & (own == own.max()) & own.is_first_distinct())
            ).arg_true():
                row = both.row(index, named=True)
                where = ", ".join(str(row[key]) for key in keys if row[key] is not None)
                figures = row.get(column, len(stored)), row.get(column + _NEW, len(fresh))
                yield Difference(view, column, where, *figures, own[index], correction)


def _gap(column: str, dtype: pl.DataType) -> pl.Expr:
    old, new, gap = pl.col(column), pl.col(column + _NEW), pl.lit(1.0)
    if dtype.is_float():
        scale = pl.max_horizontal(old.abs(), new.abs(), new.abs().max() * _SMALLEST_SCALE)
        gap = ((old - new).abs() / scale).fill_nan(1.0).fill_null(1.0)
    return pl.when(old.ne_missing(new)).then(gap).otherwise(0.0)
