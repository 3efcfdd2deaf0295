"""The tables that the ledger looks up, as sheets: rates, pay, annuities and the plan's own."""

from itertools import pairwise
from typing import Any

import polars as pl

from pensiun.audit.workbook.live import Live, live
from pensiun.audit.workbook.person import Person
from pensiun.audit.workbook.sheets import ROW, Formula, Sheet, value_of
from pensiun.schemas.formulas import Steps
from pensiun.schemas.plan import DECREMENTS
from pensiun.transforms.model import Lookup, year_of_pay

_RATES = [f"q_{cause}" for cause in DECREMENTS]
_SHOWN = {
    "service": [*_RATES, "p", "l", "last_age"],
    "life": ["p", "l", "last_age"],
    "pay": ["g", "R", "s", "force", "before"],
    "certain": ["before", "unit"],
    "savings": ["j", "paid", "grown", "saved"],
}


class AgeSheet:
    """The member's own table. What follows from its other columns is a formula."""

    def __init__(self, lookup: Lookup, number: int, of: "Lookups") -> None:
        person, self._of = of.person, of
        cell, self._kind = person.member.stack.cells.row(0, named=True), lookup.name.split()[0]
        rows = lookup.rows.filter(pl.col(lookup.key) == cell[lookup.key])
        youngest = int(min(cell["e"], cell["r"]))
        first = {"savings": 0, "pay": youngest - 3}.get(self._kind, youngest - 1)
        last = int(cell["career_end"]) + 3 - int(cell["x"]) * (self._kind == "savings")
        if self._kind not in ("service", "pay", "savings"):  # A pension may start, or end, later.
            last = max(last, rows.select(pl.max("age")).item() or 0)
        ages = pl.select(age=pl.int_range(first, last + 1, dtype=pl.Int32))
        self._rows = ages.join(rows, on="age", how="left", maintain_order="left")
        self.sheet = Sheet(person.word(f"{self._kind}_table") + f" {number}" * (number > 1))
        self.sheet.column(
            person.word("k" if self._kind == "savings" else "age"), ages["age"].to_list()
        )
        names = _SHOWN.get(self._kind, ["alone", "married"])
        self._places = {
            n: self.sheet.column(
                person.word(f"table_{n}" if self._kind != "certain" else f"certain_{n}")
            )
            for n in names
        }
        for name, place in self._places.items():
            values = self._rows[name].to_list()
            texts = [None if v is None else self._rule(name, n) for n, v in enumerate(values)]
            self.sheet.fill(
                place, [Formula(t, v) if t else v for t, v in zip(texts, values, strict=True)]
            )

    def at(self, column: str, age: Live, years_on: int = 0) -> str:
        rows = self.sheet.span(self._places[column], len(self._rows))
        return f"INDEX({rows},{age.text}{years_on + 1 - self._rows['age'][0]:+})"

    def _rule(self, name: str, row: int) -> str | None:
        own = {n: self.sheet.at(place, ROW) for n, place in self._places.items()}
        above = {n: self.sheet.at(p, str(self.sheet.top + row)) for n, p in self._places.items()}
        follows = row and self._rows[name][row - 1] is not None
        match self._kind, name:
            case "service", "p":
                return f"1-({'+'.join(map(own.__getitem__, _RATES))})"
            case _, "l" if follows and self._rows["p"][row - 1]:
                return f"{above['l']}*{above['p']}"
            case "pay", "R" if follows:
                return f"{above['R']}*(1+{above['g']})"
            case "pay", "s":
                cells: list[Any] = [Live(own[each], pl.col(each)) for each in "Rg"]
                return live(year_of_pay(self._of.person.member.basis, *cells)).text
            case "pay", "force":
                return f"LN(1+{own['g']})"
            case "pay", "before" if follows:
                return f"{above['before']}+{above['s']}"
            case "savings", "paid":
                pay, today = (
                    self._of.of(self._of.person.member.stack.pay),
                    self._of.person.given("age"),
                )
                return f"{pay.at('s', today, row)}/{pay.at('R', today)}"
            case "savings", "j" if follows:
                return above["j"]
            case "savings", "grown" if follows:
                return f"{above['grown']}*(1+{above['j']})"
            case "savings", "saved" if follows:
                return f"{above['saved']}*(1+{above['j']})+{above['paid']}"
        return None


class Lookups:
    def __init__(self, person: Person) -> None:
        self.person, self.steps = person, Sheet(person.word("tables"))
        self._by_age: dict[str, AgeSheet] = {}
        self._spans: dict[object, dict[str, str]] = {}

    @property
    def sheets(self) -> list[Sheet]:
        return [*(each.sheet for each in self._by_age.values()), self.steps]

    def of(self, lookup: Lookup) -> AgeSheet:
        if lookup.name not in self._by_age:
            alike = sum(name.split()[0] == lookup.name.split()[0] for name in self._by_age)
            self._by_age[lookup.name] = AgeSheet(lookup, alike + 1, self)
        return self._by_age[lookup.name]

    def ranges(self, function: str, table: Steps) -> dict[str, str]:
        """What a function's Excel form takes of a table."""
        if (function, table) not in self._spans:
            sheet, word, count = self.steps, self.person.word, len(table.keys)
            places = {
                "keys": sheet.column(f"{table.name}: {word('key')}", table.keys, "General"),
                "values": sheet.column(table.name, table.values, "General"),
            }
            cells = (
                [Live(sheet.at(place, sheet.top + n), pl.lit(each)) for n, each in enumerate(given)]
                for place, given in zip(places.values(), (table.keys, table.values), strict=True)
            )
            for name, found in _ramps(function, *cells).items():
                formulas = [Formula(live(each).text, value_of(live(each))) for each in found]
                places[name] = sheet.column(f"{table.name}: {word(name)}", formulas, "General")
            self._spans[function, table] = {n: sheet.span(at, count) for n, at in places.items()}
        return self._spans[function, table]


def _ramps(function: str, keys: list[Live], values: list[Live]) -> dict[str, list[Any]]:
    """Such a function is a sum of ramps: one `starts` at each step, with its change of slope."""
    slopes: list[Any] = values
    starts = keys
    if function == "INTERPOLATE":
        points = pairwise(zip(keys, values, strict=True))
        slopes = [*((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in points), 0]
    elif function == "GROSS_UP":
        slopes, starts = [rate / (1 - rate) for rate in values], keys[:1]
        for (low, high), rate in zip(pairwise(keys), values, strict=False):
            starts.append(starts[-1] + (high - low) * (1 - rate))
    elif function == "GROWTH":
        # No step is before today, so the first rate holds in the past.
        forces = [rate.log1p() for rate in values]
        return {
            "forces": forces,
            "starts": keys,
            "ramps": [0, *(b - a for a, b in pairwise(forces))],
        }
    elif function != "TAX":
        return {}
    return {"starts": starts, "ramps": [slopes[0], *(b - a for a, b in pairwise(slopes))]}
