"""One report in two languages: the words side by side, and each table once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pensiun.reports.blocks import (
    Beside,
    Block,
    Both,
    Document,
    Figure,
    Section,
    Signature,
    Table,
    Text,
)


def _each(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    """Of texts, or of rows of them."""
    pairs = zip(first, second, strict=True)
    return [
        Both.of(one, other) if isinstance(one, str) else _each(one, other) for one, other in pairs
    ]


def _with(first: Any, second: Any, *names: str) -> Any:
    pairs = (_each([getattr(first, name)], [getattr(second, name)])[0] for name in names)
    return replace(first, **dict(zip(names, pairs, strict=True)))


def _runs(blocks: Sequence[Block]) -> Iterator[Any]:
    """Texts under one title go together, since a translation may have other paragraphs."""
    texts: list[Text] = []
    for block in blocks:
        if texts and (block.title or not isinstance(block, Text)):
            yield texts
            texts = []
        if isinstance(block, Text):
            texts.append(block)
        else:
            yield block
    yield from [texts] if texts else []


def _block(first: Any, second: Any) -> Any:
    match first:
        case Table():
            return _with(first, second, "rows", "headers", "title", "note")
        case Figure():
            return replace(_with(first, second, "title", "note"), twin=second.svg)
        case Signature():
            return _with(first, second, "above", "below", "title")
    untitled = ([replace(text, title="") for text in side] for side in (first, second))
    return Beside((next(untitled), next(untitled)), Both.of(first[0].title, second[0].title))


def _blocks(first: Sequence[Block], second: Sequence[Block]) -> list[Any]:
    return [_block(*pair) for pair in zip(_runs(first), _runs(second), strict=True)]


def _section(first: Section, second: Section) -> Section:
    lead = [Beside(([Text([first.lead])], [Text([second.lead])]))] * (first.lead != second.lead)
    return Section(
        Both.of(first.title, second.title),
        "" if lead else first.lead,
        [*lead, *_blocks(first.blocks, second.blocks)],
    )


def side_by_side(documents: Sequence[Document]) -> Document:
    if len(documents) == 1:
        return documents[0]
    first, second = documents
    both: Document = _with(
        first, second, "title", "as_at", "contents", "answer", "amounts_note", "draft"
    )
    return replace(
        both,
        sections=[_section(*pair) for pair in zip(first.sections, second.sections, strict=True)],
        alerts=[
            _block([one], [other]) for one, other in zip(first.alerts, second.alerts, strict=True)
        ],
        facts=_block(first.facts, second.facts),
    )
