"""Filling a record's sentence with a diagnostic's values.

After the colon of a placeholder: `#noun` counts ("3 rows"), `q` quotes as TOML does, `list` and
`quoted` join several, `day` is a date, and `term` is one of Pensiun's own names. Anything else
formats a number as Python does.
"""

import json
from collections.abc import Mapping
from string import Formatter
from typing import Any

from pensiun.schemas.places import Place


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """As a string of a config, so that a cure can be pasted into one."""
    return json.dumps(text, ensure_ascii=False)


class Wording(Formatter):
    """The actuary's English. A report overrides the parts that differ for a client."""

    def fill(self, sentence: str, values: Mapping[str, Any]) -> str:
        return self.vformat(sentence, (), values)

    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec:
            case "q":
                return quoted(value)
            case "list":
                return ", ".join(self.format_field(item, "") for item in value)
            case "quoted":
                return ", ".join(f'"{item}"' for item in value)
            case "day":
                return self.day(value)
            case "term":
                return self.term(value)
            case noun if noun.startswith("#"):
                return counted(value, noun[1:])
        if isinstance(value, Place):
            return self.place(value)
        if isinstance(value, int | float):
            return self.number(format(value, format_spec))
        return value if isinstance(value, str) else self.inner(value)

    def day(self, iso: str) -> str:
        return iso

    def term(self, name: str) -> str:
        return name

    def number(self, text: str) -> str:
        return text

    def place(self, place: Place) -> str:
        return str(place)

    def in_scenario(self, name: str, text: str) -> str:
        return f"Scenario {name}: {text}"

    def inner(self, value: Any) -> str:
        """A diagnostic inside another, such as a scenario's."""
        return str(getattr(value, "message", value))


ENGLISH = Wording()
