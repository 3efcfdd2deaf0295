"""Excel formulas that stand in for polars expressions, so that the model's own rules write them.

Each also has the expression, which gives the value that a viewer shows before it calculates.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import polars as pl

from pensiun.schemas.arithmetic import greatest, least, where
from pensiun.schemas.basis import Basis
from pensiun.transforms.model import own_data

_BINDINGS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}  # Comparisons bind least, and have binding 0.
_ATOM = 4

if TYPE_CHECKING:
    _StandsFor = pl.Expr
else:
    _StandsFor = object


def _operator(symbol: str, work: Callable[[Any, Any], Any], swaps: bool = False) -> Any:
    def applied(one: "Live", other: Any) -> "Live":
        a, b = (live(other), one) if swaps else (one, live(other))
        return joined(a, symbol, b, work(a.expression, b.expression))

    return applied


def _method(text: str, name: str) -> Any:
    return lambda *parts: call(text, getattr(pl.Expr, name), *parts)


@dataclass(frozen=True, eq=False)
class Live(_StandsFor):
    """`binding` says how tightly the text binds."""

    text: str
    expression: pl.Expr
    binding: int = _ATOM

    __add__, __radd__ = _operator("+", operator.add), _operator("+", operator.add, True)
    __sub__, __rsub__ = _operator("-", operator.sub), _operator("-", operator.sub, True)
    __mul__, __rmul__ = _operator("*", operator.mul), _operator("*", operator.mul, True)
    __truediv__ = _operator("/", operator.truediv)
    __rtruediv__ = _operator("/", operator.truediv, True)
    __pow__ = _operator("^", operator.pow)
    __eq__, __ne__ = _operator("=", operator.eq), _operator("<>", operator.ne)
    __lt__, __le__ = _operator("<", operator.lt), _operator("<=", operator.le)
    __gt__, __ge__ = _operator(">", operator.gt), _operator(">=", operator.ge)
    __and__, __or__ = _method("AND({0},{1})", "and_"), _method("OR({0},{1})", "or_")
    __invert__, is_not_null = _method("NOT({0})", "not_"), _method('({0}<>"")', "is_not_null")
    floor, round = _method("INT({0})", "floor"), _method("ROUND({0},0)", "round")
    abs, sign = _method("ABS({0})", "abs"), _method("SIGN({0})", "sign")
    exp, log1p = _method("EXP({0})", "exp"), _method("LN(1+{0})", "log1p")
    sqrt = _method("SQRT({0})", "sqrt")

    def cast(self, dtype: Any, **options: Any) -> "Live":
        return Live(self.text, self.expression.cast(dtype), self.binding)

    @property
    def atom(self) -> str:
        return self.text if self.binding == _ATOM else f"({self.text})"


def live(operand: Any) -> Live:
    if isinstance(operand, Live):
        return operand
    if isinstance(operand, str):
        return Live('"' + operand.replace('"', '""') + '"', pl.lit(operand))
    text = repr(float(operand)).removesuffix(".0").upper().replace("E-0", "E-")
    return Live(f"({text})" if operand < 0 else text, pl.lit(operand))


def joined(a: Live, symbol: str, b: Live, expression: pl.Expr) -> Live:
    binding = _BINDINGS.get(symbol, 0)
    if symbol in "*/" and b.text == "1":
        return Live(a.text, expression, a.binding)
    first = a.text if a.binding > binding or (a.binding == binding and 0 < binding < 3) else a.atom
    return Live(first + symbol + (b.text if b.binding > binding else b.atom), expression, binding)


def call(text: str, work: Callable[..., pl.Expr], *operands: Any) -> Live:
    parts = list(map(live, operands))
    return Live(text.format(*(p.text for p in parts)), work(*(p.expression for p in parts)))


@where.register(Live)
def _(holds: Live, then: Any, otherwise: Any = 0.0) -> Any:
    return call("IF({0},{1},{2})", where, holds, then, otherwise)


@least.register(Live)
def _(first: Live, second: Any) -> Any:
    return call("MIN({0},{1})", least, first, second)


@greatest.register(Live)
def _(first: Live, second: Any) -> Any:
    return call("MAX({0},{1})", greatest, first, second)


@own_data.is_blank.register(Live)
def _(cell: Live, is_text: bool) -> Any:
    return call('N({0}="")', lambda each: own_data.is_blank(each, is_text), cell)


MONTHS = "((YEAR({0})-YEAR({1}))*12+MONTH({0})-MONTH({1})-N(DAY({0})<DAY({1})))"


@own_data.age_on.register(Live)
def _(day: Live, born: Live, basis: Basis) -> Any:
    nearest = "+6" * (basis.assumptions.age_basis == "nearest")
    text = "(DAYS360({1},{0},TRUE)/360)" if basis.is_exact else f"INT(({MONTHS}{nearest})/12)"
    return call(text, partial(own_data.age_on, basis=basis), day, born)
