"""Members on a basis: their cells, and their commutation tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.transforms.model.members.ages import with_career_end
from pensiun.transforms.model.members.cells import Population, group
from pensiun.transforms.model.members.rate_sets import rate_sets
from pensiun.transforms.model.tables.decrements import discounts, rate_inputs
from pensiun.transforms.model.tables.pay import pay_scale

# Runs sql/survivors.sql on its inputs. The model itself touches no database.
Tabulate = Callable[[Mapping[str, pl.DataFrame]], pl.DataFrame]
Case = tuple[Basis, Population]


@dataclass(frozen=True)
class Scenario:
    """`survivors` are its commutation tables before interest, and `tabulated` lists them. `base`
    is the scenario whose `annuity_factor` this one scales."""

    basis: Basis
    population: Population
    pay: pl.DataFrame
    survivors: pl.DataFrame
    tabulated: pl.DataFrame
    tabulate: Tabulate
    base: "Scenario | None" = None

    def others(self, cases: Sequence[Case]) -> list["Scenario"]:
        """On the same tables where they can be."""
        new = [
            case for case in cases if not _differ_in_interest((self.basis, self.population), case)
        ]
        made = dict(zip(map(id, new), scenarios(new, self.tabulate), strict=True))
        return [replace(made.get(id(c), self), basis=c[0], base=self.base or self) for c in cases]


def _differ_in_interest(one: Case, other: Case) -> bool:
    """And in nothing else."""
    own = one[0]
    alike = replace(other[0], name=own.name, interest=own.interest, scales_factor=own.scales_factor)
    return one[1] is other[1] and alike == own and own.has_origins == other[0].has_origins


def scenarios(cases: Sequence[Case], tabulate: Tabulate) -> list[Scenario]:
    """The bases' names must differ, and the first is the base."""
    if not cases:
        return []
    firsts = [next(one for one in cases if _differ_in_interest(one, case)) for case in cases]
    pay, rates = {}, {}
    for name, (basis, population) in {case[0].name: case for case in firsts}.items():
        pay[name] = pay_scale(basis, population.rate_sets)
        frames = rate_inputs(basis, population, pay[name])
        rates[name] = {n: rows.with_columns(rates_of=pl.lit(name)) for n, rows in frames.items()}
    inputs = {n: pl.concat(r[n] for r in rates.values()) for n in ("service_rates", "life_rates")}
    survivors = tabulate(inputs).partition_by("rates_of", as_dict=True)
    made: list[Scenario] = []
    for (basis, population), (first, _) in zip(cases, firsts, strict=True):
        tables = pay[first.name], survivors[first.name,], rates[first.name]["tabulated"]
        made.append(Scenario(basis, population, *tables, tabulate, made[0] if made else None))
    return made


def commutation_parts(of: Sequence[Scenario]) -> dict[str, pl.DataFrame]:
    """What sql/commutation.sql reads."""

    def named(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(
            rows.with_columns(scenario=pl.lit(of[number].basis.name), number=number)
            for number, rows in enumerate(frames)
        )

    return {
        "survivors": pl.concat({id(each.survivors): each.survivors for each in of}.values()),
        "tabulated": named(each.tabulated for each in of),
        "discounts": named(discounts(each.basis) for each in of),
    }


def stored_scenario(
    members: pl.DataFrame, row: int, basis: Basis, commutation: pl.DataFrame, tabulate: Tabulate
) -> Scenario:
    """One of a run's members as a cell of their own, on that run's view of the tables."""
    # They are numbered as in the run, which takes every member.
    sets = rate_sets(with_career_end(members, basis), basis)
    own = group(members[row], basis, in_money=True)
    own = replace(own, cells=own.cells.with_columns(sets.of_members[row : row + 1]), rate_sets=sets)
    keys = ["table", "rate_set", "sex", "rates_age", "age"]
    rows = commutation.filter(scenario=basis.name)
    rows = rows.with_columns(rates_age=pl.when(basis.improvement is not None).then("valuation_age"))
    survivors = rows.unique(keys, keep="first").sort(keys)
    return Scenario(basis, own, pay_scale(basis, sets), survivors, rows.clear(), tabulate)
