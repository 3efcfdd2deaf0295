"""Excel formulas that know their own values, so that a viewer which never calculates shows them.

What would be an error in Excel has the value NaN.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Union

Operand = Union["Live", float]
_RANKS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}  # Comparisons bind least, and have rank 0.
_ATOM = 4
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True, eq=False)
class Live:
    """`value` is a list for a range of cells. `rank` says how tightly the text binds."""

    text: str
    value: Any
    rank: int = _ATOM

    def __add__(self, other: Operand) -> "Live":
        return binary(self, "+", other)

    def __radd__(self, other: Operand) -> "Live":
        return binary(other, "+", self)

    def __sub__(self, other: Operand) -> "Live":
        return binary(self, "-", other)

    def __rsub__(self, other: Operand) -> "Live":
        return binary(other, "-", self)

    def __mul__(self, other: Operand) -> "Live":
        return binary(self, "*", other)

    def __rmul__(self, other: Operand) -> "Live":
        return binary(other, "*", self)

    def __truediv__(self, other: Operand) -> "Live":
        return binary(self, "/", other)

    def __rtruediv__(self, other: Operand) -> "Live":
        return binary(other, "/", self)

    def __pow__(self, other: Operand) -> "Live":
        return binary(self, "^", other)

    def __lt__(self, other: Operand) -> "Live":
        return binary(self, "<", other)

    def __le__(self, other: Operand) -> "Live":
        return binary(self, "<=", other)

    def __gt__(self, other: Operand) -> "Live":
        return binary(self, ">", other)

    def __ge__(self, other: Operand) -> "Live":
        return binary(self, ">=", other)

    @property
    def fixed(self) -> "Live":
        """A reference that stays on its row when it is copied down."""
        return Live(re.sub(r"(?<=[A-Z])(\d+)$", r"$\1", self.text), self.value)

    def equals(self, other: Operand) -> "Live":
        return binary(self, "=", other)


def live(operand: Operand | str) -> Live:
    if isinstance(operand, Live):
        return operand
    if isinstance(operand, str):
        return Live('"' + operand.replace('"', '""') + '"', operand)
    text = repr(float(operand)).removesuffix(".0").upper()
    return Live(f"({text})" if operand < 0 else text, operand)


def _applied(function: Callable[..., Any], *values: Any) -> Any:
    if any(value != value for value in values):
        return math.nan
    try:
        return function(*values)
    except (ArithmeticError, ValueError, TypeError, IndexError):
        return math.nan


def binary(left: Operand, symbol: str, right: Operand) -> Live:
    a, b, rank = live(left), live(right), _RANKS.get(symbol, 0)
    first = a.text if a.rank >= rank and (0 < rank < 3 or a.rank > rank) else f"({a.text})"
    second = b.text if b.rank > rank else f"({b.text})"
    lists = [each.value for each in (a, b) if isinstance(each.value, list)]
    if not lists:
        return Live(first + symbol + second, _applied(_OPERATORS[symbol], a.value, b.value), rank)
    pairs = zip(
        *(x.value if isinstance(x.value, list) else [x.value] * len(lists[0]) for x in (a, b)),
        strict=True,
    )
    values = [_applied(_OPERATORS[symbol], *pair) for pair in pairs]
    return Live(first + symbol + second, values, rank)


def function(name: str, value: Callable[..., Any]) -> Callable[..., Live]:
    def call(*operands: Operand | str) -> Live:
        parts = list(map(live, operands))
        text = f"{name}({','.join(part.text for part in parts)})"
        return Live(text, _applied(value, *(part.value for part in parts)))

    return call


def IF(test: Live, then: Operand | str, otherwise: Operand | str) -> Live:
    yes, no = live(then), live(otherwise)
    value = _applied(lambda holds: (yes if holds else no).value, test.value)
    return Live(f"IF({test.text},{yes.text},{no.text})", value)


def _rounding(size: Callable[[float], int]) -> Callable[[float, float], float]:
    def rounded(number: float, digits: float) -> float:
        scale = 10.0 ** int(digits)
        return math.copysign(size(round(abs(number) * scale, 6)) / scale, number)

    return rounded


MIN, MAX = function("MIN", lambda *x: min(x)), function("MAX", lambda *x: max(x))
AND, OR = function("AND", lambda *x: all(x)), function("OR", lambda *x: any(x))
NOT, INT = function("NOT", operator.not_), function("INT", math.floor)
N, SQRT = function("N", float), function("SQRT", math.sqrt)
ROUND = function("ROUND", _rounding(lambda size: math.floor(size + 0.5)))
ROUNDUP = function("ROUNDUP", _rounding(math.ceil))
ROUNDDOWN = function("ROUNDDOWN", _rounding(math.floor))
INDEX = function("INDEX", lambda cells, line: cells[int(line) - 1] if line >= 1 else math.nan)
SUM, SUMPRODUCT = function("SUM", sum), function("SUMPRODUCT", sum)
ABS = function("ABS", abs)
DENOISED = function("ROUND", round)  # to a last few digits, where no half can arise
HAIR = Live("1E-9", 1e-9)


def whole(years: Live) -> Live:
    return INT(years + HAIR)


def part(years: Live) -> Live:
    return MAX(0, years - whole(years))


def added(parts: Sequence[Live]) -> Live:
    return sum(parts[1:], parts[0]) if parts else live(0)
