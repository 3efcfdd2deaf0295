"""Plain text for a terminal. Results go to standard output, all else to standard error."""

import logging
import os
import re
import shlex
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from pensiun.reports.text_cells import harmless

WIDTH = 100


def show(text: str = "") -> None:
    print(harmless(text))


def show_wrapped(text: str, indent: str = "") -> None:
    lines = textwrap.wrap(
        harmless(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + " " * 6,
        break_on_hyphens=False,
    )
    print("\n".join(lines))


def command_line(words: Iterable[object], system: str = os.name) -> str:
    """For the user to type. cmd.exe knows only double quotation marks."""
    if system != "nt":
        return shlex.join(map(str, words))
    return " ".join(w if re.fullmatch(r"[\w.:/\\-]+", w) else f'"{w}"' for w in map(str, words))


def say(text: str) -> None:
    sys.stdout.flush()
    print(harmless(text), file=sys.stderr, flush=True)


class ProgressHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _float_format(column: Sequence[Any]) -> str:
    """Money to the cent, and rates with enough digits to work with."""
    numbers = [abs(value) for value in column if isinstance(value, float) and value == value]
    if all(number.is_integer() for number in numbers) and max(numbers, default=0) < 1e6:
        return ",.0f"
    return "z,.2f" if max(numbers) >= 1e6 else "z,.10g"


def _text(value: Any, float_format: str) -> str:
    if isinstance(value, float):
        return format(value, float_format)
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else harmless(str(value)).replace("\n", "\\n")


def show_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[Any]],
    indent: str = "",
    formats: Mapping[str, str] | None = None,
) -> None:
    """Nothing is cut to fit: half a number is worse than a long line."""
    columns = list(zip(*rows, strict=True)) or [() for _ in headers]
    lines = []
    for header, column in zip(headers, columns, strict=True):
        float_format = (formats or {}).get(header) or _float_format(column)
        cells = [_text(header, ""), *(_text(value, float_format) for value in column)]
        width = max(map(len, cells))
        is_number = any(isinstance(value, int | float | Decimal) for value in column)
        cells = [cell.rjust(width) if is_number else cell.ljust(width) for cell in cells]
        lines.append([cells[0], "-" * width, *cells[1:]])
    for cells_of_row in zip(*lines, strict=True):
        print((indent + "  ".join(cells_of_row)).rstrip())


def show_frame(frame: Any, indent: str = "", formats: Mapping[str, str] | None = None) -> None:
    show_table(frame.columns, frame.rows(), indent, formats)
