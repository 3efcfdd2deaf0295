"""The census's columns that formulas read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import polars as pl

from pensiun.ingest.census.columns import named
from pensiun.ingest.census.table import Table
from pensiun.ingest.words import meanings, squash
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import PensiunError, suggest
from pensiun.schemas.formulas import NAMES, Call, Column, Constant, Formula, Kind, Mention, walk


@dataclass(frozen=True)
class Wanted:
    """`kind` is None where a formula only asks whether the cell is empty."""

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
            raise PensiunError(
                mention.place.say(
                    f"{mention.word} is used as {column.kind} here, and as {known.kind} in "
                    f"{known.mention.place.key}. Use it as one kind."
                )
            )
        if not known or not known.kind:
            wanted[column.name] = Wanted(column.kind, mention)
    return wanted


def position(table: Table, word: str) -> int | None:
    """By its header, or by the name of the field that it became."""
    hits = named(table.header.levels, word)
    if len(hits) > 1:
        raise PensiunError(
            f'{table.place} has more than one column "{word}", which a formula reads. Rename one.'
        )
    return next(iter(hits or table.fields.get(word.lower(), [])), None)


def check_names(tables: Sequence[Table], formulas: Sequence[Formula]) -> None:
    headers = [title for table in tables for title in table.header.titles if title]
    others = {title.lower(): table for table in tables for title in table.others.values()}
    for formula in formulas:
        for mention in formula.mentions:
            word, place = mention.word, mention.place
            if mention.column and all(position(table, word) is None for table in tables):
                near = suggest(word, [*headers, *NAMES, *formula.known])
                raise PensiunError(
                    place.say(f'"{word}" is no name, term or column of {tables[0].place}. {near}')
                )
            if not mention.column and word in others:
                raise PensiunError(
                    place.say(
                        f"{word} is also a column of {others[word].place}. Write [{word}] for the "
                        "column, or rename one of them."
                    )
                )


def unmatched_texts(
    rows: pl.DataFrame, formulas: Iterable[Formula], titles: dict[str, str]
) -> Iterator[Doubt]:
    """A text that no cell has makes its test false for everyone, and one test misses synonyms."""
    tests = {
        (column.name, str(text.value))
        for formula in formulas
        for node in walk(formula.tree)
        if isinstance(node, Call) and node.name in ("=", "<>")
        for column, text in (node.arguments, node.arguments[::-1])
        if isinstance(column, Column) and isinstance(text, Constant) and text.kind == "text"
    }
    for name, text in sorted(tests):
        cells = sorted(rows[name].unique().drop_nulls().str.to_lowercase().unique())
        untested = [cell for cell in cells[:200] if (name, cell) not in tests]
        kind = meanings("contract").get(squash(text))
        if alike := [c for c in untested if kind and meanings("contract").get(squash(c)) == kind]:
            yield Doubt(
                f'A formula tests for "{text}". The column "{titles[name]}" also has "{alike[0]}", '
                "which may mean the same. If it does, test for both, with OR.",
                titles[name],
            )
        if alike or text in cells:
            continue
        near = get_close_matches(text, untested, 1, 0.8)
        found = f', but has "{near[0]}"' if near else ""
        yield Doubt(
            f'A formula tests for "{text}". The column "{titles[name]}" has no such cell{found}.',
            titles[name],
            "doubt" if near else "warning",
        )
