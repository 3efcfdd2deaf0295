"""A formula's table, from a file of two columns."""

import io
import re
from dataclasses import replace

from pensiun.ingest.grids.files import read_sheets
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet
from pensiun.ingest.rates import doubts, keys
from pensiun.ingest.rates.columns import picked_sheets, role_of
from pensiun.ingest.rates.grid import Column, Grid
from pensiun.ingest.words import is_among, says_scaled, words
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import TableFile

_NUMBER = re.compile(r"(?i)(\W|rp|idr)*\d[\d.,]* ?%?")
_FIGURE = re.compile(r"(?i)(\W|rp|idr)*\d")


def read_steps(
    content: bytes, source: TableFile
) -> tuple[dict[float, float], tuple[Diagnostic, ...]]:
    label = source.file
    sheets = picked_sheets(read_sheets(io.BytesIO(content), label), source)
    found = [grid for sheet in sheets if (grid := _grid(sheet, label))]
    if len(found) != 1:
        raise refusal("not-one-table", label, path=label)
    grid = _two_columns(found[0], source.column)
    key, chosen = grid.key, grid.columns
    for text in filter(says_scaled, (key.title, chosen[0].title, *grid.remarks)):
        raise refusal("table-in-thousands", label, text=text)
    starts = {row: _start(cell) for row, cell in key.cells.items()}
    at = grid.numbers(Column(key.title, None, starts), is_rate=False)
    values, steps = grid.numbers(chosen[0], is_rate=grid.has_unit(chosen[0])), {}
    for row in sorted({*at, *values}):
        if row not in at or row not in values or at[row] in steps:
            raise refusal("bad-table-key", label, row=row)
        steps[at[row]] = values[row]
    return steps, tuple(doubts.stops(grid, chosen))


def _two_columns(grid: Grid, picked: str | None) -> Grid:
    """The keys come first, after any running number, unless the values are picked there."""
    columns = [grid.key, *grid.columns]
    if len(columns) > 2 and is_among(grid.key.title, words("running_number")):
        columns = grid.columns
    chosen = columns[1:] if picked is None else [c for c in columns if is_among(c.title, [picked])]
    is_a_key = [role_of(column.title) in ("age", "service") for column in columns]
    may_be_reversed = picked is None and any(is_a_key) and not is_a_key[0]
    if len(chosen) != 1 or len(columns) < 2 or may_be_reversed:
        choices = columns if may_be_reversed else columns[1:]
        raise refusal("no-value-column", grid.label, cure=grid.pick(choices))
    key = next(column for column in columns if column is not chosen[0])
    return replace(grid, key=key, columns=chosen)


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
    at = titles.index(key.title) if key.title else rows[body.start].index(filled[body.start][0])
    strays = [i for i in range(body.stop, len(rows))[:1] if _NUMBER.fullmatch(_start(rows[i][at]))]
    # A first step with its key in words, or with none, would pass for the header.
    if not sheet.has_names and any(map(_NUMBER.fullmatch, titles[at + 1 :])):
        is_year = all(re.fullmatch(r"\W?(19|20)\d\d|\D*", title) for title in titles[at + 1 :])
        strays += [] if is_year else [body.start - 1]
    elif not sheet.has_names and body.start and _NUMBER.fullmatch(_start(titles[at])):
        strays.append(body.start - 1)
    lines = ((numbers[i], " ".join(filled[i]).replace(STORED_NUMBER, "")) for i in sorted(strays))
    return Grid(label, key, others, remarks, strays=tuple(lines))
