"""The styles and page of a Word report: the firm's own where its template has them."""

from pathlib import Path
from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor

from pensiun.reports.word_template import opened

TABLE = "Pensiun Table"
_NAVY, _GREY, _RED = "1F3A5F", "55606E", "B3261E"
# Size, space before and after, colour, and whether it is bold and stays with what follows.
_PARAGRAPHS = {
    "Normal": (10, 0, 6, None, False),
    "Title": (26, 0, 6, _NAVY, True),
    "Subtitle": (14, 30, 6, _GREY, False),
    "Heading 1": (14, 20, 6, _NAVY, True),
    "Heading 2": (11, 12, 4, _NAVY, True),
    "TOC Heading": (11, 16, 4, _NAVY, True),
    "toc 1": (10, 0, 2, None, False),
    "List Bullet": (10, 0, 4, None, False),
    "Table Text": (9, 1.5, 1.5, None, False),
    "Table Figure": (9, 1.5, 1.5, None, False),
    "Table Text Small": (7.5, 1, 1, None, False),
    "Table Figure Small": (7.5, 1, 1, None, False),
    "Headline": (13, 2, 2, _NAVY, True),
    "Note": (8.5, 4, 6, _GREY, False),
    "Alert": (10, 4, 4, _RED, False),
    "Footer": (8.5, 0, 0, _GREY, False),
    "Draft": (11, 0, 4, _RED, True),
}
_OUR_OWN = (
    "Table Text",
    "Table Figure",
    "Headline",
    "Note",
    "Alert",
    "Draft",
    "Table Text Small",
    "Table Figure Small",
)
_YELLOW = f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="FFF2A8"/>'
_WORD_2013 = f"""
<w:compat {nsdecls("w")}>
  <w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word"
    w:val="15"/>
</w:compat>"""
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="PensiunTable">
  <w:name w:val="{TABLE}"/>
  <w:tblPr>
    <w:tblBorders>
      <w:bottom w:val="single" w:sz="4" w:color="C9CFD6"/>
      <w:insideH w:val="single" w:sz="4" w:color="C9CFD6"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="E4EAF2"/></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def blank_document(template: Path | None, language: str) -> Any:
    """With every style that a report uses. A template's body is left out."""
    document = opened(template)
    page, styles = document.sections[-1], document.styles
    if not (template and page.page_width and page.left_margin is not None):
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    for name, look in _PARAGRAPHS.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name not in _OUR_OWN)
            styles[name].base_style = None if name == "Normal" else styles["Normal"]
        elif template:
            continue
        _shape(styles[name], *look, text_width(document), font=None if template else "Arial")
    for name in {"Blank", "Formula", "Strong"} - {style.name for style in styles}:
        font = styles.add_style(name, WD_STYLE_TYPE.CHARACTER).font
        if name == "Blank":
            font.element.get_or_add_rPr().append(parse_xml(_YELLOW))
        elif name == "Formula":
            font.name, font.size = "Courier New", Pt(8.5)
        else:
            font.bold = True
    if TABLE not in styles:
        styles.element.append(parse_xml(_TABLE_STYLE))
    for tag in styles.element.xpath("w:docDefaults//w:lang"):  # for the spelling checker
        tag.set(qn("w:val"), {"en": "en-GB", "id": "id-ID"}[language])
    _leave_compatibility_mode(document.settings.element)
    return document


def _leave_compatibility_mode(settings: Any) -> None:
    for old in settings.xpath("w:compat"):
        settings.remove(old)
    later = settings.xpath("w:docVars|w:rsids|m:mathPr|w:themeFontLang|w:clrSchemeMapping")
    later[0].addprevious(parse_xml(_WORD_2013)) if later else settings.append(parse_xml(_WORD_2013))


def text_width(document: Any) -> int:
    page = document.sections[-1]
    return int(page.page_width - page.left_margin - page.right_margin)


def _shape(
    style: Any,
    size: float,
    before: float,
    after: float,
    colour: str | None,
    is_heading: bool,
    width: int,
    font: str | None,
) -> None:
    for old in style.element.xpath("w:rPr|w:pPr/w:pBdr|w:pPr/w:tabs|w:pPr/w:contextualSpacing"):
        old.getparent().remove(old)
    style.font.size, style.font.bold, style.font.name = Pt(size), is_heading or None, font
    if colour:
        style.font.color.rgb = RGBColor.from_string(colour)
    form, name = style.paragraph_format, style.name
    form.space_before, form.space_after = Pt(before), Pt(after)
    form.keep_with_next, form.line_spacing = is_heading, 1.0 if "Table" in name else 1.1
    if name.startswith("Table Figure"):
        form.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    if name == "Draft":
        form.alignment = WD_ALIGN_PARAGRAPH.CENTER
    if name == "Footer":
        form.tab_stops.add_tab_stop(width, WD_TAB_ALIGNMENT.RIGHT)
    if name.startswith("Heading") and not style.element.xpath("w:pPr/w:outlineLvl"):
        level = f'<w:outlineLvl {nsdecls("w")} w:val="{int(name[-1]) - 1}"/>'
        style.element.pPr.append(parse_xml(level))
