"""A formula's table, from a file of two columns."""

import io
import re
from dataclasses import replace

from pensiun.ingest.grids.files import read_sheets
from pensiun.ingest.grids.sheet import Sheet
from pensiun.ingest.rates import doubts, keys
from pensiun.ingest.rates.columns import picked_sheets
from pensiun.ingest.rates.grid import Column, Grid
from pensiun.ingest.words import is_among, says_scaled
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import TableFile

_FIGURE = re.compile(r"(?i)(\W|rp|idr)*\d")


def read_steps(content: bytes, source: TableFile) -> dict[float, float]:
    label = source.file
    sheets = picked_sheets(read_sheets(io.BytesIO(content), label), source)
    found = [grid for sheet in sheets if (grid := _grid(sheet, label))]
    if len(found) != 1:
        raise PensiunError(
            f"{label} must hold one table, of keys and values. Where it has several sheets, pick "
            f'one, as {{ file = "{label}", sheet = "..." }}.'
        )
    key, others = found[0].key, found[0].columns
    chosen = [c for c in others if source.column is None or is_among(c.title, [source.column])]
    if len(chosen) != 1:
        titles = ", ".join(f'"{column.title}"' for column in others)
        raise PensiunError(
            f"{label} needs one column of values. Pick from {titles}, as "
            f'{{ file = "{label}", column = "..." }}.'
        )
    grid = replace(found[0], columns=chosen)
    for text in filter(says_scaled, (key.title, chosen[0].title, *grid.remarks)):
        raise PensiunError(f'{label}: "{text}" says thousands or millions. Give amounts in full.')
    for stop in doubts.stops(grid, chosen):
        raise PensiunError(stop.message)
    starts = {row: _start(cell) for row, cell in key.cells.items()}
    at = grid.numbers(Column(key.title, None, starts), is_rate=False)
    signs = chosen[0].title + "".join(chosen[0].cells.values())
    is_rate = bool(
        grid.stated_unit or re.search(r"(?i)%|‰|persen|per ?(cent|mil|1[.,]?000)", signs)
    )
    values, steps = grid.numbers(chosen[0], is_rate), {}
    for row in sorted({*at, *values}):
        if row not in at or row not in values or at[row] in steps:
            raise PensiunError(
                f"{label}, row {row}: a key is missing or repeated, or has no value. Correct it."
            )
        steps[at[row]] = values[row]
    return steps


def _start(cell: str) -> str:
    """A band's step is where it starts. Only whole ones are read: 60.000 may be sixty."""
    band = None if re.search(r"\d[.,]\d", cell) else keys.band(cell)
    return f"{band[0]:.0f}" if band and band[0] < band[1] else cell


def _is_step(cells: list[str]) -> bool:
    """A key may be in words, as "di bawah 3" is."""
    return len(cells) > 1 and bool(
        _FIGURE.match(cells[0]) or (re.search(r"\d", cells[0]) and _FIGURE.match(cells[1]))
    )


def _grid(sheet: Sheet, label: str) -> Grid | None:
    """From the first step to the last row with a value. A header is optional."""
    rows = [[(cell or "").strip() for cell in row] for row in sheet.cells.rows()]
    filled = [list(filter(None, row)) for row in rows]
    steps = [index for index, cells in enumerate(filled) if _is_step(cells)]
    if not steps or sheet.is_hidden:
        return None
    valued = (index for index, cells in enumerate(filled) if any(map(_FIGURE.match, cells[1:])))
    body, numbers = range(steps[0], max(steps[-1], *valued, 0) + 1), sheet.rows
    above = rows[: body.start] or [[""] * sheet.cells.width]
    titles = sheet.cells.columns if sheet.has_names else above.pop()
    columns = (
        Column(title, None, {numbers[i]: rows[i][at] for i in body if rows[i][at]})
        for at, title in enumerate(titles)
    )
    key, *others = (column for column in columns if column.cells)
    remarks = [" ".join(filter(None, row)) for row in (*above, *rows[body.stop :]) if any(row)]
    return Grid(label, key, others, remarks)
