"""The columns of a small table of rates, wherever they stand in its file."""

import io
import re
from dataclasses import replace

from pensiun.ingest.grids.files import read_sheets
from pensiun.ingest.grids.headings import stacked
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet
from pensiun.ingest.rates import hmd, keys
from pensiun.ingest.rates.grid import PER_CENT, PER_THOUSAND, Column, Grid
from pensiun.ingest.words import is_among, meanings, tokens, words
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import TableFile

AXES = ("age_to", "service", "year")


def role_of(title: str) -> str | None:
    """A key of `rate_headers` in the words, or male_lx or female_lx."""
    known = meanings("rate_headers")
    parts = tokens(PER_CENT.sub(" ", PER_THOUSAND.sub(" ", title)))
    units = (*words("yearly"), *words("monthly"), "per", "in", "dalam")
    joined = "".join(part for part in parts if part not in units) or "".join(parts)
    if joined in known:
        return known[joined]
    for cut in range(1, len(joined)):
        pair = {known.get(joined[:cut]), known.get(joined[cut:])}
        for sex in {"male", "female"} & pair:
            if pair in ({sex, "rate"}, {sex, "lx"}, {sex, "derived"}):
                return sex if "rate" in pair else "derived" if "derived" in pair else f"{sex}_lx"
        if pair in ({"age"}, {"rate"}, {"age", "age_to"}):
            return "age_to" if "age_to" in pair else pair.pop()
    return None


def _roles(titles: list[str]) -> list[str | None]:
    """L, P and W are sexes only as a pair: P is a woman beside L, and a man beside W."""
    roles = [role_of(title) for title in titles]
    letters = {letter for title in titles for letter in tokens(title)}
    for male, female in ("lp", "pw"):
        if {male, female} <= letters and "rate" not in roles:
            named = {male: "male", female: "female"}
            spelt = (" ".join(named.get(word, word) for word in tokens(title)) for title in titles)
            return [role or role_of(title) for role, title in zip(roles, spelt, strict=True)]
    return roles


def picked_sheets(sheets: list[Sheet], source: TableFile) -> list[Sheet]:
    if source.sheet is None:
        return sheets
    if chosen := [sheet for sheet in sheets if is_among(sheet.name or "", [source.sheet])]:
        return [replace(chosen[0], is_hidden=False)]
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name) or "none"
    raise PensiunError(f'{source.file} has no sheet "{source.sheet}". Its sheets: {names}.')


def read_grid(content: bytes, source: TableFile, key: str, expected: str) -> Grid:
    """The one table with a `key` column, "age" or "term", and others beside it."""
    label = source.file
    sheets = hmd.read_years(content, label) or read_sheets(io.BytesIO(content), label)
    sheets = picked_sheets(sheets, source)
    found = [(sheet, grid) for sheet in sheets if (grid := _grid(sheet, label, key))]
    found = [pair for pair in found if not pair[0].is_hidden]
    if len(found) > 1:
        names = ", ".join(f'"{sheet.name}"' for sheet, _ in found[-12:])
        raise PensiunError(
            f"{label} has {len(found)} sheets with such a table: {names}. "
            f'Pick one, as {{ file = "{label}", sheet = "..." }}.'
        )
    if not found:
        raise PensiunError(
            f"{label} lacks the columns: it needs a table with the columns {expected}."
        )
    grid = found[0][1]
    if source.column is None:
        return grid
    chosen = [column for column in grid.columns if is_among(column.title, [source.column])]
    if len(chosen) != 1:
        titles = ", ".join(f'"{column.title}"' for column in grid.columns)
        raise PensiunError(
            f'{label} has no single column "{source.column}". Its columns: {titles}.'
        )
    role = "lx" if (chosen[0].role or "").endswith("lx") else "rate"
    axes = [column for column in grid.columns if column.role in AXES]
    return replace(grid, columns=[*axes, replace(chosen[0], role=role)], is_picked=True)


def _grid(sheet: Sheet, label: str, key: str) -> Grid | None:
    rows = [[(cell or "").strip() for cell in row] for row in sheet.cells.rows()]
    numbers = sheet.rows.to_list()
    if sheet.has_names:
        rows, numbers = [sheet.cells.columns, *rows], [0, *numbers]
    read = keys.band if key == "age" else keys.term
    for start, row in enumerate(rows[:50]):
        at = next((i for i, cell in enumerate(row) if cell and role_of(cell) == key), None)
        following = rows[start + 1][at] if at is not None and start + 1 < len(rows) else ""
        is_a_title = sum(map(bool, row)) == 1 and role_of(following) == key  # "Tenor dalam bulan"
        if at is None or is_a_title:
            continue
        below = range(start + 1, min(start + 4, len(rows)))
        stop = next((i for i in below if read(rows[i][at]) is not None), start + 1)
        # A row of groups, such as Pria and Wanita, may stand above the key's own header.
        above = rows[start - 1] if start else []
        start -= {"male", "female"} <= {role_of(cell) for cell in above[at + 1 :] if cell}
        if sum(map(any, zip(*rows[start:stop], strict=True))) > 1:
            return _below(sheet, label, rows, numbers, range(start, stop), at)
    return None


def _below(
    sheet: Sheet, label: str, rows: list[list[str]], numbers: list[int], header: range, at: int
) -> Grid:
    lines = [[cell.lstrip(STORED_NUMBER) for cell in rows[i]] for i in header]
    titles = [" ".join(level) for level in stacked(lines, header.start, sheet.marks.merges)]
    # A line with no digit beside the key, below the last rate, is a footnote.
    rated = (
        index
        for index in range(header.stop, len(rows))
        if any(re.search(r"\d|^#", c) for i, c in enumerate(rows[index]) if i != at and titles[i])
    )
    body = range(header.stop, max(rated, default=header.stop - 1) + 1)
    columns = [
        Column(title, role, {numbers[i]: rows[i][index] for i in body if rows[i][index]})
        for index, (title, role) in enumerate(zip(titles, _roles(titles), strict=True))
    ]
    for column in (c for c in columns if not c.title and c.cells and sheet.separator):
        raise PensiunError(
            f"{label}, row {min(column.cells)}: more cells than headers. With decimal commas, "
            "separate the columns by semicolons."
        )
    remarks = [" ".join(filter(None, row)) for row in (*rows[: header.start], *rows[body.stop :])]
    others = [column for index, column in enumerate(columns) if index != at and column.title]
    return Grid(label, columns[at], others, list(filter(None, remarks)))
