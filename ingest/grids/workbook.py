"""xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from typing import Any

import polars as pl

from pensiun.ingest.grids import marks, xlsx
from pensiun.ingest.grids.sheet import Marks, Sheet, check_size, number_as_text
from pensiun.schemas.errors import PensiunError, refusal
from pensiun.schemas.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES

_ENTITY = re.compile(rb"<!(?:DOCTYPE|ENTITY)")


def read_workbook(content: bytes, label: str) -> list[Sheet]:
    import fastexcel

    try:
        content, found = _with_marks(content, label)
        reader = fastexcel.read_excel(content)
        return [
            _sheet(reader, name, found.get(name, Marks()), label) for name in reader.sheet_names
        ]
    except (PensiunError, KeyboardInterrupt):
        raise
    except BaseException:  # A damaged file can make the reader panic, which is no Exception.
        raise refusal("damaged-workbook", label) from None


def _with_marks(content: bytes, label: str) -> tuple[bytes, dict[str, Marks]]:
    if not content.startswith(b"PK"):
        return content, marks.of_xls(content)
    parts = _checked_parts(content, label)
    if "xl/workbook.xml" in parts:
        return xlsx.prepared(content, label)
    if "content.xml" in parts:
        return content, marks.of_ods(content, label)
    if "xl/workbook.bin" in parts:
        return content, {}
    if "word/document.xml" in parts:
        raise refusal("word-document", label)
    raise refusal("zip-archive", label)


def _sheet(reader: Any, name: str, found: Marks, label: str) -> Sheet:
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
        .otherwise(pl.lit(cell).str.replace(r"^'([^']*)'$", "$1"))
        for cell, flag, number in zip(text, flags, numbers, strict=True)
    ]
    # The reader leaves out the empty columns at the left, and the marks count them.
    margin = [pl.lit(None, pl.String)] * found.empty_columns
    cells = pl.select(column.alias(f"c{index}") for index, column in enumerate(margin + columns))
    for (row, column), failure in found.failures.items():
        if missing := max(0, row + 1 - len(cells)):
            cells = pl.concat([cells, cells.clear(missing)])
        if column < cells.width:
            cells[row, column] = failure
    return Sheet(cells, "workbook", name, is_hidden=loaded.visible != "visible", marks=found)


def _checked_parts(content: bytes, label: str) -> list[str]:
    """The reader holds a whole sheet in memory, so the limits are checked before it starts."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if sum(part.file_size for part in package.infolist()) > MAX_UNPACKED_BYTES:
            raise refusal("workbook-too-large", label)
        for part in package.namelist():
            if part.lower().endswith((".xml", ".rels")) and _ENTITY.search(
                package.read(part).replace(b"\0", b"")
            ):
                raise refusal("workbook-entities", label)
        return package.namelist()
