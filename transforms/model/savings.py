"""An account that earns interest, and into which a share of pay is saved."""

from dataclasses import dataclass

import polars as pl

from pensiun.transforms.columns import at, greater, ranges, where
from pensiun.transforms.model.classes import classes
from pensiun.transforms.model.cohorts import Cohorts, Time
from pensiun.transforms.model.numbers import between, whole
from pensiun.transforms.model.pay import Scale


@dataclass(frozen=True)
class Savings:
    """By whole year from today: what 1 has `grown` to, and what saving all pay has come to.

    Cohorts with the same pay and interest share their years, and `first` has each one's year 0.
    """

    first: pl.Series
    grown: pl.Series
    saved: pl.Series

    @classmethod
    def of(cls, cohorts: Cohorts, interest: pl.Series) -> "Savings":
        alike = classes([cohorts["pay_row"], interest], len(cohorts))
        years = pl.DataFrame({"alike": alike.of_rows, "years": whole(cohorts["retirement"]) + 2})
        counts = years.group_by("alike").max().sort("alike")["years"]
        path, k = ranges(counts * 0, counts)
        growth = 1 + interest[alike.firsts[path]]
        grown = growth**k
        # Each year's pay comes in at its end.
        paid = cohorts.taking(alike.firsts[path]).pay.of_year(k) / (grown * growth)
        so_far = pl.col("paid").cum_sum().shift(fill_value=0.0).over("path")
        first = (counts.cum_sum() - counts)[alike.of_rows]
        saved = pl.DataFrame({"path": path, "paid": paid}).select(so_far).to_series() * grown
        return cls(first, grown, saved)

    def at(self, time: Time) -> tuple[pl.Series, pl.Series]:
        """Before today, the account shrinks as the earnings do."""
        index = time.cohorts.index
        first, is_past = self.first if index is None else self.first[index], time.k.whole < 0
        grown, saved = (
            between(lambda k, by_year=by_year: at(by_year, first + greater(k, 0)), time.k)  # type: ignore[misc]
            for by_year in (self.grown, self.saved)
        )
        if is_past.any():
            grown = where(is_past, time.pay(Scale.share_earned), grown)
        return grown, saved
