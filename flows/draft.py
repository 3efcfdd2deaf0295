"""A run in the making. Steps share nothing but its folder."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.flows import inputs
from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import GIVEN, SEX, STATUS
from pensiun.store import commutation, parquet
from pensiun.store.manifest import write_json
from pensiun.transforms import cells, rates
from pensiun.transforms.ages import age_rules, with_ages
from pensiun.transforms.tables import Tables

FACTS = "draft.json"


_FOR_AGES = ("status", "birth_date", "entry_date", *GIVEN.values())
MEMBER_COLUMNS = (*cells.MODEL_COLUMNS, *_FOR_AGES[1:], "member_id", "row")


def read_members(folder: Path, columns: Sequence[str] = MEMBER_COLUMNS) -> pl.DataFrame:
    members = parquet.read_view(folder, "members", list(dict.fromkeys(columns)))
    return members.with_columns(
        pl.col(c).cast(t) for c, t in (("sex", SEX), ("status", STATUS)) if c in columns
    )


def sql_inputs(
    basis: Basis, members: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], dict[str, object]]:
    """The frames and parameters of sql/commutation.sql."""
    last_age = members.select(pl.col("retirement_age").max()).item() or basis.plan.retirement_age
    frames = {
        "service_rates": rates.service_rates(basis, last_age),
        "life_rates": rates.life_rates(basis),
        "discount": rates.discount(basis, members["age"].unique().sort().to_list()),
    }
    return frames, {
        "scenario": basis.name,
        "independent": basis.assumptions.decrement_rates == "independent",
        "pension_growth": basis.assumptions.pension_growth,
        "paid_late": basis.paid_late,
    }


class Draft:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def facts(self) -> dict[str, Any]:
        """What the steps so far have noted for the manifest."""
        path = self.folder / FACTS
        return dict(json.loads(path.read_bytes())) if path.exists() else {"warnings": []}

    def note(self, **facts: Any) -> None:
        write_json(self.folder / FACTS, self.facts | facts)

    def warn(self, warnings: list[str]) -> None:
        self.note(warnings=self.facts["warnings"] + warnings)

    @contextmanager
    def writers(self, *views: str) -> Iterator[dict[str, parquet.ViewWriter]]:
        labels = {"scenario": [basis.name for basis in self.inputs.bases], "method": self.methods}
        with parquet.writers(self.folder, self.facts["run_id"], views, labels) as out:
            yield out
        hashes = {f"{view}.parquet": writer.sha256 for view, writer in out.items()}
        rows, facts = {view: writer.rows for view, writer in out.items()}, self.facts
        self.note(hashes=facts.get("hashes", {}) | hashes, rows=facts.get("rows", {}) | rows)

    def write(self, **frames: pl.DataFrame) -> None:
        with self.writers(*frames) as out:
            for view, frame in frames.items():
                out[view].add(frame)

    @cached_property
    def inputs(self) -> inputs.Inputs:
        return inputs.load(self.folder / "inputs")

    @property
    def methods(self) -> tuple[str, ...]:
        return self.inputs.config.methods or ()

    @property
    def methods_and_puc(self) -> tuple[str, ...]:
        """The accounting figures rest on puc, whether or not it is asked for."""
        return tuple(dict.fromkeys((*self.methods, "puc")))

    def column(self, name: str) -> pl.Series:
        return read_members(self.folder, [name])[name]

    def members(self, basis: Basis, columns: Sequence[str] = MEMBER_COLUMNS) -> pl.DataFrame:
        """With the ages that `basis` gives them."""
        if age_rules(basis) == age_rules(self.inputs.bases[0]):
            return read_members(self.folder, columns)
        return with_ages(read_members(self.folder, [*columns, *_FOR_AGES]), basis)

    def scenarios(self) -> Iterator[tuple[cells.Population, Tables]]:
        """Each scenario's cells, and its tables from the run's DuckDB file."""
        populations: dict[object, cells.Population] = {}
        with commutation.database(self.folder, read_only=True) as database:
            for basis in self.inputs.bases:
                if (rules := age_rules(basis)) not in populations:
                    populations[rules] = cells.group(
                        self.members(basis, cells.MODEL_COLUMNS), basis.plan
                    )
                yield populations[rules], Tables(basis, database.read(basis.name))
