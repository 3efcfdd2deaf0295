"""Hidden rows, struck rows, merges and errors in xls and ods workbooks."""

import io
import zipfile
from typing import Any

from pensiun.ingest.grids.sheet import UNSAVED_FORMULA, Comment, Marks, Merge, check_size
from pensiun.schemas.limits import MAX_COLUMNS, MAX_SHEET_CELLS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


def of_xls(content: bytes) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    marks = {}
    for sheet in book.sheets():
        struck, failures, margin = set(), {}, sheet.ncols
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    failures[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    margin = min(margin, column)
                font = book.font_list[book.xf_list[cell.xf_index].font_index]
                if font.struck_out and cell.value != "":
                    struck.add(row + 1)
        marks[sheet.name] = Marks(
            frozenset(row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden),
            frozenset(struck),
            tuple(
                Merge(top, left, end - 1, stop - 1) for top, end, left, stop in sheet.merged_cells
            ),
            failures,
            empty_columns=margin,
            comments=tuple(
                Comment(row + 1, note.text) for (row, _), note in sheet.cell_note_map.items()
            ),
        )
    return marks


def of_ods(content: bytes, label: str) -> dict[str, Marks]:
    from defusedxml import ElementTree

    with zipfile.ZipFile(io.BytesIO(content)) as package:
        root = ElementTree.fromstring(package.read("content.xml"))
    struck_styles = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_STYLE}text-line-through-style", "none") != "none" for part in style)
    }
    return {
        table.get(f"{_TABLE}name"): _ods_table(table, struck_styles, label)
        for table in root.iter(f"{_TABLE}table")
    }


def _ods_table(table: Any, struck_styles: set[str], label: str) -> Marks:
    def count(element: Any, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    hidden: set[int] = set()
    struck: set[int] = set()
    comments: list[Comment] = []
    merges, failures, top, width, filled, margin = [], {}, 0, 0, 0, MAX_COLUMNS
    for row in table.iter(f"{_TABLE}table-row"):
        left, bottom = 0, top + count(row, "rows-repeated")
        for cell in row:
            right = left + count(cell, "columns-repeated")
            text = "".join(cell.itertext())
            for note in cell.findall("{*}annotation"):
                lines = ("".join(line.itertext()) for line in note.iterfind("{*}p"))
                comments.append(Comment(top + 1, " ".join(lines)))
            if cell.get(f"{_TABLE}formula") and not len(cell) and len(cell.keys()) < 3:
                failures[top, left] = text = UNSAVED_FORMULA
            elif cell.get(f"{_TABLE}formula") and text.startswith(("#", "Err:")):
                failures[top, left] = text if text[0] == "#" else "#ERROR"
            if text:
                width, filled, margin = max(width, right), filled + 1, min(margin, left)
                check_size(label, bottom, width, min(MAX_SHEET_CELLS, 5 * 10**6 + 50 * filled))
                if row.get(f"{_TABLE}visibility", "visible") != "visible":
                    hidden.update(range(top + 1, bottom + 1))
                if cell.get(f"{_TABLE}style-name") in struck_styles:
                    struck.update(range(top + 1, bottom + 1))
            down, across = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if down * across > 1:
                merges.append(Merge(top, left, top + down - 1, left + across - 1))
            left = right
        top = bottom
    rows = frozenset(hidden), frozenset(struck)
    return Marks(*rows, tuple(merges), failures, (), margin, tuple(comments))
