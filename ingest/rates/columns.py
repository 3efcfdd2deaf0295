"""The columns of a small table of rates, wherever they stand in its file."""

import io
import re
from dataclasses import replace

from pensiun.ingest.grids.files import read_sheets
from pensiun.ingest.grids.headings import stacked
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet
from pensiun.ingest.rates import hmd, keys
from pensiun.ingest.rates.doubts import SEX_ROLES, sex_named
from pensiun.ingest.rates.grid import PER_CENT, PER_THOUSAND, Column, Grid, lines_of, some_of
from pensiun.ingest.words import is_among, meanings, tokens, words
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import TableFile

AXES = ("age_to", "service", "year")


def role_of(title: str) -> str | None:
    """A key of `rate_headers` in the words, or male_lx or female_lx."""
    known = meanings("rate_headers")
    parts = tokens(PER_CENT.sub(" ", PER_THOUSAND.sub(" ", title)))
    units = (*words("yearly"), *words("monthly"), "per", "in", "of", "dalam")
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
    # Under any other headers, the only two columns of values may name a sex each.
    unknown = {at: sex_named(title) for at, title in enumerate(titles) if title and not roles[at]}
    sexes = sorted(filter(None, unknown.values()))
    if sexes == ["F", "M"] and len(unknown) == 2 and {"male", "female", "rate"}.isdisjoint(roles):
        stems = {tuple(w for w in tokens(titles[at]) if not sex_named(w)) for at in unknown}
        if len(stems) == 1 and not _names_other_rates(*stems.pop()):
            return [SEX_ROLES[sex] if (sex := unknown.get(at)) else r for at, r in enumerate(roles)]
    return roles


def _names_other_rates(*said: str) -> bool:
    others = (*words("other_rates"), *words("monthly"), *words("rate_headers")["derived"], "lx")
    return not set(said).isdisjoint(others)


def picked_sheets(sheets: list[Sheet], source: TableFile) -> list[Sheet]:
    if source.sheet is None:
        return sheets
    if chosen := [sheet for sheet in sheets if is_among(sheet.name or "", [source.sheet])]:
        return [replace(chosen[0], is_hidden=False)]
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name) or "none"
    raise refusal("no-such-rate-sheet", source.file, sheet=source.sheet, names=names)


def read_grid(content: bytes, source: TableFile, key: str, expected: str) -> Grid:
    if not (grid := find_grid(content, source, key)):
        raise refusal("no-rate-table", source.file, expected=expected)
    return grid


def find_grid(content: bytes, source: TableFile, key: str) -> Grid | None:
    """The one table with a `key` column, "age", "service" or "term", and others beside it."""
    label = source.file
    sheets = hmd.read_years(content, label) or read_sheets(io.BytesIO(content), label)
    sheets = [sheet for sheet in picked_sheets(sheets, source) if not sheet.is_hidden]
    found = [(sheet, grid) for sheet in sheets if (grid := _grid(sheet, label, key))]
    has_terms = any(keys.term(cell) for _, grid in found for cell in grid.key.cells.values())
    if key == "term" and not has_terms:
        across = [(sheet, grid) for sheet in sheets if (grid := _across(sheet, label))]
        found = across or found
    if len(found) > 1:
        names = some_of([sheet.name or "" for sheet, _ in found])
        raise refusal("rival-rate-sheets", label, count=len(found), names=names, path=label)
    if not found:
        return None
    grid = found[0][1]
    if source.column is None:
        return grid
    chosen = [column for column in grid.columns if is_among(column.title, [source.column])]
    if len(chosen) != 1:
        titles = some_of([column.title for column in grid.columns])
        raise refusal("no-such-rate-column", label, column=source.column, titles=titles)
    role = "lx" if (chosen[0].role or "").endswith("lx") else "rate"
    axes = [column for column in grid.columns if column.role in AXES]
    return replace(grid, columns=[*axes, replace(chosen[0], role=role)], is_picked=True)


def _grid(sheet: Sheet, label: str, key: str) -> Grid | None:
    rows, numbers = lines_of(sheet)
    read = keys.term if key == "term" else keys.band
    for start, row in enumerate(rows[:50]):
        at = next((i for i, cell in enumerate(row) if cell and role_of(cell) == key), None)
        following = rows[start + 1][at] if at is not None and start + 1 < len(rows) else ""
        # A line such as "Tenor dalam bulan", or "x,y", may stand above the header.
        names_values = any(role_of(cell) for i, cell in enumerate(row) if cell and i != at)
        if at is None or (
            role_of(following) == key and _is_above(row, rows[start + 1], names_values)
        ):
            continue
        below = range(start + 1, min(start + 4, len(rows)))
        stop = next((i for i in below if read(rows[i][at]) is not None), start + 1)
        # A row of groups, such as Pria and Wanita, may stand above the key's own header.
        above = rows[start - 1] if start else []
        start -= {"male", "female"} <= {role_of(cell) for cell in above[at + 1 :] if cell}
        if sum(map(any, zip(*rows[start:stop], strict=True))) > 1:
            grid = _below(sheet, label, rows, numbers, range(start, stop), at)
            after = max([numbers[stop - 1], *(row for c in grid.columns for row in c.cells)])
            beside = [i for i in below if i < stop and _is_row_of_figures(rows[i], at)]
            # Ages that end early are refused where one is needed, but a curve runs on.
            last = numbers.index(after) + 1
            if key != "age" and last < len(rows) and read(rows[last][at]) is not None:
                beside.append(last)
            strays = ((numbers[i], " ".join(filter(None, rows[i]))) for i in beside)
            return replace(grid, strays=tuple((n, s.replace(STORED_NUMBER, "")) for n, s in strays))
    return None


def _is_above(row: list[str], header: list[str], names_values: bool) -> bool:
    is_whole = sum(bool(role_of(cell)) for cell in header if cell) > 1
    return sum(map(bool, row)) == 1 or (is_whole and not names_values and len("".join(row)) < 5)


def _is_row_of_figures(row: list[str], at: int) -> bool:
    """With a key that cannot be read. A header's own figures are years, or the services across."""
    figures = (re.fullmatch(r"\W?\d*[.,]\d+ ?[%‰]?|\W?\d+ ?[%‰]", cell) for cell in row[at + 1 :])
    return any(figures)


def _across(sheet: Sheet, label: str) -> Grid | None:
    """A row of terms, and under it a row of rates for each date."""
    rows, _ = lines_of(sheet)
    for start, row in enumerate(rows[:50]):
        at = [i for i, cell in enumerate(row) if cell and keys.term(cell) is not None]
        if len(at) < 3 or not at[0] or len(at) < sum(map(bool, row[at[0] :])):
            continue
        corner, body = row[at[0] - 1], [r for r in rows[start + 1 :] if any(r[i] for i in at)]
        has_units = all(re.search(r"(?i)\d[\s-]*[a-df-z]", row[i]) for i in at)
        if not body or not (has_units or role_of(corner) == "term"):
            return None
        titles = [line[at[0] - 1].lstrip(STORED_NUMBER).removesuffix(" 00:00:00") for line in body]
        columns = [
            Column(title or "rate", None, {i: line[i] for i in at if line[i]})
            for title, line in zip(titles, body, strict=True)
        ]
        others = (line for line in rows if line is not row and not any(line[i] for i in at))
        remarks = [" ".join(filter(None, line)) for line in others if any(line)]
        key = Column(corner, "term", {i: row[i] for i in at})
        return Grid(label, key, columns, remarks, is_across=True)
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
        raise refusal("rate-row-too-long", label, row=min(column.cells))
    remarks = [" ".join(filter(None, row)) for row in (*rows[: header.start], *rows[body.stop :])]
    others = [column for index, column in enumerate(columns) if index != at and column.title]
    return Grid(label, columns[at], others, list(filter(None, remarks)))
