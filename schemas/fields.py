"""The kinds of value that valuation.toml holds."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from os import PathLike, fspath
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pensiun.schemas.errors import Invalid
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
            raise Invalid("not-a-rate", value=repr(value))
        if low <= rate <= high:
            return rate
        cure = ""
        if low <= rate / 100 <= high and "%" not in str(value):
            cure = f' For {rate:g}%, write {rate / 100:g} or "{rate:g}%".'
        raise Invalid(
            "setting-out-of-range", value=value, percent=rate * 100, low=low, high=high, cure=cure
        )

    return read


def steps(read: Callable[[Any], float], table: dict[Any, Any]) -> dict[int, float]:
    """A table such as { 18 = 0.06, 30 = 0.03 }, in order."""
    if not table:
        raise Invalid("empty-steps")
    result: dict[int, float] = {}
    for key, value in table.items():
        if not str(key).isdecimal() or int(key) > MAX_AGE or int(key) in result:
            raise Invalid("bad-step", key=key, limit=MAX_AGE)
        try:
            result[int(key)] = read(value)
        except Invalid as error:
            raise Invalid("in-step", key=key, error=error.diagnostic) from None
    return dict(sorted(result.items()))


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class WrittenFloat(float):
    """A number of the config that remembers how it was typed."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number


def _unambiguous_money(value: Any) -> Any:
    if not isinstance(value, WrittenFloat):
        return value
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", value.text):
        raise Invalid("ambiguous-point", text=value.text, digits=value.text.replace(".", ""))
    return float(value)


class TableFile(Section):
    """One of the several tables in a file."""

    file: Annotated[str, Field(min_length=1)]
    sheet: str | None = None
    column: str | None = None
    table: Annotated[int, Field(strict=True, ge=1)] | None = None

    def __str__(self) -> str:
        chosen = {"sheet": self.sheet, "column": self.column, "table": self.table}
        return ", ".join([self.file, *(f"{key} {name}" for key, name in chosen.items() if name)])


def picked(source: "File") -> TableFile:
    return source if isinstance(source, TableFile) else TableFile(file=source)


def table_file(value: Any) -> TableFile | None:
    """The file that a value such as { file = "t.xlsx", sheet = "2019" } names, if it is one."""
    if isinstance(value, TableFile):
        return value
    if not isinstance(value, dict) or "file" not in value:
        return None
    texts = {key: str(value[key]) for key in ("file", "sheet", "column") if value.get(key)}
    try:
        return TableFile.model_validate(value | texts)
    except ValidationError:
        raise Invalid("bad-table-choice") from None


def path_text(value: Any) -> Any:
    return fspath(value) if isinstance(value, PathLike) else value


def is_formula(value: Any) -> bool:
    """Where a key also takes a number or a file, a leading = marks a formula."""
    return isinstance(value, str) and value.lstrip().startswith("=")


def table_number(value: Any) -> float:
    """A key or a value of a formula's table."""
    text = value.text if isinstance(value, WrittenFloat) else str(value)
    if isinstance(value, dict):
        raise Invalid("unquoted-decimal-key")
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d\d0|,\d{3})", text):
        raise Invalid("ambiguous-mark", text=text)
    if re.fullmatch(r"[+-]?[\d_]+(\.\d+)?([eE][+-]?\d\d?)?", text):
        return float(text)
    try:
        return rate_between(-MAX_MONEY, MAX_MONEY)(value)
    except ValueError:
        raise Invalid("not-a-number", value=repr(value)) from None


def rate_or_file(low: float, high: float, by_age: bool = True) -> BeforeValidator:
    read = rate_between(low, high)

    def choose(value: Any) -> "ByAge":
        value = path_text(value)
        if picked := table_file(value):
            return picked
        if by_age and isinstance(value, dict):
            return steps(read, value)
        if by_age and isinstance(value, str) and re.fullmatch(r"\s*[A-Z_]+\(.*\)\s*", value):
            raise Invalid("formula-without-equals")
        if isinstance(value, str) and value.strip() and not _NUMBER.fullmatch(value):
            return value
        return read(value)

    return BeforeValidator(choose)


def read_date(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        value = date.fromisoformat(value)
    if not isinstance(value, date) or not 1900 <= value.year <= 2200:
        raise Invalid("not-a-date", value=value)
    return value.date() if isinstance(value, datetime) else value


def _accepted(reasons: Any) -> Any:
    for token, reason in reasons.items() if isinstance(reasons, dict) else ():
        if not re.fullmatch(r"[a-z0-9-]+:[0-9a-f]{6}", str(token)):
            raise Invalid("not-a-token", token=token)
        if not isinstance(reason, str) or not reason.strip():
            raise Invalid("no-reason", token=token)
    return reasons


GROWTH_RANGE = (-0.2, 0.5)

Date = Annotated[date, BeforeValidator(read_date)]
Share = Annotated[float, BeforeValidator(rate_between(0, 1))]
Growth = Annotated[float, BeforeValidator(rate_between(*GROWTH_RANGE))]
Money = Annotated[
    float, Field(strict=True, ge=0, le=MAX_MONEY), BeforeValidator(_unambiguous_money)
]
SignedMoney = Annotated[
    float, Field(strict=True, ge=-MAX_MONEY, le=MAX_MONEY), BeforeValidator(_unambiguous_money)
]
Years = Annotated[float, Field(strict=True, ge=0, le=MAX_AGE)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
FileName = Annotated[str, BeforeValidator(path_text), Field(min_length=1)]
File = str | TableFile
ByAge = float | dict[int, float] | File
Accepted = Annotated[dict[str, str], BeforeValidator(_accepted)]
