"""The kinds of value that valuation.toml holds."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from os import PathLike, fspath
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pensiun.schemas.limits import MAX_AGE, MAX_MONEY

_NUMBER = re.compile(r"\s*([+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+))\s*(%?)\s*")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def rate_between(low: float, high: float) -> Callable[[Any], float]:
    """A reader of fractions and percentages that stops 7 from meaning 700%."""

    def read(value: Any) -> float:
        if isinstance(value, str) and (found := _NUMBER.fullmatch(value)):
            rate = float(Decimal(found[1].replace(",", ".")) / (100 if found[2] else 1))
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
            rate = float(value)
        else:
            raise ValueError(f'{value!r} is not a rate. Write a fraction, as 0.07, or "7%".')
        if low <= rate <= high:
            return rate
        cure = ""
        if low <= rate / 100 <= high and "%" not in str(value):
            cure = f' For {rate:g}%, write {rate / 100:g} or "{rate:g}%".'
        raise ValueError(
            f"{value} means {rate * 100:g}%, which is outside {low:.0%} to {high:.0%}.{cure}"
        )

    return read


def steps(read: Callable[[Any], float], table: dict[Any, Any]) -> dict[int, float]:
    """A table such as { 18 = 0.06, 30 = 0.03 }, in order."""
    if not table:
        raise ValueError("the table of steps is empty. Write it as { 18 = 0.06, 30 = 0.03 }.")
    result: dict[int, float] = {}
    for key, value in table.items():
        if not str(key).isdecimal() or int(key) > MAX_AGE or int(key) in result:
            raise ValueError(f'"{key}" must be a whole number of years, 0 to {MAX_AGE}, used once.')
        try:
            result[int(key)] = read(value)
        except ValueError as error:
            raise ValueError(f"at {key}, {error}") from None
    return dict(sorted(result.items()))


def path_text(value: Any) -> Any:
    return fspath(value) if isinstance(value, PathLike) else value


def rate_or_file(low: float, high: float, by_age: bool = True) -> BeforeValidator:
    read = rate_between(low, high)

    def choose(value: Any) -> float | dict[int, float] | str:
        value = path_text(value)
        if by_age and isinstance(value, dict):
            return steps(read, value)
        if isinstance(value, str) and value.strip() and not _NUMBER.fullmatch(value):
            return value
        return read(value)

    return BeforeValidator(choose)


def read_date(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        value = date.fromisoformat(value)
    if not isinstance(value, date) or not 1900 <= value.year <= 2200:
        raise ValueError(f"{value} is not a date from 1900 to 2200. Write it as 2025-12-31.")
    return value.date() if isinstance(value, datetime) else value


GROWTH_RANGE = (-0.2, 0.5)

Date = Annotated[date, BeforeValidator(read_date)]
Share = Annotated[float, BeforeValidator(rate_between(0, 1))]
Growth = Annotated[float, BeforeValidator(rate_between(*GROWTH_RANGE))]
Money = Annotated[float, Field(strict=True, ge=0, le=MAX_MONEY)]
Years = Annotated[float, Field(strict=True, ge=0, le=MAX_AGE)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
FileName = Annotated[str, BeforeValidator(path_text), Field(min_length=1)]
ByAge = float | dict[int, float] | str
