"""Sums over the rows of a ledger that can still be reached from some of them."""

import polars as pl

from pensiun.transforms.columns import once, padded, ranges, row_numbers, true_rows, where


class Stretches:
    """A stretch is a run of a cell's rows in which nobody is certain to leave, so that each can be
    reached from those before it. `ends` marks the last of each, and `points` are some rows."""

    def __init__(self, ends: pl.Series, points: pl.Series) -> None:
        self._ends, self._points, count = ends, points, len(ends)
        # The row 1, 2, 4 … further on, or `count` for none. A sum then takes as many steps, where
        # polars would take one for each stretch.
        self._leaps, leap = [], padded(where(ends, count, row_numbers(count) + 1), count)
        while leap.min() != count:
            self._leaps.append(leap)
            leap = leap[leap]

    def onwards(self, values: pl.Series) -> pl.Series:
        """By point: the sum from its row to the end of the stretch."""
        sums = padded(values)
        for leap in self._leaps:
            sums = sums + sums[leap]
        return sums[self._points]

    @once
    def _last(self) -> pl.Series:
        lasts = true_rows(self._ends)
        return lasts[lasts.search_sorted(self._points)]

    def pairs(self, counts: pl.Series) -> tuple[pl.Series, pl.Series]:
        """Each point with each exit that it can reach. `counts` has the exits on each row."""
        stops = counts.cum_sum()
        return ranges((stops - counts)[self._points], stops[self._last])
