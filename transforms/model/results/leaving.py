"""What a basis says of leaving within a given time, which differs from member to member."""

from dataclasses import replace

import polars as pl

from pensiun.schemas.arithmetic import HAIR, greatest, least, packed, where
from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import STATUS
from pensiun.schemas.limits import LONGEST_PERIOD
from pensiun.schemas.plan import DECREMENTS, POST_EMPLOYMENT
from pensiun.transforms.model.columns import Found, Lookup, Table, collected
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Amount, Leg, payable
from pensiun.transforms.model.ledger.moments import Cohort, Moment
from pensiun.transforms.model.members.cells import group
from pensiun.transforms.model.tables.scenarios import Scenario, Tabulate, scenarios
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import added

_YEARS = pl.col("within")


def lump_sums(
    members: pl.DataFrame, basis: Basis, tabulate: Tabulate, after: pl.Series
) -> pl.DataFrame:
    """What each of these active members would get on leaving `after` so many years, by cause."""
    own = group(members, basis, in_money=True)
    when = own.members.select("cell", within=after).sort("cell")["within"]
    own = replace(own, cells=own.cells.with_columns(when, cohort=pl.col("cell")))
    ledger = Ledger(Stack(scenarios([(basis, own)], tabulate)), False, POST_EMPLOYMENT, last_year=0)
    cohort, paid = ledger.cohort, {str(cause): pl.lit(0.0) for cause in ("retirement", *DECREMENTS)}
    time = Moment(cohort.table, "leaving", cohort, lambda: least(_YEARS, cohort.at_end.years))
    for number, rule in enumerate(basis.plan.rules):
        for cause in (c for c in rule.keys.on if c in paid and rule.keys.form == "lump_sum"):
            amount = Amount(
                ledger, f"{number} {cause}", Leg(rule, cause), time, pl.lit(True)
            ).amount
            paid[cause] += amount * payable(rule.keys, time) * pl.col("per_member")
    (rows,) = ledger.read_all(Reading({"cell": pl.col("cell"), **paid}, lambda r: r.unique("cell")))
    return own.members.select("cell").join(rows, "cell", maintain_order="left").drop("cell")


def chances(scenario: Scenario, within: pl.Series) -> pl.DataFrame:
    """By member: the years that are `observed` up to the end of a career, and the chance of leaving
    by each cause in them. `ends` says whether the career does. Only death takes a pensioner."""
    stack, table = Stack([scenario]), Table()
    cohort, is_active = Cohort(table, stack), pl.col("status") == "active"
    today, end = cohort.today, cohort.at_end.years
    observed = table.named("observed", where(is_active, least(_YEARS, end), _YEARS))

    def leaving(rates: Found, rate: str) -> pl.Expr:
        """l is linear within a year of age."""
        parts, alive = [], pl.lit(1.0)
        for on in range(LONGEST_PERIOD + 1):
            span = greatest(
                least(today.into_age + observed, on + 1) - greatest(today.into_age, on), 0
            )
            parts.append(alive * span * rates(rate, on).fill_null(0.0))
            alive = alive * rates("p", on).fill_null(0.0)
        return added(parts) / (1 - today.into_age * (1 - rates("p")))

    columns = {str(cause): leaving(today.service_table, f"q_{cause}") for cause in DECREMENTS}
    dying = leaving(table.look_up(_of_pensioners(stack), today.whole_age), "q_death")
    columns["death"] = where(is_active, columns["death"], dying)
    own = pl.col("status").cast(pl.String).is_in(stack.survivors["table"].unique().implode())
    status = where(own, pl.col("status").to_physical(), list(STATUS.categories).index("retired"))
    cells = stack.cells.with_columns(own_table=packed("life_table", status))
    rows = scenario.population.members.select("cell", within=within).join(
        cells, "cell", maintain_order="left"
    )
    ends = is_active & (end <= _YEARS + HAIR)
    return collected(table.worked_out(rows.lazy()).select(**columns, observed=observed, ends=ends))


def _of_pensioners(stack: Stack) -> Lookup:
    rows = stack.survivors.filter(pl.col("table").is_in(["retired", "disabled", "survivor"]))
    key = packed("scenario", "sex", "rates_age", pl.col("table").cast(STATUS))
    return Lookup("own", "own_table", rows.with_columns(own_table=key))
