"""A report as a Word file, ready to sign."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from docx.oxml.ns import qn

from pensiun.reports.blocks import Beside, Both, Document, Figure, Section, Signature, Table, Text
from pensiun.reports.text_cells import harmless
from pensiun.reports.word_styles import blank_document
from pensiun.reports.word_writer import Writer, element

_KEPT_WITH_SIGNATURE = 10  # paragraphs and tables: its own lines, and some of what is signed


def _cover(out: Writer, report: Document) -> None:
    out.paragraph(report.title, "Subtitle")
    out.paragraph(report.client, "Title")
    out.paragraph(report.as_at)
    for alert in report.alerts:
        out.text(Text([alert.title] * bool(alert.title)), "Alert")
        out.text(alert, "Alert") if isinstance(alert, Text) else out.beside(alert, "Alert")
    if report.alerts:
        out.paragraph("", "Note")
    count = len(report.answer)
    table = out.grid([out.width // count] * count)
    for cell, (label, figure, beneath) in zip(table.add_row().cells, report.answer, strict=True):
        out.fill(
            cell.paragraphs[0], figure.parts[0] if isinstance(figure, Both) else figure, "Headline"
        )
        out.fill(cell.add_paragraph(), label, "Table Text", is_bold=True)
        out.fill(cell.add_paragraph(), beneath, "Table Text")
    out.paragraph(report.amounts_note, "Note")
    if report.facts.rows:
        out.table(report.facts)


def _contents(out: Writer, title: str, sections: Sequence[Section]) -> None:
    """Links, since only Word knows the pages, and would have to ask before it filled them in."""
    out.paragraph(title, "TOC Heading", gap=" / ")
    for number, section in enumerate(sections, 1):
        line, link = (
            out.paragraph(f"{number}. ", "toc 1"),
            element("hyperlink", anchor=f"section{number}"),
        )
        out.write(line, section.title, gap=" / ")
        link.extend([run._r for run in line.runs])
        line._p.append(link)


def _heading(out: Writer, section: Section, number: int, starts_a_page: bool) -> None:
    is_numbered = out.document.styles["Heading 1"].element.xpath(".//w:numPr")
    heading = out.paragraph("" if is_numbered else f"{number}. ", "Heading 1")
    out.write(heading, section.title)
    heading.paragraph_format.page_break_before = starts_a_page or None
    heading.runs[0]._r.addprevious(element("bookmarkStart", id=number, name=f"section{number}"))
    heading._p.append(element("bookmarkEnd", id=number))


def _blocks(out: Writer, section: Section) -> None:
    if section.lead:
        out.paragraph(section.lead).paragraph_format.keep_with_next = bool(section.blocks)
    body = out.document.element.body
    for block in section.blocks:
        if block.title:
            out.paragraph(block.title, "Heading 2")
        elif body[-2].tag == qn("w:tbl") and not isinstance(block, Signature):
            # Word would join two tables that touch.
            out.paragraph("", "Table Text Small").paragraph_format.keep_with_next = True
        writers: dict[type, Any] = {
            Text: out.text,
            Table: out.table,
            Figure: out.figure,
            Beside: out.beside,
            Signature: out.signature,
        }
        if section.is_signed and isinstance(section.title, Both):  # Twice the words, on one page.
            writers |= {
                Table: partial(out.table, is_tight=True),
                Beside: partial(out.beside, style="Table Text"),
            }
        writers[type(block)](block)
        if isinstance(block, Beside) and block is section.blocks[0] and len(section.blocks) > 1:
            _keep_with_next(body[-2].iter(qn("w:p")))
        if isinstance(block, Table | Figure) and block.note:
            out.paragraph(block.note, "Note")


def _keep_with_next(paragraphs: Iterable[Any]) -> None:
    for paragraph in paragraphs:
        paragraph.get_or_add_pPr().keepNext_val = True


def _margins(document: Any) -> Iterator[tuple[Any, Any]]:
    """The header and the footer of each kind of page."""
    page = document.sections[-1]
    yield page.header, page.footer
    if document.settings.odd_and_even_pages_header_footer:
        yield page.even_page_header, page.even_page_footer
    if page.different_first_page_header_footer:
        yield page.first_page_header, None


def _free_line(part: Any) -> Any:
    last = part.paragraphs[-1] if part.paragraphs else None
    return (
        last
        if last is not None and not last._p.xpath("*[not(self::w:pPr)]")
        else part.add_paragraph()
    )


def _on_every_page(out: Writer, report: Document) -> None:
    for header, footer in _margins(out.document):
        if report.draft:
            out.fill(_free_line(header), report.draft, "Draft", gap=" / ")
        if footer is None:
            continue
        fields = (
            code
            for part in (header, footer)
            for code in part._element.xpath(".//w:instrText/text()|.//w:fldSimple/@w:instr")
        )
        if not any(re.match(r"\s*PAGE\b", code, re.IGNORECASE) for code in fields):
            line, field = (
                out.fill(_free_line(footer), report.client, "Footer"),
                element("fldSimple", instr="PAGE"),
            )
            line.add_run().add_tab()
            field.append(line.add_run("1")._r)
            line._p.append(field)


def as_word(report: Document, template: Path | None = None) -> bytes:
    out = Writer(blank_document(template, report.language))
    _cover(out, report)
    _contents(out, report.contents, report.sections)
    body, follows_a_page = out.document.element.body, True
    for number, section in enumerate(report.sections, 1):
        start = len(body) - 1
        _heading(out, section, number, follows_a_page or section.is_signed)
        _blocks(out, section)
        if follows_a_page := section.is_signed:
            parts = body[start:-1][-_KEPT_WITH_SIGNATURE:]
            _keep_with_next([each for part in parts for each in part.iter(qn("w:p"))][:-1])
    out.paragraph("", "Note")
    _on_every_page(out, report)
    about = out.document.core_properties
    about.title = harmless(f"{report.title}: {report.client}")[:255]
    about.author = about.last_modified_by = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    out.document.save(content := io.BytesIO())
    return content.getvalue()
