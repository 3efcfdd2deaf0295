"""The same sums of the ledger, for a valuation at the start of every year of a career."""

from collections.abc import Collection

import polars as pl

from pensiun.schemas.formulas import Node
from pensiun.transforms.columns import following, once, repeated, where
from pensiun.transforms.model import factors
from pensiun.transforms.model.exits import Exits
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Driver
from pensiun.transforms.model.multiples import Multiples
from pensiun.transforms.model.numbers import HAIR
from pensiun.transforms.model.pay import K_TODAY
from pensiun.transforms.model.readings import (
    Earning,
    Reading,
    attributed_share,
    attribution_period,
    earning_of,
)
from pensiun.transforms.model.stretches import Stretches
from pensiun.transforms.sums import Owners, added


class _Paid:
    """A leg's exits, with the value of paying 1 on each, and of paying the benefit."""

    def __init__(self, exits: Exits, ledger: Ledger) -> None:
        self.exits, self.leg, self.rows = exits, exits.leg, exits.rows
        self.value = self.rows.of_time(added(map(exits.value, self.leg.causes)))
        self.worth = self.value * exits.amount
        self.by_row = Owners(self.rows.ledger_row, len(ledger.rows)).sum


class Later:
    """A ledger's cells, each valued at every x + k from `first_year` to `last_year`.

    A *point* is such a valuation.
    """

    def __init__(
        self, ledger: Ledger, needed: Collection[str], first_year: int, last_year: int
    ) -> None:
        self._ledger, self._needed = ledger, needed
        periods, rows, start = ledger.periods, ledger.rows, ledger.periods.start
        # The period after the last point is needed too, for the year's accrual.
        is_used = (start.years >= first_year) & (start.years <= last_year + 1)
        self._at = at = rows.at(start).where(rows.of_time(is_used))
        ends = rows.of_time(periods.retires | start.last_age.ne_missing(following(start.last_age)))
        self._stretches, self._goes_on = Stretches(ends, at.ledger_row), ~ends[at.ledger_row]
        self._is_wanted = at.of_period((periods.year == start.years) & (start.years <= last_year))
        self._D, self._years = at.of_period(start.D), at.of_time(at.time.years)
        self._pairs: dict[int, tuple[pl.Series, pl.Series, Owners]] = {}

    def _wanted(self, columns: dict[str, pl.Series]) -> pl.DataFrame:
        return pl.DataFrame({name: each.filter(self._is_wanted) for name, each in columns.items()})

    @once
    def points(self) -> pl.DataFrame:
        """Each point's cell and year, its chance of being reached, and the factors with no
        money."""
        ledger, at, periods = self._ledger, self._at, self._ledger.periods
        start, scale = periods.start, periods.cohorts.pay
        in_service, s = periods.length * start.D, scale.of_year(periods.year)
        annuity, pvfs = (
            self._stretches.onwards(ledger.rows.of_time(weight)) / self._D
            for weight in (in_service, in_service * s)
        )
        pay = at.of_period(s)
        columns = {
            "cell": at.of_cell(ledger.cells["cell"]),
            "year": at.of_period(periods.year),
            "annuity": annuity,
            "pay_annuity": pvfs / pay,
            "pay": pay,
            "v": at.of_period(start.v),
            "in_service": at.of_period(start.in_service * periods.from_today),
            "period": at.of_period(periods.length),
            "is_retiring": at.of_period(periods.retires),
            "is_funded": at.of_period(periods.cohorts["funding_start"] <= start.years),
        }
        if past := [name for name in self._needed if "annuity_at_" in name]:
            by_cell = factors.annuities(ledger, past)
            columns |= {name: at.of_cell(by_cell[name]) for name in sorted(past)}
        if "pay_annuity_at_entry" in past:
            columns["pay_annuity_at_entry"] *= at.of_period(scale.of_year(K_TODAY)) / pay
        return self._wanted(columns)

    def money(self) -> Multiples:
        """The money factors at each point, with all legs added up."""
        ledger = self._ledger
        by_driver: dict[Driver, list[_Paid]] = {}
        for leg in ledger.legs:
            by_driver.setdefault(leg.driver, []).append(_Paid(ledger.exits(leg), ledger))
        return {driver: self._wanted(self._money(legs)) for driver, legs in by_driver.items()}

    def _money(self, legs: list[_Paid]) -> dict[str, pl.Series]:
        ledger, rows = self._ledger, self._ledger.rows
        worth = added(paid.by_row(paid.worth) for paid in legs)
        pvfb = self._stretches.onwards(worth)
        sums = {"pvfb": pvfb / self._D, "projected_pension": repeated(0, len(pvfb))}
        past = {
            f"pvfb{suffix}": worth * rows.of_time(ledger.periods.seen_from(time))
            for suffix, time in factors.TIMES.items()
            if suffix and f"pvfb{suffix}" in self._needed
        }
        for name, column in rows.by_cell.sums(past).items() if past else ():
            sums[name] = self._at.of_cell(column)
        for earning, in_a_year in factors.EARNINGS.items():
            if earning in self._needed:
                earned = self._earned(legs, earning)
                # A year on, what is still unearned is less by the year's accrual.
                unearned = pvfb - earned
                later = where(self._goes_on, following(unearned, 0))
                sums[earning], sums[in_a_year] = earned / self._D, (unearned - later) / self._D
        return sums

    def _earned(self, legs: list[_Paid], earning: Earning) -> pl.Series:
        """U at each point, in the units of D."""
        parts, evenly = [], []
        for paid in legs:
            leg, read = paid.leg, earning_of(paid.leg, earning)
            if not read and not (leg.benefit.attribution_years or leg.benefit.every):
                evenly.append(paid)
            elif not read:
                parts.append(self._by_share(paid))
            elif earning == "attributed" or leg.rule.pays.reads("age", "years", "annuity"):
                parts.append(self._by_formula(paid, read))
            else:
                parts.append(self._alike_for_every_exit(paid))
        return added([*parts, *([self._over_all_service(evenly)] if evenly else [])])

    def _alike_for_every_exit(self, paid: _Paid) -> pl.Series:
        value, leg = self._stretches.onwards(paid.by_row(paid.value)), paid.leg
        at_points = Exits(leg, self._at, self._ledger.periods)
        return value * at_points.part_earned(at_points.formulas.values, value != 0)

    def _over_all_service(self, legs: list[_Paid]) -> pl.Series:
        """The share is then n(u)/n(t), so no point needs to be paired with each of its exits."""
        at, per_year, at_once = self._at, [], []
        for paid in legs:
            rows, n = paid.rows, paid.rows.time.service
            per_year.append(paid.by_row(paid.worth * rows.of_time(where(n > HAIR, 1 / n))))
            # With no service to spread it over, a benefit is earned at the exit itself.
            if (has_none := n <= HAIR).any():
                is_due = has_none & (
                    rows.time.years == rows.by_time(paid.exits.periods.start.years)
                )
                at_once.append(paid.by_row(where(rows.of_time(is_due), paid.worth))[at.ledger_row])
        so_far = self._stretches.onwards(added(per_year)) * at.of_time(at.time.service)
        return added([so_far, *at_once])

    def _paired(self, paid: _Paid) -> tuple[pl.Series, pl.Series, Owners]:
        """Each point with each exit that can still be reached, and how to add them by point."""
        if (key := id(paid.rows)) not in self._pairs:
            counts = paid.by_row(repeated(1, len(paid.rows), pl.UInt32))
            point, exit = self._stretches.pairs(counts)
            self._pairs[key] = point, exit, Owners(point, len(self._at))
        return self._pairs[key]

    def _by_share(self, paid: _Paid) -> pl.Series:
        (point, exit, by_point), rows = self._paired(paid), paid.rows
        until_exit = rows.of_time(rows.time.years)[exit] - self._years[point]
        period = rows.of_time(attribution_period(paid.leg.benefit, rows.time))[exit]
        return by_point.sum(paid.worth[exit] * attributed_share(until_exit, period))

    def _by_formula(self, paid: _Paid, read: Reading) -> pl.Series:
        point, exit, by_point = self._paired(paid)
        at_points = self._at.evaluator(paid.leg)

        def at_point(node: Node) -> pl.Series:
            return at_points.values(node)[point]

        def at_exit(node: Node) -> pl.Series:
            return paid.exits.formulas.values(node)[exit]

        value = paid.value[exit]
        earned = paid.exits.part_earned(read(at_point, at_exit), value != 0, exit)
        return by_point.sum(value * earned)
