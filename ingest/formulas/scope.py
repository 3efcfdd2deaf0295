"""The words that a plan's formulas may use."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from pensiun.ingest.formulas import syntax
from pensiun.ingest.formulas.calls import CallReader
from pensiun.schemas.formulas import (
    NAMES,
    OF_SOME_KEYS,
    Formula,
    Steps,
)


@dataclass(frozen=True)
class Scope:
    """A plan's own words, in lower case. `numbers` are named assumptions, as some `tables` are.
    `names` are those of OF_SOME_KEYS that the key has."""

    tables: Mapping[str, Steps]
    terms: Mapping[str, str]
    numbers: Mapping[str, float] = field(default_factory=dict)
    names: Collection[str] = ()

    def has_name(self, word: str) -> bool:
        if word not in OF_SOME_KEYS:
            return word in NAMES
        return word in self.names and not any(word in w for w in (self.terms, self.numbers))

    def read(
        self, text: str, key: str, barred: Collection[str] = (), any_kind: bool = False
    ) -> Formula:
        """`barred` are the names and functions that mean nothing under this key."""
        reader = CallReader(self, key, text, barred)
        phrase = syntax.parse(text, key)
        tree = reader.node(phrase, None) if any_kind else reader.of_kind(phrase, "number")
        known = (
            *(name for name in NAMES if self.has_name(name) and name not in barred),
            *self.terms,
            *self.numbers,
        )
        used = tuple(reader.terms.items()), tuple(reader.mentions)
        return Formula(tree, key, text, *used, known, tuple(reader.misprints))
