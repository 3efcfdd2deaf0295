"""What each style of an xlsx workbook does to a cell, as far as it could mean something."""

import re
from collections.abc import Iterator
from typing import Any

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_NO_COLOUR = {
    "fill": {"rgb:FFFFFF", "theme:0", "indexed:9", "indexed:64", "indexed:65"},
    "colour": {"rgb:000000", "theme:1", "indexed:8", "indexed:64"},
}


def says_a_unit(number_format: str) -> bool:
    """Per cent, or a currency or other text beside the number."""
    return bool(re.search(r"[#0]", number_format)) and bool(
        re.search(r'%|\[\$[^\]-]|"[^"]*[^\W\d]|\\[^\W\d]|[€£¥₩₹฿₱]|(?<!\[)\$', number_format)
    )


def looks_of(styles: Any) -> dict[int, list[tuple[str, str]]]:
    """By the style's number: its `fill`, `colour`, `format` and `struck`, where it has them."""
    fonts = list(styles.iterfind("{*}fonts/{*}font"))
    fills = list(styles.iterfind("{*}fills/{*}fill"))
    formats = _BUILT_IN_FORMATS | {
        each.get("numFmtId"): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }

    def looks(style: Any) -> Iterator[tuple[str, str]]:
        for font in fonts[int(style.get("fontId", 0)) :][:1]:
            if any(s.get("val") not in ("0", "false") for s in font.iterfind("{*}strike")):
                yield "struck", ""
            yield from _colour("colour", font.find("{*}color"))
        for fill in fills[int(style.get("fillId", 0)) :][:1]:
            yield from _colour("fill", fill.find("{*}patternFill[@patternType='solid']/{*}fgColor"))
        if says_a_unit(number_format := formats.get(style.get("numFmtId"), "")):
            yield "format", number_format

    found = (list(looks(style)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number: own for number, own in enumerate(found) if own}


def _colour(kind: str, element: Any) -> Iterator[tuple[str, str]]:
    for scheme in ("rgb", "theme", "indexed") if element is not None else ():
        if value := element.get(scheme):
            name = f"{scheme}:{value[-6:].upper()}"
            if float(element.get("tint", 0)):
                yield kind, f"{name}{float(element.get('tint')):+.2f}"
            elif name not in _NO_COLOUR[kind]:
                yield kind, name
