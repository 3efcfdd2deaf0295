"""Diagnostics and findings as a client reads them: in their language, and without the cure."""

import json
from collections.abc import Iterable
from dataclasses import replace
from string import Formatter
from typing import Any

from pensiun.reports.language import Language
from pensiun.schemas.catalogue import records
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.frames import kind_of, with_field
from pensiun.schemas.places import Place
from pensiun.schemas.wording import Wording

_NAMED_IN = ("phrase", "column", "setting", "method", "cause", "scenario")
# Runs of formats 1 and 2 ended a doubt with this.
_OLD_CURE = " If the figures are right as they are"


class ClientWording(Wording):
    def __init__(self, say: Language, names_files: bool = True) -> None:
        self._names_files = names_files
        self._say, self._is_english = say, say.code == "en"

    def __call__(self, found: Diagnostic) -> str:
        record = found.record
        if found.code == "as-stored":
            found = replace(found, values={"text": found.values["text"].partition(_OLD_CURE)[0]})
        sentence = (record.plain or record.en) if self._is_english else record.id
        return _opened(found.worded(sentence, self), sentence)

    def lines(self, found: Iterable[Diagnostic]) -> list[str]:
        """Those that are for a client, and not accepted."""
        shown = (each for each in found if each.record.is_for_client and each.accepted is None)
        return list(dict.fromkeys(map(self, shown)))

    def is_for_client(self, finding: dict[str, Any]) -> bool:
        found = _diagnostic_of(finding)
        return found is None or found.record.is_for_client

    def kind(self, finding: dict[str, Any]) -> str:
        if not (found := _diagnostic_of(finding)):
            return _opened(finding["kind"])
        record = found.record
        sentence = (record.kind_plain or record.kind) if self._is_english else record.kind_id
        return _opened(self.fill(sentence, found.values))

    def message(self, finding: dict[str, Any]) -> str:
        found = _diagnostic_of(finding) if finding["code"] else None
        return self(found) if found else str(finding["message"])

    def day(self, iso: str) -> str:
        return self._say.day(iso)

    def term(self, name: str) -> str:
        names = (self._say.words[group].get(name) for group in _NAMED_IN)
        return next((str(each[:1].lower() + each[1:]) for each in names if each), name)

    def number(self, text: str) -> str:
        marks = self._say.chart_locale
        return text.translate(str.maketrans(",.", marks["thousands"] + marks["decimal"]))

    def place(self, place: Place) -> str:
        named = place if self._names_files else replace(place, source=self._say("the_data"))
        return named.worded(self._say.words["place"])

    def in_scenario(self, name: str, text: str) -> str:
        return self._say("in_scenario", name=self.term(name), text=text)

    def inner(self, value: Any) -> str:
        return self(value) if isinstance(value, Diagnostic) else str(value)


def _opened(text: str, sentence: str = "") -> str:
    """With a capital, unless it starts with the user's own words, such as a file's name."""
    is_ours = not sentence or sentence.partition("}")[0].endswith(":term")
    return text[:1].upper() + text[1:] if is_ours else text


def _placeholders(sentence: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(sentence) if name}


def _diagnostic_of(finding: dict[str, Any]) -> Diagnostic | None:
    """A finding of format 1 or 2 has no code, but its kind may be a known one."""
    field = finding["field"]
    if finding["code"]:
        return with_field(
            diagnose(finding["code"], **json.loads(finding["details"] or "{}")), field
        )
    candidates = (
        with_field(diagnose(code), field)
        for code, record in records().items()
        if record.kind and _placeholders(record.kind) <= {"field"}
    )
    alike = [each for each in candidates if kind_of(each, field) == finding["kind"]]
    return replace(alike[0], values={"field": field}) if alike else None
