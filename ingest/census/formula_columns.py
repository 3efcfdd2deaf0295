"""The census's columns that formulas read."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import polars as pl

from pensiun.ingest.census.columns import named
from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.review.unread import WRITTEN_DATE, about_members
from pensiun.ingest.census.table import Table
from pensiun.ingest.grids.sheet import STORED_NUMBER
from pensiun.ingest.words import meanings, squash
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal, suggest
from pensiun.schemas.formulas import (
    COMPARISONS,
    Call,
    Column,
    Constant,
    Formula,
    Kind,
    Mention,
    walk,
)


@dataclass(frozen=True)
class Wanted:
    """`kind` is None where a formula only asks whether the cell is empty, or compares it
    with another column.
    """

    kind: Kind | None
    mention: Mention


def wanted_by(formulas: Iterable[Formula]) -> dict[str, Wanted]:
    """By each column's name in the tree."""
    wanted: dict[str, Wanted] = {}
    for mention in (mention for formula in formulas for mention in formula.mentions):
        if not (column := mention.column):
            continue
        known = wanted.get(column.name)
        if known and known.kind and column.kind not in (None, known.kind):
            kinds = {"here": column.kind, "there": known.kind, "key": known.mention.span.key}
            raise refusal("column-of-two-kinds", mention.span.place, word=mention.word, **kinds)
        if not known or not known.kind:
            wanted[column.name] = Wanted(column.kind, mention)
    return wanted


def with_compared_kinds(
    wanted: dict[str, Wanted], formulas: Iterable[Formula], tables: Sequence[Table]
) -> dict[str, Wanted]:
    """Two columns that are compared take a kind that either has, or else that of their cells."""
    wanted = dict(wanted)
    for formula, node in ((each, node) for each in formulas for node in walk(each.tree)):
        if not isinstance(node, Call) or node.name not in COMPARISONS:
            continue
        names = [a.name for a in node.arguments if isinstance(a, Column) and a.kind is None]
        if len(names) < 2:
            continue
        pair = [wanted[name] for name in names]
        kinds = {each.kind for each in pair if each.kind}
        kind = kinds.pop() if kinds else _kind_of(pair, tables, node.name in ("=", "<>"))
        if kinds:
            raise refusal("unlike-columns", formula.key, names=[each.mention.word for each in pair])
        wanted |= {name: replace(wanted[name], kind=kind) for name in names}
    return wanted


def _kind_of(columns: list[Wanted], tables: Sequence[Table], may_be_text: bool) -> Kind:
    found = ((table, position(table, each.mention.word)) for table in tables for each in columns)
    cells = pl.concat(table.body[f"c{at}"].alias("cell") for table, at in found if at is not None)
    cells = (
        cells.to_frame().filter(~is_blank(pl.first()))["cell"].str.strip_chars(f" {STORED_NUMBER}")
    )
    if 2 * cells.str.contains(WRITTEN_DATE).sum() > len(cells) > 0 and not _are_numbers(cells):
        return "date"
    return "text" if may_be_text and not _are_numbers(cells) else "number"


def _are_numbers(cells: pl.Series) -> bool:
    """Ids are not: they may start with a zero, or have more digits than a number keeps."""
    is_number = cells.str.contains(
        r"(?i)^(rp\.? ?)?-?(\d{1,3}([., ]\d{3})+|\d{1,15})([.,]\d+)? ?%?$"
    )
    return 2 * is_number.sum() > len(cells) and not cells.str.contains(r"^0\d|\d{16}$").any()


def position(table: Table, word: str) -> int | None:
    """By its header, or by the name of the field that it became."""
    hits = named(table.header.levels, word)
    if len(hits) > 1:
        raise refusal("formula-column-repeated", table.place, word=word)
    return next(iter(hits or table.fields.get(word.lower(), [])), None)


def check_names(tables: Sequence[Table], formulas: Sequence[Formula]) -> None:
    headers = [title for table in tables for title in table.header.titles if title]
    others = {title.lower(): table for table in tables for title in table.others.values()}
    for formula in formulas:
        for mention in formula.mentions:
            word, place = mention.word, mention.span.place
            if mention.column and all(position(table, word) is None for table in tables):
                hint = suggest(word, [*headers, *formula.known])
                raise refusal(
                    "unknown-name", place, word=word, census=str(tables[0].place), hint=hint
                )
            if not mention.column and word in others:
                raise refusal("name-is-column", place, word=word, census=str(others[word].place))


def tested_texts(formulas: Iterable[Formula]) -> set[tuple[str, str]]:
    """Each column that a formula holds against a text, with that text."""
    return {
        (column.name, str(text.value))
        for formula in formulas
        for node in walk(formula.tree)
        if isinstance(node, Call) and node.name in ("=", "<>")
        for column, text in (node.arguments, node.arguments[::-1])
        if isinstance(column, Column) and isinstance(text, Constant) and text.kind == "text"
    }


def matches(
    members: pl.DataFrame, formulas: Iterable[Formula], titles: dict[str, str]
) -> dict[tuple[str, str], int]:
    """By header and tested text: how many members have it."""
    return {
        (titles[name], text): int((members[name].str.to_lowercase() == text).sum())
        for name, text in sorted(tested_texts(formulas))
    }


def unmatched_texts(
    rows: pl.DataFrame, formulas: Iterable[Formula], titles: dict[str, str]
) -> Iterator[Diagnostic]:
    """A text that no cell has makes its test false for everyone, and one test misses synonyms
    and slips of the pen."""
    tests = tested_texts(formulas)
    for name, text in sorted(tests):
        column, title = rows[name].str.to_lowercase(), titles[name]
        counts = dict(column.drop_nulls().value_counts().rows())
        cells = sorted(counts)
        untested = [cell for cell in cells[:200] if (name, cell) not in tests]
        kind = meanings("contract").get(squash(text))
        alike = [c for c in untested if kind and meanings("contract").get(squash(c)) == kind]
        near = get_close_matches(text, untested, 3, 0.8)
        # Among codes, one that differs by a digit or a last letter is another code.
        rare = [c for c in near if 3 * counts[c] <= counts.get(text, 0) and _is_a_slip(c, text)]
        if others := alike or rare:
            members = rows.filter(column.is_in(others))
            values = {"text": text, "title": title, "other": members[name][0]}
            found = diagnose("synonym-untested" if alike else "near-miss", **values)
            yield about_members(found, members, members[name]).concerning(title)
        elif text not in counts:
            has = f', but has "{near[0]}"' if near else ""
            found = diagnose("text-never-found", text=text, title=title, near=has).concerning(title)
            yield found if near else found.weighing("warning")


def _is_a_slip(cell: str, text: str) -> bool:
    if squash(cell) == squash(text):
        return True
    stems = [re.sub(r"[\W\d]+[a-z]?$|\d+|\b[ivx]+\b", "", each).strip() for each in (cell, text)]
    return stems[0] != stems[1] and len(text) > 3 and not re.match(r"(non|not|tidak|un)", cell)


def doubtful_shares(
    rows: pl.DataFrame, formulas: Iterable[Formula], titles: dict[str, str]
) -> Iterator[Diagnostic]:
    """A column that ACCOUNT takes as a share or a return, and that has 3 for 3%."""
    calls = (node for formula in formulas for node in walk(formula.tree) if isinstance(node, Call))
    rates = (rate for call in calls if call.name == "ACCOUNT" for rate in call.arguments[1:])
    for name in sorted({rate.name for rate in rates if isinstance(rate, Column)}):
        if len(members := rows.filter(pl.col(name) > 1)):
            values = {"title": titles[name], "row": members["row"][0], "example": members[name][0]}
            yield about_members(diagnose("account-column", **values), members, members[name])
