"""The functions and operators of the language: what each takes, gives, and is in Excel.

What would be an error in Excel is null. A condition is 1 or 0, and a date is a count of days.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise

import polars as pl

from pensiun.schemas.arithmetic import HAIR, at_step, piecewise, whole
from pensiun.schemas.formulas import COMPARISONS, EXCEL_EPOCH, ByService, Steps
from pensiun.schemas.limits import MAX_AGE

RELATIVE_NOISE, MOST_NOISE = 1e-13, 0.004
_DAYS_TO_1970 = (EXCEL_EPOCH.replace(1970, 1, 1) - EXCEL_EPOCH).days


@dataclass(frozen=True)
class Function:
    """`takes` names the arguments: "..." stands for any more, and the last `optional` may be left
    out. One with no `expression` has the meaning that the ledger or the member gives it.

    In `excel`, {all} is every argument. A table gives {keys} and {values}, and {ramps}: the
    changes of slope, and where each {starts}.
    """

    takes: str
    expression: Callable[..., pl.Expr] | None = None
    excel: str = ""
    optional: int = 0

    @property
    def takes_table(self) -> bool:
        return self.takes.startswith("table")

    def allows(self, count: int) -> bool:
        most = self.takes.count(",") + 1
        return count > 0 if "..." in self.takes else most - self.optional <= count <= most


def as_serial(day: pl.Expr) -> pl.Expr:
    return day.cast(pl.Int32).cast(pl.Float64) + _DAYS_TO_1970


def as_date(serial: pl.Expr) -> pl.Expr:
    days = (serial - _DAYS_TO_1970).floor()
    return pl.when(days.abs() < 200_000).then(days).cast(pl.Int32, strict=False).cast(pl.Date)


def _noise(number: pl.Expr) -> pl.Expr:
    """How far rounding may have moved a number. It never reaches a digit that was written."""
    return HAIR + (RELATIVE_NOISE * number.abs()).clip(upper_bound=MOST_NOISE)


def _flag(holds: pl.Expr) -> pl.Expr:
    return holds.cast(pl.Float64)


def _if_defined(work: Callable[..., pl.Expr], first: pl.Expr, second: pl.Expr) -> pl.Expr:
    result = work(first, second)
    return pl.when(result.is_finite() & ((first != 0) | (second != 0))).then(result)


def _compared(order: Callable[..., pl.Expr], first: pl.Expr, second: pl.Expr) -> pl.Expr:
    gap = first - second
    return _flag(order(pl.when(gap.abs() <= _noise(second)).then(0.0).otherwise(gap), 0))


def _compared_as_text(order: Callable[..., pl.Expr], first: pl.Expr, second: pl.Expr) -> pl.Expr:
    return _flag(order(first, second))


def _extreme(pick: Callable[..., pl.Expr], *parts: pl.Expr) -> pl.Expr:
    return pl.when(*(part.is_not_null() for part in parts)).then(pick(parts))


def _logical(pick: Callable[..., pl.Expr], *parts: pl.Expr) -> pl.Expr:
    return _extreme(pick, *(_flag(part != 0) for part in parts))


def _if(holds: pl.Expr, then: pl.Expr, otherwise: pl.Expr) -> pl.Expr:
    return pl.when(holds != 0).then(then).when(holds == 0).then(otherwise)


def _rounded(up_from: float | None, number: pl.Expr, digits: pl.Expr) -> pl.Expr:
    """A rest of `up_from` or more goes away from 0. With None, any rest does."""
    scale = pl.lit(10.0).pow(digits.abs().floor().clip(upper_bound=15))
    size = pl.when(digits < 0).then(number.abs() / scale).otherwise(number.abs() * scale)
    if up_from is None:
        size = (size - _noise(size)).ceil().abs()
    else:
        size = (size + _noise(size) + (1 - up_from)).floor()
    return number.sign() * pl.when(digits < 0).then(size * scale).otherwise(size / scale)


def _int(number: pl.Expr) -> pl.Expr:
    return (number + _noise(number)).floor()


def _mod(number: pl.Expr, divisor: pl.Expr) -> pl.Expr:
    rest = number - divisor * _int(_if_defined(operator.truediv, number, divisor))
    return rest * (rest.abs() > _noise(number))


def _growth(table: Steps, years: pl.Expr) -> pl.Expr:
    """Its logarithm is linear between the steps, and goes on into the past as it is today."""
    keys, forces = [0.0, *table.keys[1:]], [math.log1p(rate) for rate in table.values]
    spans = zip(pairwise(keys), forces, strict=False)
    levels = list(accumulate(((high - low) * force for (low, high), force in spans), initial=0.0))
    return (piecewise(keys, levels, years, forces[-1]) + forces[0] * years.clip(None, 0)).exp()


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """A month or a day beyond its end runs on into the next."""
    months = year.floor() * 12 + month.floor() - 1
    is_known = months.is_between(1900 * 12, 9999 * 12)
    months = pl.when(is_known).then(months).cast(pl.Int32, strict=False)
    return as_serial(pl.date(months // 12, months % 12 + 1, 1)) + day.floor() - 1


def _lookup(table: Steps, at: pl.Expr) -> pl.Expr:
    reached = [key - HAIR - min(RELATIVE_NOISE * abs(key), MOST_NOISE) for key in table.keys]
    return pl.when(at.is_not_null()).then(at_step(reached, [0.0, *table.values], at))


def _interpolate(table: Steps, at: pl.Expr) -> pl.Expr:
    return piecewise(table.keys, table.values, at)


def _taxes(table: Steps) -> list[float]:
    """At the start of each band."""
    bands = zip(pairwise(table.keys), table.values, strict=False)
    return list(accumulate(((high - low) * rate for (low, high), rate in bands), initial=0.0))


def _tax(table: Steps, gross: pl.Expr) -> pl.Expr:
    return piecewise(table.keys, _taxes(table), gross, table.values[-1])


def _gross_up(table: Steps, net: pl.Expr) -> pl.Expr:
    nets = [key - tax for key, tax in zip(table.keys, _taxes(table), strict=True)]
    return net + piecewise(nets, _taxes(table), net, table.values[-1] / (1 - table.values[-1]))


def _by_service(table: ByService, age: pl.Expr, service: pl.Expr) -> pl.Expr:
    """Each age's steps by service, one after the other. Before its first there is no rate."""
    span = MAX_AGE + 1
    steps = {float(each * span): float("nan") for each in range(span + 1)}
    steps |= {float(each * span + served): rate for each, served, rate in table.rates}
    keys, at = sorted(steps), whole(age) * span + whole(service).clip(0, MAX_AGE)
    rates = [float("nan"), *map(steps.__getitem__, keys)]
    return at_step(keys, rates, at.cast(pl.Float64)).fill_nan(None)


def _rounding(size: str) -> str:
    return f"(SIGN({{0}})*{size}/10^TRUNC({{1}}))"


_ORDERS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
_RAMPS = "SUMPRODUCT(({0}>{starts})*({0}-{starts})*{ramps})"
_NOISE = f"(1E-9+MIN({RELATIVE_NOISE:G}*ABS(@),{MOST_NOISE}))"
_SIZE = "ABS({0})*10^TRUNC({1})"
_SHAKEN = _NOISE.replace("ABS(@)", _SIZE)
_REACHED = "{0}+" + _NOISE.replace("@", "{0}")
_REST = "({0}-{1}*INT(" + _REACHED.replace("{0}", "{0}/{1}") + "))"
_MANY, _DIGITS, _TABLE = "a, b, ...", "number, digits", "table, number"

# What a formula can call by name.
FUNCTIONS = {
    "MIN": Function(_MANY, partial(_extreme, pl.min_horizontal), "MIN({all})"),
    "MAX": Function(_MANY, partial(_extreme, pl.max_horizontal), "MAX({all})"),
    "AND": Function(_MANY, partial(_logical, pl.min_horizontal), "N(AND({all}))"),
    "OR": Function(_MANY, partial(_logical, pl.max_horizontal), "N(OR({all}))"),
    "NOT": Function("condition", lambda holds: _flag(holds == 0), "N(NOT({all}))"),
    "IF": Function("condition, then, otherwise", _if, "IF({all})", optional=1),
    "ROUND": Function(_DIGITS, partial(_rounded, 0.5), _rounding(f"INT({_SIZE}+{_SHAKEN}+0.5)")),
    "ROUNDUP": Function(_DIGITS, partial(_rounded, None), _rounding(f"-INT({_SHAKEN}-{_SIZE})")),
    "ROUNDDOWN": Function(_DIGITS, partial(_rounded, 1), _rounding(f"INT({_SIZE}+{_SHAKEN})")),
    "INT": Function("number", _int, f"INT({_REACHED})"),
    "ABS": Function("number", pl.Expr.abs, "ABS({all})"),
    "MOD": Function(
        "number, divisor", _mod, f"({_REST}*N(ABS({_REST})>{_NOISE.replace('@', '{0}')}))"
    ),
    "YEAR": Function("date", lambda day: as_date(day).dt.year().cast(pl.Float64), "YEAR({all})"),
    "SWITCH": Function("value, case, result, ..., otherwise"),
    "GROWTH": Function("rate", _growth, f"EXP(INDEX({{forces}},1)*{{0}}+{_RAMPS})"),
    "DEFERRED_ANNUITY": Function("age"),
    "DATE": Function("year, month, day", _date, "DATE({all})"),
    "LOOKUP": Function(
        _TABLE, _lookup, f"IF({_REACHED}<MIN({{keys}}),0,LOOKUP({_REACHED},{{keys}},{{values}}))"
    ),
    "INTERPOLATE": Function(_TABLE, _interpolate, f"(INDEX({{values}},1)+{_RAMPS})"),
    "TAX": Function(_TABLE, _tax, _RAMPS),
    "GROSS_UP": Function(_TABLE, _gross_up, f"({{0}}+{_RAMPS})"),
    "ISBLANK": Function("column"),
    "AGE_ON": Function("date"),
    "AVERAGE_PAY": Function("years"),
    "ACCOUNT": Function("balance, share, return"),
}
OPERATORS = {
    "+": Function("a, b", operator.add),
    "-": Function("a, b", operator.sub),
    "*": Function("a, b", operator.mul),
    "/": Function("a, b", partial(_if_defined, operator.truediv)),
    "^": Function("a, b", partial(_if_defined, operator.pow)),
    "NO_CASE": Function("value", lambda test: test * None, "NA()"),
    "BY_SERVICE": Function("table, age, service", _by_service),
}
for _sign, _order in zip(COMPARISONS, _ORDERS, strict=True):
    OPERATORS[_sign] = Function(
        "a, b",
        partial(_compared, _order),
        f"N(IF(ABS({{0}}-{{1}})<={_NOISE.replace('@', '{1}')},0,{{0}}-{{1}}){_sign}0)",
    )
    OPERATORS[f"text{_sign}"] = Function(
        "a, b", partial(_compared_as_text, _order), f"N(LOWER({{0}}){_sign}LOWER({{1}}))"
    )
