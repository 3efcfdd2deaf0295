"""CSV and TSV, with any usual separator, line end and encoding."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from typing import BinaryIO

import polars as pl

from pensiun.ingest.grids.sheet import MAX_CELLS, Sheet, check_size
from pensiun.ingest.grids.text import to_utf8
from pensiun.schemas.errors import refusal
from pensiun.schemas.limits import MAX_ROWS
from pensiun.schemas.places import Place

_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 256 * 1024
_SEP_LINE = re.compile(rb'"?sep=([ -~\t])"?[;,\t]*\r?\n', re.IGNORECASE)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def read_delimited(file: BinaryIO, label: str, encoding: str | None) -> Sheet:
    _refuse_huge(file, label)
    content, encoding = to_utf8(file.read(), label, encoding)
    if stray := _CONTROL.search(content, 0, _SAMPLE_BYTES):
        lines = content[:_SAMPLE_BYTES].splitlines()
        if 3 * sum(bool(_CONTROL.search(line)) for line in lines) < len(lines):
            row = len(content[: stray.end()].splitlines())
            raise refusal("control-character", Place(label, row=row), number=stray[0][0])
        raise refusal("unknown-file-type", label)
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    content = content.rstrip(b"\x1a")
    if not content or content.isspace():
        raise refusal("empty-file", label)

    declared = _SEP_LINE.match(content)
    if declared:
        content = content[declared.end() :]
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = declared[1].decode() if declared else _separator(sample)
    if _has_single_quotes(sample, separator):
        content = _with_double_quotes(content, separator)
        sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    width = max(map(len, _records(sample, separator)), default=1)
    _check_size(content, label, width)
    cells = None
    if f'{separator} "' not in sample:  # Polars would take such a quotation mark for text.
        with suppress(pl.exceptions.PolarsError):
            cells = _fast(content, separator, width)
    if cells is None:
        cells = _forgiving(content, separator, label)
    check_size(label, len(cells) - 1, cells.width)
    first_row = 2 if declared else 1
    if b'"' in content:
        _refuse_swallowed_rows(cells, separator, label, first_row)
    return Sheet(cells, "text", first_row=first_row, separator=separator, encoding=encoding)


def _refuse_huge(file: BinaryIO, label: str) -> None:
    """A file whose start suggests that it may pass the limits is checked before it is in memory."""
    head = file.read(_SAMPLE_BYTES)
    end = b"\n" if b"\n" in head else b"\r"
    if len(head) == _SAMPLE_BYTES and end not in head:
        check_size(label, 1, max(head.count(mark.encode()) for mark in _SEPARATORS))
    if file.seek(0, io.SEEK_END) * head.count(end) > len(head) * MAX_ROWS / 4:
        lines = file.seek(0)
        while chunk := file.read(1 << 20):
            lines += chunk.count(end)
            check_size(label, lines - 1, 1)
    file.seek(0)


def _check_size(content: bytes, label: str, width: int) -> None:
    """The lines are counted only where there could be too many cells to hold."""
    could_be_many = len(content) * width > MAX_CELLS
    check_size(label, content.count(b"\n") - 1 if could_be_many else 1, width)


def _records(sample: str, separator: str) -> list[list[str]]:
    records = []
    try:
        for record in csv.reader(io.StringIO(sample), delimiter=separator):
            records.append(record)
            if len(records) == 500:
                break
    except (csv.Error, ValueError):
        pass
    return records


def _separator(sample: str) -> str:
    """The one that makes the largest regular table. A comma loses a tie: it may be a decimal."""

    def regular_cells(separator: str) -> int:
        widths = Counter(len(record) for record in _records(sample, separator))
        return max((width * rows for width, rows in widths.items() if width > 1), default=0)

    return max(_SEPARATORS, key=regular_cells)


def _single_quoted(separator: str) -> str:
    """A whole cell. One such as '007, which only keeps its zeros, must not run into the next."""
    mark = re.escape(separator)
    return rf"(?m)(?:^|(?<={mark})) *'((?:(?!{mark} *')[^\n])*?)' *(?={mark}|\r?$)"


def _has_single_quotes(sample: str, separator: str) -> bool:
    lines = sample.splitlines()[:50]
    quoted = [line for line in lines if re.search(_single_quoted(separator), line)]
    return 2 * len(quoted) >= len(lines) and not any('"' in line for line in quoted)


def _with_double_quotes(content: bytes, separator: str) -> bytes:
    def requoted(cell: re.Match[bytes]) -> bytes:
        return b'"' + cell[1].replace(b"''", b"'").replace(b'"', b'""') + b'"'

    return re.sub(_single_quoted(separator).encode(), requoted, content)


def _fast(content: bytes, separator: str, width: int) -> pl.DataFrame:
    return pl.read_csv(
        content,
        has_header=False,
        separator=separator,
        schema={f"c{index}": pl.String for index in range(width)},
        missing_columns="insert",
        truncate_ragged_lines=False,
    )


def _forgiving(content: bytes, separator: str, label: str) -> pl.DataFrame:
    """For stray quotes and over-long rows, which polars refuses without saying where."""
    reader = csv.reader(io.StringIO(content.decode()), delimiter=separator, skipinitialspace=True)
    plain, width = io.StringIO(), 1
    writer = csv.writer(plain, lineterminator="\n", quoting=csv.QUOTE_ALL)
    try:
        for record in reader:
            width = max(width, len(record))
            writer.writerow(record)
    except (csv.Error, ValueError):
        raise refusal("quote-never-closed", label, line=reader.line_num) from None
    _check_size(content, label, width)
    return _fast(plain.getvalue().encode(), ",", width)


def _refuse_swallowed_rows(cells: pl.DataFrame, separator: str, label: str, first: int) -> None:
    """An unclosed quote takes the next rows into one cell, and their members with them."""
    for column in cells:
        broken = column.str.contains("\n", literal=True).arg_true()
        marks = column.gather(broken).str.count_matches(separator, literal=True)
        for row in broken.filter(marks >= max(1, cells.width - 1)).head(1):
            raise refusal("quote-over-rows", label, row=row + first)
