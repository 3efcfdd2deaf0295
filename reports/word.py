"""A report as a Word file, for the actuary to edit and sign."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import vl_convert
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt

from pensiun.reports.blocks import Blank, Code, Document, Figure, Table, Text
from pensiun.reports.text_cells import harmless
from pensiun.reports.word_styles import TABLE, blank_document, text_width

_KEPT_WHOLE = 20  # rows; a longer table may run over a page
_FIRST_MARK = 100_000_001  # Word numbers the bookmarks of its contents like this.
_CHARACTER, _PADDING = Pt(5.1), Pt(9)  # the width of a digit in a table, and of a cell's margins


def _element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(x) for key, x in attributes.items()})


def _mark(paragraph: Any, kind: str, code: str = "") -> None:
    """One end of a field, which Word fills in. `code` goes with its beginning."""
    paragraph.add_run()._r.append(_element("fldChar", fldCharType=kind))
    if code:
        instruction = _element("instrText")
        instruction.text = f" {code} "
        instruction.set(qn("xml:space"), "preserve")
        paragraph.add_run()._r.append(instruction)
        _mark(paragraph, "separate")


def _field(paragraph: Any, code: str) -> None:
    _mark(paragraph, "begin", code)
    paragraph.add_run("–")
    _mark(paragraph, "end")


class _Writer:
    def __init__(self, document: Any) -> None:
        self.document, self._width = document, text_width(document)
        self._ids = {style.name: style.style_id for style in document.styles}
        self._has_bullets = bool(document.styles["List Bullet"].element.xpath(".//w:numPr"))

    def fill(self, paragraph: Any, text: str, style: str, is_bold: bool = False) -> Any:
        paragraph._p.style = self._ids[style]  # Looking a style up by its name is slow.
        run = paragraph.add_run(harmless(text))
        look = "Blank" if isinstance(text, Blank) else "Formula" if isinstance(text, Code) else ""
        if look or is_bold:
            run._r.style = self._ids[look or "Strong"]
        return paragraph

    def paragraph(self, text: str, style: str = "Normal") -> Any:
        return self.fill(self.document.add_paragraph(), text, style)

    def text(self, block: Text, style: str = "Normal") -> None:
        for line in block.lines:
            if block.is_list and not (self._has_bullets and style == "Normal"):
                self.paragraph(type(line)(f"• {line}"), style)
            else:
                self.paragraph(line, "List Bullet" if block.is_list else style)

    def figure(self, block: Figure) -> None:
        picture = io.BytesIO(vl_convert.svg_to_png(block.svg, scale=3))
        shape = self.paragraph("").add_run().add_picture(picture, width=min(Cm(11), self._width))
        shape._inline.docPr.set("descr", harmless(block.title))

    def grid(self, widths: Sequence[int], has_header: bool = False) -> Any:
        table = self.document.add_table(0, len(widths), TABLE)
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Emu(width)
        for look in table._tbl.tblPr.findall(qn("w:tblLook")):
            look.attrib.update({qn("w:firstRow"): str(int(has_header)), qn("w:firstColumn"): "0"})
            look.set(qn("w:val"), "0420" if has_header else "0400")
        return table

    def table(self, block: Table) -> None:
        table = self.grid(self._widths(block), bool(block.headers))
        rows = [block.headers, *block.rows] if block.headers else list(block.rows)
        for number, texts in enumerate(rows, -bool(block.headers)):
            row, is_last = table.add_row(), number == len(block.rows) - 1
            row._tr.get_or_add_trPr().append(_element("cantSplit"))
            if number < 0:
                row._tr.trPr.append(_element("tblHeader"))
            for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                style = "Table Text" if index < block.labels else "Table Figure"
                paragraph = self.fill(cell.paragraphs[0], text, style, number in block.bold)
                if (len(rows) <= _KEPT_WHOLE or number < 1) and (block.note or not is_last):
                    paragraph.paragraph_format.keep_with_next = True

    def _widths(self, block: Table) -> list[int]:
        """Figures take what they need, and the labels share the rest."""
        count, labels = len(block.rows[0]), min(block.labels, len(block.rows[0]))
        if block.is_words:
            first = self._width * 0.3 if count > 1 else self._width
            return [
                int(first),
                *(int((self._width - first) / (count - 1)) for _ in range(1, count)),
            ]
        needed = [
            max(len(word) for text in column for word in text.split() or [""]) * _CHARACTER
            + _PADDING
            for column in zip(*block.rows, *[block.headers] * bool(block.headers), strict=True)
        ]
        is_long = any(len(header) > 20 for header in block.headers[labels:])
        roomy = min(Cm(4.4 if is_long else 3.4), self._width * 0.62 / (count - labels))
        figures = [max(width, roomy) for width in needed[labels:]]
        rest = max(sum(needed[:labels]), self._width - sum(figures))
        shares = [rest * width / sum(needed[:labels]) for width in needed[:labels]]
        return [int(width * self._width / (rest + sum(figures))) for width in (*shares, *figures)]

    def cover(self, report: Document) -> None:
        self.paragraph(report.title, "Subtitle")
        self.paragraph(report.client, "Title")
        self.paragraph(report.as_at)
        for alert in report.alerts:
            self.text(Text([alert.title] * bool(alert.title)), "Alert")
            self.text(alert, "Alert")
        count = len(report.answer)
        table = self.grid([self._width // count] * count)
        for cell, (label, figure, beneath) in zip(
            table.add_row().cells, report.answer, strict=True
        ):
            self.fill(cell.paragraphs[0], figure, "Headline")
            self.fill(cell.add_paragraph(), label, "Table Text", is_bold=True)
            self.fill(cell.add_paragraph(), beneath, "Table Text")
        self.paragraph(report.amounts_note, "Note")
        if report.facts.rows:
            self.table(report.facts)

    def contents(self, title: str, headings: Sequence[str]) -> None:
        """Only Word knows the pages, so it is asked to fill them in when the file is opened."""
        self.paragraph(title, "TOC Heading")
        for number, heading in enumerate(headings):
            line = self.paragraph("", "toc 1")
            if not number:
                _mark(line, "begin", r'TOC \o "1-1" \h')
            line.add_run(f"{harmless(heading)}\t")
            _field(line, rf"PAGEREF _Toc{_FIRST_MARK + number} \h")
        _mark(line, "end")
        settings = self.document.settings.element
        later = settings.xpath("w:hdrShapeDefaults|w:footnotePr|w:endnotePr|w:compat|w:rsids")
        if not settings.xpath("w:updateFields"):
            update = _element("updateFields", val="true")
            later[0].addprevious(update) if later else settings.append(update)

    def heading(self, text: str, number: int) -> None:
        heading = self.paragraph(text, "Heading 1")
        heading.paragraph_format.page_break_before = number == 0 or None
        heading.runs[0]._r.addprevious(
            _element("bookmarkStart", id=number, name=f"_Toc{_FIRST_MARK + number}")
        )
        heading._p.append(_element("bookmarkEnd", id=number))

    def page_numbers(self, text: str) -> None:
        section = self.document.sections[-1]
        if any("PAGE" in part._element.xml for part in (section.header, section.footer)):
            return
        last = section.footer.paragraphs[-1] if section.footer.paragraphs else None
        line = last if last and not last.runs else section.footer.add_paragraph()
        _field(self.fill(line, text, "Footer"), "PAGE")
        line.runs[0].add_tab()


def as_word(report: Document, template: Path | None = None) -> bytes:
    out = _Writer(blank_document(template, report.language))
    is_numbered = out.document.styles["Heading 1"].element.xpath(".//w:numPr")
    headings = [
        section.title if is_numbered else f"{number}. {section.title}"
        for number, section in enumerate(report.sections, 1)
    ]
    out.cover(report)
    out.contents(report.contents, headings)
    for number, section in enumerate(report.sections):
        out.heading(headings[number], number)
        if section.lead:
            out.paragraph(section.lead).paragraph_format.keep_with_next = bool(section.blocks)
        after_a_table = False
        for block in section.blocks:
            if block.title:
                out.paragraph(block.title, "Heading 2")
            elif after_a_table:  # Word would join two tables that touch.
                out.paragraph("", "Note")
            if isinstance(block, Text):
                out.text(block)
                after_a_table = False
                continue
            out.table(block) if isinstance(block, Table) else out.figure(block)
            if block.note:
                out.paragraph(block.note, "Note")
            after_a_table = isinstance(block, Table) and not block.note
    out.paragraph("", "Note")
    out.page_numbers(report.client)
    about = out.document.core_properties
    about.title = harmless(f"{report.title}: {report.client}")[:255]
    about.author = about.last_modified_by = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    out.document.save(content := io.BytesIO())
    return content.getvalue()
