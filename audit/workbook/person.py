"""The sheet of one member's own data, and the ages that follow from it."""

from typing import Any

import polars as pl

from pensiun.audit.member import Member
from pensiun.audit.workbook.live import MONTHS, Live, call, live
from pensiun.audit.workbook.sheets import DAY, MONEY, NUMBER, Sheet, value_of
from pensiun.reports.language import Language
from pensiun.schemas.arithmetic import HAIR, whole
from pensiun.schemas.functions import as_date
from pensiun.transforms.model import ages, own_data

_AGES = {
    "x": "age",
    "e": "entry_age",
    "r": "retirement_age",
    "service": "service",
    "career_end": "career_end",
}


class Person:
    def __init__(self, member: Member, say: Language) -> None:
        self.member, self.say, self.sheet = member, say, Sheet(say.term("ledger", "member"))
        self._cell, self._known = member.stack.cells.row(0, named=True), dict[str, Any]()
        for field in ("member_id", "status", "sex", "birth_date", "entry_date", "count"):
            if member.data[field] is not None:
                self.given(field)
        self.yearly = self._known["salary" if member.is_active else "pension"] = self._yearly(
            "salary" if member.is_active else "pension"
        )
        self._add_ages()

    def word(self, key: str, **values: object) -> str:
        return self.say.term("ledger", key).format(**values)

    def given(self, name: str) -> Live:
        """The cell for a column that the ledger's rows come with."""
        if name not in self._known:
            self._known[name] = self._added(name)
        return self._known[name]  # type: ignore[no-any-return]

    def _added(self, name: str) -> Any:
        match name:
            case "shift":
                return live(0)
            case "force":
                rate = self.member.basis.interest.rates[0]
                return self.sheet.figure(self.say.term("setting", "interest"), rate).log1p()
            case "age" | "entry_age":
                exact: Any = self._known["x" if name == "age" else "e"]
                return self.sheet.figure(self.word(f"whole_{name}"), whole(exact + 0.5))
        value = self.member.data[name] if name in self.member.data else self._cell[name]
        label = self.member.run.facts.formula_columns.get(name) or self.say.term("column", name)
        return self.sheet.figure(label, value, DAY if hasattr(value, "year") else "General")

    def _yearly(self, field: str) -> Live:
        amount, label = self.member.data[field] or 0.0, self.say.term("column", f"yearly_{field}")
        if self.member.inputs.config.census.amounts_per == "month":
            amount = self.sheet.figure(self.word(f"monthly_{field}"), amount / 12, MONEY) * 12
        return self.sheet.figure(label, amount, MONEY)

    def _add_ages(self) -> None:
        basis, known = self.member.basis, self._known
        day = self.sheet.figure(
            self.say.term("column", "valuation_date"), basis.valuation_date, DAY
        )
        today = self.sheet.figure(self.word("today"), day + 1, DAY)
        born, entered = known.get("birth_date"), known.get("entry_date")
        self._age("x", born and own_data.age_on(today if basis.is_exact else day, born, basis))
        if self.member.is_active and basis.assumptions.service_basis == "months":
            months = entered and call(MONTHS, _months_since, today, entered)
            self._age("service", months and months / 12)
            self._age("e", known["x"] - whole(known["service"] + 0.5))
        elif self.member.is_active:
            self._age("e", born and entered and own_data.age_on(entered, born, basis))
            self._age("service", known["x"] - known["e"])
        if self._cell["r"] is not None:
            self._age("r", None)
        if self.member.is_active and basis.last_retirement_age:
            self._age("career_end", None)

    def _age(self, name: str, formula: Any) -> None:
        """A formula where the dates gave it, and a value where the census did."""
        stored = self._cell[name]
        content = formula if formula and abs(value_of(formula) - stored) < HAIR else stored
        self._known[name] = self.sheet.figure(self.say.term("column", _AGES[name]), content, NUMBER)

    def keeps_its_ages(self) -> Any:
        """The ledger has a row for each year of this career, and would not fit another."""
        gaps = [(self._known[n] - self._cell[n]).abs() for n in _AGES if n in self._known]
        return sum(gaps[1:], gaps[0]) < 10 * HAIR


def _months_since(day: pl.Expr, start: pl.Expr) -> pl.Expr:
    return ages.completed_months(as_date(start), as_date(day))
