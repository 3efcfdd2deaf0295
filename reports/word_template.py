"""A firm's template gives styles, the page, headers and footers. Anything else in it could be
another client's, so only what is listed here is kept."""

import io
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import docx
from docx.opc.exceptions import OpcError
from docx.oxml.ns import qn

from pensiun.schemas.errors import refusal

_OF_THE_DOCUMENT = ("styles", "numbering", "theme", "fontTable", "settings")
_OF_A_PART = ("image", "hyperlink", "font", "hdphoto")
_SETTINGS = (
    "zoom",
    "embedTrueTypeFonts",
    "mirrorMargins",
    "defaultTabStop",
    "evenAndOddHeaders",
    "themeFontLang",
    "clrSchemeMapping",
)
_LINK = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}"


def _keep(links: Any, kinds: tuple[str, ...], also: tuple[str, ...] = ()) -> None:
    for key, link in list(links.items()):
        if link.reltype.rpartition("/")[2] not in kinds and key not in also:
            del links[key]


def _remove_dangling(root: Any, links: Any) -> None:
    """With the whole run in which the object stood."""
    for element in list(root.iter()):
        if any(
            name.startswith(_LINK) and key and key not in links for name, key in element.items()
        ):
            gone = next(element.iterancestors(qn("w:r")), element)
            if gone.getparent() is not None:
                gone.getparent().remove(gone)


def opened(template: Path | None) -> Any:
    """With none, python-docx's own, which has leftovers too."""
    try:
        document = docx.Document(io.BytesIO(template.read_bytes()) if template else None)
    except (OpcError, BadZipFile, KeyError, ValueError, SyntaxError):
        raise refusal("bad-template", template=template) from None
    # A later section takes its letterhead from an earlier one, unless it has its own.
    *earlier, last = (section._sectPr for section in document.sections)
    letterheads = "w:headerReference|w:footerReference"
    for reference in (each for section in earlier[::-1] for each in section.xpath(letterheads)):
        kind = reference.get(qn("w:type"))
        if not any(own.get(qn("w:type")) == kind for own in last.findall(reference.tag)):
            last.insert(0, reference)
    body, settings = document.element.body, document.settings.element
    for part in [part for part in body if part is not last]:
        body.remove(part)
    for setting in [each for each in settings if each.tag not in [qn(f"w:{n}") for n in _SETTINGS]]:
        settings.remove(setting)
    _keep(document.part.package.rels, ("officeDocument",))
    _keep(
        document.part.rels,
        _OF_THE_DOCUMENT,
        tuple(each.get(qn("r:id")) for each in last.xpath(letterheads)),
    )
    _remove_dangling(document.element, document.part.rels)
    for part in (link.target_part for link in document.part.rels.values() if not link.is_external):
        _keep(part.rels, _OF_A_PART)
        if hasattr(part, "element"):
            _remove_dangling(part.element, part.rels)
    return document
