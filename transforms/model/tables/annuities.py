"""a(y): the value of a pension of 1 a year, from the life tables.

A frame of pensions has the `TERMS`, and `start`, the whole age y. `life` is whom it is paid to, and
`spouse` the share that a spouse gets once nobody else does. The spouse is older by `gap`.
"""

from typing import NamedTuple

import polars as pl

from pensiun.schemas.arithmetic import packed, whole
from pensiun.schemas.basis import Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.transforms.model.columns import Lookup, Table, collected
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.tables.increases import with_increases
from pensiun.transforms.model.tables.interest import discount
from pensiun.transforms.model.tables.mortality import assumed_gap
from pensiun.transforms.model.tables.stack import AGE, Stack
from pensiun.transforms.sums import sum_by

FOR_LIFE = 999
TERMS = (
    "scenario",
    "life",
    "sex",
    "origin",
    "spouse",
    "gap",
    "guaranteed",
    "until",
    "formula",
    "rises",
)
LONGEST_CERTAIN = 100  # years
# The life tables. A payment that is "certain" has one in which nobody dies.
LIFE = pl.Enum(
    [
        "retired",
        "disabled",
        "spouse",
        "retired_and_spouse",
        "disabled_and_spouse",
        "survivor",
        "certain",
    ]
)
_TABLE_OF = ("increase", "table", "sex", "gap", "origin")
_OWN, _START = pl.col("life"), pl.col("start")


class Pension(NamedTuple):
    """A kind of pension for an active member. With no `life`, only the spouse is paid. One whose
    life is "certain" has only its guaranteed years."""

    life: str | None
    spouse_fraction: float
    guaranteed: int = 0
    until: int | None = None
    increase: int = 0

    def terms(self, basis: Basis, married: pl.Expr) -> list[pl.Expr]:
        return [
            pl.lit(self.life, LIFE).alias("life"),
            (married * self.spouse_fraction).alias("spouse"),
            assumed_gap(basis).alias("gap"),
            pl.lit(self.guaranteed, pl.Int32).alias("guaranteed"),
            pl.lit(FOR_LIFE if self.until is None else self.until, pl.Int32).alias("until"),
            pl.lit(self.increase, pl.Int32).alias("formula"),
        ]


def _parts(pensions: pl.LazyFrame) -> pl.LazyFrame:
    """Life tables with a `weight`, whose survival adds up to the chance of being paid. A
    reversion is paid while the spouse lives, less while both do."""
    spouse, no_gap = pl.col("spouse"), pl.lit(0, pl.Int32)
    both = _OWN.replace_strict({n: f"{n}_and_spouse" for n in LIFE.categories[:2]}, default=None)
    parts = [
        pensions.with_columns(table=_OWN, weight=1.0, gap=no_gap),
        pensions.with_columns(table=pl.lit("spouse", LIFE), weight=spouse),
        pensions.with_columns(table=both.cast(LIFE), weight=-spouse),
    ]
    is_paid = pl.col("table").is_not_null() & (pl.col("weight") != 0) & (pl.col("until") > _START)
    return pl.concat(parts).filter(is_paid)


def _in_payment(parts: pl.DataFrame, levels: pl.DataFrame, stack: Stack) -> pl.DataFrame:
    """By table and age: the pension `in_force` for those alive, the year's instalments of it,
    their `worth`, and that times their delay within the year."""
    basis, term = stack.basis, (AGE - pl.col("origin")).cast(pl.Float64)
    spans = parts.group_by("key", maintain_order=True).agg(
        pl.first("scenario", *_TABLE_OF), first=_START.min(), last=pl.col("from").max()
    )
    tables = stack.with_interest(spans).lazy()
    tables = tables.with_columns(rates_age=pl.col("origin") * (basis.improvement is not None))

    def v(years: pl.Expr) -> pl.Expr:
        return discount(Table(), basis.interest, years)

    # Woolhouse: a share c of the year's pension counts as paid at its end.
    at_end, on = basis.paid_late * pl.col("p"), ["scenario", "table", "sex", "gap", "rates_age"]
    lives = tables.join(_life_tables(stack), on=on, maintain_order="left_right")
    lives = lives.filter(pl.col("first") <= AGE).with_columns(
        v=v(term), delayed=at_end * v(term + 1)
    )
    lives = lives.with_columns(
        size=1 - basis.paid_late + at_end,
        worth=(1 - basis.paid_late) * pl.col("v") + pl.col("delayed"),
    )
    count = basis.plan.keys.payments_per_year
    delay = pl.col("instalment") / count
    fixed = tables.filter(table="certain").with_columns(
        age=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32)
    )
    each = fixed.explode("age").with_columns(instalment=pl.int_ranges(0, count))
    each = each.explode("instalment").with_columns(worth=v(term + delay) / count)
    each = each.select(
        "key",
        "increase",
        "age",
        "worth",
        last_age="last",
        v=v(term),
        delayed=pl.col("worth") * delay,
    )
    certain_years = sum_by(collected(each), ["key", "increase", "age", "last_age", "v"])
    rows = pl.concat([lives, certain_years.lazy().with_columns(l=1.0, size=1.0)], how="diagonal")
    rows = rows.join(levels.lazy(), on=["increase", "age"], how="left", maintain_order="left")
    in_force = pl.col("l") * pl.col("level")
    amounts = pl.col("size", "worth", "delayed") * in_force
    return collected(rows.select("key", "age", "last_age", "v", amounts, in_force=in_force))


def _life_tables(stack: Stack) -> pl.LazyFrame:
    """A name such as spouse+5 has the gap. One of a spouse with no gap has the assumed one."""
    name = pl.col("table")
    gap = name.str.extract(r"([+-]\d+)").cast(pl.Int32).fill_null(assumed_gap(stack.basis))
    return (
        stack.survivors.lazy()
        .filter(name != "service")
        .select(
            *("scenario", "sex", "rates_age", "age", "last_age", "l", "p"),
            table=name.str.strip_chars_end("+-0123456789").cast(LIFE),
            gap=gap * name.str.contains("spouse"),
        )
    )


def streams(pensions: pl.DataFrame, stack: Stack) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each pension as streams of payment, and the tables that they are joined to by `key` and age.

    A stream is `weight` times its table's payments, `from` an age up to `stop`. The weight allows
    for the table's size at the start, and `v` is the table's discount then.
    """
    key, begins = packed(*_TABLE_OF), pl.min_horizontal(_START + pl.col("guaranteed"), "until")
    ends = pl.when(_OWN == "certain").then(_START + pl.col("guaranteed")).otherwise("until")
    pensions, levels = with_increases(pensions.with_columns(until=ends), stack)
    parts = collected(_parts(pensions.lazy()).with_columns(begins.alias("from"), key=key))
    as_certain = {"table": pl.lit("certain", LIFE), "gap": pl.lit(0, pl.Int32)}
    fixed = parts.filter(pl.col("from") > _START).with_columns(**as_certain).with_columns(key=key)
    tables = _in_payment(pl.concat([parts, fixed]), levels, stack)
    at_start = tables.lazy().select("key", "last_age", "v", "in_force", start=AGE)
    on = ["key", "start"]
    # Past the end of the spouse's table, the spouse has died. Any other gap must show.
    found = parts.lazy().join(at_start, on=on, how="left", maintain_order="left")
    found = found.filter(pl.col("v").is_not_null() | (pl.col("table") == _OWN)).cache()
    for_life = found.with_columns(stop=pl.min_horizontal("until", pl.col("last_age") + 1))
    guaranteed = (
        found.filter(pl.col("from") > _START)
        .drop("last_age", "v", "in_force")
        .with_columns(_START.alias("from"), stop="from", **as_certain)
        .with_columns(key=key)
        .join(at_start, on=on, how="left", maintain_order="left")
    )
    rows = pl.concat([for_life, guaranteed], how="diagonal").filter(pl.col("from") < pl.col("stop"))
    weight = (pl.col("weight") / pl.col("in_force")).fill_null(float("nan"))
    return collected(rows.with_columns(weight=weight).drop("in_force")), tables


def annuity(pensions: pl.DataFrame, stack: Stack) -> pl.Series:
    """a(y), for each row. It is NaN where the member's own table lacks the age."""
    numbered = pensions.select(*TERMS, "start").with_row_index("pension")
    rows, tables = streams(numbered, stack)
    onwards = pl.col("worth").cum_sum(reverse=True).over("key", "last_age")
    tables = tables.select("key", "last_age", "age", onwards=onwards)
    for age in ("from", "stop"):
        sums = tables.rename({"age": age, "onwards": f"{age} on"})
        rows = rows.join(sums, on=["key", "last_age", age], how="left", maintain_order="left")
    worth = pl.col("from on") - pl.col("stop on").fill_null(0.0)
    value = (pl.col("weight") * worth / pl.col("v")).fill_null(float("nan"))
    values = sum_by(rows.select("pension", annuity=value), ["pension"])
    found = numbered.join(values, on="pension", how="left", maintain_order="left")
    return found["annuity"].fill_null(0.0)


def _starting_ages(stack: Stack) -> pl.DataFrame:
    """For each table: the `first` age at which a pension may start, and the `last`."""
    rules = stack.basis.plan.rules
    is_any = any(r.keys.starts_at or f.reads("DEFERRED_ANNUITY") for r in rules for f in r.formulas)
    return (
        stack.cells.drop_nulls("r")
        .group_by("annuity_table", maintain_order=True)
        .agg(
            pl.first("scenario", "sex", "origin", "rises"),
            first=whole(pl.min_horizontal("e", "r").min()),
            last=pl.lit(MAX_AGE, pl.Int32) if is_any else whole(own_data.R.max()) + 1,
        )
    )


def certain(pension: Pension, stack: Stack) -> Lookup:
    """By age: the value of the years certain `before` it, and that of 1 then, as `unit`."""
    years = pl.col("last") - pl.col("first") + LONGEST_CERTAIN + 3
    rows = _starting_ages(stack).with_columns(pension.terms(stack.basis, pl.lit(0.0)))
    rows, tables = streams(rows.with_columns(start="first", guaranteed=years), stack)
    before = pl.col("worth").fill_nan(0.0).cum_sum().shift(fill_value=0.0).over("key")
    tables = tables.select("key", "age", before=before, unit=pl.col("in_force") * pl.col("v"))
    found = rows.select("annuity_table", "key").join(tables, on="key", maintain_order="left_right")
    return Lookup(f"certain ({pension.increase})", "annuity_table", found)


def by_age(pension: Pension, stack: Stack, on: Stack | None = None) -> Lookup:
    """At every age at which a pension may start: the annuity `alone`, and if `married`. They are
    valued `on` the first scenario of another stack, if one is given."""
    ages = pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32)
    rows = _starting_ages(stack).with_columns(
        start=ages, scenario=pl.col("scenario") * (on is None)
    )
    rows = rows.explode("start")
    cases = [rows.with_columns(pension.terms(stack.basis, pl.lit(each))) for each in (0.0, 1.0)]
    values = annuity(pl.concat(cases[: 1 + bool(pension.spouse_fraction)]), on or stack)
    found = rows.select(
        "annuity_table", age=_START, alone=values.head(len(rows)), married=values.tail(len(rows))
    )
    return Lookup(f"{'base ' * bool(on)}annuity {tuple(pension)}", "annuity_table", found)
