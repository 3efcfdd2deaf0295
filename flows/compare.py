"""Two runs side by side, and a run beside its own recalculation."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from pensiun.flows import identity, inputs
from pensiun.flows.steps import recalculate
from pensiun.schemas.config import SENSITIVITIES
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.views import VIEWS
from pensiun.store.manifest import damage, sha256
from pensiun.store.parquet import read_view
from pensiun.store.run import Run

TOLERANCE = 1e-9
# A figure near zero is the difference of two large ones, and no more exact than they are.
_SMALLEST_SCALE = 1e-4


@dataclass(frozen=True)
class Difference:
    view: str
    column: str
    where: str
    stored: Any
    recomputed: Any
    relative: float


@dataclass(frozen=True)
class Rerun:
    """`differences` has the largest in each column that has any, the largest first."""

    same_bytes: bool
    differences: list[Difference]
    damage: list[tuple[str, str]]
    versions: dict[str, tuple[str | None, str]]


def rerun(run: Run) -> Rerun:
    damaged = list(damage(run.path))
    for state, name in damaged:
        if name.startswith("inputs/") and state != "added":
            raise PensiunError(
                f"Run {run.id} cannot be valued again: {name} is {state}. Restore it from a backup."
            )
    differences: list[Difference] = []
    same_bytes = True
    with TemporaryDirectory() as scratch:
        recalculate(run.path, Path(scratch))
        for view in (view for view in VIEWS if f"{view}.parquet" in run.manifest["files"]):
            stored, fresh = (folder / f"{view}.parquet" for folder in (run.path, Path(scratch)))
            if not stored.exists() or sha256(stored) != sha256(fresh):
                same_bytes = False
                if view != "findings":  # A later release may word them differently.
                    differences += _differences(
                        view, read_view(run.path, view), read_view(Path(scratch), view)
                    )
    then = run.manifest["versions"] | {"model": run.manifest["model_digest"][:12]}
    now = identity.versions() | {"model": identity.model_digest()[:12]}
    changed = {
        name: (then.get(name), version)
        for name, version in now.items()
        if then.get(name) != version
    }
    return Rerun(
        same_bytes, sorted(differences, key=lambda found: -found.relative), damaged, changed
    )


def _differences(view: str, stored: pl.DataFrame, fresh: pl.DataFrame) -> Iterator[Difference]:
    keys = list(VIEWS[view].keys)
    both = stored.join(fresh, on=keys, nulls_equal=True, suffix="\0new", maintain_order="left")
    if not len(stored) == len(both) == len(fresh):
        yield Difference(view, "(rows)", f"{len(both):,} match", len(stored), len(fresh), 1.0)
    for column in (c for c in VIEWS[view].values if c in stored.columns and not both.is_empty()):
        old, new = pl.col(column), pl.col(f"{column}\0new")
        gap = pl.lit(1.0)
        if stored.schema[column].is_float():
            scale = pl.max_horizontal(old.abs(), new.abs(), new.abs().max() * _SMALLEST_SCALE)
            gap = ((old - new).abs() / scale).fill_nan(1.0).fill_null(1.0)
        gaps = both.select(pl.when(old.ne_missing(new)).then(gap).otherwise(0.0)).to_series()
        index = gaps.arg_max() or 0
        if gaps[index]:
            row = both.row(index, named=True)
            where = ", ".join(str(row[key]) for key in keys if row[key] is not None)
            yield Difference(view, column, where, row[column], row[f"{column}\0new"], gaps[index])


def _flat(settings: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(settings, list) and settings and isinstance(settings[0], dict):
        settings = {benefit["name"]: benefit for benefit in settings}
    if isinstance(settings, dict) and not all(name.isdigit() for name in settings):
        for name, value in settings.items():
            yield from _flat(value, f"{key}.{name}" if key else name)
    elif settings not in (None, {}, []):
        yield key, settings


def changed_settings(first: Run, second: Run) -> list[tuple[str, Any, Any]]:
    """A table counts as changed when its content has, whatever its name."""
    contents, names = [], []
    for run in (first, second):
        contents.append(dict(_flat(identity.settings_by_content(inputs.load(run.path / "inputs")))))
        names.append(dict(_flat(run.settings)))
    changes = []
    for key in dict.fromkeys([*contents[0], *contents[1]]):
        if contents[0].get(key) != contents[1].get(key):
            old, new = names[0].get(key), names[1].get(key)
            changes.append((key, old, f"{new} (other content)" if old == new else new))
    return changes


def changed_members(first: Run, second: Run) -> dict[str, pl.DataFrame]:
    """Those "added", "removed" and "changed". Growing a year older is no change."""
    derived = ["run_id", "row", "age", "entry_age", "retirement_age", "service"]
    old, new = (run.members.drop(derived) for run in (first, second))
    both = old.join(new, on="member_id", suffix="\0new", maintain_order="left")
    changes = [
        both.filter(pl.col(name).ne_missing(pl.col(f"{name}\0new"))).select(
            "member_id",
            field=pl.lit(name.removeprefix("given_")),
            first=pl.col(name).cast(pl.String),
            second=pl.col(f"{name}\0new").cast(pl.String),
        )
        for name in old.columns
        if f"{name}\0new" in both.columns
    ]
    return {
        "added": new.join(old, on="member_id", how="anti", maintain_order="left").select(
            "member_id"
        ),
        "removed": old.join(new, on="member_id", how="anti", maintain_order="left").select(
            "member_id"
        ),
        "changed": pl.concat(changes),
    }


def _side_by_side(
    old: pl.DataFrame, new: pl.DataFrame, keys: list[str], column: str
) -> pl.DataFrame:
    both = old.select(*keys, first=column).join(
        new.select(*keys, second=column),
        on=keys,
        how="full",
        coalesce=True,
        maintain_order="left_right",
    )
    return both.with_columns(change=pl.col("second") - pl.col("first"))


def changed_totals(first: Run, second: Run, column: str) -> pl.DataFrame:
    old, new = (
        run.totals.filter(~pl.col("scenario").is_in(SENSITIVITIES)) for run in (first, second)
    )
    return _side_by_side(old, new, ["scenario", "method"], column)


def moved_most(first: Run, second: Run, method: str, most: int) -> pl.DataFrame:
    query = (
        "SELECT member_id, actuarial_liability FROM results WHERE scenario = 'base' AND method = ?"
    )
    moves = _side_by_side(
        first.sql(query, method), second.sql(query, method), ["member_id"], "actuarial_liability"
    )
    change = pl.col("second").fill_null(0.0) - pl.col("first").fill_null(0.0)
    moves = moves.with_columns(change=change).filter(pl.col("change") != 0)
    return moves.sort(pl.col("change").abs(), descending=True, maintain_order=True).head(most)
