"""Members who are not in service: their liability is the value of their pension."""

import polars as pl

from pensiun.schemas.arithmetic import beyond, where, whole
from pensiun.transforms.model.columns import Table, collected
from pensiun.transforms.model.ledger.forms import PLAIN_DEFERRED, Form
from pensiun.transforms.model.ledger.moments import Cohort, Moment
from pensiun.transforms.model.members.ages import spouse_older_by
from pensiun.transforms.model.results.cashflows import valued
from pensiun.transforms.model.results.starts import at_whole_ages
from pensiun.transforms.model.tables.annuities import FOR_LIFE, LIFE, TERMS, annuity
from pensiun.transforms.model.tables.mortality import assumed_gap
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import sum_by

STATUS = pl.col("status")


def _terms(stack: Stack) -> dict[str, pl.Expr]:
    """What the census says of a pension wins over the assumptions."""
    basis, gap = stack.basis, spouse_older_by(stack.basis)
    married = where(gap.is_not_null(), 1.0, pl.col("married").fill_null(pl.col("has_spouse")))
    on_one_life = STATUS.is_in(["survivor", "child"])
    until = where(STATUS == "child", basis.plan.keys.child_until_age, FOR_LIFE)
    own_tables = ["disabled", *["survivor"] * (basis.mortality_spouse != basis.mortality)]
    life = where(STATUS.is_in(own_tables), STATUS.cast(pl.String), pl.lit("retired"))
    return {
        "life": life.cast(LIFE),
        "formula": pl.lit(0, pl.Int32),
        "spouse": where(~on_one_life, married * basis.plan.keys.spouse_fraction),
        "gap": gap.fill_null(assumed_gap(basis)),
        "guaranteed": pl.col("guaranteed_years").fill_null(0).cast(pl.Int32),
        "until": pl.col("until_age").fill_null(until).cast(pl.Int32),
    }


def pensions(cells: pl.DataFrame, stack: Stack, alive_after: pl.Expr | None = None) -> pl.DataFrame:
    """The starts of each cell's pension of 1. A deferred member is known to be `alive_after` so
    many years."""
    rows = cells.with_columns(**_terms(stack))
    kept = list(dict.fromkeys([*TERMS, "cell", "status", "per_pay"]))
    found, x = [], pl.col("x")
    # Between two whole ages, the member counts as part of a member of each.
    for age, share in ((whole(x), 1 - beyond(x, whole(x))), (whole(x) + 1, beyond(x, whole(x)))):
        own = rows.filter(STATUS != "deferred").with_columns(origin=age * stack.has_origins)
        start = {"age": age.cast(pl.Float64), "years": 0.0, "year": 0, "once": False}
        found.append(own.select(*kept, **start, paid=share).filter(pl.col("paid") > 0))
    if len(waiting := rows.filter(STATUS == "deferred")):
        cohort = Cohort(table := Table(), stack)
        now = (
            cohort.today
            if alive_after is None
            else Moment(table, "on", cohort, lambda: alive_after)
        )
        form = Form("deferred", PLAIN_DEFERRED, "withdrawal", now)
        then = {"age": form.starts.age, "years": form.starts.years, "year": form.starts.whole_years}
        columns = then | {"once": pl.lit(form.pension is None), "paid": form.size}
        found.append(collected(table.worked_out(waiting.lazy()).select(*kept, **columns)))
    return pl.concat(found)


def with_annuities(starts: pl.DataFrame, stack: Stack) -> pl.DataFrame:
    """At whole ages, with the `annuity` that 1 of each is worth when it starts."""
    once = starts.filter("once").with_columns(annuity=1.0, start=pl.lit(None, pl.Int32))
    pensions = at_whole_ages(starts.filter(~pl.col("once")))
    pensions = pensions.with_columns(annuity(pensions, stack)) if len(pensions) else once.clear()
    return valued(pl.concat([pensions, once], how="diagonal"), stack)


def value_of_one(starts: pl.DataFrame, stack: Stack) -> pl.DataFrame:
    """By cell: today's `worth` of its pension of 1 a year."""
    worth = pl.col("value") * pl.col("annuity")
    rows = with_annuities(starts, stack).select("cell", worth=worth.fill_null(float("nan")))
    cells = starts.select("cell").unique(maintain_order=True)
    found = cells.join(sum_by(rows, ["cell"]), on="cell", how="left", maintain_order="left")
    return found.with_columns(pl.col("worth").fill_null(0.0))
