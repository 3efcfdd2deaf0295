"""The first column of a table: an age, a band of ages, or a term."""

import re
from functools import cache

from pensiun.ingest.grids.sheet import STORED_NUMBER
from pensiun.ingest.words import any_of, words
from pensiun.schemas.limits import MAX_AGE

_N = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?)"


@cache
def _years() -> str:
    return any_of([*words("yearly"), "y", "t"])


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def band(cell: str) -> tuple[float, float] | None:
    """The first and last age that a cell stands for."""
    text = re.sub(rf"\s*{_years()}\b\.?", "", cell.lstrip(STORED_NUMBER).lower()).strip()
    text = re.sub(r"^(usia|umur|ages?|masa kerja|service)\b\s*", "", text)
    if found := re.fullmatch(rf"{_N}(?:\s*(?:[-–—]|s\.?/?d\.?|to|sampai|hingga)\s*{_N})?", text):
        return _number(found[1]), _number(found[2] or found[1])
    for pattern, is_upwards, skipped in (
        (rf"{_N}\s*(?:\+|ke atas|(?:and|&|or) (?:over|above|older))|(?:≥|>=)\s*{_N}", True, 0),
        (rf"(?:>|di ?atas|over|above)\s*{_N}", True, 1),
        (rf"(?:≤|<=|s\.?/?d\.?|sampai|up to)\s*{_N}|{_N}\s*(?:ke bawah|and under)", False, 0),
        (rf"(?:<|di ?bawah|under|below)\s*{_N}", False, 1),
    ):
        if found := re.fullmatch(pattern, text):
            age = _number(found[found.lastindex or 1])
            return (age + skipped, MAX_AGE) if is_upwards else (0, age - skipped)
    return None


def term(cell: str, in_months: bool = False) -> float | None:
    """In years. A cell's own unit, as in 3M or 1Y, wins over the column's."""
    months = any_of([*words("monthly"), "m", "b"])
    text = cell.lstrip(STORED_NUMBER).lower().strip()
    if not (found := re.fullmatch(rf"{_N}[\s-]*(?:({months})|({_years()}))?\.?", text)):
        return None
    return _number(found[1]) / (12 if found[2] or (in_months and not found[3]) else 1)
