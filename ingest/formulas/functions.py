"""The functions of the language, and what each takes."""

from typing import NamedTuple


class Signature(NamedTuple):
    """`usage` is for messages. `most` is None where there is no limit."""

    usage: str
    least: int
    most: int | None


def _taking(*arguments: str) -> Signature:
    return Signature(", ".join(arguments), len(arguments), len(arguments))


TABLE_FUNCTIONS = ("LOOKUP", "INTERPOLATE", "TAX", "GROSS_UP")
FUNCTIONS = {
    **dict.fromkeys(("MIN", "MAX", "AND", "OR"), Signature("a, b, ...", 1, None)),
    **dict.fromkeys(("ROUND", "ROUNDUP", "ROUNDDOWN"), _taking("number", "digits")),
    **dict.fromkeys(TABLE_FUNCTIONS, _taking("table", "number")),
    "IF": Signature("condition, then, otherwise", 2, 3),
    "NOT": _taking("condition"),
    "DATE": _taking("year", "month", "day"),
    "ISBLANK": _taking("column"),
    "AVERAGE_PAY": _taking("years"),
    "ACCOUNT": _taking("balance", "share", "return"),
    "AGE_ON": _taking("date"),
}
