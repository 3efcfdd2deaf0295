"""The same sums of the ledger, for a valuation at the start of every year of a career."""

from collections.abc import Collection
from functools import cached_property

import polars as pl

from pensiun.transforms.model import factors, pay
from pensiun.transforms.model.ledger import (
    Earning,
    Ledger,
    attributed_share,
    attribution_period,
    earning_of,
)
from pensiun.transforms.model.legs import Driver, Leg
from pensiun.transforms.model.multiples import Multiples
from pensiun.transforms.model.numbers import HAIR
from pensiun.transforms.model.periods import END, FUNDING_START, IS_AWARD, RETIRES, START, YEARS
from pensiun.transforms.sums import added, sum_by

_STRETCH = pl.col("stretch")


class Later:
    """A ledger's cells, each valued at every x + k from `first_year` to `last_year`.

    A *point* is such a valuation. A *stretch* is a run of a cell's rows in which nobody is certain
    to leave, so that each can be reached from those before it.
    """

    def __init__(
        self, ledger: Ledger, needed: Collection[str], first_year: int, last_year: int
    ) -> None:
        self._ledger, self._needed, rows = ledger, needed, ledger.rows
        last_age = pl.lit(rows.of_period(pl.col("last_age")))
        is_new = pl.col("cell").ne_missing(pl.col("cell").shift()) | (last_age != last_age.shift())
        self._rows = (
            rows.cell.to_frame()
            .with_row_index("row")
            .with_columns(stretch=is_new.cum_sum().set_sorted())
        )
        # The period after the last point is needed too, for the year's accrual.
        is_used = rows.of_period(~IS_AWARD & START.is_between(first_year, last_year + 1))
        self._points = self._rows.filter(is_used)
        self._at = rows.taking(self._points["row"])
        self._is_wanted = self._at.of_period((pl.col("year") == START) & (last_year >= START))
        self._D = self._at.of_period(pl.col("D"))

    def _onwards(self, **columns: pl.Series) -> pl.DataFrame:
        """By point: each column's sum over the rows that can still be reached."""
        stretches = self._rows.select(_STRETCH, **columns).group_by(_STRETCH, maintain_order=True)
        sums = stretches.agg(pl.col(list(columns)).cum_sum(reverse=True)).drop("stretch")
        return sums.explode(list(columns))[self._points["row"]]

    @cached_property
    def points(self) -> pl.DataFrame:
        """Each point's cell and year, its chance of being reached, and the factors with no
        money."""
        ledger, at, scale = self._ledger, self._at, self._ledger.tables.pay
        in_service, s = pl.col("length") * pl.col("D"), scale.of_year(pl.col("year"))
        rows, pay_now = ledger.rows, at.of_period(s)
        sums = self._onwards(
            annuity=rows.of_period(in_service), pay_annuity=rows.of_period(in_service * s)
        )
        points = sums.select(pl.all() / self._D).with_columns(
            pl.col("pay_annuity") / pay_now,
            year=at.of_period(pl.col("year")),
            pay=pay_now,
            v=at.of_period(pl.col("D") / pl.col("in_service")),
            in_service=at.of_period(pl.col("in_service") * ledger.from_today),
            period=at.of_period(END - START),
            is_retiring=at.of_period(RETIRES),
            is_funded=at.of_period(FUNDING_START <= START),
        )
        past = [name for name in self._needed if "annuity_at_" in name]
        at_entry: pl.DataFrame | list[pl.Series] = (
            factors.annuities(ledger, past).select(sorted(past))[self._points["cell"]]
            if past
            else []
        )
        points = points.with_columns(at_entry)
        if "pay_annuity_at_entry" in past:
            points = points.with_columns(
                pl.col("pay_annuity_at_entry") * at.of_period(scale.of_year(pay.K_TODAY)) / pay_now
            )
        return points.with_columns(cell=at.of_cell(ledger.cells["cell"])).filter(self._is_wanted)

    def money(self) -> Multiples:
        """The money factors at each point, with all legs added up."""
        by_driver: dict[Driver, list[Leg]] = {}
        for leg in self._ledger.legs:
            by_driver.setdefault(leg.driver, []).append(leg)
        return {
            driver: self._money(legs).filter(self._is_wanted) for driver, legs in by_driver.items()
        }

    def _money(self, legs: list[Leg]) -> pl.DataFrame:
        ledger, rows = self._ledger, self._ledger.rows
        values = {
            leg: rows.of_period(added(ledger.value(leg, cause) for cause in leg.causes))
            for leg in legs
        }
        worth = added(value * ledger.amount(leg) for leg, value in values.items())
        pvfb = self._onwards(pvfb=worth)["pvfb"]
        sums = {"pvfb": pvfb / self._D}
        past = {
            f"pvfb{suffix}": worth * rows.of_period(ledger.seen_from(time))
            for suffix, time in factors.TIMES.items()
            if suffix and f"pvfb{suffix}" in self._needed
        }
        for column in ledger.by_cell(past) if past else ():
            sums[column.name] = column.gather(self._points["cell"])
        for earning, in_a_year in factors.EARNINGS.items():
            if earning in self._needed:
                earned = self._earned(values, earning)
                # A year on, what is still unearned is less by the year's accrual.
                unearned = pl.lit(pvfb - earned)
                later = (
                    pl.when(_STRETCH.shift(-1) == _STRETCH).then(unearned.shift(-1)).otherwise(0.0)
                )
                sums[earning] = earned / self._D
                sums[in_a_year] = self._points.select(unearned - later).to_series() / self._D
        return pl.DataFrame(sums).with_columns(projected_pension=0.0)

    def _earned(self, values: dict[Leg, pl.Series], earning: Earning) -> pl.Series:
        """U at each point, in the units of D."""
        ledger, rows = self._ledger, self._ledger.rows
        parts = [self._D * 0.0]
        by_share: dict[float | None, tuple[Leg, pl.Series]] = {}
        by_formula, by_point = [], []
        for leg, value in values.items():
            if not (
                read := earning_of(leg, earning)
            ):  # Legs that are attributed alike are added first.
                key, worth = (
                    leg.benefit.attribution_years or leg.benefit.every,
                    value * ledger.amount(leg),
                )
                by_share[key] = leg, worth + by_share[key][1] if key in by_share else worth
            elif leg.rule.pays.reads("age", "years", "annuity") or earning == "attributed":
                by_formula.append((leg, read, value * ledger.is_paid(leg)))
            else:
                by_point.append((leg, read, value * ledger.is_paid(leg)))

        if by_point:  # The part earned is the same for every exit.
            at, start = self._at, ledger.moment(START, self._at)
            onwards = self._onwards(
                **{str(index): value for index, (*_, value) in enumerate(by_point)}
            )
            for (leg, read, _), value in zip(by_point, onwards, strict=True):
                parts.append(value * ledger.pays(leg, at, read(start, start), value != 0))
        if None in by_share:
            parts.append(self._over_all_service(by_share.pop(None)[1]))
        if by_share:
            pairs = self._pairs(added(worth.abs() for _, worth in by_share.values()) != 0)
            until_exit = pl.lit(rows.of_period(YEARS).gather(pairs["exit"])) - self._at.of_period(
                START
            ).gather(pairs["point"])
            earned = (
                pl.lit(worth.gather(pairs["exit"]))
                * attributed_share(
                    until_exit,
                    pl.lit(rows.of_period(attribution_period(leg.benefit)).gather(pairs["exit"])),
                )
                for leg, worth in by_share.values()
            )
            parts.append(self._by_point(pairs, pairs.select(added(earned)).to_series()))
        for leg, read, value in by_formula:
            pairs = self._pairs(value != 0)
            exits = rows.taking(pairs["exit"])
            reading = read(
                ledger.moment(START, self._at.taking(pairs["point"])), ledger.moment(YEARS, exits)
            )
            worth = value.gather(pairs["exit"])
            parts.append(
                self._by_point(pairs, worth * ledger.pays(leg, exits, reading, worth != 0))
            )
        return added(parts)

    def _over_all_service(self, worth: pl.Series) -> pl.Series:
        """The share is then n(u)/n(t), so no point needs to be paired with each of its exits."""
        rows, n = self._ledger.rows, pay.service(YEARS)
        per_year = worth * rows.of_period(pl.when(n > HAIR).then(1 / n).otherwise(0.0))
        # With no service to spread it over, a benefit is earned at the exit itself.
        at_once = worth * rows.of_period((n <= HAIR) & (YEARS == START))
        earned = self._onwards(earned=per_year)["earned"] * self._at.of_period(pay.service(START))
        return earned + at_once.gather(self._points["row"])

    def _pairs(self, pays: pl.Series) -> pl.DataFrame:
        """Each point with each row that pays something and can still be reached."""
        counted = self._rows.select(_STRETCH, stop=pl.lit(pays).cum_sum())
        first, stop = counted.select(
            first=pl.col("stop") - pays.cast(pl.UInt32), stop=pl.col("stop").max().over(_STRETCH)
        )[self._points["row"]]
        pairs = pl.select(
            point=pl.int_range(len(first), dtype=pl.UInt32),
            exit=pl.int_ranges(first, stop, dtype=pl.UInt32),
        )
        pairs = pairs.filter(stop > first).explode("exit")
        return pairs.with_columns(
            pl.col("point").set_sorted(), exit=pays.arg_true().gather(pairs["exit"])
        )

    def _by_point(self, pairs: pl.DataFrame, values: pl.Series) -> pl.Series:
        sums = sum_by(pairs.select("point", earned=values), ["point"])
        return (self._D * 0.0).scatter(sums["point"], sums["earned"])
