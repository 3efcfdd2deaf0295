"""Pay at any time, for 1 of the rate of pay on the valuation date.

Times are from today: t − x, or k if it is whole.
"""

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.columns import Columns, at, filled, greater, lesser, single, where
from pensiun.transforms.model.dates import years_between
from pensiun.transforms.model.numbers import Split, between, whole
from pensiun.transforms.model.rate_sets import RateSets

X = pl.col("age")
K_TODAY = single(0, pl.Int32)
# Pay is looked up from two years before the youngest entry to two after the oldest exit.
PAY_AGES = range(-3, MAX_AGE + 4)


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
        self.rises, g, R = basis.assumptions.pay_rises, pl.col("g"), pl.col("R")
        self.wait = 0.0
        if isinstance(self.rises, int):
            self.wait = years_between(basis.today, basis.today.replace(month=self.rises, day=1)) % 1
            s = self.wait * R + (1 - self.wait) * R * (1 + g)
        else:
            s = R * (1 + g).sqrt() if self.rises == "evenly" else R
        keys = ("rate_set", "sex")
        grown = pl.when(X >= -1).then(1 + g).otherwise(1.0).cum_prod().shift(fill_value=1.0)
        # Below age −1, which stands for the year before a birth, pay is never used.
        scale = _growth(basis, sets).with_columns(R=grown.over(keys)).with_columns(s=s)
        self.scale = scale.with_columns(
            before=pl.col("s").cum_sum().shift(fill_value=0.0).over(keys), force=g.log1p()
        ).rechunk()

    def joined(self, cohorts: pl.DataFrame) -> pl.DataFrame:
        """With the columns that a `Scale` reads: each one's row today, its R, and k at entry."""
        block = filled(cohorts["rate_set"]) * len(SEXES) + cohorts["sex"].to_physical()
        row = (block * len(PAY_AGES) + (cohorts["age"] - PAY_AGES.start)).cast(pl.Int32)
        today, entry = at(self.scale["R"], row), cohorts["entry_age"] - cohorts["age"]
        named = row.alias("pay_row"), today.alias("pay_today"), entry.alias("k_entry")
        return cohorts.hstack(list(named))


class Scale:
    """The pay of each of some cohorts."""

    def __init__(self, pay: Pay, cohorts: Columns) -> None:
        self._pay, self._cohorts = pay, cohorts

    def _at(self, column: str, k: pl.Series) -> pl.Series:
        return at(self._pay.scale[column], self._cohorts["pay_row"] + k)

    def of_year(self, k: pl.Series) -> pl.Series:
        """s(x + k)."""
        return self._at("s", k) / self._cohorts["pay_today"]

    def over(self, first: pl.Series, stop: pl.Series) -> pl.Series:
        """The pay of the years from `first` up to, but without, `stop`."""
        return (self._at("before", stop) - self._at("before", first)) / self._cohorts["pay_today"]

    def rate(self, time: Split) -> pl.Series:
        """`pay_at_exit`: the yearly rate of pay in force."""
        (k, rest), rises = time, self._pay.rises
        if isinstance(rises, int):
            k = k - whole(self._pay.wait - rest)
        rate = self._at("R", k) / self._cohorts["pay_today"]
        return rate * (self._at("force", k) * rest).exp() if rises == "evenly" else rate

    def final(self, time: Split) -> pl.Series:
        """`pay`: that of the year before."""
        return between(lambda k: self.of_year(k - 1), time)

    def average(self, time: Split, most: int) -> pl.Series:
        """The mean of the last years' pay: no more than those since entry, and at least one."""

        def at_whole(k: pl.Series) -> pl.Series:
            count = greater(lesser(k - self._cohorts["k_entry"], most), 1)
            return self.over(k - count, k) / count

        return between(at_whole, time)

    def estimated_earnings(self) -> pl.Series:
        """Up to today: service times the mean of past pay."""
        entry = self._cohorts["k_entry"]
        past = self.over(entry, K_TODAY) / (0 - entry)
        return self._cohorts["service"] * where(entry < 0, past, self.of_year(K_TODAY))

    def share_earned(self, time: Split) -> pl.Series:
        """How much of today's earnings had been earned by then."""
        entry = self._cohorts["k_entry"]
        by_today = self.over(entry, K_TODAY)

        def at_whole(k: pl.Series) -> pl.Series:
            return where(k >= 0, 1, where(k > entry, self.over(entry, k) / by_today))

        return between(at_whole, time)

    def still_to_earn(self, time: Split) -> pl.Series:
        """From today up to then."""
        return between(lambda k: self.over(K_TODAY, greater(k, 0)), time)
