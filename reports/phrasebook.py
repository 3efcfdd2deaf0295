"""Stored messages, which are in English and for the actuary, reworded for a client."""

import re
import tomllib
from functools import cache
from pathlib import Path

_PART = re.compile(r"\{(\w+)\}")
_SHAPES = {"n": r"-?[\d,.]*\d", "day": r"\d{4}-\d\d-\d\d", "rest": ".+", "last": ".+"}


def _pattern(start: str) -> re.Pattern[str]:
    pieces = _PART.split(start)
    pieces[::2] = map(re.escape, pieces[::2])
    pieces[1::2] = (f"(?P<{key}>{_SHAPES.get(key.rstrip('12'), '.+?')})" for key in pieces[1::2])
    return re.compile("".join(pieces), re.DOTALL)


@cache
def _entries(group: str) -> list[tuple[re.Pattern[str], dict[str, str]]]:
    text = (Path(__file__).parent / "words" / f"{group}s.toml").read_text("utf-8")
    return [(_pattern(start), words) for start, words in tomllib.loads(text).items()]


def look_up(group: str, text: str, language: str) -> tuple[str, dict[str, str]] | None:
    """The sentence of the first entry that the text starts with, and the parts to fill in."""
    for pattern, words in _entries(group):
        if language in words and (found := pattern.match(text)):
            return words[language], found.groupdict()
    return None
