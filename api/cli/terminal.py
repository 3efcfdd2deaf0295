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
MONEY = "z,.0f"  # in a summary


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
    """On a terminal, records that have `done` of `total` move one bar."""

    _bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        done, total = getattr(record, "done", 0), getattr(record, "total", 0)
        if not (total and sys.stderr.isatty()):
            say(record.getMessage())
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import MofNCompleteColumn, Progress

            columns = (*Progress.get_default_columns(), MofNCompleteColumn())
            self._bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task("Plans", total=total)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done)
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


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
    lines, sides = [], []
    for header, column in zip(headers, columns, strict=True):
        float_format = (formats or {}).get(header) or _float_format(column)
        cells = [_text(header, ""), *(_text(value, float_format) for value in column)]
        width = max(map(len, cells))
        is_number = any(isinstance(value, int | float | Decimal) for value in column)
        cells = [cell.rjust(width) if is_number else cell.ljust(width) for cell in cells]
        lines.append([cells[0], "-" * width, *cells[1:]])
        sides.append(is_number)
    if sys.stdout.isatty():
        _show_rich(lines, sides, len(indent))
        return
    for cells_of_row in zip(*lines, strict=True):
        print((indent + "  ".join(cells_of_row)).rstrip())


def _show_rich(columns: list[list[str]], are_numbers: list[bool], indent: int) -> None:
    from rich import box
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for (header, *_), is_number in zip(columns, are_numbers, strict=True):
        table.add_column(
            Text(header.strip()), justify="right" if is_number else "left", no_wrap=True
        )
    for row in list(zip(*columns, strict=True))[2:]:
        table.add_row(*(Text(cell.strip()) for cell in row))  # Text is not read as markup.
    Console(width=1_000_000).print(Padding(table, (0, 0, 0, indent), expand=False))


def show_frame(frame: Any, indent: str = "", formats: Mapping[str, str] | None = None) -> None:
    show_table(frame.columns, frame.rows(), indent, formats)
