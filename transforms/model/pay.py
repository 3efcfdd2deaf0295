"""Pay at any time, for 1 of the rate of pay on the valuation date.

Expressions are over a cohort's columns. Times are from today: t − x, or k if it is whole.
"""

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.model.dates import years_between
from pensiun.transforms.model.numbers import Split, between, whole
from pensiun.transforms.model.rate_sets import RateSets

X = pl.col("age")
K_ENTRY, K_TODAY = pl.col("entry_age") - X, pl.lit(0, pl.Int32)
# Pay is looked up from two years before the youngest entry to two after the oldest exit.
PAY_AGES = range(-3, MAX_AGE + 4)


def service(years: pl.Expr) -> pl.Expr:
    """n(t)."""
    return (pl.col("service") + years).clip(lower_bound=0)


def _growth(basis: Basis, sets: RateSets) -> pl.DataFrame:
    """g by rate set, sex and age. Beyond the ages that are given, the nearest holds."""
    growth = basis.salary_growth
    grid = pl.select(rate_set=pl.int_range(sets.count, dtype=pl.Int32))
    for column in (pl.Series("sex", SEXES), pl.Series("age", PAY_AGES, pl.Int32)):
        grid = grid.join(column.to_frame(), how="cross", maintain_order="left_right")
    if isinstance(growth, AgeRates):
        spans = {sex: (min(growth[sex]), max(growth[sex])) for sex in SEXES}
        rates = [
            growth[sex][min(max(age, low), high)]
            for sex, (low, high) in spans.items()
            for age in PAY_AGES
        ]
        return grid.with_columns(g=pl.Series(rates * sets.count, dtype=pl.Float64))
    given = sets.rates.select(
        pl.col("rate_set", "age").cast(pl.Int32), g=pl.col("salary_growth") + growth.shift
    )
    found = grid.with_columns(held=X.clip(0, given["age"].max()))  # type: ignore[arg-type]
    found = found.join(
        given, left_on=["rate_set", "held"], right_on=["rate_set", "age"], maintain_order="left"
    )
    return found.drop("held")


class Pay:
    """`scale` has R, the rate of pay, and s, the year's pay, by rate set, sex and whole age.

    `wait` is the time to the next rise, where that comes in a given month.
    """

    def __init__(self, basis: Basis, sets: RateSets) -> None:
        self._rises, g, R = basis.assumptions.pay_rises, pl.col("g"), pl.col("R")
        self.wait = 0.0
        if isinstance(self._rises, int):
            self.wait = (
                years_between(basis.today, basis.today.replace(month=self._rises, day=1)) % 1
            )
            s = self.wait * R + (1 - self.wait) * R * (1 + g)
        else:
            s = R * (1 + g).sqrt() if self._rises == "evenly" else R
        keys = ("rate_set", "sex")
        grown = pl.when(X >= -1).then(1 + g).otherwise(1.0).cum_prod().shift(fill_value=1.0)
        # Below age −1, which stands for the year before a birth, pay is never used.
        scale = _growth(basis, sets).with_columns(R=grown.over(keys)).with_columns(s=s)
        self.scale = scale.with_columns(
            before=pl.col("s").cum_sum().shift(fill_value=0.0).over(keys)
        )

    def joined(self, cohorts: pl.DataFrame) -> pl.DataFrame:
        """With each one's row of the scale today, and its R."""
        block = pl.col("rate_set").fill_null(0) * len(SEXES) + pl.col("sex").to_physical()
        row = (block * len(PAY_AGES) + (X - PAY_AGES.start)).cast(pl.Int32)
        return cohorts.with_columns(pay_row=row).with_columns(pay_today=self._at("R", K_TODAY))

    def _at(self, column: str, k: pl.Expr) -> pl.Expr:
        return pl.lit(self.scale[column]).gather(pl.col("pay_row") + k)

    def of_year(self, k: pl.Expr) -> pl.Expr:
        """s(x + k)."""
        return self._at("s", k) / pl.col("pay_today")

    def over(self, first: pl.Expr, stop: pl.Expr) -> pl.Expr:
        """The pay of the years from `first` up to, but without, `stop`."""
        return (self._at("before", stop) - self._at("before", first)) / pl.col("pay_today")

    def rate(self, time: Split) -> pl.Expr:
        """`pay_at_exit`: the yearly rate of pay in force."""
        k, rest = time
        if isinstance(self._rises, int):
            return self._at("R", k - whole(self.wait - rest)) / pl.col("pay_today")
        rate = self._at("R", k) / pl.col("pay_today")
        return rate * (self._at("g", k).log1p() * rest).exp() if self._rises == "evenly" else rate

    def final(self, time: Split) -> pl.Expr:
        """`pay`: that of the year before."""
        return between(lambda k: self.of_year(k - 1), time)

    def average(self, most: int, time: Split) -> pl.Expr:
        """The mean of the last years' pay: no more than those since entry, and at least one."""

        def at_whole(k: pl.Expr) -> pl.Expr:
            count = (k - K_ENTRY).clip(1, most)
            return self.over(k - count, k) / count

        return between(at_whole, time)

    def estimated_earnings(self) -> pl.Expr:
        """Up to today: service times the mean of past pay."""
        past = self.over(K_ENTRY, K_TODAY) / -K_ENTRY
        return pl.col("service") * pl.when(K_ENTRY < 0).then(past).otherwise(self.of_year(K_TODAY))

    def share_earned(self, time: Split) -> pl.Expr:
        """How much of today's earnings had been earned by then."""

        def at_whole(k: pl.Expr) -> pl.Expr:
            past = self.over(K_ENTRY, k) / self.over(K_ENTRY, K_TODAY)
            return pl.when(k >= 0).then(1.0).when(k <= K_ENTRY).then(0.0).otherwise(past)

        return between(at_whole, time)

    def still_to_earn(self, time: Split) -> pl.Expr:
        """From today up to then."""
        return between(lambda k: self.over(K_TODAY, k.clip(lower_bound=0)), time)

    def saved(
        self, rows: pl.DataFrame, interest: pl.Series, time: Split
    ) -> tuple[pl.Series, pl.Series]:
        """What 1 in an account today has become by then, and what saving all pay has."""
        keys, k, growth = ["pay_row", "pay_today", "j"], pl.col("k"), 1 + pl.col("j")
        rows = rows.with_columns(j=interest, k=time.whole, share=time.part)
        rows = rows.select(*keys, "age", "entry_age", "k", "share")
        spans = rows.group_by(keys, maintain_order=True).agg(k.max().clip(lower_bound=0))
        path = spans.with_columns(k=pl.int_ranges(0, k + 1, dtype=pl.Int32)).explode("k")
        # Each year's pay comes in at its end.
        discounted = (self.of_year(k) / growth ** (k + 1)).alias("paid")
        path = path.with_columns(discounted).with_columns(
            by_next=pl.col("paid").cum_sum().over(keys)
        )
        path = path.select(
            *keys,
            k,
            grown=growth**k,
            by_now=pl.col("by_next").shift(fill_value=0.0).over(keys) * growth**k,
            by_next=pl.col("by_next") * growth ** (k + 1),
        )
        rows = rows.join(path, on=[*keys, "k"], how="left", nulls_equal=True, maintain_order="left")
        share, is_past = pl.col("share"), k < 0
        grown, paid_in = rows.select(
            pl.when(~is_past)
            .then(pl.col("grown") * (1 + share * pl.col("j")))
            .otherwise(self.share_earned(Split(k, share))),
            pl.when(~is_past)
            .then(pl.col("by_now") * (1 - share) + pl.col("by_next") * share)
            .otherwise(0.0),
        )
        return grown, paid_in
