"""The model's own ledger, with each column also written as an Excel formula."""

import re
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import polars as pl

from pensiun.audit.workbook.live import Live, joined, live
from pensiun.audit.workbook.lookups import Lookups
from pensiun.audit.workbook.person import Person
from pensiun.audit.workbook.sheets import MONEY, NUMBER, ROW, Cell, Formula, Sheet, sheet_name
from pensiun.schemas.formulas import Call, Node, Steps
from pensiun.schemas.functions import Function
from pensiun.transforms.model import Found, Ledger, Lookup, Table, collected, factors, own_data

_LONGEST_STEP = 90  # characters; a longer part of a formula gets a column of its own
_MOST_ARGUMENTS = 30  # With that, a formula stays well within Excel's limits.
_LONGEST_TEXT = 100  # A formula's own text may have 255 characters, and no control characters.
_OF_PERIODS = ("year", "award", "due")
_IN_MONEY = (*factors.MONEY, "amount", "earned", "pay", "pay_at_exit", "earnings")


class _Place(NamedTuple):
    sheet: Sheet
    at: int  # a table's column, or a list's row
    text: str
    style: str


class LiveLedger:
    """What is the same in every period is on the member's sheet. An exit has a sheet of its own,
    whose rows are those of the sheet of periods."""

    def __init__(self, person: Person) -> None:
        self.person, self.lookups, member = person, Lookups(person), person.member
        self.places: dict[str, _Place] = {}
        notes = [self._notes(leg) for leg in member.ledger.legs]
        top = max(map(len, notes)) + 1
        self.periods = Sheet(person.word("periods"), top=top)
        self.of_exits = {
            str(number): Sheet(sheet_name(f"{number} {own[0]}"), own, top)
            for number, own in enumerate(notes, 1)
        }
        self.given = {name: self.periods.column(person.word(name)) for name in _OF_PERIODS}

    @cached_property
    def ledger(self) -> Ledger:
        member = self.person.member
        ledger = Ledger(
            member.stack, factors.looks_back(member.methods), new_table=partial(_Table, self)
        )
        for exit in ledger.exits:
            ledger.table.column("age", exit.title, partial(getattr, exit.time, "age"))
        return ledger

    def _notes(self, leg: Any) -> list[str]:
        say, rule = self.person.say, leg.rule
        notes = [f"{say.term('benefit', leg.benefit.name)}: {say.term('cause', leg.cause)}"]
        for label, formula in ((say("pays"), rule.pays), (say("paid_when"), rule.when)):
            notes += [f"{label}: {' '.join(formula.text.split())}"] if formula else []
        terms = dict(term for formula in rule.formulas for term in formula.terms)
        return notes + [f"{term}: {' '.join(text.split())}" for term, text in terms.items()]

    def place(self, name: str, formula: Live, has_periods: bool) -> str:
        """Makes room for a column, and gives the reference to it."""
        rule, *titles = re.split(r"\.(?![^(\[]*[)\]])", name)
        is_a_step = rule.startswith(("part", "when", "age on")) or rule.endswith(
            ("checked", "read")
        )
        kind, word = "part" if is_a_step else re.split(r"[ (]", rule)[0], self.person.word
        label = ", ".join([word(kind), *filter(None, map(self._title, titles))])
        style = MONEY if kind in _IN_MONEY else NUMBER
        if not has_periods:
            sheet, at = self.person.sheet, self.person.sheet.line(label)
            self.places[name] = _Place(sheet, at, formula.text, style)
            return sheet.at(1, at)
        sheet = self.of_exits.get(titles[-1], self.periods) if titles else self.periods
        self.places[name] = _Place(sheet, sheet.column(label), formula.text, style)
        return sheet.at(sheet.width - 1, ROW)

    def _title(self, title: str) -> str:
        words = self.person.say.words
        return str(
            words["ledger"].get(f"of_{title.rstrip('_012')}") or words["cause"].get(title, "")
        )

    def of_today(self, tree: Node) -> Live:
        """A formula of the member's own data, as a cell that needs no rows for its value."""
        table, stack = _Table(self, has_periods=False), self.person.member.stack
        names = {"age": table.given("x"), "years": table.constant(0)}
        value = live(own_data.OwnData(table, stack.cells.schema, stack.basis, **names)(tree))
        rows = collected(table.worked_out(stack.cells.lazy()).with_columns(result=value.expression))
        self._fill(rows)
        return Live(value.text, pl.lit(rows["result"][0]), value.binding)

    def _fill(self, rows: pl.DataFrame) -> None:
        for name, (sheet, at, text, style) in self.places.items():
            values = rows[name]
            if sheet.width:
                sheet.fill(at, [Formula(text, value) for value in values], style)
            else:
                sheet.cells[at, 1] = Cell(Formula(text, values[0]), style)

    def sums(self, wanted: dict[str, Any]) -> dict[str, Live]:
        """Works the ledger out, fills in the sheets, and gives each column's sum."""
        rows = collected(self.ledger.rows(self.person.member.stack.active))
        for name, at in self.given.items():
            self.periods.fill(at, rows[name].to_list(), "General")
        self._fill(rows)
        found = {}
        for label, column in wanted.items():
            sheet, at, *_ = self.places[name := column.expression.meta.output_name()]
            text = f"SUM({sheet.span(at, len(rows))})" if sheet.width else sheet.at(1, at)
            found[label] = Live(text, pl.lit(rows[name].sum() if sheet.width else rows[name][0]))
        return found


class _Table(Table):
    def __init__(self, book: LiveLedger, has_periods: bool) -> None:
        super().__init__()
        self._book, self._has_periods, self._written = book, has_periods, dict[str, Live]()

    def given(self, name: str, prepared: pl.Expr | None = None) -> Any:
        if name in _OF_PERIODS:
            return Live(self._book.periods.at(self._book.given[name], ROW), pl.col(name))
        cell = self._book.person.given(name)
        return Live(cell.text, super().given(name, prepared), cell.binding)

    def constant(self, value: float | str) -> Any:
        found, person = live(value), self._book.person
        if isinstance(value, str) and (len(value) > _LONGEST_TEXT or not value.isprintable()):
            found = person.sheet.figure(person.word("text"), value)
        return Live(found.text, super().constant(value))

    def column(self, name: str, title: str, rule: Callable[[], Any]) -> Any:
        return self._added(f"{name}.{title}" if title else name, rule, is_a_step=False)

    def part(self, name: str, rule: Callable[[], Any]) -> Any:
        return self._added(name, rule, is_a_step=True)

    def _added(self, name: str, rule: Callable[[], Live], is_a_step: bool) -> Live:
        if name not in self._written:
            formula = rule()
            column = Table.part(self, name, lambda: formula.expression)
            if is_a_step and _length(formula.text) <= _LONGEST_STEP:
                self._written[name] = Live(formula.text, column, formula.binding)
            else:
                self._written[name] = Live(
                    self._book.place(name, formula, self._has_periods), column
                )
        return self._written[name]

    def call(self, function: Function, node: Call, *arguments: Any) -> Any:
        while len(arguments) > _MOST_ARGUMENTS:
            some = self.call(function, node, *arguments[:_MOST_ARGUMENTS])
            arguments = (
                self.named(f"part {len(self)}.{id(self)}x", some),
                *arguments[_MOST_ARGUMENTS:],
            )
        value = super().call(function, node, *(each.expression for each in arguments))
        if not function.excel:
            return joined(arguments[0], node.name, arguments[1], value)
        table = (
            self._book.lookups.ranges(node.name, node.table)
            if isinstance(node.table, Steps)
            else {}
        )
        every = ",".join(each.text for each in arguments)
        return Live(function.excel.format(*(a.atom for a in arguments), all=every, **table), value)

    def look_up(self, lookup: Lookup, age: Any) -> Found:
        found, sheet = super().look_up(lookup, age.expression), self._book.lookups.of(lookup)

        def cell(column: str, years_on: int = 0) -> Any:
            return Live(sheet.at(column, age, years_on), found(column, years_on))

        return cell


def _length(text: str) -> int:
    """Without the names of sheets."""
    return sum(map(len, text.split("\x01")[::2]))
