"""A firm's text: paragraphs, lists, bold and italics as in Markdown. All else stays as typed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from markdown_it import MarkdownIt
from markdown_it.token import Token

from pensiun.reports.blocks import Rich, Text

_MARKDOWN = MarkdownIt("zero").enable(["list", "emphasis", "newline", "escape"])


def _spans(
    tokens: Sequence[Token], filled: Callable[[str], str]
) -> Iterator[tuple[str, bool, bool]]:
    open_tags = {"strong": 0, "em": 0}
    for token in tokens:
        if token.tag in open_tags:
            open_tags[token.tag] += token.nesting
        elif text := {"softbreak": " ", "hardbreak": "\n"}.get(token.type) or filled(token.content):
            yield text, bool(open_tags["strong"]), bool(open_tags["em"])


def as_texts(markdown: str, filled: Callable[[str], str]) -> list[Text]:
    """`filled` puts in the figures, after the marks are read, so that a name is never markup."""
    texts: list[Text] = []
    depth, number, is_new_point = 0, None, False
    for token in _MARKDOWN.parse(markdown):
        if token.tag in ("ul", "ol"):
            depth += token.nesting
        elif token.type == "list_item_open":
            number, is_new_point = int(token.info) if token.info else None, True
        elif token.type == "inline":
            line = Rich.of(list(_spans(token.children or (), filled)))
            own = Text(
                [line],
                is_list=is_new_point,
                first=number if is_new_point else None,
                depth=max(0, depth - is_new_point),
            )
            if texts and _continues(texts[-1], own):
                own = replace(last := texts.pop(), lines=[*last.lines, line])
            texts.append(own)
            is_new_point = False
    return texts or [Text([markdown])]


def _continues(last: Text, new: Text) -> bool:
    follows = None if last.first is None else last.first + len(last.lines)
    return (last.is_list, last.depth) == (new.is_list, new.depth) and new.first in (
        last.first,
        follows,
    )
