"""Giving each function of a formula its arguments."""

from dataclasses import replace

from pensiun.ingest.formulas import misprints
from pensiun.ingest.formulas.syntax import Phrase
from pensiun.ingest.formulas.trees import Reader
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import suggest
from pensiun.schemas.formulas import (
    Call,
    Column,
    Constant,
    Kind,
    Name,
    Node,
    Steps,
    as_table,
    assumptions_in,
    is_personal,
)
from pensiun.schemas.functions import FUNCTIONS


class CallReader(Reader):
    def _call(self, phrase: Phrase, wanted: Kind | None) -> Node:
        name, parts = phrase.text.upper(), phrase.parts
        if name not in FUNCTIONS:
            self._refuse(
                phrase,
                diagnose("unknown-function", word=phrase.text, hint=suggest(name, FUNCTIONS)),
            )
        if name in self._barred:
            self._refuse(phrase, diagnose("name-barred", word=name, key=self._within[0][0]))
        function = FUNCTIONS[name]
        if not function.allows(len(parts)):
            self._refuse(phrase, diagnose("wrong-arguments", name=name, usage=function.takes))
        for at, doubt in misprints.in_call(phrase, self._within[-1][1]):
            self.misprints[replace(doubt, place=self._span(at).place)] = None
        if name == "GROWTH":
            return self._growth(parts[0])
        if name == "SWITCH":
            return self._switch(phrase, wanted)
        if function.takes_table:
            table = self._table(parts[0], name)
            return Call(name, (self.of_kind(parts[1], "number"),), table=table)
        if name == "IF":
            branches = self._alike((*parts[1:], Phrase("NUMBER", "0", phrase.at))[:2], wanted)
            return Call(
                name, (self.of_kind(parts[0], "number"), *branches), branches[0].kind or "number"
            )
        if name in ("MIN", "MAX"):
            nodes = self._alike(parts, wanted)
            if nodes[0].kind == "text":
                self._refuse(parts[0], diagnose("text-in-extreme", name=name))
            return Call(name, nodes, nodes[0].kind or "number")
        if name == "ISBLANK":
            node = self.node(parts[0], None)
            if not isinstance(node, Column) and node not in (
                Name("birth_date"),
                Name("entry_date"),
            ):
                self._refuse(parts[0], diagnose("blank-needs-column"))
            return Call(name, (node,))
        nodes = tuple(
            self.of_kind(part, "date" if name in ("AGE_ON", "YEAR") else "number") for part in parts
        )
        for node, part in zip(nodes, parts, strict=True):
            if name in ("ACCOUNT", "AGE_ON") and not is_personal(node):
                self._refuse(part, diagnose("changes-over-time", name=name))
        is_plain = nodes[0] in [Constant(n) for n in range(1, 101)] and not any(
            assumptions_in(nodes[0])
        )
        if name == "AVERAGE_PAY" and not is_plain:
            self._refuse(parts[0], diagnose("bad-averaging-years"))
        return Call(name, nodes, "date" if name == "DATE" else "number")

    def _growth(self, rate: Phrase) -> Node:
        word, scope, years = rate.text.lower(), self._scope, Name("years")
        if rate.form == "WORD" and (word in scope.tables or word in scope.numbers):
            table = self._table(rate, "GROWTH")
            if min(table.values) <= -1 or any(key % 1 or key <= 0 for key in table.keys[1:]):
                self._refuse(rate, diagnose("growth-of-a-rate"))
            return Call("GROWTH", (years,), table=table)
        if not is_personal(node := self.of_kind(rate, "number")):
            self._refuse(rate, diagnose("changes-over-time", name="GROWTH"))
        return Call("^", (Call("+", (Constant(1.0), node)), years))

    def _switch(self, call: Phrase, wanted: Kind | None) -> Node:
        """As nested IFs. With no case and nothing `otherwise`, it has no value."""
        if len(call.parts) < 3:
            usage = FUNCTIONS["SWITCH"].takes
            self._refuse(call, diagnose("wrong-arguments", name="SWITCH", usage=usage))
        value, cases, results = call.parts[0], call.parts[1:-1:2], call.parts[2::2]
        nodes = self._alike((*results, *call.parts[len(cases) * 2 + 1 :]), wanted)
        tests = [self._comparison(replace(case, text="="), value, case) for case in cases]
        tree = nodes[-1] if len(nodes) > len(cases) else Call("NO_CASE", (tests[0],))
        for test, result in list(zip(tests, nodes, strict=False))[::-1]:
            tree = Call("IF", (test, result, tree), result.kind or "number")
        return tree

    def _table(self, phrase: Phrase, function: str) -> Steps:
        numbers = self._scope.numbers if function in ("LOOKUP", "INTERPOLATE", "GROWTH") else {}
        tables = {name: as_table(name, n) for name, n in numbers.items()} | dict(self._scope.tables)
        word = phrase.text.lower()
        if phrase.form != "WORD" or word not in tables:
            self._refuse(
                phrase, diagnose("table-needed", name=function, hint=suggest(word, tables))
            )
        self._mention(phrase, word)
        if function in ("TAX", "GROSS_UP") and not all(0 <= r < 1 for r in tables[word].values):
            self._refuse(phrase, diagnose("bad-tax-rates", word=word))
        return tables[word]
