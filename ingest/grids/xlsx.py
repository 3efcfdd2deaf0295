"""What an xlsx file's XML says and its cell values do not: hidden rows, merges, empty formulas."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from pensiun.ingest.grids.sheet import (
    UNSAVED_FORMULA,
    Comment,
    Look,
    Marks,
    Merge,
    check_size,
    is_sparse,
)
from pensiun.ingest.grids.styles import looks_of
from pensiun.schemas.limits import MAX_SHEET_CELLS

_C = rb"(?:\w+:)?c"
_CELL = re.compile(rb"(?s)<(" + _C + rb")( [^>]*?)?(?:/>|>(.*?)</\1>)")
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"([^>]*)>')
_FILLED = re.compile(rb'c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>(?!</)')
_PLACE = re.compile(rb'\br="([A-Z]{0,3})(\d+)"')
_MERGE = re.compile(rb'mergeCell [^>]*?ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:/>|>([^<]*)<)")
_PAGE_HEADER = re.compile(rb"<(?:\w+:)?(?:odd|even|first)(?:Header|Footer)[^>]*>([^<]+)")
_PRINT_CODE = re.compile(r'&("[^"]*"|K\w{6}|\d+|[A-Z])')  # of a font, a colour, a size or a field
_ODD = (b"='", b'= "', b"= '", b' ="', b"<!", b"c\n", b"c\t", b"row\n", b"row\t", b"c\r", b"row\r")
_HIDDEN = re.compile(rb'\b(?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')


def prepared(content: bytes, label: str) -> tuple[bytes, dict[str, Marks]]:
    """A package that is safe to load whole and hides no cell, and each sheet's marks."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        has_styles = "xl/styles.xml" in package.namelist()
        styles = looks_of(_parsed(package, "xl/styles.xml")) if has_styles else {}
        book, marks, rewritten = _regular(package.read("xl/workbook.xml")), {}, {}
        # A program that cannot calculate asks Excel to, and saves 0 meanwhile.
        is_uncalculated = b'fullCalcOnLoad="1"' in book
        for name, part in _sheet_parts(package).items():
            original = package.read(part)
            xml = _with_failures_as_text(_regular(original), is_uncalculated)
            found = replace(
                _marks(xml, styles),
                counts_from_1904=bool(re.search(rb"date1904=.(1|true)", book)),
                comments=(*_comments(package, part), *_page_headers(xml)),
            )
            xml, marks[name] = _compacted(xml, found, label)
            if xml is not original:
                rewritten[part] = xml
        if not rewritten:
            return content, marks
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for part in dict.fromkeys(package.namelist()):
                target.writestr(part, rewritten.get(part) or package.read(part))
    return copy.getvalue(), marks


def _regular(xml: bytes) -> bytes:
    """The patterns here, which are many times quicker than a parser, take XML as Excel spells it.
    Any other spelling goes through a parser first."""
    from defusedxml import ElementTree

    start = xml.find(b"?>") + 1
    if xml[:2] not in (b"\xff\xfe", b"\xfe\xff") and not any(xml.find(s, start) > 0 for s in _ODD):
        return xml
    return bytes(ElementTree.tostring(ElementTree.fromstring(xml), encoding="utf-8"))


def _parsed(package: zipfile.ZipFile, part: str) -> Any:
    from defusedxml import ElementTree

    return ElementTree.fromstring(package.read(part))


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    links = _parsed(package, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target")) for link in links}
    parts = {part.lower(): part for part in package.namelist()}
    return {
        sheet.get("name"): parts[part]
        for sheet in _parsed(package, "xl/workbook.xml").iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and (part := posixpath.normpath(targets[link])[1:].lower()) in parts
    }


def _comments(package: zipfile.ZipFile, sheet_part: str) -> Iterator[Comment]:
    folder, name = posixpath.split(sheet_part)
    if (links := f"{folder}/_rels/{name}.rels") not in package.namelist():
        return
    for link in _parsed(package, links):
        part = posixpath.normpath(posixpath.join(f"/{folder}", link.get("Target", "")))[1:]
        kind = link.get("Type", "").rpartition("/")[2] if part in package.namelist() else None
        if kind == "drawing":
            for box in _parsed(package, part).iterfind(".//{*}txBody"):
                yield Comment(
                    0, " ".join("".join(line.itertext()) for line in box.iterfind("{*}p"))
                )
        elif kind == "comments":
            for comment in _parsed(package, part).iterfind(".//{*}comment"):
                if row := re.search(r"\d+", comment.get("ref", "")):
                    runs = (run.text or "" for run in comment.iterfind(".//{*}t"))
                    yield Comment(int(row[0]), "".join(runs))


def _page_headers(xml: bytes) -> Iterator[Comment]:
    for text in _PAGE_HEADER.findall(xml, max(0, xml.rfind(b"sheetData"))):
        coded = html.unescape(text.decode(errors="replace"))
        yield Comment(0, _PRINT_CODE.sub(" ", coded).strip())


def _marks(xml: bytes, styles: dict[int, list[tuple[str, str]]]) -> Marks:
    hidden, styled = frozenset[int](), []
    if b'hidden="' in xml or b'ht="0' in xml:
        hidden = frozenset(int(row[1]) for row in _ROW.finditer(xml) if _HIDDEN.search(row[0]))
    if styles:
        numbers = "|".join(map(str, styles)).encode()
        styled = re.findall(rb'c (?=[^>]*\bs="(%b)")[^>]*?r="([A-Z]+)(\d+)"[^>/]*>' % numbers, xml)
    looks = tuple(
        Look(int(row), _column(letters), *look)
        for style, letters, row in styled
        for look in styles[int(style)]
    )
    struck = frozenset(look.row for look in looks if look.kind == "struck")
    merges = tuple(
        Merge(int(top) - 1, _column(left), int(bottom) - 1, _column(right))
        for left, top, right, bottom in (_MERGE.findall(xml) if b"mergeCell" in xml else ())
    )
    return Marks(hidden, struck, merges, looks=looks)


def _with_failures_as_text(xml: bytes, is_uncalculated: bool) -> bytes:
    """The reader takes most errors, and a formula with no saved value, for an empty cell."""
    if b't="e"' not in xml and not _FORMULA.search(xml):
        return xml

    def as_text(cell: re.Match[bytes]) -> bytes:
        tag, attributes, inner = cell[1], cell[2] or b"", cell[3] or b""
        is_error = b't="e"' in attributes
        if not is_error and not _FORMULA.search(inner):
            return cell[0]
        saved = _VALUE.search(inner)
        value = saved[1] if saved else None
        is_text = (saved and b't="str"' in attributes) or b"is>" in inner
        if not is_error and (value != b"0" or not is_uncalculated) and (value or is_text):
            return cell[0]
        place = _PLACE.search(attributes)
        text = (value or b"#ERROR") if is_error else UNSAVED_FORMULA.encode()
        return b'<%b %b t="str"><v>%b</v></%b>' % (tag, place[0] if place else b"", text, tag)

    return _CELL.sub(as_text, xml)


def _compacted(xml: bytes, marks: Marks, label: str) -> tuple[bytes, Marks]:
    """The reader fills memory up to the farthest cell, so wide gaps are closed first."""
    filled = _FILLED.findall(xml)
    rows = sorted(set(map(int, {row for _, row in filled})))
    columns = sorted(map(_column, {letters for letters, _ in filled}))
    if not filled:
        return xml, marks
    if not is_sparse(rows[-1], columns[-1] + 1, len(filled)):
        check_size(label, rows[-1], columns[-1] + 1, MAX_SHEET_CELLS)
        return xml, replace(marks, empty_columns=columns[0])
    margin = min(columns[0], 3)
    rows, columns = _with_short_gaps(rows, 1), _with_short_gaps(columns, 0)
    check_size(label, len(rows), len(columns), max(10**6, 50 * len(filled)))
    new_row, new_column = ({old: n for n, old in enumerate(kept)} for kept in (rows, columns))

    def moved(cell: re.Match[bytes]) -> bytes:
        place = _PLACE.search(cell[2] or b"")
        if not place or not cell[3]:
            return cell[0] if cell[3] else b""
        letters = _letters(new_column[_column(place[1])])
        return cell[0].replace(place[0], b'r="%b%d"' % (letters, new_row[int(place[2])] + 1), 1)

    xml = re.sub(rb"<(?:\w+:)?dimension [^>]*/>", b"", _CELL.sub(moved, xml))
    merges = tuple(
        Merge(top, left, top + merge.bottom - merge.top, left + merge.right - merge.left)
        for merge in marks.merges
        if (top := new_row.get(merge.top + 1)) is not None
        and (left := new_column.get(merge.left)) is not None
    )
    looks = tuple(
        look._replace(column=new_column[look.column])
        for look in marks.looks
        if look.column in new_column
    )
    return xml, replace(
        marks, merges=merges, looks=looks, row_numbers=tuple(rows), empty_columns=margin
    )


def _with_short_gaps(used: list[int], first: int) -> list[int]:
    """A gap keeps its first three lines, which is as many as a header can span."""
    kept = {*range(first, min(first + 3, used[0]))}
    for line in used:
        kept.update(range(line, min(line + 3, used[-1]) + 1))
    return sorted(kept)


@cache
def _column(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))) - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])
