"""The instalments that pay off a deficit, from one valuation to the next (POJK 27/2023, Pasal
97 to 101)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from pensiun.schemas.basis import Curve


@dataclass(frozen=True)
class Instalment:
    """Level, and monthly in advance. `since` is unknown for one that the config gives."""

    kind: str
    since: date | None
    monthly: float
    months_left: int


@lru_cache(maxsize=4096)
def _annuity(months: int, interest: Curve) -> float:
    return sum(interest.discount(month / 12) for month in range(months))


def months_later(instalments: Sequence[Instalment], months: int) -> list[Instalment]:
    return [
        replace(each, months_left=each.months_left - months)
        for each in instalments
        if each.months_left > months
    ]


def paying(
    kind: str,
    amount: float,
    carried: Sequence[Instalment],
    months: int,
    interest: Curve,
    today: date,
    keeps_level: bool = False,
) -> list[Instalment]:
    """Those of a kind that are worth `amount`: the carried ones scaled down, or with a new one
    added. With `keeps_level` they are shortened, and not scaled down (Pasal 98(4))."""
    own = [each for each in carried if each.kind == kind and each.monthly]
    worth = sum(each.monthly * _annuity(each.months_left, interest) for each in own)
    if amount > worth * (1 + 1e-12):
        return [
            *own,
            Instalment(kind, today, (amount - worth) / _annuity(months, interest), months),
        ]
    scaled = [(each, each.monthly * amount / worth) for each in own if amount > 0]
    return [
        _shortened(each, to, interest) if keeps_level else replace(each, monthly=to)
        for each, to in scaled
    ]


def _shortened(was: Instalment, scaled: float, interest: Curve) -> Instalment:
    """As much in value, over the most months for which it is at least what it was."""
    worth, months = scaled * _annuity(was.months_left, interest), 1
    while months < was.months_left and worth / _annuity(months + 1, interest) >= was.monthly * (
        1 - 1e-12
    ):
        months += 1
    return replace(was, monthly=worth / _annuity(months, interest), months_left=months)


def by_year(instalments: Sequence[Instalment], interest: Curve, years: int) -> list[float]:
    """The value at each year's start of those that are due in it."""

    def until(year: int) -> float:
        return sum(
            e.monthly * _annuity(min(12 * year, e.months_left), interest) for e in instalments
        )

    return [(until(year + 1) - until(year)) / interest.discount(year) for year in range(years + 1)]
