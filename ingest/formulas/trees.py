"""Giving each word of a formula its meaning, and each part its kind."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, NoReturn, get_args

from pensiun.ingest.formulas import misprints, syntax
from pensiun.ingest.formulas.syntax import Phrase
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import Invalid, PensiunError, suggest
from pensiun.schemas.formulas import (
    COMPARISONS,
    OF_SOME_KEYS,
    Call,
    Column,
    Constant,
    Kind,
    Mention,
    Name,
    Node,
    Span,
)
from pensiun.schemas.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_PARTS
from pensiun.schemas.plan import Cause
from pensiun.schemas.vocabulary import SEXES, STATUSES

if TYPE_CHECKING:
    from pensiun.ingest.formulas.scope import Scope

_TEXTS_OF = {"cause": get_args(Cause), "sex": SEXES, "status": STATUSES}
_KINDS = {"number": "a number", "text": "text", "date": "a date"}


class Reader(ABC):
    def __init__(self, scope: "Scope", key: str, text: str, barred: Collection[str]) -> None:
        self._scope, self._barred = scope, barred
        self._within = [(key, text)]  # the formula, then each term that is being spelt out
        self._parts = self._depth = 0
        self.terms: dict[str, str] = {}
        self.mentions: dict[Mention, None] = {}
        self.misprints: dict[Diagnostic, None] = {}

    def _span(self, phrase: Phrase) -> Span:
        return Span(*self._within[-1], phrase.at)

    def _refuse(self, phrase: Phrase, problem: Diagnostic) -> NoReturn:
        used = [diagnose("term-used-by", key=self._within[0][0])] * (len(self._within) > 1)
        raise PensiunError(replace(problem, place=self._span(phrase).place), *used)

    def of_kind(self, phrase: Phrase, kind: Kind) -> Node:
        node = self.node(phrase, kind)
        if node.kind != kind:
            cure = "Write a date as DATE(2023, 1, 31)." * (kind == "date")
            self._refuse(
                phrase,
                diagnose(
                    "wrong-kind", found=_KINDS[node.kind or "text"], needed=_KINDS[kind], cure=cure
                ),
            )
        return node

    def node(self, phrase: Phrase, wanted: Kind | None) -> Node:
        """A column takes the kind that is `wanted`, and has none where that is None."""
        self._parts, self._depth = self._parts + 1, self._depth + 1
        if self._parts > MAX_FORMULA_PARTS or self._depth > MAX_FORMULA_DEPTH:
            self._refuse(
                phrase,
                diagnose("formula-too-large", parts=MAX_FORMULA_PARTS, depth=MAX_FORMULA_DEPTH),
            )
        node = self._node(phrase, wanted)
        self._depth -= 1
        return node

    def _node(self, phrase: Phrase, wanted: Kind | None) -> Node:
        match phrase.form, phrase.parts:
            case "NUMBER", _:
                try:
                    return Constant(syntax.number(phrase.text))
                except Invalid as error:
                    self._refuse(phrase, error.diagnostic)
            case "TEXT", _:
                return Constant(phrase.text[1:-1].replace('""', '"').strip().lower(), "text")
            case "COLUMN", _:
                return self._column(phrase, phrase.text[1:-1], wanted)
            case "WORD", _:
                return self._word(phrase, wanted)
            case "group", (inner,):
                return self.node(inner, wanted)
            case "percent", (inner,):
                return self._scaled(self.of_kind(inner, "number"), "/", 100.0)
            case "sign", (inner,):
                if inner.text == "^" and phrase.text == "-":
                    self._refuse(phrase, diagnose("signed-power"))
                return self._scaled(self.of_kind(inner, "number"), "*", float(f"{phrase.text}1"))
            case "binary", (left, right):
                return self._binary(phrase, left, right, wanted)
        return self._call(phrase, wanted)

    @staticmethod
    def _scaled(node: Node, operator: str, by: float) -> Node:
        if isinstance(node, Constant) and isinstance(node.value, float) and not node.assumed:
            return Constant(node.value / by if operator == "/" else node.value * by)
        return Call(operator, (node, Constant(by)))

    def _column(self, phrase: Phrase, header: str, kind: Kind | None) -> Column:
        column = Column(f"[{' '.join(header.lower().split())}]", kind)
        self._mention(phrase, header.strip(), column)
        return column

    def _mention(self, phrase: Phrase, word: str, column: Column | None = None) -> None:
        self.mentions[Mention(word, self._span(phrase), column)] = None

    def _word(self, phrase: Phrase, wanted: Kind | None) -> Node:
        word, scope = phrase.text.lower(), self._scope
        if word in self._barred and scope.has_name(word):
            self._refuse(phrase, diagnose("name-barred", word=word, key=self._within[0][0]))
        if word in scope.tables:
            self._refuse(phrase, diagnose("table-as-value", word=word))
        if word in ("true", "false"):
            return Constant(float(word == "true"))
        if not (scope.has_name(word) or word in scope.terms or word in scope.numbers):
            return self._column(phrase, phrase.text, wanted)
        if word not in OF_SOME_KEYS or not scope.has_name(word):
            self._mention(phrase, word)
        if scope.has_name(word):
            return Name(word)
        if word in scope.numbers and word not in scope.terms:
            return Constant(scope.numbers[word], assumed=word)
        term = f"plan.terms.{word}", scope.terms[word]
        if term in self._within:
            circle = [key.rpartition(".")[2] for key, _ in self._within[self._within.index(term) :]]
            self._refuse(phrase, diagnose("circular-terms", terms=[*circle, word]))
        self.terms[word] = term[1]
        self._within.append(term)
        node = self.node(syntax.parse(term[1], term[0]), wanted)
        self._within.pop()
        return node

    def _alike(self, phrases: tuple[Phrase, ...], otherwise: Kind | None) -> tuple[Node, ...]:
        """Parts that must be of one kind. Those that have a kind give it to the columns."""
        nodes = [self.node(phrase, None) for phrase in phrases]
        kind = next((node.kind for node in nodes if self._is_sure(node)), otherwise)
        if kind is None:
            return tuple(nodes)
        return tuple(self._as(*pair, kind) for pair in zip(nodes, phrases, strict=True))

    def _as(self, node: Node, phrase: Phrase, kind: Kind) -> Node:
        return node if self._is_sure(node) and node.kind == kind else self.of_kind(phrase, kind)

    @classmethod
    def _is_sure(cls, node: Node) -> bool:
        if isinstance(node, Call) and node.name in ("IF", "MIN", "MAX"):
            return any(map(cls._is_sure, node.arguments[node.name == "IF" :]))
        return node.kind is not None

    def _binary(self, phrase: Phrase, left: Phrase, right: Phrase, wanted: Kind | None) -> Node:
        operator = phrase.text
        if operator in COMPARISONS:
            return self._comparison(phrase, left, right)
        if operator == "^":
            exponent = right
            while exponent.form == "sign":
                exponent = exponent.parts[0]
            if exponent.text == "^":
                self._refuse(exponent, diagnose("power-of-power"))
        if operator not in "+-":
            return Call(operator, (self.of_kind(left, "number"), self.of_kind(right, "number")))
        # A date less a date is a number of days, and a date plus days is a date.
        first, second = self.node(left, None), self.node(right, None)
        is_dated = first.kind == "date" or (wanted == "date" and not self._is_sure(first))
        may_be_date = second.kind == "date" or (
            is_dated and wanted != "date" and not self._is_sure(second)
        )
        is_span = operator == "-" and may_be_date
        first = self._as(first, left, "date" if is_dated or is_span else "number")
        second = self._as(second, right, "date" if is_span else "number")
        return Call(operator, (first, second), "date" if is_dated and not is_span else "number")

    def _comparison(self, phrase: Phrase, left: Phrase, right: Phrase) -> Node:
        if left.form == "binary" and left.text in COMPARISONS:
            self._refuse(phrase, diagnose("chained-comparison"))
        is_equality = phrase.text in ("=", "<>")
        for column, other in ((left, right), (right, left)):
            if (
                is_equality
                and other.text == '""'
                and isinstance(node := self.node(column, None), Column)
            ):
                blank = Call("ISBLANK", (node,))
                return blank if phrase.text == "=" else Call("NOT", (blank,))
        if is_equality:
            left, right = map(misprints.long_id_as_text, (left, right))
        nodes = self._alike((left, right), None)
        if not all(isinstance(node, Column) for node in nodes):
            nodes = self._alike((left, right), "text" if is_equality else "number")
        for name, text, place in ((nodes[0], nodes[1], right), (nodes[1], nodes[0], left)):
            if isinstance(name, Name) and isinstance(text, Constant) and name.name in _TEXTS_OF:
                choices = _TEXTS_OF[name.name]
                if text.value not in [choice.lower() for choice in choices]:
                    hint = suggest(str(text.value), choices)
                    self._refuse(
                        place, diagnose("never-equal", name=name.name, text=place.text, hint=hint)
                    )
        return Call(phrase.text, nodes)

    @abstractmethod
    def _call(self, phrase: Phrase, wanted: Kind | None) -> Node: ...
