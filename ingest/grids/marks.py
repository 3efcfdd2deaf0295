"""Hidden rows, the looks of cells, merges and errors in xls and ods workbooks."""

import io
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from pensiun.ingest.grids.sheet import UNSAVED_FORMULA, Comment, Look, Marks, Merge, check_size
from pensiun.ingest.grids.styles import says_a_unit
from pensiun.schemas.limits import MAX_COLUMNS, MAX_SHEET_CELLS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


def of_xls(content: bytes) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    @cache
    def looks_of(style: int) -> list[tuple[str, str]]:
        return list(_xls_looks(book, book.xf_list[style]))

    marks = {}
    for sheet in book.sheets():
        looks: list[Look] = []
        failures, margin = {}, sheet.ncols
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    failures[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    margin = min(margin, column)
                    looks += (Look(row + 1, column, *look) for look in looks_of(cell.xf_index))
        marks[sheet.name] = Marks(
            frozenset(row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden),
            frozenset(look.row for look in looks if look.kind == "struck"),
            tuple(
                Merge(top, left, end - 1, stop - 1) for top, end, left, stop in sheet.merged_cells
            ),
            failures,
            empty_columns=margin,
            comments=tuple(
                Comment(row + 1, note.text) for (row, _), note in sheet.cell_note_map.items()
            ),
            looks=tuple(looks),
            counts_from_1904=bool(book.datemode),
        )
    return marks


def _xls_looks(book: Any, style: Any) -> Iterator[tuple[str, str]]:
    font, paper = book.font_list[style.font_index], style.background
    if font.struck_out:
        yield "struck", ""
    if (ink := book.colour_map.get(font.colour_index)) not in (None, (0, 0, 0)):
        yield "colour", str(ink)
    fill = book.colour_map.get(paper.pattern_colour_index) if paper.fill_pattern else None
    if fill not in (None, (255, 255, 255)):
        yield "fill", str(fill)
    if (shown := book.format_map.get(style.format_key)) and says_a_unit(shown.format_str or ""):
        yield "format", shown.format_str


def of_ods(content: bytes, label: str) -> dict[str, Marks]:
    from defusedxml import ElementTree

    with zipfile.ZipFile(io.BytesIO(content)) as package:
        root = ElementTree.fromstring(package.read("content.xml"))
    styles = {
        style.get(f"{_STYLE}name"): _ods_looks(style) for style in root.iter(f"{_STYLE}style")
    }
    return {
        table.get(f"{_TABLE}name"): _ods_table(table, styles, label)
        for table in root.iter(f"{_TABLE}table")
    }


def _ods_looks(style: Any) -> list[tuple[str, str]]:
    said = {key.rpartition("}")[2]: value for part in style for key, value in part.items()}
    looks = {
        "struck": said.get("text-line-through-style"),
        "fill": said.get("background-color"),
        "colour": said.get("color"),
    }
    plain = (None, "none", "transparent", "#ffffff", "#000000")
    return [(kind, str(name)) for kind, name in looks.items() if name not in plain]


def _ods_format(cell: Any) -> list[tuple[str, str]]:
    if currency := cell.get(f"{_OFFICE}currency"):
        return [("format", f"[${currency}] 0")]
    return [("format", "0%")] * (cell.get(f"{_OFFICE}value-type") == "percentage")


def _ods_table(table: Any, styles: dict[str, list[tuple[str, str]]], label: str) -> Marks:
    def count(element: Any, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    hidden: set[int] = set()
    looks: list[Look] = []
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
                own = styles.get(cell.get(f"{_TABLE}style-name"), []) + _ods_format(cell)
                looks += (
                    Look(number, column, *look)
                    for look in own
                    for number in range(top + 1, bottom + 1)
                    for column in range(left, right)
                )
            down, across = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if down * across > 1:
                merges.append(Merge(top, left, top + down - 1, left + across - 1))
            left = right
        top = bottom
    rows = frozenset(hidden), frozenset(look.row for look in looks if look.kind == "struck")
    return Marks(*rows, tuple(merges), failures, (), margin, tuple(comments), tuple(looks))
