"""The one shape of every note, warning, doubt and refusal about inputs or results."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from pathlib import PurePath
from typing import Any

from pensiun.schemas.catalogue import Record, Severity, record
from pensiun.schemas.places import Place
from pensiun.schemas.vocabulary import BASE
from pensiun.schemas.wording import ENGLISH, Wording, quoted

MEMBERS_NAMED = 20
# These change when a file is sorted or moved, though what was seen in it does not.
_NOT_EVIDENCE = {"row", "example", "path"}


@dataclass(frozen=True)
class Diagnostic:
    """A `doubt` refuses a strict run and a `stop` any run, until accepted. An `error` always does.

    `about` is the column, sheet or remark that it concerns. `evidence` is a digest of the cells
    that were seen, and `members` are the first of the `member_count` whose cells they are.
    `accepted` is the reason that [accept] gives for it.
    """

    code: str
    severity: Severity
    place: Place | None = None
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)
    about: str | None = None
    members: tuple[str, ...] = ()
    member_count: int = 0
    evidence: str = ""
    scenario: str | None = None
    accepted: str | None = None

    @property
    def record(self) -> Record:
        return record(self.code)

    def worded(self, sentence: str, wording: Wording) -> str:
        """One of the record's sentences, after the scenario and any place that it does not name."""
        if self.place and "{place}" not in sentence:
            sentence = "{place}: " + sentence
        text = wording.fill(sentence, {**self.values, "place": self.place}).strip()
        return wording.in_scenario(self.scenario, text) if self.scenario else text

    @property
    def message(self) -> str:
        """What is wrong and what to do, for the actuary."""
        gap = "" if self.record.en.endswith("\n") else " "
        text = self.worded(self.record.en + gap + self.record.cure, ENGLISH)
        if self.record.unused and self.about:
            text += f" If it is not needed, add {quoted(self.about)} to census.unused."
        return f"{text}\n{self.place.excerpt}" if self.place and self.place.excerpt else text

    @property
    def is_doubt(self) -> bool:
        return self.severity in ("doubt", "stop")

    @property
    def is_open(self) -> bool:
        return self.is_doubt and self.accepted is None

    @property
    def token(self) -> str:
        """Names this diagnostic in [accept], for as long as the evidence stays the same."""
        values = {
            name: value.token if isinstance(value, Diagnostic) else value
            for name, value in self.values.items()
            if name not in _NOT_EVIDENCE
        }
        where = self.place and (self.place.sheet, self.place.column)
        return (
            f"{self.code}:{_digest([self.scenario, where, self.about, values, self.evidence])[:6]}"
        )

    def __str__(self) -> str:
        if self.severity in ("note", "error") or self.code == "as-stored":
            return self.message
        first, *excerpt = self.message.split("\n")
        return "\n".join([f"{first} [{self.token}]", *excerpt])

    def within(self, source: str) -> "Diagnostic":
        """As one of a file, such as the config that led to it."""
        if self.place is None:
            return replace(self, place=Place(source))
        return replace(self, place=replace(self.place, source=f"{source}: {self.place.source}"))

    def of_scenario(self, name: str) -> "Diagnostic":
        return replace(self, scenario=None if name == BASE else name)

    def concerning(self, about: str | None) -> "Diagnostic":
        return replace(self, about=about)

    def weighing(self, severity: Severity) -> "Diagnostic":
        return replace(self, severity=severity)

    def seen_in(self, cells: Iterable[tuple[str | None, object]]) -> "Diagnostic":
        """With the evidence: each member's id, and the cell that gave rise to this."""
        seen = sorted((member or "", str(cell)) for member, cell in cells)
        ids = list(dict.fromkeys(member for member, _ in seen if member))
        return replace(
            self, members=tuple(ids[:MEMBERS_NAMED]), member_count=len(ids), evidence=_digest(seen)
        )

    def to_json(self) -> dict[str, Any]:
        values = {
            name: value.to_json() if isinstance(value, Diagnostic) else value
            for name, value in self.values.items()
        }
        own = asdict(replace(self, values={})) | {"values": values, "members": list(self.members)}
        return own | {"token": self.token, "message": self.message}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Diagnostic":
        values = {
            name: cls.from_json(value) if isinstance(value, dict) else value
            for name, value in stored["values"].items()
        }
        own = cls(**{name: stored[name] for name in cls.__dataclass_fields__})
        place = stored["place"] and Place(**stored["place"])
        return replace(own, place=place, values=values, members=tuple(own.members))


def diagnose(
    code: str, place: Place | PurePath | str | None = None, /, **values: Any
) -> Diagnostic:
    if isinstance(place, PurePath | str):
        place = Place(str(place))
    plain = {name: _plain(value) for name, value in values.items()}
    return Diagnostic(code, record(code).severity, place, plain)


def as_lines(found: Iterable[Diagnostic]) -> list[str]:
    """Those that are not accepted."""
    return [str(each) for each in found if each.accepted is None]


def as_stored(text: str, severity: Severity) -> Diagnostic:
    """A message of a run from before there were codes."""
    return diagnose("as-stored", text=text).weighing(severity)


def _plain(value: object) -> Any:
    """A value as JSON holds it, so that a stored diagnostic reads as it did."""
    if value is None or isinstance(value, str | int | float | Diagnostic):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    return str(value)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
