"""The formula language, by way of Python's own. It shares no code with the engine's."""

import math
import re
from datetime import date
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from functools import cache, partial

PESANGON = {years: years + 1 for years in range(9)}
UPMK = {0: 0, 3: 2, 6: 3, 9: 4, 12: 5, 15: 6, 18: 7, 21: 8, 24: 10}
PPH21 = {0: 0, 50e6: 0.05, 100e6: 0.15, 500e6: 0.25}


def step(table, at, below=0):
    if not isinstance(table, dict):
        return table
    keys = [key for key in table if key <= at]
    return table[max(keys)] if keys else below


def interpolate(table, at):
    held = min(max(at, min(table)), max(table))
    low, high = max(k for k in table if k <= held), min(k for k in table if k >= held)
    return table[low] + (held - low) / (high - low or 1) * (table[high] - table[low])


def tax(table, amount):
    edges = [*sorted(table), math.inf]
    return sum(
        table[low] * max(0, min(amount, edges[n + 1]) - low) for n, low in enumerate(edges[:-1])
    )


def gross_up(table, net):
    gross = net
    for _ in range(60):
        gross = net + tax(table, gross)
    return gross


def rounded(how, number, digits):
    return float(Decimal(f"{number:.13g}").quantize(Decimal(1).scaleb(-digits), how))


def growth(rate, years):
    table = rate if isinstance(rate, dict) else {0: rate}
    whole = max(0, math.floor(years))
    factors = [1 + step(table, k, table[min(table)]) for k in range(whole + 1)]
    return math.prod(factors[:-1]) * factors[-1] ** (years - whole)


def switch(value, *cases):
    found = dict(zip(cases[::2], cases[1::2], strict=False))
    return found[value] if value in found else cases[-1]


KNOWN = {
    "int": lambda number: math.floor(round(number, 9)),
    "abs": abs,
    "mod": lambda number, divisor: round(number, 11) % divisor,
    "year": lambda day: day.year,
    "switch": switch,
    "min": min,
    "max": max,
    "if_": lambda test, yes, no: yes if test else no,
    "and_": lambda *tests: all(tests),
    "or_": lambda *tests: any(tests),
    "not_": lambda test: not test,
    "round": partial(rounded, ROUND_HALF_UP),
    "roundup": partial(rounded, ROUND_UP),
    "rounddown": partial(rounded, ROUND_DOWN),
    "date": date,
    "isblank": lambda cell: cell is None,
    "lookup": step,
    "interpolate": interpolate,
    "tax": tax,
    "gross_up": gross_up,
    "pp35_pesangon": PESANGON,
    "pp35_upmk": UPMK,
    "pph21_pesangon": PPH21,
}


@cache
def as_python(formula):
    text = formula.lower().lstrip("=").replace("^", "**").replace("<>", "!=")
    text = re.sub(r"(?<![<>!])=", "==", text)
    text = re.sub(r"([\d.]+)%", r"(\1/100)", text)
    text = re.sub(r"\b(if|and|or|not)\(", r"\1_(", text)
    return compile(re.sub(r"\[(.*?)\]", r"cell('\1')", text), formula, "eval")


class Scope(dict):
    """`names` maps each name to a function that gives it, so that only those used are found."""

    def __init__(self, plan, row, names, assumed=None):
        groups = [(assumed or {}).get(key, {}) for key in ("prices", "financial", "demographic")]
        named = {name: value for group in groups for name, value in group.items()}
        cells = {key.lower(): v.lower() if isinstance(v, str) else v for key, v in row.items()}
        super().__init__(KNOWN | plan.get("tables", {}) | named, cell=cells.get)
        self.terms, self.names = plan.get("terms", {}), names

    def __missing__(self, name):
        return self.evaluate(self.terms[name]) if name in self.terms else self.names[name]()

    def evaluate(self, formula):
        return eval(as_python(formula), {}, self)
