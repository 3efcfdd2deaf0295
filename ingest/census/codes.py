"""Sex, status and reasons for leaving, in Indonesian or English. Only whole words count."""

from collections.abc import Mapping

import polars as pl

from pensiun.ingest.words import meanings, squash, tokens, words
from pensiun.schemas.frames import EXIT_REASON, READ_STATUS, SEX

_MOST_CODES = 1000


class AmbiguousSexError(Exception):
    """P could be pria or perempuan."""


def _distinct(cells: pl.Series) -> dict[str, str]:
    distinct = cells.unique().drop_nulls()
    if len(distinct) > _MOST_CODES:  # The column holds something else: the commonest will do.
        counts = cells.drop_nulls().value_counts(name="n")
        distinct = counts.sort(["n", cells.name], descending=True)[cells.name].head(_MOST_CODES)
    return {cell: squash(cell) for cell in distinct}


def _decode(
    cells: pl.Series, seen: dict[str, str], known: Mapping[str, str], dtype: pl.Enum
) -> pl.Series:
    meant = pl.Series(cells.name, [known.get(word) for word in seen.values()], dtype=dtype)
    return meant.gather(cells.cast(pl.Enum(list(seen)), strict=False).to_physical())


def _squashed(codes: Mapping[str, str]) -> dict[str, str]:
    return {squash(code): meaning for code, meaning in codes.items()}


def read_sexes(cells: pl.Series, header: str, codes: Mapping[str, str]) -> pl.Series:
    seen, known = _distinct(cells), meanings("sex") | _squashed(codes)
    if "p" in seen.values() and "p" not in known:
        beside = {*seen.values(), *tokens(header)}
        female, male = (
            bool(beside & set(map(squash, words("p")[sense]))) for sense in ("is_female", "is_male")
        )
        if female == male:
            raise AmbiguousSexError
        known["p"] = "F" if female else "M"
    return _decode(cells, seen, known, SEX)


def read_statuses(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    gone = ("withdrawal", "death", "redundancy")
    known = {word: "left" for word, reason in meanings("exit_reason").items() if reason in gone}
    return _decode(
        cells, _distinct(cells), known | meanings("status") | _squashed(codes), READ_STATUS
    )


def read_reasons(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    return _decode(cells, _distinct(cells), meanings("exit_reason") | _squashed(codes), EXIT_REASON)


def read_married(cells: pl.Series) -> pl.Series:
    """As the chance of having a spouse: 1 or 0."""
    answers = _decode(cells, _distinct(cells), meanings("married"), pl.Enum(["no", "yes"]))
    return answers.to_physical().cast(pl.Float64)
