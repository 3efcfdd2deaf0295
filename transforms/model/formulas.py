"""A formula's tree worked out on columns. What would be an error in Excel is null."""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import accumulate, pairwise

import polars as pl

from pensiun.schemas.formulas import (
    COMPARISONS,
    EXCEL_EPOCH,
    ByService,
    Call,
    Column,
    Constant,
    Name,
    Node,
    Steps,
    is_constant,
)
from pensiun.schemas.limits import MAX_AGE
from pensiun.transforms.columns import single, where
from pensiun.transforms.model.numbers import HAIR, piecewise, step_of, whole

# What a name, a column or a function of pay stands for; None for what the evaluator can do itself.
Meaning = Callable[[Node], pl.Series | None]

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ORDER = dict(
    zip(
        COMPARISONS,
        (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
        strict=True,
    )
)
RELATIVE_NOISE, MOST_NOISE = 1e-13, 0.004
_DAYS_TO_1970 = (EXCEL_EPOCH.replace(1970, 1, 1) - EXCEL_EPOCH).days


def as_serial(day: pl.Expr) -> pl.Expr:
    return day.cast(pl.Int32).cast(pl.Float64) + _DAYS_TO_1970


def as_date(serial: pl.Expr) -> pl.Expr:
    days = (serial - _DAYS_TO_1970).floor()
    return pl.when(days.abs() < 200_000).then(days).cast(pl.Int32, strict=False).cast(pl.Date)


def _dtype(constant: Constant) -> type[pl.DataType]:
    return pl.String if constant.kind == "text" else pl.Float64


def _noise(number: pl.Expr) -> pl.Expr:
    """How far rounding may have moved a number. It never reaches a digit that was written."""
    return HAIR + (RELATIVE_NOISE * number.abs()).clip(upper_bound=MOST_NOISE)


class Evaluator:
    """Works out formulas on `count` rows. A part that they share is worked out once."""

    def __init__(self, count: int, meaning: Meaning) -> None:
        self._count, self._meaning = count, meaning
        self._known: dict[Node, pl.Series] = {}

    def values(self, node: Node) -> pl.Series:
        """One for each row."""
        found = self._values(node)
        return found if len(found) == self._count else found.new_from_index(0, self._count)

    def held(self, node: Node) -> pl.Expr:
        """The values, for use in an expression."""
        if isinstance(node, Constant):
            return pl.lit(node.value, _dtype(node))
        found = self._values(node)
        return pl.lit(found).first() if len(found) == 1 else pl.lit(found)

    def _values(self, node: Node) -> pl.Series:
        if isinstance(node, Constant):
            return single(node.value, _dtype(node))
        if node not in self._known:
            meant = None if is_constant(node) else self._meaning(node)
            self._known[node] = self._worked_out(node) if meant is None else meant
        return self._known[node]

    def _worked_out(self, node: Node) -> pl.Series:
        assert isinstance(node, Call)
        first, *rest = map(self._values, node.arguments)
        if node.name in _ARITHMETIC:
            return reduce(_ARITHMETIC[node.name], rest, first)
        if node.name == "/" and isinstance(by := node.arguments[1], Constant) and by.value:
            return first / by.value
        if isinstance(node.table, Steps):
            return where(first.is_not_null(), _from_table(node.name, node.table, first), None)
        return pl.select(self._call(node, *map(self.held, node.arguments))).to_series()

    def _call(self, node: Call, first: pl.Expr, *rest: pl.Expr) -> pl.Expr:
        match node.name:
            case "/" | "^":
                result = first / rest[0] if node.name == "/" else first.pow(rest[0])
                is_defined = result.is_finite() & ((first != 0) | (rest[0] != 0))
                return pl.when(is_defined).then(result)
            case "MIN" | "MAX" | "AND" | "OR":
                parts = [first, *rest]
                if node.name in ("AND", "OR"):
                    parts = [(part != 0).cast(pl.Float64) for part in parts]
                pick = pl.min_horizontal if node.name in ("MIN", "AND") else pl.max_horizontal
                gaps = [
                    part.is_not_null()
                    for part, argument in zip(parts, node.arguments, strict=True)
                    if not isinstance(argument, Constant) and self._values(argument).has_nulls()
                ]
                return pl.when(*gaps).then(pick(parts)) if gaps else pick(parts)
            case "IF":
                return pl.when(first != 0).then(rest[0]).when(first == 0).then(rest[1])
            case "NOT":
                return (first == 0).cast(pl.Float64)
            case "ISBLANK":
                is_text = self._values(node.arguments[0]).dtype == pl.String
                return (first == "" if is_text else first.is_null()).cast(pl.Float64)
            case "ROUND" | "ROUNDUP" | "ROUNDDOWN":
                return _rounded(node.name, first, rest[0])
            case "DATE":
                return _date(first, *rest)
        if isinstance(node.table, ByService):
            return _by_service(node.table, first, rest[0])
        if self._values(node.arguments[0]).dtype == pl.String:
            return _ORDER[node.name](first, rest[0]).cast(pl.Float64)  # type: ignore[no-any-return]
        gap = first - rest[0]
        forgiven = pl.when(gap.abs() <= _noise(rest[0])).then(0.0).otherwise(gap)
        return _ORDER[node.name](forgiven, 0).cast(pl.Float64)  # type: ignore[no-any-return]

    def lacks(self, node: Node) -> pl.Expr:
        """The first column that a row needs, and finds empty."""
        nothing = pl.lit(None, pl.String)
        if isinstance(node, Column | Name):
            is_cell = isinstance(node, Column) or node.kind == "date"
            return (
                pl.when(self.held(node).is_null()).then(pl.lit(node.name)) if is_cell else nothing
            )
        if isinstance(node, Constant) or node.name == "ISBLANK":
            return nothing
        parts = list(map(self.lacks, node.arguments))
        if node.name == "IF":
            taken = pl.when(self.held(node.arguments[0]) != 0).then(parts[1]).otherwise(parts[2])
            parts = [parts[0], taken]
        if node.name == "AGE_ON":
            parts.append(self.lacks(Name("birth_date")))
        return pl.coalesce(parts)


def _rounded(function: str, number: pl.Expr, digits: pl.Expr) -> pl.Expr:
    scale = pl.lit(10.0).pow(digits.abs().floor().clip(upper_bound=15))
    size = pl.when(digits < 0).then(number.abs() / scale).otherwise(number.abs() * scale)
    if function == "ROUNDUP":
        size = (size - _noise(size)).ceil().abs()
    else:
        size = (size + _noise(size) + (0.5 if function == "ROUND" else 0)).floor()
    return number.sign() * pl.when(digits < 0).then(size * scale).otherwise(size / scale)


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """A month or a day beyond its end runs on into the next."""
    months = year.floor() * 12 + month.floor() - 1
    months = (
        pl.when(months.is_between(1900 * 12, 9999 * 12)).then(months).cast(pl.Int32, strict=False)
    )
    return as_serial(pl.date(months // 12, months % 12 + 1, 1)) + day.floor() - 1


def _from_table(function: str, table: Steps, at: pl.Series) -> pl.Series:
    keys, values = table.keys, table.values
    if function == "LOOKUP":
        reached = [key - HAIR - min(RELATIVE_NOISE * abs(key), MOST_NOISE) for key in keys]
        return pl.Series([0.0, *values])[step_of(reached, at)]
    if function == "INTERPOLATE":
        return piecewise(keys, values, at)
    bands = zip(pairwise(keys), values, strict=False)
    taxes = list(accumulate(((high - low) * rate for (low, high), rate in bands), initial=0.0))
    if function == "TAX":
        return piecewise(keys, taxes, at, beyond=values[-1])
    nets = [key - tax for key, tax in zip(keys, taxes, strict=True)]
    return at + piecewise(nets, taxes, at, beyond=values[-1] / (1 - values[-1]))


def _by_service(table: ByService, age: pl.Expr, service: pl.Expr) -> pl.Expr:
    span = MAX_AGE + 1
    rates = pl.repeat(None, span * span, dtype=pl.Float64, eager=True)
    rates.scatter([a * span + n for a, n, _ in table.rates], [rate for *_, rate in table.rates])
    held = rates.to_frame().select(pl.first().forward_fill().over(pl.int_range(pl.len()) // span))
    row = pl.when(age.is_between(0, MAX_AGE)).then(
        whole(age) * span + whole(service).clip(0, MAX_AGE)
    )
    return pl.lit(held.to_series().fill_nan(None)).gather(row)
