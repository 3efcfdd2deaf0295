"""Pay at any time, for 1 of the rate of pay on the valuation date.

Expressions are over a cohort's columns. `years` is the time from today, t − x.
"""

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.model.dates import years_between
from pensiun.transforms.model.numbers import between, part, whole
from pensiun.transforms.model.rate_sets import RateSets

X, E = pl.col("age"), pl.col("entry_age")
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
    """`scale` has R, the rate of pay, and s, the year's pay, by rate set, sex and whole age."""

    def __init__(self, basis: Basis, sets: RateSets) -> None:
        self._rises, g, R = basis.assumptions.pay_rises, pl.col("g"), pl.col("R")
        self._wait = 0.0
        if isinstance(self._rises, int):
            self._wait = (
                years_between(basis.today, basis.today.replace(month=self._rises, day=1)) % 1
            )
            s = self._wait * R + (1 - self._wait) * R * (1 + g)
        else:
            s = R * (1 + g).sqrt() if self._rises == "evenly" else R
        keys = ("rate_set", "sex")
        grown = pl.when(X >= -1).then(1 + g).otherwise(1.0).cum_prod().shift(fill_value=1.0)
        # Below age −1, which stands for the year before a birth, pay is never used.
        scale = _growth(basis, sets).with_columns(R=grown.over(keys)).with_columns(s=s)
        self.scale = scale.with_columns(
            before=pl.col("s").cum_sum().shift(fill_value=0.0).over(keys)
        )

    def _at(self, column: str, age: pl.Expr) -> pl.Expr:
        block = pl.col("rate_set").fill_null(0) * len(SEXES) + pl.col("sex").to_physical()
        return pl.lit(self.scale[column]).gather(block * len(PAY_AGES) + (age - PAY_AGES.start))

    def _relative(self, column: str, age: pl.Expr) -> pl.Expr:
        return self._at(column, age) / self._at("R", X)

    def of_year(self, age: pl.Expr) -> pl.Expr:
        """s(y), at a whole age."""
        return self._relative("s", age)

    def over(self, first: pl.Expr, stop: pl.Expr) -> pl.Expr:
        """The pay of the years of age from `first` up to, but without, `stop`."""
        return (self._at("before", stop) - self._at("before", first)) / self._at("R", X)

    def rate(self, years: pl.Expr) -> pl.Expr:
        """`pay_at_exit`: the yearly rate of pay in force."""
        if isinstance(self._rises, int):
            return self._relative("R", X - whole(self._wait - years))
        rate = self._relative("R", X + whole(years))
        if self._rises == "evenly":
            return rate * (self._at("g", X + whole(years)).log1p() * part(years)).exp()
        return rate

    def final(self, years: pl.Expr) -> pl.Expr:
        """`pay`: that of the year before."""
        return between(lambda age: self.of_year(age - 1), X + whole(years), part(years))

    def average(self, most: int, years: pl.Expr) -> pl.Expr:
        """The mean of the last years' pay: no more than those since entry, and at least one."""

        def at_whole(age: pl.Expr) -> pl.Expr:
            count = (age - E).clip(1, most)
            return self.over(age - count, age) / count

        return between(at_whole, X + whole(years), part(years))

    def estimated_earnings(self) -> pl.Expr:
        """Up to today: service times the mean of past pay."""
        mean = pl.when(E < X).then(self.over(E, X) / (X - E)).otherwise(self.of_year(X))
        return pl.col("service") * mean

    def share_earned(self, years: pl.Expr) -> pl.Expr:
        """How much of today's earnings had been earned by then."""

        def at_whole(age: pl.Expr) -> pl.Expr:
            past = self.over(E, age) / self.over(E, X)
            return pl.when(age >= X).then(1.0).when(age <= E).then(0.0).otherwise(past)

        return between(at_whole, X + whole(years), part(years))

    def still_to_earn(self, years: pl.Expr) -> pl.Expr:
        """From today up to then."""
        return between(
            lambda age: self.over(X, pl.max_horizontal(age, X)), X + whole(years), part(years)
        )

    def saved(
        self, rows: pl.DataFrame, interest: pl.Series, years: pl.Expr
    ) -> tuple[pl.Series, pl.Series]:
        """What 1 in an account today has become by then, and what saving all pay has."""
        rows = rows.select(
            "rate_set", "sex", "age", "entry_age", j=interest, k=whole(years), share=part(years)
        )
        keys, k, growth = ["rate_set", "sex", "age", "j"], pl.col("k"), 1 + pl.col("j")
        spans = rows.group_by(keys, maintain_order=True).agg(k.max().clip(lower_bound=0))
        path = spans.with_columns(k=pl.int_ranges(0, k + 1, dtype=pl.Int32)).explode("k")
        # Each year's pay comes in at its end.
        discounted = (self.of_year(X + k) / growth ** (k + 1)).alias("paid")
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
            .otherwise(self.share_earned(k + share)),
            pl.when(~is_past)
            .then(pl.col("by_now") * (1 - share) + pl.col("by_next") * share)
            .otherwise(0.0),
        )
        return grown, paid_in
