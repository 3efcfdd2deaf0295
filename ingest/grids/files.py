"""Any tabular file into sheets. The content decides the format, not the file's name."""

from pathlib import Path
from typing import BinaryIO

import polars as pl

from pensiun.ingest.grids.delimited import read_delimited
from pensiun.ingest.grids.markup import read_markup
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet, check_size, number_as_text
from pensiun.ingest.grids.text import is_markup
from pensiun.ingest.grids.workbook import read_workbook
from pensiun.schemas.errors import refusal

_ARCHIVES = {b"\x1f\x8b": "gzip", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"\xfd7zXZ": "xz"}


def open_sheets(path: Path, label: str, encoding: str | None) -> list[Sheet]:
    with path.open("rb") as file:
        return read_sheets(file, label, encoding)


def read_sheets(file: BinaryIO, label: str, encoding: str | None = None) -> list[Sheet]:
    head = file.read(400)
    magic = head[:4]
    file.seek(0)
    for start, kind in _ARCHIVES.items():
        if head.startswith(start):
            raise refusal("archive", label, kind=kind)
    if magic == b"%PDF":
        raise refusal("pdf", label)
    if is_markup(head):
        return read_markup(file.read(), label, encoding)
    if magic == b"PAR1":
        return [_read_parquet(file.read(), label)]
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return read_workbook(file.read(), label)
    return [read_delimited(file, label, encoding)]


def _read_parquet(content: bytes, label: str) -> Sheet:
    try:
        scan = pl.scan_parquet(content)
        schema = scan.collect_schema()
        check_size(label, scan.select(pl.len()).collect().item(), len(schema))
        columns = [_as_text(pl.nth(i), name, schema[name], label) for i, name in enumerate(schema)]
        return Sheet(scan.select(columns).collect(), "Parquet", has_names=True)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise refusal("damaged-parquet", label) from None


def _as_text(column: pl.Expr, name: str, dtype: pl.DataType, label: str) -> pl.Expr:
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        raise refusal("not-a-cell-value", label, name=name, dtype=dtype)
    if dtype.is_float():
        return number_as_text(column.cast(pl.Float64)).alias(name)
    if isinstance(dtype, pl.Decimal) and dtype.scale:
        return (STORED_NUMBER + column.cast(pl.String)).alias(name)
    return column.cast(pl.String)
