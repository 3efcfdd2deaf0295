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


@lru_cache(maxsize=256)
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
) -> list[Instalment]:
    """Those of a kind that are worth `amount`: the carried ones scaled down, or with a new one
    added."""
    own = [each for each in carried if each.kind == kind and each.monthly]
    worth = sum(each.monthly * _annuity(each.months_left, interest) for each in own)
    if amount > worth * (1 + 1e-12):
        return [
            *own,
            Instalment(kind, today, (amount - worth) / _annuity(months, interest), months),
        ]
    return [replace(each, monthly=each.monthly * amount / worth) for each in own if amount > 0]
