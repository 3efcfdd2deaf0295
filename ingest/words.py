"""Comparing words without regard to case, accents, spacing or punctuation."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any

from pensiun import data


def words(section: str) -> Any:
    return data.load("words")[section]


def tokens(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text[:300])
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    spaced = re.sub(r"(?:(?<=[a-z]{2})|(?<=\bIs))(?=[A-Z][a-z])", " ", plain)
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    return "".join(tokens(text))


def is_among(name: str, names: Iterable[str]) -> bool:
    return any(name == other or squash(name) == squash(other) != "" for other in names)


def any_of(phrases: Iterable[str]) -> str:
    """A pattern for these phrases, with anything but a letter between their words."""
    return "(?:" + "|".join(r"[\W_]*".join(tokens(phrase)) for phrase in phrases) + ")"


def inverted(groups: Mapping[str, Iterable[str]]) -> dict[str, str]:
    return {squash(word): meaning for meaning, group in groups.items() for word in group}


@cache
def meanings(section: str) -> dict[str, str]:
    """What each squashed word of a section stands for."""
    return inverted(words(section))


def says_scaled(text: str) -> bool:
    """Whether a text says that amounts are in thousands or millions."""
    scale, currency = any_of(words("scaled")), r"(rp|idr|rupiah)"
    patterns = (
        rf"\b(dalam|dlm|in)\W+({currency}\W*)?{scale}s?\b",
        rf"\b{currency}\W*({scale}|000s|k|mio|mn)\b",
        rf"(^|[^\d\s.,])\s*\b{scale}\s+{currency}\b",
        r"['’(]\s*000s?\b|(\bx|×|\bdalam|\bin)\s*(rp\W*)?1[.,]?000\b",
        r"\((ribuan|jutaan|thousands|millions)\)",
    )
    return any(re.search(pattern, text, re.IGNORECASE) for pattern in patterns)


def other_currency(text: str, own: str | None) -> str | None:
    """With no currency in the config, only rupiah is taken for granted."""
    codes = meanings("currencies")
    signs = (code for sign, code in words("currency_signs").items() if sign in text)
    named = (*(codes.get(word) for word in tokens(text)), *signs)
    return next(
        (code for code in named if code and code != codes.get((own or "idr").lower())), None
    )


@cache
def every_word() -> list[str]:
    """Each word of each list."""
    return sorted(set(re.findall("[a-z]+", str(data.load("words")).lower())))
