"""xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from typing import IO, Any

import polars as pl

from pensiun.ingest.sheet import Sheet, check_size, number_as_text
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES

_ENTITY = re.compile(rb"<!(?:DOCTYPE|ENTITY)")
_FILLED_COLUMN = re.compile(rb'c [^>]*?\br="([A-Z]{1,3})\d+"[^>/]*>')
_FILLED_ROW = re.compile(rb'(?s).*c [^>]*?\br="[A-Z]{1,3}(\d+)"[^>/]*>')
_ODS_REPEAT = re.compile(rb'columns-repeated="(\d+)"[^>/]*>\s*<text:p')


def read_workbook(content: bytes, label: str) -> list[Sheet]:
    import fastexcel

    try:
        if content.startswith(b"PK"):
            _check_package(content, label)
        reader = fastexcel.read_excel(content)
        return [_sheet(reader, name, label) for name in reader.sheet_names]
    except (PensiunError, KeyboardInterrupt):
        raise
    except BaseException:  # A damaged file can make the reader panic, which is no Exception.
        raise PensiunError(
            f"{label} is damaged, far too large, protected by a password, or not a workbook. "
            "Open it in a spreadsheet program and save it again as xlsx, with no password."
        ) from None


def _sheet(reader: Any, name: str, label: str) -> Sheet:
    def load(dtype: str) -> Any:
        return reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

    loaded = load("string")
    check_size(f'{label}, sheet "{name}"', loaded.height, loaded.width, MAX_SHEET_CELLS)
    if not loaded.width:
        return Sheet(pl.DataFrame(), "workbook", name)
    batch, errors = loaded.to_arrow_with_errors()
    # Only a stored number reads both as a boolean and as a float; a date or a text does not.
    text, flags, numbers = (pl.DataFrame(s) for s in (batch, load("boolean"), load("float")))
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        text[row, column] = "#ERROR"
    columns = [
        pl.when(pl.lit(flag).is_not_null() & ~pl.lit(cell).is_in(["true", "false"]))
        .then(pl.coalesce(number_as_text(pl.lit(number)), pl.lit(cell)))
        .otherwise(pl.lit(cell))
        .alias(f"c{index}")
        for index, (cell, flag, number) in enumerate(zip(text, flags, numbers, strict=True))
    ]
    return Sheet(pl.select(columns), "workbook", name)


def _check_package(content: bytes, label: str) -> None:
    """The reader holds a whole sheet in memory, so the limits are checked before it starts."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if sum(part.file_size for part in package.infolist()) > MAX_UNPACKED_BYTES:
            raise PensiunError(
                f"{label} unpacks to more than 2 GB, the limit. Save the census as CSV or Parquet."
            )
        for part in package.infolist():
            if part.filename.lower().endswith((".xml", ".rels")):
                with package.open(part) as xml:
                    _check_part(xml, label)


def _check_part(xml: IO[bytes], label: str) -> None:
    rows, columns, tail = 0, 0, b""
    while chunk := xml.read(1 << 22):
        window, tail = tail + chunk, chunk[-200:]
        if _ENTITY.search(window.replace(b"\0", b"")):
            raise PensiunError(
                f"{label} declares XML entities, which no spreadsheet program writes. "
                "Ask for the file again, or save it as CSV."
            )
        if letters := set(_FILLED_COLUMN.findall(window)):
            columns = max(columns, *map(_column_number, letters))
            rows = max(rows, int(last[1]) if (last := _FILLED_ROW.match(window)) else 0)
        columns = max([columns, *map(int, _ODS_REPEAT.findall(window))])
        check_size(label, rows, columns, MAX_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
