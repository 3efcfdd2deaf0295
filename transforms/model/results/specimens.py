"""The rules and the rates as they work out for one made-up member, for a report to show."""

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.plan import DECREMENTS
from pensiun.transforms.model.ledger import tables
from pensiun.transforms.model.ledger.book import Ledger
from pensiun.transforms.model.members.cells import group
from pensiun.transforms.model.members.coverage import check_coverage
from pensiun.transforms.model.members.typical import typical_members
from pensiun.transforms.model.tables.decrements import rate_inputs
from pensiun.transforms.model.tables.pay import pay_scale
from pensiun.transforms.model.tables.scenarios import Tabulate, scenarios
from pensiun.transforms.model.tables.stack import Stack


def specimens(members: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """A man and a woman who stand for these members."""
    return typical_members(group(members, basis), basis)


def amounts(member: pl.DataFrame, basis: Basis, tabulate: Tabulate) -> pl.DataFrame:
    """Each benefit's `amount` at each age `t` at which the member may come to it."""
    check_coverage(basis, member)
    stack = Stack(scenarios([(basis, group(member, basis, in_money=True))], tabulate))
    return tables.exits(Ledger(stack, False), ()).select(
        "benefit", "cause", "t", "service", "amount"
    )


def rates(members: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """As assumed, by sex and age, from the members' entry up to their retirement."""
    population = group(members, basis)
    pay, keys = pay_scale(basis, population.rate_sets), ["rate_set", "sex", "age"]
    own = population.cells.select(
        pl.col("rate_set").fill_null(0), pl.col("sex").cast(pl.String)
    ).unique()
    found = rate_inputs(basis, population, pay)["service_rates"].with_columns(
        pl.col("rate_set").fill_null(0)
    )
    found = found.join(own.cast({"rate_set": pl.Int32}), on=keys[:2]).join(
        pay.select(*keys, salary_growth="g"), on=keys
    )
    return (
        found.select("sex", "age", *DECREMENTS, "salary_growth")
        .drop_nulls("death")
        .unique(keys[1:])
        .sort(keys[1:])
    )
