"""Exits boiled down to starts: so much a year, from this age and time, on these lives.

Cash flows follow from the starts alone. A start has the `TERMS` of a pension, or is paid `once` in
a `year`. `paid` is of the whole benefit, or where `is_accrued` of the part earned so far.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from pensiun.schemas.arithmetic import beyond, greatest, least, packed, where, whole
from pensiun.schemas.frames import CATEGORY
from pensiun.transforms.model.columns import collected
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Exit
from pensiun.transforms.model.tables.annuities import Pension

AGE, YEARS, PAID = pl.col("age"), pl.col("years"), pl.col("paid")
# What an exit pays in a row, before its form is allowed for.
Payment = Callable[[Exit], pl.Expr]


class _Kind(NamedTuple):
    """What is `paid` to exits whose starts can be added up."""

    paid: str
    is_accrued: bool
    pension: Pension | None
    category: str
    driver: str


def _shares(exit: Exit) -> list[tuple[pl.Expr, pl.Expr | None]]:
    """How much starts, and its years if they are certain. Between two whole numbers of years, it is
    part of a pension for each."""
    form = exit.form
    if not (form.pension and form.pension.life == "certain"):
        return [(form.size, None)]
    years, rest = whole(form.term), beyond(form.term, whole(form.term))
    return [(1 - rest, years), (rest, years + 1)]


def of_exits(
    ledger: Ledger,
    exits: Sequence[Exit],
    payments: Mapping[bool, Payment],
    is_wanted: pl.Expr | None = None,
    by_cell: bool = False,
) -> Reading:
    """`payments` are by whether they are accrued."""
    kept = (
        "scenario",
        "sex",
        "origin",
        "rises",
        "annuity_table",
        "has_spouse",
        *["cell"] * by_cell,
    )
    columns = {name: pl.col(name) for name in kept}
    columns |= {} if is_wanted is None else {"is_wanted": is_wanted}
    # By when they start, and whether they are paid once.
    groups: dict[tuple[str, bool], dict[_Kind, None]] = {}
    for exit in exits:
        starts, pension = exit.form.starts, exit.form.pension
        # A payment at the end of a period is that period's.
        year = (ledger.period.start if starts is exit.time else starts).whole_years
        for number, (size, years) in enumerate(_shares(exit)):
            title = starts.title if years is None else f"{exit.title} part {number}"
            times = {"age": starts.age, "years": starts.years, "year": year}
            times["certain"] = pl.lit(0, pl.Int32) if years is None else years
            columns |= {f"{name}.{title}": value for name, value in times.items()}
            for is_accrued, payment in payments.items():
                kind = is_accrued, pension, exit.leg.benefit.category, exit.driver * by_cell
                name, paid = f"paid {title} {kind}", payment(exit) * size
                columns[name] = columns[name] + paid if name in columns else paid
                groups.setdefault((title, not pension), {})[_Kind(name, *kind)] = None

    def each_kind(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for (title, is_once), kinds in groups.items():
            times = {name: f"{name}.{title}" for name in ("age", "years", "year", "certain")}
            names = [kind.paid for kind in kinds]
            sums = _merged(rows.select(*kept, *names, **times), names, is_once)
            for name, is_accrued, pension, category, driver in kinds:
                terms = (pension or Pension(None, 0)).terms(
                    ledger.stack.basis, pl.col("has_spouse")
                )
                yield sums.filter(pl.col(name) > 0).select(
                    *(*kept, *terms, "years", "year", "certain"),
                    age=pl.lit(0.0) if is_once else pl.col(f"aged {name}") / pl.col(name),
                    once=is_once,
                    paid=name,
                    is_accrued=is_accrued,
                    category=pl.lit(category, CATEGORY),
                    driver=pl.lit(driver),
                )

    def of(rows: pl.DataFrame) -> pl.DataFrame:
        found = list(each_kind(rows if is_wanted is None else rows.filter("is_wanted")))
        if not found:
            return pl.DataFrame()
        starts = pl.concat(found).with_columns(pl.col("guaranteed") + pl.col("certain"))
        return starts.drop("annuity_table", "has_spouse", "certain")

    return Reading(columns, of)


def _merged(rows: pl.DataFrame, paid: list[str], is_once: bool) -> pl.DataFrame:
    """Starts at one time are added up. Pensions are merged at their mean age, over each range of
    ages in which `at_whole_ages` is linear."""
    owner = pl.col("cell" if "cell" in rows.columns else "annuity_table")
    if is_once:
        owner = owner if "cell" in rows.columns else pl.col("scenario")
    is_older = (AGE - whole(AGE)) > (YEARS - whole(YEARS))
    key = packed(owner, "year", *([] if is_once else [whole(AGE), is_older]))
    aged = {} if is_once else {f"aged {name}": pl.col(name) * AGE for name in paid}
    rows = rows.filter(pl.any_horizontal(pl.col(paid) != 0)).with_columns(key=key, **aged)
    others = () if is_once else ("has_spouse", "certain")
    keys = ["key", "years", *(name for name in others if rows[name].min() != rows[name].max())]
    groups = rows.rechunk().group_by(keys, maintain_order=True)
    sums = groups.agg(*paid, *aged, pl.exclude(*keys, *paid, *aged).first())
    return sums.with_columns(pl.col(*paid, *aged).list.sum())


def at_whole_ages(starts: pl.DataFrame) -> pl.DataFrame:
    """A pension from between two whole ages is part of one from each `start`.

    It also starts between two years. The younger part goes with the earlier year, as far as it can.
    """
    y, k, older, later = map(pl.col, ("y", "k", "older", "later"))
    rows = starts.lazy().with_columns(y=whole(AGE), k=whole(YEARS))
    rows = collected(rows.with_columns(older=beyond(AGE, y), later=beyond(YEARS, k))).lazy()
    parts = [
        (1 - greatest(older, later), y, k),
        ((older - later).abs(), where(older > later, y + 1, y), where(later > older, k + 1, k)),
        (least(older, later), y + 1, k + 1),
    ]
    split = (
        rows.filter(share > 1e-13).with_columns(paid=PAID * share, start=age, year=year)
        for share, age, year in parts
    )
    return collected(pl.concat(split).drop("y", "k", "older", "later", "age"))
