"""Numbers as people write them. The decimal mark is decided for a column, never for a cell."""

from dataclasses import dataclass

import polars as pl

from pensiun.ingest.grids.sheet import STORED_NUMBER

CELL = pl.col("cell")
_PLAIN = r"^-?([0-9]+(\.[0-9]{1,2}|\.[0-9]{4,})?|0\.[0-9]+)$"  # all but what could be thousands
_SPACES = [" ", "\u00a0", "\u202f", "\u2009", "\t", "'", "’"]
_CURRENCY = ["rupiah", "rp.", "rp", "idr"]


def _pattern(decimal: str, group: str) -> str:
    point, groups = f"[{decimal}]", f"([{group}][0-9]{{3}})+|([\\s'’][0-9]{{3}})+"
    number = f"([0-9]+|[1-9][0-9]{{0,2}}({groups}))({point}([0-9]+|-+))?(e[+-]?[0-9]+)?"
    number = f"({number}|[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+[{group}]-+)"  # as in 5.000.000.-
    money = rf"'?[-−+(]?\s*(rp\.?|idr)?\s*[-−(]?\s*{number}\s*\)?\s*(rupiah|rp|idr)?"
    return rf"(?i)^\s*({money}|-?{point}[0-9]+)\s*$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class AmbiguousNumberError(Exception):
    """The cell at `index` could be a thousand times more or less."""

    def __init__(self, index: int) -> None:
        self.index = index


@dataclass(frozen=True)
class Numbers:
    """`values` is null where a cell is no number. `decimal` is None where no cell has a mark."""

    values: pl.Series
    decimal: str | None


def read_numbers(cells: pl.Series, decimal: str | None = None, is_small: bool = False) -> Numbers:
    """`is_small` says that no value reaches a thousand, so that 12.345 can mean one thing only."""
    whole = cells.cast(pl.Int64, strict=False)
    if whole.null_count() == cells.null_count():
        return Numbers(whole.cast(pl.Float64), None)
    if decimal != "," and cells.str.contains(_PLAIN).all():
        has_point = cells.str.contains(".", literal=True).any()
        return Numbers(cells.cast(pl.Float64), "." if has_point else None)

    frame = cells.to_frame("cell").with_columns(
        CELL.str.contains(pattern).alias(mark) for mark, pattern in _PATTERNS.items()
    )
    mark = decimal or _decimal_mark(frame, is_small)
    point, group = (",", ".") if mark == "," else (".", ",")
    removed = [*_CURRENCY, *_SPACES, ".--", ".-", ",--", ",-", group, ")", "+"]
    swaps = dict.fromkeys(removed, "") | {"(": "-", "−": "-", point: "."}
    written = CELL.str.replace_many(swaps, ascii_case_insensitive=True, leftmost=True)
    stored = pl.when(CELL.str.starts_with(STORED_NUMBER)).then(CELL.str.strip_prefix(STORED_NUMBER))
    values = pl.when(point).then(written).otherwise(stored).cast(pl.Float64, strict=False)
    numbers = frame.select(values).to_series()
    return Numbers(numbers.set(~numbers.is_finite().fill_null(True), None), mark)


def _decimal_mark(frame: pl.DataFrame, is_small: bool) -> str | None:
    """The mark that the cells which can be read in only one way agree on."""
    point, comma = frame["."], frame[","]
    evidence = {".": (point & ~comma).sum(), ",": (comma & ~point).sum()}
    marks = [mark for mark, cells in evidence.items() if cells]
    if len(marks) == 1:
        return marks[0]
    either_way = (point & comma & frame["cell"].str.contains("[0-9][.,][0-9]")).arg_true()
    if len(either_way) and is_small and not marks:
        return "," if "," in frame["cell"][either_way[0]] else "."
    if len(either_way):
        raise AmbiguousNumberError(either_way[0])
    # Both marks are in use: the cells with the rarer one are reported as bad.
    return max(marks, key=lambda mark: evidence[mark], default=None)
