"""The Society of Actuaries' collection of tables, as XTbML or as its CSV export."""

import csv
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pensiun.ingest.grids.text import is_markup, to_utf8
from pensiun.schemas.errors import refusal

CURE = "Give a file with one table of rates by age, or a CSV with the columns age and rate."


@dataclass
class Part:
    """One table of a file. `rates` is by the value on each axis, as written."""

    about: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    rates: dict[tuple[str, ...], str] = field(default_factory=dict)


@dataclass(frozen=True)
class Published:
    name: str
    kind: str
    parts: list[Part]


@lru_cache(maxsize=64)
def read_published(content: bytes, label: str) -> Published | None:
    """None if the file is of another kind."""
    if is_markup(content):
        text = content[:5000].replace(b"\0", b"")
        is_sheet = re.search(rb"(?i)<(html|table[ >]\s*<t[rbh]|(\w+:)?Workbook)", text)
        return None if is_sheet else _from_xml(content, label)
    if b"Row\\Column" in content[:50_000].replace(b"\0", b"") and not content.startswith(b"PK"):
        return _from_csv(to_utf8(content, label)[0].decode(), label)
    return None


def _from_xml(content: bytes, label: str) -> Published:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise refusal("xtbml-entities", label, cure=CURE) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise refusal("xtbml-malformed", label, error=error, cure=CURE) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML" or root.find("Table") is None:
        raise refusal("xtbml-without-table", label, cure=CURE)

    def text(element: Any, path: str) -> str:
        return str(element.findtext(path) or "").strip()

    parts = []
    for table in root.findall("Table"):
        axes = [text(axis, "AxisName") or axis.get("id", "") for axis in table.iter("AxisDef")]
        part = Part(text(table, "MetaData/TableDescription"), axes or ["Age"])
        part.scaling = text(table, "MetaData/ScalingFactor")
        for axis in table.iterfind("Values/Axis"):
            outer = (axis.get("t", ""),) if axis.find("Axis") is not None else ()
            cells = (cell for cell in axis.iter("Y") if (cell.text or "").strip())
            part.rates |= {(*outer, cell.get("t", "")): cell.text.strip() for cell in cells}
        parts.append(part)
    about = (text(root, f"ContentClassification/{key}") for key in ("TableName", "ContentType"))
    return Published(next(about), next(about), parts)


def _from_csv(text: str, label: str) -> Published:
    about: dict[str, str] = {}
    parts, part, columns = [], Part(), None
    try:
        lines = list(csv.reader(text.splitlines(keepends=True)))
    except csv.Error:
        raise refusal("damaged-export", label) from None
    for name, *cells in ([cell.strip() for cell in line] for line in lines if any(line)):
        if name.startswith("Table #"):
            part, columns = Part(), None
        elif name == "Row\\Column":
            columns = list(filter(None, cells))
            part.axes = part.axes or ["Age", "Duration"][: 1 + (len(columns) > 1)]
            parts.append(part)
        elif columns is not None:
            for column, cell in zip(columns, cells, strict=False):
                part.rates |= {(name, column)[: len(part.axes)]: cell} if cell else {}
        elif name.endswith("AxisName:"):
            part.axes = list(filter(None, cells))
        elif cells:
            about.setdefault(name, cells[0])
            part.about = cells[0] if name == "Table Description:" else part.about
            part.scaling = cells[0] if name == "Scaling Factor:" else part.scaling
    return Published(about.get("Table Name:", ""), about.get("Content Type:", ""), parts)


def chosen_part(published: Published, number: int | None, label: str) -> Part:
    parts = published.parts
    if (number or 0) > len(parts) or (number is None and len(parts) != 1):
        listed = "; ".join(f"{n}: {part.about[-70:]}" for n, part in enumerate(parts[:10], 1))
        raise refusal("several-tables", label, count=len(parts), listed=listed, path=label)
    part = parts[(number or 1) - 1]
    if part.scaling.strip("0."):
        raise refusal("scaled-rates", label, scaling=part.scaling, cure=CURE)
    return part


def numbers(part: Part, label: str) -> dict[tuple[float, ...], float]:
    try:
        return {tuple(map(float, key)): float(rate) for key, rate in part.rates.items()}
    except (ValueError, OverflowError):
        raise refusal("xtbml-not-a-number", label) from None
