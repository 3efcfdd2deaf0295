"""A report's words and number formats, in English or Indonesian."""

import tomllib
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from babel import Locale
from babel.dates import format_date
from babel.numbers import format_decimal, get_decimal_symbol, get_group_symbol

_WORDS = Path(__file__).parent / "words"
NOT_AVAILABLE = "–"


class Language:
    def __init__(self, code: str, numbers: str | None = None) -> None:
        """`numbers` is the language whose marks its numbers have, where two share a table."""
        self.code, self._locale, self._of_dates = code, Locale(numbers or code), Locale(code)
        self.numbers = numbers or code
        self.words: dict[str, Any] = tomllib.loads((_WORDS / f"{code}.toml").read_text("utf-8"))

    def __call__(self, key: str, **values: object) -> str:
        """A sentence or heading of the report."""
        return str(self.words["text"][key]).format(**values)

    def term(self, group: str, name: str) -> str:
        """A name from the views. One that has no translation, such as a user's, stays as it is."""
        moved, _, way = name.rpartition("_")
        if group == "scenario" and way in ("up", "down") and name not in self.words[group]:
            return self(f"named_{way}", name=moved)
        return str(self.words[group].get(name, name))

    def item(self, section: str, name: str) -> str:
        """A row of a table. Some items are worded for the table that they stand in."""
        return str(self.words["item"].get(f"{section}.{name}") or self.term("item", name))

    def number(self, value: float | None, decimals: int = 0, signed: bool = False) -> str:
        if value is None:
            return NOT_AVAILABLE
        rounded = round(value, decimals)
        text = format_decimal(
            abs(rounded), "#,##0" + ("." + "0" * decimals) * bool(decimals), self._locale
        )
        return ("−" if rounded < 0 else "+" if signed and rounded else "") + text

    def exact(self, value: float) -> str:
        """A setting, with all the digits that it was given with."""
        return format_decimal(value, "#,##0.##########", self._locale)

    def steps(self, table: Iterable[Sequence[float]]) -> str:
        return "; ".join(f"{self.exact(key)} → {self.exact(value)}" for key, value in table)

    def rate(self, value: float) -> str:
        return f"{self.exact(value * 100)}%"

    def percent(self, value: float | None, signed: bool = False, decimals: int = 1) -> str:
        return NOT_AVAILABLE if value is None else f"{self.number(value * 100, decimals, signed)}%"

    def fine_percent(self, value: float | None) -> str:
        return self.percent(value, decimals=3 if value and round(value * 1e5) % 10 else 2)

    def years(self, value: float | None) -> str:
        return self.number(value, 1)

    def day(self, iso: str, month: str = "MMMM") -> str:
        return format_date(date.fromisoformat(iso[:10]), f"d {month} y", self._of_dates)

    def month_after(self, iso: str, months: int) -> str:
        year, month = divmod(int(iso[:4]) * 12 + int(iso[5:7]) - 1 + months, 12)
        return format_date(date(year, month + 1, 1), "MMMM y", self._of_dates)

    def unit(self, largest: float) -> tuple[float, str]:
        """The power of a thousand that keeps an amount short, and its name."""
        power = sum(abs(largest) >= 2 * 1000**step for step in range(1, 5))
        return 1000.0**power, self.words["units"][power]

    def listed(self, items: list[str], last: str = "and") -> str:
        return f" {self(last)} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))

    @property
    def chart_locale(self) -> dict[str, Any]:
        marks = {
            "decimal": get_decimal_symbol(self._locale),
            "thousands": get_group_symbol(self._locale),
        }
        return {**marks, "grouping": [3], "currency": ["", ""]}


class Money:
    """Amounts in one run's currency. Cents are shown only in a plan so small that they matter."""

    def __init__(self, say: Language, currency: str | None, size: float) -> None:
        self._say, self._decimals = say, 2 if size < 1e6 else 0
        self.currency = "Rp" if currency == "IDR" and say.code == "id" else currency or ""

    def __call__(self, amount: float | None, signed: bool = False) -> str:
        return self._say.number(amount, self._decimals, signed)

    def short(self, amount: float, signed: bool = False) -> str:
        scale, name = self._say.unit(amount)
        sign = "−" if amount < 0 else "+" * signed
        return sign + " ".join(
            filter(None, [self.currency, self._say.number(abs(amount) / scale, 1), name])
        )

    def axis(self, largest: float) -> tuple[float, str]:
        scale, name = self._say.unit(largest)
        return scale, " ".join(filter(None, [self.currency, name]))
