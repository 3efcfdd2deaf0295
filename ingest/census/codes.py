"""Sex, status and reasons for leaving, in Indonesian or English. Only whole words count."""

from collections.abc import Mapping

import polars as pl

from pensiun.ingest.words import meanings, squash, tokens, words
from pensiun.schemas.frames import EXIT_REASON, READ_STATUS, SEX

_MOST_CODES = 1000


class AmbiguousSexError(Exception):
    """P could be pria or perempuan."""


def _coded(cells: pl.Series) -> tuple[pl.Series, list[str]]:
    """Each cell's place among the column's distinct texts, and those texts squashed."""

    def among(distinct: pl.Series) -> tuple[pl.Series, list[str]]:
        places = cells.cast(pl.Enum(distinct), strict=False).to_physical()
        return places, [squash(cell) for cell in distinct]

    found = among(cells.head(_MOST_CODES).unique().drop_nulls())
    if found[0].null_count() == cells.null_count():  # The first rows usually show every code.
        return found
    distinct = cells.unique().drop_nulls()
    if len(distinct) > _MOST_CODES:  # The column holds something else: the commonest will do.
        counts = cells.drop_nulls().value_counts(name="n")
        distinct = counts.sort(["n", cells.name], descending=True)[cells.name].head(_MOST_CODES)
    return among(distinct)


def _decode(
    coded: tuple[pl.Series, list[str]], known: Mapping[str, str], dtype: pl.Enum
) -> pl.Series:
    places, seen = coded
    return pl.Series(places.name, [known.get(word) for word in seen], dtype=dtype)[places]


def _squashed(codes: Mapping[str, str]) -> dict[str, str]:
    return {squash(code): meaning for code, meaning in codes.items()}


def read_sexes(cells: pl.Series, header: str, codes: Mapping[str, str]) -> pl.Series:
    coded, known = _coded(cells), meanings("sex") | _squashed(codes)
    if "p" in coded[1] and "p" not in known:
        beside = {*coded[1], *tokens(header)}
        female, male = (
            bool(beside & set(map(squash, words("p")[sense]))) for sense in ("is_female", "is_male")
        )
        if female == male:
            raise AmbiguousSexError
        known["p"] = "F" if female else "M"
    return _decode(coded, known, SEX)


def read_statuses(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    gone = ("withdrawal", "death", "redundancy")
    known = {word: "left" for word, reason in meanings("exit_reason").items() if reason in gone}
    return _decode(_coded(cells), known | meanings("status") | _squashed(codes), READ_STATUS)


def read_reasons(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    return _decode(_coded(cells), meanings("exit_reason") | _squashed(codes), EXIT_REASON)


def read_married(cells: pl.Series) -> pl.Series:
    """As the chance of having a spouse: 1 or 0."""
    answers = _decode(_coded(cells), meanings("married"), pl.Enum(["no", "yes"]))
    return answers.to_physical().cast(pl.Float64)
