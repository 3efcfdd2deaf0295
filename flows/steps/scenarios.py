"""Members on a basis: their cells, and their commutation tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX, STATUS
from pensiun.schemas.views import VIEWS
from pensiun.store import commutation
from pensiun.store.parquet import read_view
from pensiun.transforms.model import cells
from pensiun.transforms.model.ages import age_rules, with_ages
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.pay import Pay
from pensiun.transforms.model.rates import sql_inputs
from pensiun.transforms.model.tables import Tables

AT_ONCE = 8  # scenarios in one query, and the most whose tables stay in memory


@dataclass(frozen=True)
class Scenario:
    population: Population
    tables: Tables

    @property
    def basis(self) -> Basis:
        return self.tables.basis


def read_members(folder: Path, formula_columns: Mapping[str, str], **more: str) -> pl.DataFrame:
    """A stored run's members, as the model takes them. `more` are further columns, by new name."""
    named = {**formula_columns, **more}
    columns = list(dict.fromkeys([*VIEWS["members"].columns, *named.values()]))
    members = read_view(folder, "members", columns).select(*VIEWS["members"].columns, **named)
    return members.with_columns(pl.col("sex").cast(SEX), pl.col("status").cast(STATUS))


def aged_for(members: pl.DataFrame, basis: Basis, aged_on: Basis) -> pl.DataFrame:
    return members if age_rules(basis) == age_rules(aged_on) else with_ages(members, basis)


def grouped(members: pl.DataFrame, basis: Basis, in_money: bool = False) -> Population:
    return cells.group(members.select(*cells.MODEL_COLUMNS, r"^\[.*\]$"), basis, in_money)


def _inputs(cases: Sequence[tuple[Basis, Population, Pay]]) -> dict[str, pl.DataFrame]:
    each = [sql_inputs(*case) for case in cases]
    return {
        name: pl.concat(
            frames[name].with_columns(number=number) for number, frames in enumerate(each)
        )
        for name in each[0]
    }


def _split(
    cases: Sequence[tuple[Basis, Population, Pay]], columns: pl.DataFrame, base: Tables | None
) -> Iterator[Scenario]:
    for (basis, population, pay), rows in zip(cases, columns.partition_by("scenario"), strict=True):
        tables = Tables(basis, pay, rows, base)
        base = base or tables
        yield Scenario(population, tables)


def computed(
    cases: Sequence[tuple[Basis, Population]], base: Tables | None = None
) -> list[Scenario]:
    """With tables that are needed once, and not kept. The bases' names must differ."""
    if not cases:
        return []
    with_pay = [
        (basis, population, Pay(basis, population.rate_sets)) for basis, population in cases
    ]
    with commutation.database() as database:
        return list(_split(with_pay, database.compute(_inputs(with_pay)), base))


class Scenarios:
    """A run's scenarios, the base first. Those that group the members alike share their cells."""

    def __init__(self, members: pl.DataFrame, bases: Sequence[Basis], folder: Path) -> None:
        self._members, self._bases, self._folder = members, bases, folder
        self._populations: dict[object, Population] = {}
        self._held: list[Scenario] = []

    def population(self, basis: Basis) -> Population:
        if (rules := cells.grouping_rules(basis)) not in self._populations:
            self._populations[rules] = grouped(
                aged_for(self._members, basis, self._bases[0]), basis
            )
        return self._populations[rules]

    def _cases(self, start: int) -> list[tuple[Basis, Population, Pay]]:
        populations = (
            (basis, self.population(basis)) for basis in self._bases[start : start + AT_ONCE]
        )
        return [(basis, each, Pay(basis, each.rate_sets)) for basis, each in populations]

    def build(self) -> Iterator[pl.DataFrame]:
        """Makes the tables, keeps them in the run's DuckDB file, and gives them as they are
        made."""
        with commutation.database(self._folder) as database:
            for start in range(0, len(self._bases), AT_ONCE):
                cases = self._cases(start)
                database.keep(_inputs(cases))
                yield (columns := database.read([basis.name for basis, *_ in cases]))
                if not start:
                    self._held = list(_split(cases, columns, None))

    @property
    def base(self) -> Scenario:
        return self._held[0]

    def __iter__(self) -> Iterator[Scenario]:
        yield from self._held
        for start in range(AT_ONCE, len(self._bases), AT_ONCE):
            cases = self._cases(start)
            with commutation.database(self._folder, read_only=True) as database:
                columns = database.read([basis.name for basis, *_ in cases])
            yield from _split(cases, columns, self.base.tables)
