"""Users' text where it could act: in a spreadsheet, in XML and on a terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def harmless(text: str) -> str:
    """With control characters spelt out. They could move a cursor, and XML cannot hold them."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def as_text(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets an apostrophe."""
    if isinstance(value, str) and (
        value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r")
    ):
        return "'" + value
    return value


def write_csv(file: TextIO, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    # The csv module would not quote "a;=b", which Excel in Indonesia splits at the semicolon.
    def cell(value: Any) -> str:
        text = "" if value is None else str(as_text(value))
        return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\t\r\n') else text

    file.write(",".join(map(cell, headers)) + "\n")
    file.writelines((",".join(map(cell, row)) or '""') + "\n" for row in rows)
