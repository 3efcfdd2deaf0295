"""A formula's table, from a file of two columns."""

import io

import polars as pl

from pensiun.ingest.grids.files import read_sheets
from pensiun.ingest.grids.sheet import Sheet
from pensiun.ingest.rates import keys
from pensiun.ingest.rates.columns import Column, Grid, picked_sheets
from pensiun.ingest.words import is_among
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import TableFile


def read_steps(content: bytes, source: TableFile) -> dict[float, float]:
    label = source.file
    sheets = picked_sheets(read_sheets(io.BytesIO(content), label), source)
    found = [columns for sheet in sheets if (columns := _columns(sheet))]
    if len(found) != 1:
        raise PensiunError(
            f"{label} must hold one table, of keys and values. Where it has several sheets, pick "
            f'one, as {{ file = "{label}", sheet = "..." }}.'
        )
    key, *others = found[0]
    chosen = [c for c in others if source.column is None or is_among(c.title, [source.column])]
    if len(chosen) != 1:
        titles = ", ".join(f'"{column.title}"' for column in others)
        raise PensiunError(
            f"{label} needs one column of values. Pick from {titles}, as "
            f'{{ file = "{label}", column = "..." }}.'
        )
    grid = Grid(label, key, chosen, [])
    # A band's step is where it starts.
    starts = {
        row: f"{band[0]:.0f}" if (band := keys.band(cell)) and band[0] < band[1] else cell
        for row, cell in key.cells.items()
    }
    at = grid.numbers(Column(key.title, None, starts), is_rate=False)
    is_rate = "%" in chosen[0].title + "".join(chosen[0].cells.values())
    values, steps = grid.numbers(chosen[0], is_rate), {}
    for row in sorted({*at, *values}):
        if row not in at or row not in values or at[row] in steps:
            raise PensiunError(
                f"{label}, row {row}: a key is missing or repeated, or has no value. Correct it."
            )
        steps[at[row]] = values[row]
    return steps


def _columns(sheet: Sheet) -> list[Column]:
    """From the first row that starts with a figure, to the last. A header is optional."""
    rows = [[(cell or "").strip() for cell in row] for row in sheet.cells.rows()]
    filled = [list(filter(None, row)) for row in rows]
    figures = pl.Series([row[0] if len(row) > 1 else "" for row in filled], dtype=pl.String)
    body = figures.str.contains(r"(?i)^(\W|rp|idr)*\d").arg_true()
    if body.is_empty() or sheet.is_hidden:
        return []
    first, numbers = body[0], sheet.rows
    titles = (
        sheet.cells.columns
        if sheet.has_names
        else rows[first - 1]
        if first
        else [""] * sheet.cells.width
    )
    columns = (
        Column(
            title,
            None,
            {numbers[i]: rows[i][at] for i in range(first, body[-1] + 1) if rows[i][at]},
        )
        for at, title in enumerate(titles)
    )
    return [column for column in columns if column.cells]
