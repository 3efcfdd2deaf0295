"""Two runs side by side."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from pensiun.flows.inputs import files, identity
from pensiun.schemas.merging import flat
from pensiun.store.manifest import require_unchanged
from pensiun.store.run import Run
from pensiun.transforms.model import ages


def _flat(settings: Any) -> Iterator[tuple[str, Any]]:
    return ((key, value) for key, value in flat(settings) if value not in (None, {}, []))


def changed_settings(first: Run, second: Run) -> list[tuple[str, Any, Any]]:
    """A table counts as changed when its content has, whatever its name."""
    contents, names = [], []
    for run in (first, second):
        require_unchanged(run.path, run.facts.input_files)
        contents.append(dict(_flat(identity.settings_by_content(files.load(run.path / "inputs")))))
        names.append(dict(_flat(run.settings)))
    changes = []
    for key in dict.fromkeys([*contents[0], *contents[1]]):
        if contents[0].get(key) != contents[1].get(key):
            old, new = names[0].get(key), names[1].get(key)
            changes.append((key, old, f"{new} (other content)" if old == new else new))
    return changes


def changed_members(first: Run, second: Run) -> dict[str, pl.DataFrame]:
    """Those "added", "removed" and "changed". Growing a year older is no change."""
    derived = ["run_id", "row", *ages.AGES, *ages.EXACT_AGES, "service", "rate_set"]
    old, new = (run.members.drop(derived) for run in (first, second))
    both = old.join(new, on="member_id", suffix="\0new", maintain_order="left")
    changes = [
        both.filter(
            pl.col(name).cast(pl.String).ne_missing(pl.col(f"{name}\0new").cast(pl.String))
        ).select(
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
        run.totals.filter(~pl.col("scenario").is_in(run.sensitivities)) for run in (first, second)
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
