"""A header of several rows into each column's words, top down."""

from collections.abc import Sequence

from pensiun.ingest.grids.sheet import Merge


def stacked(
    rows: Sequence[Sequence[str]], top: int, merges: Sequence[Merge]
) -> list[tuple[str, ...]]:
    """A group header has its text at the left, and also stands over the columns that follow.

    It reaches as far as its merge, or without one until a column has its own.
    """
    ends = {
        (merge.top - top, merge.left): merge.right
        for merge in merges
        if top <= merge.top < top + len(rows)
    }
    levels: list[tuple[str, ...]] = []
    previous, reach = [""] * len(rows), [0.0] * len(rows)
    for index, column in enumerate(map(list, zip(*rows, strict=True))):
        for depth, text in enumerate(column):
            if text:
                reach[depth] = ends.get((depth, index), float("inf"))
        first = next((depth for depth, text in enumerate(column) if text), None)
        # A cell with nothing below it is merged downwards, not across.
        if first is not None and previous[first]:
            column[:first] = [previous[d] if index <= reach[d] else "" for d in range(first)]
        levels.append(tuple(dict.fromkeys(filter(None, column))))
        previous = column
    return levels
