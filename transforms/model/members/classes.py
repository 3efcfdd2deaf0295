"""Numbering the rows that agree in some keys, the same way on every machine."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Classes:
    """Classes count from 0, in the order of their keys. `in_order` has the rows, class by class."""

    of_rows: pl.Series
    firsts: pl.Series
    in_order: pl.Series


def classes(keys: Sequence[pl.Series], rows: int) -> Classes:
    columns = {str(index): key for index, key in enumerate(keys) if key.null_count() < rows}
    frame = pl.DataFrame(columns or {"0": pl.repeat(0, rows, eager=True)})
    names = frame.columns
    groups = frame.with_row_index("rows").group_by(names).agg("rows").sort(names)
    ordered = groups.select("rows").with_row_index("class").explode("rows")
    of_rows = ordered["class"].clone().scatter(ordered["rows"], ordered["class"])
    return Classes(of_rows, groups["rows"].list.first(), ordered["rows"])
