"""The sheet of one member's own data, and the ages that follow from it."""

from functools import cached_property

from pensiun.audit.member import Member
from pensiun.audit.workbook import calendar
from pensiun.audit.workbook.formulas import Tables, Translator
from pensiun.audit.workbook.live import ABS, DENOISED, HAIR, MAX, Live, live, whole
from pensiun.audit.workbook.sheets import DAY, FACTOR, MONEY, YEARS, Sheet
from pensiun.reports.language import Language
from pensiun.schemas.formulas import Call, Column, Constant, Name, Node, Steps

_LONGEST_TEXT = 100  # A formula's own text may have 255 characters, and no control characters.


class Person:
    def __init__(self, member: Member, say: Language) -> None:
        self.member, self.say, self.basis = member, say, member.basis
        self.sheet, self.tables = Sheet(self.word("member")), Tables(say)
        self._known: dict[object, Live] = {}
        data, basis = member.data, member.basis
        for field in ("member_id", "status", "sex", "birth_date", "entry_date"):
            if data[field] is not None:
                self.given(field)
        self.count = self.given("count")
        self.yearly = self._yearly("salary" if member.is_active else "pension")
        day = self.sheet.figure(say.term("column", "valuation_date"), basis.valuation_date, DAY)
        self.today = self.sheet.figure(self.word("today"), day + 1, DAY)
        self.x = self._age("age", self._dated_age(self.today if basis.is_exact else day))
        if member.is_active:
            self.e, self.service = self._entry_and_service()
        if data["retirement_age"] is not None:
            self.r = self._age("retirement_age", self._planned_retirement())
            self.retirement = self.years("retirement", DENOISED(self.r - self.x, 12))

    def word(self, key: str, **values: object) -> str:
        return self.say.term("ledger", key).format(**values)

    def years(self, key: str, content: Live | float) -> Live:
        return self.sheet.figure(self.word(key), content, YEARS)

    def once(self, key: object, label: str, content: object, style: str = "General") -> Live:
        if key not in self._known:
            self._known[key] = self.sheet.figure(label, content, style)
        return self._known[key]

    def given(self, field: str, label: str = "") -> Live:
        value = self.member.data[field]
        style = DAY if hasattr(value, "year") else MONEY if field == "past_earnings" else "General"
        return self.once(field, label or self.say.term("column", field), value, style)

    def _yearly(self, field: str) -> Live:
        amount, label = self.member.data[field] or 0.0, self.say.term("column", f"yearly_{field}")
        if self.member.inputs.config.census.amounts_per == "month":
            amount = self.sheet.figure(self.word(f"monthly_{field}"), amount / 12, MONEY) * 12
        return self.sheet.figure(label, amount, MONEY)

    def stored_age(self, name: str) -> float:
        exact = self.member.data.get(f"exact_{name}")
        return float(self.member.data[name] if exact is None else exact)

    def _age(self, name: str, formula: Live | None) -> Live:
        """A formula where the dates gave it, and a value where the census did."""
        stored = self.stored_age(name)
        is_derived = formula is not None and abs(formula.value - stored) < 1e-9
        content = formula if is_derived else stored
        return self.sheet.figure(self.say.term("column", name), content, YEARS)

    def _dated_age(self, day: Live) -> Live | None:
        if self.member.data["birth_date"] is None:
            return None
        return calendar.age_on(self.given("birth_date"), day, self.basis)

    def _entry_and_service(self) -> tuple[Live, Live]:
        entered = self.given("entry_date") if self.member.data["entry_date"] else None
        if self.basis.assumptions.service_basis == "months":
            dated = entered and calendar.completed_months(entered, self.today) / 12
            service = self._age("service", dated)
            return self._age("entry_age", self.x - whole(service + 0.5)), service
        e = self._age("entry_age", entered and self._dated_age(entered))
        return e, self._age("service", DENOISED(self.x - e, 12))

    def _planned_retirement(self) -> Live | None:
        if self.member.data["given_retirement_age"] is not None or not self.member.is_active:
            return None
        now: dict[Node, Live] = {Name("age"): self.x, Name("service"): self.service}
        return MAX(self.worked_out(self.basis.plan.retirement_age.tree, now), self.x)

    def worked_out(self, tree: Node, names: dict[Node, Live] | None = None) -> Live:
        """A formula that is the same for every exit."""

        def meaning(node: Node) -> Live | None:
            return (names or {}).get(node) or self.meaning(node, writer)

        def held(node: Node) -> Live:
            return self.once(node, self.word("step"), writer.written(node))

        writer = Translator(self.tables, meaning, held)
        return writer.amount(tree)

    def meaning(self, node: Node, writer: Translator) -> Live | None:
        """What a formula reads of the member's own data."""
        if isinstance(node, Constant) and isinstance(text := node.value, str):
            is_plain = len(text) <= _LONGEST_TEXT and text.isprintable()
            return None if is_plain else self.once(node, self.word("text"), text)
        if isinstance(node, Column):
            cell = self.given(node.name, self.member.run.manifest["formula_columns"][node.name])
            is_empty_text = node.kind == "text" and self.member.data[node.name] is None
            return Live(cell.text, "") if is_empty_text else cell
        if isinstance(node, Call) and node.name == "ISBLANK":
            cell, name = writer.written(node.arguments[0]), getattr(node.arguments[0], "name", "")
            return Live(f'{cell.text}=""', self.member.data.get(name, 0) in (None, ""), 0)
        if isinstance(node, Call) and node.name == "AGE_ON":
            return calendar.age_on(
                self.given("birth_date"), writer.amount(*node.arguments), self.basis
            )
        match node.name if isinstance(node, Name) else None:
            case "sex" | "birth_date" | "entry_date" as field:
                return self.given(field)
            case "entry_age":
                return self.e
            case "retirement_age":
                return self.r
            case "service_at_retirement":
                return self.service + self.retirement
        return None

    @cached_property
    def _interest(self) -> Live:
        return self.sheet.figure(
            self.say.term("setting", "interest"), self.basis.interest.rates[0], FACTOR
        )

    def v(self, years: Live) -> Live:
        curve = self.basis.interest
        if curve.is_flat:
            return 1 / (1 + self._interest) ** years
        spots = Steps(self.say("curve"), curve.terms, curve.rates)
        return 1 / (1 + self.tables.read("INTERPOLATE", spots, years)) ** years

    def keeps_its_ages(self) -> list[Live]:
        """The ledger has a row for each year of this career, and would not fit another."""
        names = {"age": "x", "entry_age": "e", "retirement_age": "r", "service": "service"}
        return [
            ABS(getattr(self, symbol) - live(self.stored_age(name))) < HAIR
            for name, symbol in names.items()
            if hasattr(self, symbol)
        ]
