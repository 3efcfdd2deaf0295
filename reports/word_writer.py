"""A report's blocks, as paragraphs and tables of a Word file."""

import io
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import vl_convert
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt
from docx.text.paragraph import Paragraph
from lxml.etree import SubElement

from pensiun.reports.blocks import Beside, Blank, Both, Code, Figure, Rich, Signature, Table, Text
from pensiun.reports.text_cells import harmless
from pensiun.reports.word_styles import TABLE, text_width

_KEPT_WHOLE = 20  # rows; a longer table may run over a page
_CHARACTER, _PADDING = Pt(5.5), Pt(8)  # the width of a digit in a table, and of a cell's margins
_SHORT = 600  # characters; a longer text may run over a page
_INDENT = Cm(0.63)


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(x) for key, x in attributes.items()})


def _needed(block: Table) -> list[int]:
    """By each column, for its longest word."""
    columns = zip(*block.rows, *[block.headers] * bool(block.headers), strict=True)
    longest = (
        max(len(word) for text in column for word in text.split() or [""]) for column in columns
    )
    return [(length + (length < 11)) * _CHARACTER + _PADDING for length in longest]


class Writer:
    def __init__(self, document: Any) -> None:
        self.document, self.width = document, text_width(document)
        self._ids = {style.name: style.style_id for style in document.styles}
        self._has_bullets = bool(document.styles["List Bullet"].element.xpath(".//w:numPr"))

    def write(
        self,
        paragraph: Any,
        text: str,
        is_bold: bool = False,
        is_second: bool = False,
        gap: str = "\n",
    ) -> None:
        """A second language is in italics, after the `gap`."""
        if isinstance(text, Both):
            self.write(paragraph, text.parts[0], is_bold)
            paragraph.add_run(gap)
            self.write(paragraph, text.parts[1], is_second=True)
            return
        look = "Blank" if isinstance(text, Blank) else "Formula" if isinstance(text, Code) else ""
        for piece, bold, italic in text.spans if isinstance(text, Rich) else [(text, False, False)]:
            run = paragraph.add_run(harmless(piece))
            if look or is_bold:
                run._r.style = self._ids[look or "Strong"]
            if bold or italic or is_second:
                run.bold, run.italic = bold or (False if is_second else None), italic != is_second

    def fill(
        self, paragraph: Any, text: str, style: str, is_bold: bool = False, gap: str = "\n"
    ) -> Any:
        paragraph._p.style = self._ids[style]  # Looking a style up by its name is slow.
        self.write(paragraph, text, is_bold, gap=gap)
        return paragraph

    def paragraph(self, text: str, style: str = "Normal", gap: str = "\n") -> Any:
        return self.fill(self.document.add_paragraph(), text, style, gap=gap)

    def text(
        self, block: Text, style: str = "Normal", cell: Any = None, is_second: bool = False
    ) -> None:
        is_bulleted = (
            block.is_list and block.first is None and self._has_bullets and style == "Normal"
        )
        for number, line in enumerate(block.lines, block.first or 0):
            paragraph = self.fill(
                (cell or self.document).add_paragraph(), "", "List Bullet" if is_bulleted else style
            )
            if block.depth or (block.is_list and not is_bulleted):
                form = paragraph.paragraph_format
                form.left_indent, form.first_line_indent = (
                    Emu(_INDENT * (block.depth + block.is_list)),
                    Emu(-_INDENT * block.is_list),
                )
            if block.is_list and not is_bulleted:
                paragraph.add_run("•\t" if block.first is None else f"{number}.\t")
            self.write(paragraph, line, is_second=is_second)

    def _pair(self) -> Any:
        """Two cells side by side, with no lines."""
        table = self.grid([self.width // 2] * 2)
        borders = element("tblBorders")
        borders.append(element("bottom", val="nil"))
        table._tbl.tblPr.find(qn("w:tblLayout")).addprevious(borders)
        return table.add_row().cells

    def beside(self, block: Beside, style: str = "Normal") -> None:
        for index, (cell, side) in enumerate(zip(self._pair(), block.sides, strict=True)):
            for text in side:
                self.text(text, style, cell, is_second=bool(index))
            cell._tc.remove(cell.paragraphs[0]._p)
        if sum(len(line) for text in block.sides[0] for line in text.lines) < _SHORT:
            cell._tc.getparent().get_or_add_trPr().append(element("cantSplit"))

    def figure(self, block: Figure) -> None:
        places = (
            [cell.paragraphs[0] for cell in self._pair()] if block.twin else [self.paragraph("")]
        )
        width = min(Cm(11), self.width // len(places) - _PADDING)
        for place, svg in zip(places, (block.svg, block.twin), strict=False):
            picture = io.BytesIO(vl_convert.svg_to_png(svg, scale=3))
            shape = place.add_run().add_picture(picture, width=Emu(width))
            shape._inline.docPr.set("descr", harmless(block.title))

    def signature(self, block: Signature) -> None:
        for lines, room in ((block.above, Pt(12)), (["_" * 32, *block.below], Pt(34))):
            for number, line in enumerate(lines):
                form = self.paragraph(line, gap=" / ").paragraph_format
                form.space_before, form.space_after = Pt(0) if number else room, Pt(0)

    def grid(self, widths: Sequence[int], has_header: bool = False) -> Any:
        table = self.document.add_table(0, len(widths), TABLE)
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Emu(width)
        for look in table._tbl.tblPr.findall(qn("w:tblLook")):
            look.attrib.update({qn("w:firstRow"): str(int(has_header)), qn("w:firstColumn"): "0"})
            look.set(qn("w:val"), "0420" if has_header else "0400")
        return table

    def table(self, block: Table, is_tight: bool = False) -> None:
        """One that `is_tight`, or that would not fit, is in small type."""
        size = " Small" * (is_tight or (sum(_needed(block)) > self.width and not block.is_words))
        table = self.grid(self._widths(block, 7.5 / 9 if size else 1), bool(block.headers))
        rows = [block.headers, *block.rows] if block.headers else list(block.rows)
        # Copying one finished row is many times quicker than building each.
        pattern = table.add_row()
        pattern._tr.get_or_add_trPr().append(element("cantSplit"))
        for index, cell in enumerate(pattern.cells):
            cell.paragraphs[0]._p.style = self._ids[
                ("Table Text" if index < block.labels else "Table Figure") + size
            ]
        table._tbl.remove(pattern._tr)
        for number, texts in enumerate(rows, -bool(block.headers)):
            table._tbl.append(row := deepcopy(pattern._tr))
            if number < 0:
                row.trPr.append(element("tblHeader"))
            is_kept = (len(rows) <= _KEPT_WHOLE or number < 1) and (
                block.note or number < len(block.rows) - 1
            )
            for inner, text in zip(list(row.iter(qn("w:p"))), texts, strict=True):
                if (
                    type(text) is str
                    and text.isprintable()
                    and text == text.strip()
                    and number not in block.bold
                ):
                    SubElement(SubElement(inner, qn("w:r")), qn("w:t")).text = text
                else:
                    self.write(Paragraph(inner, table), text, number in block.bold)
                if is_kept:
                    inner.pPr.keepNext_val = True

    def _widths(self, block: Table, scale: float) -> list[int]:
        """Figures take what they need, and the labels share the rest."""
        count, labels = len(block.rows[0]), min(block.labels, len(block.rows[0]))
        if block.is_words:
            first = self.width * 0.34 if count > 1 else self.width
            return [
                int(first),
                *(int((self.width - first) / (count - 1)) for _ in range(1, count)),
            ]
        needed = [width * scale for width in _needed(block)]
        is_long = any(len(header) > 20 for header in block.headers[labels:])
        roomy = min(Cm(4.4 if is_long else 3.4), self.width * 0.62 / (count - labels))
        figures = [max(width, roomy) for width in needed[labels:]]
        if sum(figures) + sum(needed[:labels]) > self.width:
            figures = needed[labels:]
        rest = max(sum(needed[:labels]), self.width - sum(figures))
        if not labels:
            return [self.width // count] * count
        shares = [rest * width / sum(needed[:labels]) for width in needed[:labels]]
        return [int(width * self.width / (rest + sum(figures))) for width in (*shares, *figures)]
