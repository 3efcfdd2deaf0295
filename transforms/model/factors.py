"""The sums of the ledger that the cost methods are made of, for a valuation today."""

from collections.abc import Collection, Iterator

import polars as pl

from pensiun.schemas.formulas import Node
from pensiun.schemas.plan import Cause
from pensiun.transforms.columns import lesser, repeated, true_rows, where
from pensiun.transforms.model.cohorts import ENTRY, FUNDING_START, TODAY
from pensiun.transforms.model.exits import Exits
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.pay import K_TODAY
from pensiun.transforms.model.readings import (
    Earning,
    attributed_share,
    attribution_period,
    earning_of,
)
from pensiun.transforms.sums import Owners

# The times at which PVFB and ä are taken, by what ends the factor's name.
TIMES = {"": TODAY, "_at_entry": ENTRY, "_at_funding_start": FUNDING_START}
# Each unit credit method's U(x), and its U(x+1) − U(x).
EARNINGS: dict[Earning, str] = {"accrued": "accruing", "attributed": "attributing"}


def looks_back(needed: Collection[str]) -> bool:
    return any(name.endswith(("_at_entry", "_at_funding_start")) for name in needed)


def first_time(needed: Collection[str]) -> str:
    """Where a ledger must start, to give these factors."""
    return ENTRY if looks_back(needed) else TODAY


def annuities(ledger: Ledger, needed: Collection[str]) -> pl.DataFrame:
    """By cell: ä and PVFS, which is for 1 of this year's pay, and what else involves no benefit."""
    periods, sums = ledger.periods, dict[str, pl.Series]()
    for name in ("annuity", "pay_annuity"):
        if times := {name + end: time for end, time in TIMES.items() if name + end in needed}:
            weight = periods.length * periods.start.D
            if name == "pay_annuity":
                scale = periods.cohorts.pay
                weight *= scale.of_year(periods.year) / scale.of_year(K_TODAY)
            sums |= {factor: weight * periods.seen_from(time) for factor, time in times.items()}
    retirement = ledger.of_cohort(ledger.cohorts["retirement"])
    others = {
        "period": lesser(retirement, 1),
        "is_retiring": retirement == 0,
        "is_funded": repeated(True, len(retirement), pl.Boolean),
    }
    return pl.DataFrame(ledger.by_cohort(sums) | others)


class Sums:
    """One leg's money factors. `needed` names those that the methods use."""

    def __init__(self, ledger: Ledger, leg: Leg, needed: Collection[str]) -> None:
        self._ledger, self._needed = ledger, needed
        self.exits: Exits = ledger.exits(leg)
        self._earned: dict[object, pl.Series] = {}

    def earned(self, earning: Earning, years: int) -> pl.Series:
        """By row: the part of B(t) that is earned by today, or by a year on."""
        if (key := (earning, years)) not in self._earned:
            self._earned[key] = self._part_earned(earning, years)
        return self._earned[key]

    def _part_earned(self, earning: Earning, years: int) -> pl.Series:
        exits, leg, rows = self.exits, self.exits.leg, self.exits.rows
        if not (read := earning_of(leg, earning)):
            period = attribution_period(leg.benefit, rows.time)
            return exits.amount * rows.of_time(attributed_share(rows.time.years - years, period))
        then = self._ledger.all_at(years).evaluator(leg)
        has_left = rows.of_time(rows.time.years < years)

        def by_then(node: Node) -> pl.Series:
            """Service and pay stop at the exit."""
            return where(has_left, exits.formulas.values(node), rows.of_cell(then.values(node)))

        is_ahead = rows.of_time(exits.from_today != 0)
        return exits.part_earned(read(by_then, exits.formulas.values), is_ahead)

    def by_cause(self) -> Iterator[tuple[Cause, pl.DataFrame]]:
        """By cell. Each is every exit's chance, what it pays, and what that is worth."""
        exits, rows, periods = self.exits, self.exits.rows, self.exits.periods
        amounts = {"pvfb": exits.amount}
        for earning, in_a_year in EARNINGS.items():
            if earning in self._needed:
                amounts[earning] = self.earned(earning, 0)
            if in_a_year in self._needed:
                amounts[in_a_year] = self.earned(earning, 1) - self.earned(earning, 0)
        earlier = {
            f"pvfb{suffix}": rows.by_time(periods.seen_from(time))
            for suffix, time in TIMES.items()
            if suffix and f"pvfb{suffix}" in self._needed
        }
        for cause in exits.leg.causes:
            value, own, times, by_cell = exits.value(cause), amounts, rows.sharing, rows.by_cell
            if cause == "retirement":  # It is one row of each cell's many.
                some = true_rows(rows.of_period(periods.retires))
                own, times = {name: each[some] for name, each in own.items()}, rows.times[some]
                by_cell = Owners(rows.cell[some], len(self._ledger.cells))
            worth, amount = _at(value * exits.from_today, times), own["pvfb"]
            sums = {name: worth * each for name, each in own.items()}
            sums |= {name: _at(value * seen, times) * amount for name, seen in earlier.items()}
            if cause == "retirement" and exits.leg.benefit.form != "lump_sum":
                sums["projected_pension"] = amount * _at(exits.share, times)
            nothing = {"projected_pension": repeated(0, len(self._ledger.cells))}
            yield cause, pl.DataFrame(nothing | by_cell.sums(sums))


def _at(by_time: pl.Series, times: pl.Series | None) -> pl.Series:
    return by_time if times is None else by_time[times]
