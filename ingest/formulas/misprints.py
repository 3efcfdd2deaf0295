"""Formulas that can be read, though they are probably not what was meant."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from pensiun.ingest.formulas.syntax import Phrase
from pensiun.schemas.diagnostics import Diagnostic, diagnose

_EXACT_DIGITS = 15


def long_id_as_text(phrase: Phrase) -> Phrase:
    """As a number, an id of 16 digits would equal its neighbours."""
    is_id = phrase.form == "NUMBER" and phrase.text.isdigit() and len(phrase.text) > _EXACT_DIGITS
    return replace(phrase, form="TEXT", text=f'"{phrase.text}"') if is_id else phrase


def in_call(call: Phrase, text: str) -> Iterator[tuple[Phrase, Diagnostic]]:
    """Each with the part that it points at. `text` is the formula that the call stands in."""
    yield from _decimal_commas(call, text)
    if call.text.upper() == "ACCOUNT":
        for rate in call.parts[1:]:
            if re.fullmatch(r"\d+\.?\d*", rate.text) and float(rate.text) > 1:
                yield rate, diagnose("account-rate", text=rate.text, number=float(rate.text))


def _decimal_commas(call: Phrase, text: str) -> Iterator[tuple[Phrase, Diagnostic]]:
    """A comma between digits is one if the others have a space after them, or if reading it as a
    separator leaves a number that cannot matter."""
    name, parts = call.text.upper(), call.parts
    joints = [(before, after, _last(before), _first(after)) for before, after in pairwise(parts)]
    is_spaced = any(not text[: first.at].endswith(",") for *_, first in joints)
    has_idle_bound = name in ("MIN", "MAX") and sum(part.form == "NUMBER" for part in parts) > 1
    for before, after, last, first in joints:
        digits = f"{last.text},{first.text}"
        if not (re.fullmatch(r"\d+,\d+", digits) and text.startswith(digits, last.at)):
            continue
        if name == "IF" and after == first and not int(first.text):
            continue  # IF(test, 1,0) pays the same however it is read.
        is_idle_factor = (
            before.text in ("*", "/") and before.parts[1] == last and int(last.text) < 2
        )
        is_padded = re.match(r"0\d", first.text)
        if is_spaced or is_padded or (len(parts) > 2 and (has_idle_bound or is_idle_factor)):
            point, apart = digits.replace(",", "."), digits.replace(",", ", ")
            yield first, diagnose("decimal-comma", digits=digits, point=point, apart=apart)
            return


def _first(phrase: Phrase) -> Phrase:
    return _first(phrase.parts[0]) if phrase.form in ("binary", "percent") else phrase


def _last(phrase: Phrase) -> Phrase:
    return _last(phrase.parts[-1]) if phrase.form in ("binary", "sign") else phrase
