"""The sums of the ledger that the cost methods are made of, for a valuation today."""

from collections.abc import Collection

import polars as pl

from pensiun.schemas.plan import Cause
from pensiun.transforms.model import pay
from pensiun.transforms.model.ledger import (
    Earning,
    Ledger,
    attributed_share,
    attribution_period,
    earning_of,
)
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.periods import ENTRY, FUNDING_START, RETIREMENT, RETIRES, TODAY, YEARS

# The times at which PVFB and ä are taken, by what ends the factor's name.
TIMES = {"": TODAY, "_at_entry": ENTRY, "_at_funding_start": FUNDING_START}
# Each unit credit method's U(x), and its U(x+1) − U(x).
EARNINGS: dict[Earning, str] = {"accrued": "accruing", "attributed": "attributing"}


def looks_back(needed: Collection[str]) -> bool:
    return any(name.endswith(("_at_entry", "_at_funding_start")) for name in needed)


def annuities(ledger: Ledger, needed: Collection[str]) -> pl.DataFrame:
    """By cell: ä and PVFS, which is for 1 of this year's pay, and what else involves no benefit."""
    scale, in_service = ledger.tables.pay, pl.col("length") * pl.col("D")
    paid = in_service * scale.of_year(pl.col("year")) / scale.of_year(pay.K_TODAY)
    sums = {
        f"{name}{suffix}": weight * ledger.seen_from(time)
        for name, weight in (("annuity", in_service), ("pay_annuity", paid))
        for suffix, time in TIMES.items()
        if f"{name}{suffix}" in needed
    }
    return ledger.by_cohort(
        sums,
        period=RETIREMENT.clip(upper_bound=1),
        is_retiring=RETIREMENT == 0,
        is_funded=pl.lit(True),
    )


class Sums:
    """One ledger's money factors. `needed` names those that the methods use."""

    def __init__(self, ledger: Ledger, needed: Collection[str]) -> None:
        self._ledger, self._needed = ledger, needed
        self._moments = [ledger.moment(pl.min_horizontal(YEARS, pl.lit(u))) for u in (0.0, 1.0)]
        self._earned: dict[object, pl.Series] = {}

    def earned(self, leg: Leg, earning: Earning, years: int) -> pl.Series:
        """By row: the part of B(t) that is earned by today, or by a year on."""
        if (key := (leg, earning, years)) not in self._earned:
            ledger = self._ledger
            if read := earning_of(leg, earning):
                is_ahead = ledger.is_paid(leg) & ledger.rows.of_period(ledger.from_today != 0)
                reading = read(self._moments[years], ledger.exit)
                self._earned[key] = ledger.pays(leg, ledger.rows, reading, is_ahead)
            else:
                share = attributed_share(YEARS - years, attribution_period(leg.benefit))
                self._earned[key] = ledger.amount(leg) * ledger.rows.of_period(share)
        return self._earned[key]

    def of(self, leg: Leg, cause: Cause) -> pl.DataFrame:
        """By cell. Each is every exit's chance, what it pays, and what that is worth."""
        ledger, rows = self._ledger, self._ledger.rows
        value, amount = ledger.value(leg, cause), ledger.amount(leg)
        worth = rows.of_period(value * ledger.from_today)
        sums = {"pvfb": worth * amount}
        for suffix, time in TIMES.items():
            if suffix and f"pvfb{suffix}" in self._needed:
                sums[f"pvfb{suffix}"] = rows.of_period(value * ledger.seen_from(time)) * amount
        for earning, in_a_year in EARNINGS.items():
            if earning in self._needed:
                sums[earning] = worth * self.earned(leg, earning, 0)
            if in_a_year in self._needed:
                sums[in_a_year] = worth * self._earning(leg, earning)
        if cause != "retirement":
            return ledger.by_cell(sums).with_columns(projected_pension=0.0)
        retiring = rows.of_period(RETIRES)
        paid = rows.of_period(ledger.leaving(leg, cause) / ledger.periods["in_service"]).filter(
            retiring
        )
        at_retirement = pl.DataFrame(sums).filter(retiring)
        is_pension = leg.benefit.form != "lump_sum"
        return at_retirement.with_columns(
            projected_pension=amount.filter(retiring) * paid * is_pension
        )

    def _earning(self, leg: Leg, earning: Earning) -> pl.Series:
        if (key := (leg, earning)) not in self._earned:
            self._earned[key] = self.earned(leg, earning, 1) - self.earned(leg, earning, 0)
        return self._earned[key]
