"""Members on a basis: their cells, and their commutation tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX, STATUS
from pensiun.schemas.views import VIEWS
from pensiun.store import commutation
from pensiun.store.parquet import read_view
from pensiun.transforms.columns import repeated
from pensiun.transforms.model import cells
from pensiun.transforms.model.ages import age_rules, with_ages
from pensiun.transforms.model.cells import Population
from pensiun.transforms.model.pay import Pay
from pensiun.transforms.model.rates import interest_inputs, rate_inputs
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


@dataclass(frozen=True)
class _Case:
    """A scenario that waits for its tables. `rates` are the inputs that involve no interest."""

    basis: Basis
    population: Population
    pay: Pay
    rates: dict[str, pl.DataFrame]

    def differs_only_in_interest(self, basis: Basis, population: Population) -> bool:
        own = self.basis
        alike = replace(
            basis, name=own.name, interest=own.interest, scales_factor=own.scales_factor
        )
        return (
            population is self.population and alike == own and basis.has_origins == own.has_origins
        )


def _cases(given: Iterable[tuple[Basis, Population]]) -> list[_Case]:
    cases: list[_Case] = []
    for basis, population in given:
        if twins := [case for case in cases if case.differs_only_in_interest(basis, population)]:
            cases.append(replace(twins[0], basis=basis))
        else:
            pay = Pay(basis, population.rate_sets)
            cases.append(_Case(basis, population, pay, rate_inputs(basis, population, pay)))
    return cases


def _inputs(cases: Sequence[_Case]) -> dict[str, pl.DataFrame]:
    each = [c.rates | interest_inputs(c.basis, c.population, c.rates["wanted"]) for c in cases]
    return {
        name: pl.concat(
            frames[name].hstack([repeated(number, len(frames[name]), pl.Int32).alias("number")])
            for number, frames in enumerate(each)
        ).rechunk()
        for name in each[0]
    }


def _split(
    cases: Sequence[_Case], columns: pl.DataFrame, base: Tables | None
) -> Iterator[Scenario]:
    for case, rows in zip(cases, columns.partition_by("scenario"), strict=True):
        tables = Tables(case.basis, case.pay, rows, base)
        base = base or tables
        yield Scenario(case.population, tables)


def computed(
    cases: Sequence[tuple[Basis, Population]], base: Tables | None = None
) -> list[Scenario]:
    """With tables that are needed once, and not kept. The bases' names must differ."""
    if not cases:
        return []
    waiting = _cases(cases)
    with commutation.database() as database:
        return list(_split(waiting, database.compute(_inputs(waiting)), base))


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

    def _cases(self, start: int) -> list[_Case]:
        bases = self._bases[start : start + AT_ONCE]
        return _cases((basis, self.population(basis)) for basis in bases)

    def build(self) -> Iterator[pl.DataFrame]:
        """Makes the tables, keeps them in the run's DuckDB file, and gives them as they are
        made."""
        with commutation.database(self._folder) as database:
            for start in range(0, len(self._bases), AT_ONCE):
                cases = self._cases(start)
                database.keep(_inputs(cases))
                yield (columns := database.read([case.basis.name for case in cases]))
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
                columns = database.read([case.basis.name for case in cases])
            yield from _split(cases, columns, self.base.tables)
