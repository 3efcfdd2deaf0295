"""Members who are not in service: their liability is the value of their pension."""

import polars as pl

from pensiun.schemas.frames import STATUS
from pensiun.transforms.columns import at, filled, repeated, where
from pensiun.transforms.model import personal, starts
from pensiun.transforms.model.ages import spouse_older_by
from pensiun.transforms.model.annuities import TERMS, assumed_terms
from pensiun.transforms.model.numbers import snapped, split
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import sum_by

_LIVES = {"deferred": "retired", "child": "survivor"}


def _with_terms(cells: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """What the census says of a pension wins over the assumptions."""
    basis, status = tables.basis, cells["status"]
    known = cells.select(x=personal.x, r=personal.r, gap=spouse_older_by(basis))
    _, married, gap, _, for_life = assumed_terms(basis, cells["sex"], "retired")
    until = where(status == "child", basis.plan.keys.child_until_age, for_life)
    lives = pl.Series([_LIVES.get(name, name) for name in STATUS.categories])
    terms = {
        "life": at(lives, status.to_physical()),
        "married": where(known["gap"].is_not_null(), 1, filled(cells["married"], married)),
        "gap": filled(known["gap"], gap),
        "guaranteed": filled(cells["guaranteed_years"]).cast(pl.Int32),
        "until": filled(cells["until_age"].cast(pl.Int32), until),
    }
    own = {name: cells[name] for name in ("cell", "status", "per_pay", "sex", "age", "rate_set")}
    return tables.joined(pl.DataFrame(own | {"x": known["x"], "r": known["r"]} | terms))


def pensions(
    cells: pl.DataFrame, tables: Tables, years_on: float = 0, is_certain: bool = False
) -> pl.DataFrame:
    """The starts of each cell's pension of 1. A deferred one is seen from `years_on`."""
    cells, kept = _with_terms(cells, tables), ["cell", "status", "per_pay", *TERMS]
    waits = cells["status"] == "deferred"
    deferred, in_payment = cells.filter(waits), cells.filter(~waits)
    x, r = deferred["x"], deferred["r"]
    alive = tables.reaches(deferred, split(x + years_on), split(r))
    waiting = starts.from_retirement(
        deferred[kept].hstack([snapped(r - x).alias("years")]),
        {"full": repeated(1, len(alive)) if is_certain else alive},
        deferred,
        tables,
    )
    if tables.basis.assumptions.annuity_factor is not None:
        waiting = waiting.with_columns(life=pl.lit(starts.ONCE))
    (age, older), today = split(in_payment["x"]), repeated(0, len(in_payment))
    parts = [waiting]
    # Between two whole ages, the member counts as part of a member of each.
    for start, share in ((age, 1 - older), (age + 1, older)):
        own = in_payment[kept].to_dict() | ({"origin": start} if tables.basis.has_origins else {})
        paid = {"years": today, "v": today + 1, "start": start, "year": age * 0, "full": share}
        parts.append(pl.DataFrame(own | paid).filter(share > 0))
    return pl.concat(parts)


def worth_of(found: pl.DataFrame, cells: pl.DataFrame, tables: Tables) -> pl.Series:
    """By cell: today's value of its `pensions`."""
    worth = found["full"] * found["v"] * starts.annuity(found, tables)
    sums = sum_by(pl.DataFrame({"cell": found["cell"], "worth": worth}), ["cell"])
    return repeated(0, len(cells)).scatter(cells["cell"].search_sorted(sums["cell"]), sums["worth"])


def value_of_one(cells: pl.DataFrame, tables: Tables, years_on: float = 0) -> pl.Series:
    """Today's value of each cell's pension of 1 a year."""
    return worth_of(pensions(cells, tables, years_on), cells, tables)
