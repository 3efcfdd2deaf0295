"""Exits boiled down to starts: so much a year, from this age and time, on these lives.

Cash flows follow from the starts alone. A start has the `TERMS` of a pension, or is paid `once` in
a `year`. `paid` is of the whole benefit, or where `is_accrued` of the part earned so far.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import polars as pl

from pensiun.schemas.arithmetic import beyond, greatest, least, packed, where, whole
from pensiun.schemas.frames import CATEGORY
from pensiun.transforms.model.columns import collected
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Exit
from pensiun.transforms.model.tables.annuities import Pension
from pensiun.transforms.sums import added

AGE, YEARS, PAID = pl.col("age"), pl.col("years"), pl.col("paid")
# What an exit pays in a row, before its form is allowed for.
Payment = Callable[[Exit], pl.Expr]


def of_exits(
    ledger: Ledger,
    exits: Sequence[Exit],
    payments: Mapping[bool, Payment],
    is_wanted: pl.Expr | None = None,
    by_cell: bool = False,
) -> Reading:
    """`payments` are by whether they are accrued."""
    kinds: dict[tuple[str, Pension | None, str, str], list[Exit]] = {}
    for exit in exits:
        form = exit.way.form
        kind = form.starts.title, form.pension, exit.leg.benefit.category, exit.driver * by_cell
        kinds.setdefault(kind, []).append(exit)
    kept = ("scenario", "sex", "origin", "annuity_table", *["cell"] * by_cell)
    columns = {name: pl.col(name) for name in kept}
    columns |= {
        "is_wanted": pl.lit(True) if is_wanted is None else is_wanted,
        "married": ledger.cohort.has_spouse,
    }
    sharing: dict[tuple[str, bool], dict[str, tuple[bool, Pension | None, list[str]]]] = {}
    for number, ((title, pension, *labels), alike) in enumerate(kinds.items()):
        starts = alike[0].way.form.starts
        # A payment at the end of a period is that period's.
        year = (ledger.period.start if starts is alike[0].time else starts).whole_years
        columns |= {
            f"age.{title}": starts.age,
            f"years.{title}": starts.years,
            f"year.{title}": year,
        }
        for is_accrued, payment in payments.items():
            name = f"paid {number} {is_accrued}"
            columns[name] = added(payment(exit) * exit.way.form.size for exit in alike)
            sharing.setdefault((title, not pension), {})[name] = is_accrued, pension, labels

    def each_kind(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for (title, is_once), paid in sharing.items():
            times = {name: f"{name}.{title}" for name in ("age", "years", "year")}
            sums = _merged(rows.select(*kept, "married", *paid, **times), list(paid), is_once)
            for name, (is_accrued, pension, (category, driver)) in paid.items():
                terms = (pension or Pension(None, 0)).terms(ledger.stack.basis, pl.col("married"))
                yield sums.filter(pl.col(name) > 0).select(
                    *(*kept, *terms, "years", "year"),
                    age=pl.lit(0.0) if is_once else pl.col(f"aged {name}") / pl.col(name),
                    once=is_once,
                    paid=name,
                    is_accrued=is_accrued,
                    category=pl.lit(category, CATEGORY),
                    driver=pl.lit(driver),
                )

    def of(rows: pl.DataFrame) -> pl.DataFrame:
        found = list(each_kind(rows if is_wanted is None else rows.filter("is_wanted")))
        return pl.concat(found).drop("annuity_table") if found else pl.DataFrame()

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
    keys = ["key", "years", *["married"] * (rows["married"].n_unique() > 1)]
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
