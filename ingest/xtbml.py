"""Mortality tables in XTbML, the format of the Society of Actuaries' collection."""

import re
from functools import lru_cache
from typing import Any

from pensiun.ingest.text import marked_encoding
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.vocabulary import Sex

_NOT_MORTALITY = re.compile(
    r"projection|improvement|lapse|termination|claim|incidence|recovery|remarriage|selection f",
    re.IGNORECASE,
)
_SEX_WORDS: dict[Sex, str] = {"M": r"\b(males?|men)\b", "F": r"\b(females?|women)\b"}
_CURE = "Give a file with one table of death rates by age, or a CSV with the columns age and qx."


def is_xml(content: bytes) -> bool:
    head = content[:400].decode(marked_encoding(content) or "latin-1", errors="ignore")
    return head.lstrip().startswith("<")


def _parse(content: bytes, label: str) -> Any:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise PensiunError(f"{label} declares XML entities, which are refused. {_CURE}") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise PensiunError(f"{label} is not well-formed XML: {error}. {_CURE}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


@lru_cache(maxsize=256)
def named_sex(content: bytes, label: str) -> Sex | None:
    """The one sex in an XTbML table's own name. A blend, or any other kind of file, has none."""
    if not is_xml(content):
        return None
    name = (_parse(content, label).findtext("ContentClassification/TableName") or "").lower()
    named = [sex for sex, words in _SEX_WORDS.items() if re.search(words, name)]
    return named[0] if len(named) == 1 and not re.search("blend|unisex", name) else None


def read_xtbml(content: bytes, label: str) -> list[tuple[str, str]]:
    """The ages and rates of a plain table, as written. Any other kind is refused by name."""
    root = _parse(content, label)
    tables = root.findall("Table")
    if root.tag != "XTbML" or not tables:
        raise PensiunError(f"{label} is XML but holds no XTbML table. {_CURE}")
    kind = (root.findtext("ContentClassification/ContentType") or "").strip()
    axes = [
        [
            (axis.findtext("AxisName") or axis.get("id", "")).strip()
            for axis in table.iter("AxisDef")
        ]
        for table in tables
    ]
    holds = None
    if found := _NOT_MORTALITY.search(kind):
        scale = found[0].lower() in ("projection", "improvement")
        holds = f'{"a mortality improvement scale" if scale else "rates"} of the kind "{kind}"'
    elif any("duration" in name.lower() for names in axes for name in names):
        holds = "a select table, whose rates depend on duration as well as age"
    elif len(tables) > 1:
        holds = f"{len(tables)} tables"
    elif len(axes[0]) > 1 or tables[0].find("Values/Axis/Axis") is not None:
        holds = (
            f"a table by {' and '.join(axes[0]) or 'two axes'}, as select or generational ones are"
        )
    elif axes[0] and "age" not in axes[0][0].lower():
        holds = f"a table by {axes[0][0]}"
    elif (factor := (tables[0].findtext("MetaData/ScalingFactor") or "0").strip()).strip("0."):
        holds = f"rates with a ScalingFactor of {factor}, such as rates per thousand"
    if holds:
        raise PensiunError(f"{label} holds {holds}, not one plain mortality table. {_CURE}")
    return [(cell.get("t", ""), (cell.text or "").strip()) for cell in tables[0].iter("Y")]
