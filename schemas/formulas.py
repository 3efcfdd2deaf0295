"""A formula as a typed tree. Terms are spelt out, and each table stands where it is used."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Literal

from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.places import Place

Kind = Literal["number", "text", "date"]
EXCEL_EPOCH = date(1899, 12, 30)  # A date is a count of days from here, as in Excel.

# The names of the language, by what they depend on.
PERSONAL: dict[str, Kind] = {
    **dict.fromkeys(("entry_age", "retirement_age", "service_at_retirement"), "number"),
    **dict.fromkeys(("birth_date", "entry_date"), "date"),
    **dict.fromkeys(("sex", "status"), "text"),
    **dict.fromkeys(("married", "pension"), "number"),
}
OF_PAY = ("pay", "pay_at_exit", "earnings", "AVERAGE_PAY", "ACCOUNT")
ACCRUING = ("service", *OF_PAY)
ANNUITIES = ("annuity", "DEFERRED_ANNUITY")
OF_THE_EXIT = ("age", "years", "spouse_age", *ANNUITIES, "cause")
NAMES: dict[str, Kind] = {
    **dict.fromkeys(("age", "years", "service", "pay", "pay_at_exit", "earnings"), "number"),
    **PERSONAL,
    **dict.fromkeys(("annuity", "spouse_age"), "number"),
    "cause": "text",
}
# These are names only under some keys. Elsewhere, and beside a term, they are as any other word.
OF_SOME_KEYS = ("married", "spouse_age", "status", "pension")
COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


@dataclass(frozen=True)
class Steps:
    """A table of a formula. `keys` rise. It is `assumed` if it is a named assumption."""

    name: str
    keys: tuple[float, ...]
    values: tuple[float, ...]
    doubts: tuple[Diagnostic, ...] = field(default=(), compare=False)
    assumed: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class ByService:
    """Rates by attained age and completed service. The last service of an age holds beyond it."""

    name: str
    rates: tuple[tuple[int, int, float], ...]


@dataclass(frozen=True)
class Constant:
    """`assumed` is its name, if it is a named assumption."""

    value: float | str
    kind: Kind = "number"
    assumed: str = field(default="", compare=False)


@dataclass(frozen=True)
class Name:
    name: str

    @property
    def kind(self) -> Kind:
        return NAMES[self.name]


@dataclass(frozen=True)
class Column:
    """`name` is its header in lower case and square brackets. It has no kind under ISBLANK, or
    where it is compared with another column: then its cells decide.
    """

    name: str
    kind: Kind | None


@dataclass(frozen=True)
class Call:
    """A function or an operator."""

    name: str
    arguments: tuple["Node", ...]
    kind: Kind = "number"
    table: Steps | ByService | None = None

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, self.arguments, self.table and self.table.name))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset([self.name]).union(*map(reads, self.arguments))


Node = Constant | Name | Column | Call


def words_of(*formulas: str) -> set[str]:
    """Those outside quotation marks and square brackets."""
    bare = (re.sub(r'"[^"]*"|\[[^]]*\]', " ", formula) for formula in formulas)
    return {word for formula in bare for word in re.findall(r"[^\W\d]\w*", formula.lower())}


def walk(node: Node) -> Iterator[Node]:
    yield node
    for argument in node.arguments if isinstance(node, Call) else ():
        yield from walk(argument)


def rewritten(node: Node, change: Callable[[Node], Node]) -> Node:
    """From the leaves up."""
    if isinstance(node, Call):
        node = replace(node, arguments=tuple(rewritten(each, change) for each in node.arguments))
    return change(node)


def as_table(name: str, value: float | Steps) -> Steps:
    """A named number holds at every key."""
    return value if isinstance(value, Steps) else Steps(name, (-1e3,), (value,), assumed=True)


def assuming(values: Mapping[str, float | Steps]) -> Callable[[Node], Node]:
    """The change that gives named assumptions other values."""

    def change(node: Node) -> Node:
        if isinstance(node, Constant) and isinstance(value := values.get(node.assumed), float):
            return replace(node, value=value)
        if isinstance(node, Call) and isinstance(old := node.table, Steps) and old.assumed:
            return replace(node, table=as_table(old.name, values.get(old.name.lower(), old)))
        return node

    return change


def assumptions_in(tree: Node) -> Iterator[str]:
    for node in walk(tree):
        if isinstance(node, Constant) and node.assumed:
            yield node.assumed
        elif isinstance(node, Call) and isinstance(node.table, Steps) and node.table.assumed:
            yield node.table.name.lower()


def reads(node: Node) -> frozenset[str]:
    """Every name, column, function and operator in a tree."""
    if isinstance(node, Call):
        return node.reads
    return frozenset() if isinstance(node, Constant) else frozenset([node.name])


def is_personal(node: Node) -> bool:
    """Whether it is the same for a member at every age and for every exit."""
    return reads(node).isdisjoint((*ACCRUING, *OF_THE_EXIT))


@lru_cache(maxsize=4096)
def is_constant(node: Node) -> bool:
    return is_personal(node) and not any(
        name in PERSONAL or name[0] == "[" or name == "AGE_ON" for name in reads(node)
    )


def personal_parts(node: Node) -> Iterator[Node]:
    """The largest parts of a tree that tell members apart, and do not change with time."""
    if is_personal(node):
        yield from [] if is_constant(node) else [node]
    elif isinstance(node, Call):
        for argument in node.arguments:
            yield from personal_parts(argument)


@dataclass(frozen=True)
class Span:
    """Where something stands in the config: under `key`, `at` characters into `text`."""

    key: str
    text: str
    at: int = 0

    @property
    def place(self) -> Place:
        """With the line, and a caret under the spot."""
        start = self.text.rfind("\n", 0, self.at) + 1
        start = max(start, self.at - 60)
        line = self.text[start : self.at + 40].split("\n")[0].replace("\t", " ")
        return Place(self.key, excerpt=f"    {line}\n    {' ' * (self.at - start)}^")


@dataclass(frozen=True)
class Mention:
    """A word of a formula that only the census can settle: a column, or a name that it may
    clash with."""

    word: str
    span: Span
    column: Column | None = None


@dataclass(frozen=True)
class Formula:
    """`terms` are those that it uses, as they are written, and `known` every name and term that
    it could use. `misprints` are about what was probably not meant.
    """

    tree: Node
    key: str = field(compare=False)
    text: str = field(compare=False)
    terms: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    mentions: tuple[Mention, ...] = field(default=(), compare=False)
    known: tuple[str, ...] = field(default=(), compare=False)
    misprints: tuple[Diagnostic, ...] = field(default=(), compare=False)

    @property
    def doubts(self) -> list[Diagnostic]:
        return [*self.misprints, *(doubt for table in self.tables for doubt in table.doubts)]

    @property
    def tables(self) -> list[Steps]:
        found = (node.table for node in walk(self.tree) if isinstance(node, Call))
        return list(dict.fromkeys(table for table in found if isinstance(table, Steps)))

    def changed(self, change: Callable[[Node], Node]) -> "Formula":
        return replace(self, tree=rewritten(self.tree, change))

    def reads(self, *names: str) -> bool:
        return not reads(self.tree).isdisjoint(names)
