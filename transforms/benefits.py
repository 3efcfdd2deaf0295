"""The amount of a benefit, B(t), as expressions over a cell's columns."""

from itertools import accumulate

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.plan import Benefit
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.legs import Driver
from pensiun.transforms.rates import PAY_AGES, pay_scale

AGE, ENTRY_AGE, RETIREMENT_AGE = pl.col("age"), pl.col("entry_age"), pl.col("retirement_age")

# Service is a float: this keeps 2.9999999999999996 years from missing a step at 3.
HAIR = 1e-9


def service_at(age: pl.Expr) -> pl.Expr:
    return (pl.col("service") + (age - AGE)).clip(lower_bound=0)


class PayScale:
    """Pay at any age, relative to pay at the valuation."""

    def __init__(self, basis: Basis) -> None:
        scales = [pay_scale(basis, sex) for sex in SEXES]
        self._scale = pl.Series([pay for scale in scales for pay in scale])
        self._before = pl.Series(
            [s for scale in scales for s in accumulate(scale[:-1], initial=0.0)]
        )

    @staticmethod
    def _at(table: pl.Series, age: pl.Expr) -> pl.Expr:
        first = pl.col("sex").to_physical().cast(pl.Int32) * len(PAY_AGES) - PAY_AGES.start
        return pl.lit(table).gather(first + age)

    def at(self, age: pl.Expr) -> pl.Expr:
        return self._at(self._scale, age) / self._at(self._scale, AGE)

    def over(self, start: pl.Expr, stop: pl.Expr) -> pl.Expr:
        """The pay of the years of age from `start` up to, but without, `stop`."""
        earned = self._at(self._before, stop) - self._at(self._before, start)
        return earned / self._at(self._scale, AGE)


class Amounts:
    """One benefit's formula, for 1 of a driver. `per_member` uses the cell's own money."""

    def __init__(self, benefit: Benefit, driver: Driver, scale: PayScale) -> None:
        self._benefit, self._scale = benefit, scale
        self._salary, self._past_earnings = {
            "per_member": (pl.col("salary"), pl.col("past_earnings")),
            "per_pay": (pl.lit(1.0), pl.lit(0.0)),
            "per_earnings": (pl.lit(0.0), pl.lit(1.0)),
        }[driver]

    def pay(self, age: pl.Expr, offset: float = 0.0) -> pl.Expr:
        """P(t) at t = `age` + `offset`."""
        benefit = self._benefit
        if not benefit.uses_pay:
            return pl.lit(0.0)
        if offset == 1:
            return self.pay(age + 1)
        if benefit.pay_at_exit:
            return self._salary * self._scale.at(age)
        pay = self._whole_age(age)
        if offset:
            pay = (1 - offset) * pay + offset * self._whole_age(age + 1)
        if benefit.formula == "career_average":
            service = service_at(age + offset)
            return pl.when(service > HAIR).then(pay / service).otherwise(0.0)
        return pay

    def _whole_age(self, age: pl.Expr) -> pl.Expr:
        if self._benefit.formula == "career_average":
            return self._earnings(age)
        if self._benefit.formula == "final_average":
            years = (age - ENTRY_AGE).clip(1, self._benefit.years)
            return self._salary * self._scale.over(age - years, age) / years
        return self._salary * self._scale.at(age - 1)

    def _earnings(self, age: pl.Expr) -> pl.Expr:
        past_pay = self._scale.over(ENTRY_AGE, AGE)
        mean_pay = pl.when(ENTRY_AGE < AGE).then(past_pay / (AGE - ENTRY_AGE)).otherwise(1.0)
        so_far = (
            pl.when("has_earnings")
            .then(self._past_earnings)
            .otherwise(self._salary * pl.col("service") * mean_pay)
        )
        return (
            pl.when(age < AGE)
            .then(so_far * self._scale.over(ENTRY_AGE, age) / past_pay)
            .otherwise(so_far + self._salary * self._scale.over(AGE, age))
        )

    def amount(self, service: pl.Expr, pay: pl.Expr) -> pl.Expr:
        """The formula on this service and pay, within its caps and limits."""
        benefit = self._benefit
        if benefit.max_service is not None:
            service = service.clip(upper_bound=benefit.max_service)
        if isinstance(benefit.scale, dict):
            amount = _years_of_pay(benefit.scale, service) * pay
        elif benefit.amount is not None:
            amount = benefit.amount * service
        elif benefit.max_fraction is not None:
            amount = (benefit.rate * service).clip(upper_bound=benefit.max_fraction) * pay
        else:
            amount = benefit.rate * service * pay
        if benefit.multiple != 1:
            amount *= benefit.multiple
        if benefit.has_money_limit:
            return amount.clip(benefit.min_amount, benefit.max_amount)
        return amount

    def accrued(self, age: pl.Expr) -> pl.Expr:
        """B at a whole age."""
        return self.amount(service_at(age), self.pay(age))

    def payable(self, age: pl.Expr) -> pl.Expr:
        """The share of B that is paid on leaving at `age`, after vesting and reduction."""
        vested = service_at(age) + HAIR >= self._benefit.min_service
        kept = (1 - self._benefit.early_reduction * (RETIREMENT_AGE - age)).clip(lower_bound=0)
        return pl.when(vested).then(kept).otherwise(0.0)


def _years_of_pay(steps: dict[int, float], service: pl.Expr) -> pl.Expr:
    months = accumulate(range(MAX_AGE + 1), lambda held, year: steps.get(year, held), initial=0.0)
    by_year = pl.Series([count / 12 for count in months][1:])
    return pl.lit(by_year).gather((service + HAIR).cast(pl.Int32).clip(upper_bound=MAX_AGE))
