"""Tables by age and something else: by service for a decrement, by year for improvement."""

import io
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from pensiun.ingest.grids.files import read_sheets
from pensiun.ingest.grids.sheet import STORED_NUMBER, Sheet
from pensiun.ingest.rates import doubts, files, hmd, keys, soa
from pensiun.ingest.rates.columns import find_grid, picked_sheets, read_grid, role_of
from pensiun.ingest.rates.doubts import SEX_ROLES, Use
from pensiun.ingest.rates.grid import Column, Grid, lines_of
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import TableFile
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import Sex

TwoWay = dict[int, dict[int, float]]  # by age, then by service or year
_USUAL_ENTRY = 25  # A wide table may leave out services that the young cannot have.


class Read(NamedTuple):
    table: TwoWay
    doubts: tuple[Diagnostic, ...] = ()


def _year(cell: str) -> int | None:
    found = re.fullmatch(r"\W*((?:19|2[01])\d\d)\s*(\+|and later)?", cell)
    return int(found[1]) if found else None


def _service(cell: str) -> int | None:
    """Where a band starts. It holds until the next."""
    band = keys.band(cell)
    return int(band[0]) if band and band[0] <= MAX_AGE and band[0] % 1 == 0 else None


@lru_cache(maxsize=64)
def read_by_service(
    content: bytes, source: TableFile, sex: Sex, kind: str, use: Use
) -> Read | None:
    """None if the file's rates depend on age alone."""
    if published := soa.read_published(content, source.file):
        table = _select(published, source, kind)
        return Read(table) if table else None
    is_wide = source.column is None and _wide(content, source, sex, _service)
    if kind != "mortality" and not is_wide and not find_grid(content, source, "age"):
        return _by_service_alone(content, source, sex, kind, use)
    return _from_grid(content, source, sex, "service", kind, use)


def _by_service_alone(
    content: bytes, source: TableFile, sex: Sex, kind: str, use: Use
) -> Read | None:
    if not (grid := find_grid(content, source, "service")):
        return None
    column = files.value_column(grid, (SEX_ROLES[sex], "rate"), "service and rate")
    values, rates = grid.numbers(column), {}
    if not values:
        raise refusal("no-rates", source.file)
    for row in sorted({*values, *grid.key.cells}):
        service = _service(grid.key.cells.get(row, ""))
        if service is None or service in rates or row not in values:
            raise refusal("bad-table-key", source.file, row=row)
        rates[service] = values[row]
    table = _checked(dict.fromkeys(range(MAX_AGE + 1), rates), source.file, kind)
    return Read(table, tuple(doubts.of_grid(grid, [column], kind, use)))


@lru_cache(maxsize=64)
def read_scale(content: bytes, source: TableFile, sex: Sex) -> Read:
    """A scale by age alone has the one year 0."""
    label = source.file
    if published := soa.read_published(content, label):
        if published.kind and not re.search("(?i)projection|improvement", published.kind):
            raise refusal("not-an-improvement-scale", label, kind=published.kind)
        part = soa.chosen_part(published, source.table, label)
        scale: TwoWay = {}
        is_year_first = "age" not in part.axes[0].lower()
        for key, rate in soa.numbers(part, label).items():
            age, *year = key[::-1] if is_year_first else key
            scale.setdefault(int(age), {})[int(year[0]) if year else 0] = rate
        return Read(_checked(scale, label, "improvement"))
    if two_way := _from_grid(content, source, sex, "year", "improvement", Use()):
        return two_way
    read = files.read_rates(content, source, "improvement", (sex,))
    stops = (d if d.severity == "warning" else d.weighing("stop") for d in read.doubts)
    return Read({age: {0: rate} for age, rate in read.by_sex[sex].items()}, tuple(stops))


def _checked(table: TwoWay, label: str, kind: str) -> TwoWay:
    files.without_gaps(dict.fromkeys(table, 0.0), label)
    for age, rates in table.items():
        files.check_range(rates, f"{label}, age {age}", "at", kind)
        if kind == "improvement" and len(rates) != max(rates) - min(rates) + 1:
            raise refusal("year-missing", label, age=age)
    return {age: dict(sorted(table[age].items())) for age in sorted(table)}


def _select(published: soa.Published, source: TableFile, kind: str) -> TwoWay | None:
    """A select table is by age at entry and year of duration, with the ultimate rates after it."""
    label = source.file
    parts = [soa.chosen_part(published, source.table, label)] if source.table else published.parts
    axes = [[axis.lower() for axis in part.axes] for part in parts]
    if not any("duration" in axis for names in axes for axis in names):
        return None
    shapes = ([["age", "duration"]], [["age", "duration"], ["age"]], [["duration"]])
    if axes not in shapes:
        soa.chosen_part(published, source.table, label)
        raise refusal("not-a-select-table", label, cure=soa.CURE)
    for part in parts:
        soa.chosen_part(soa.Published("", "", [part]), None, label)
    select, *ultimate = (soa.numbers(part, label) for part in parts)
    first, last = (int(pick(key[-1] for key in select)) for pick in (min, max))
    table: TwoWay = {}
    for (*entry, duration), rate in select.items():
        service = int(duration) - min(first, 1)
        for age in [int(entry[0]) + service] if entry else range(MAX_AGE + 1):
            table.setdefault(age, {})[service] = rate
    for (attained,), rate in ultimate[0].items() if ultimate else ():
        table.setdefault(int(attained), {})[last - min(first, 1) + 1] = rate
    if axes[0] == ["age", "duration"]:  # An entry age that the table lacks has no rate.
        for rates in table.values():
            gaps = (s for s in range(last - min(first, 1) + 1) if s not in rates)
            rates.update(dict.fromkeys(gaps, float("nan")))
    table = {age: rates for age, rates in table.items() if age <= MAX_AGE}
    given = {a: {s: q for s, q in rates.items() if q == q} for a, rates in table.items()}
    _checked(given, label, kind)
    return {age: dict(sorted(table[age].items())) for age in sorted(table)}


def _from_grid(
    content: bytes,
    source: TableFile,
    sex: Sex,
    axis: str,
    kind: str,
    use: Use,
) -> Read | None:
    label, read_key = source.file, _year if axis == "year" else _service
    if source.column is None and (grid := _wide(content, source, sex, read_key)):
        used = grid.columns
        slices = [(read_key(column.title) or 0, column, grid.numbers(column)) for column in used]
    else:
        grid = read_grid(content, source, "age", f"age, {axis} and rate")
        if not (second := next((c for c in grid.columns if c.role == axis), None)):
            return None
        column = files.value_column(grid, (SEX_ROLES[sex], "rate"), f"age, {axis} and rate")
        by_key: dict[int, dict[int, float]] = {}
        for row, rate in grid.numbers(column).items():
            if (key := read_key(second.cells.get(row, "").lstrip(STORED_NUMBER))) is None:
                raise refusal("bad-axis", label, row=row, axis=axis)
            by_key.setdefault(key, {})[row] = rate
        used, slices = [column], [(key, column, rates) for key, rates in by_key.items()]
    table: TwoWay = {}
    for key, column, rates in slices:
        for age, rate in files.by_age(grid, column, rates, kind).items():
            table.setdefault(age, {})[key] = rate
    if grid.is_wide and axis == "service":
        _require_full(table, {key: column.title for key, column, _ in slices}, label)
    return Read(_checked(table, label, kind), tuple(doubts.of_grid(grid, used, kind, use)))


def _require_full(table: TwoWay, titles: dict[int, str], label: str) -> None:
    """`titles` are by service."""
    for age, rates in table.items():
        for service, title in titles.items():
            if service not in rates and min(rates) < service <= age - _USUAL_ENTRY:
                raise refusal("cell-without-rate", label, title=title, age=age)


def _wide(
    content: bytes, source: TableFile, sex: Sex, read_key: Callable[[str], int | None]
) -> Grid | None:
    """A row of years, or of services, over a column of ages. Sheets may be named for the sexes."""
    if hmd.read_years(content, source.file):
        return None
    sheets = picked_sheets(read_sheets(io.BytesIO(content), source.file), source)
    sheets = [sheet for sheet in sheets if role_of(sheet.name or "") == SEX_ROLES[sex]] or sheets
    grids = [grid for sheet in sheets if (grid := _wide_grid(sheet, source.file, read_key))]
    if len(grids) > 1:
        raise refusal("rival-two-way-sheets", source.file, count=len(grids))
    return grids[0] if grids else None


def _wide_grid(sheet: Sheet, label: str, read_key: Callable[[str], int | None]) -> Grid | None:
    rows, numbers = lines_of(sheet)
    for index, row in enumerate(rows[:20]):
        keyed = [i for i, cell in enumerate(row) if cell and read_key(cell) is not None]
        if not keyed:
            continue
        first = keyed[0]
        if len(keyed) < 2 or not first or len(keyed) < sum(map(bool, row[first:])):
            if any(keys.band(cell) for cell in row[:1]):
                return None
            continue
        if row[first - 1] and role_of(row[first - 1]) not in ("age", "service", "year", None):
            return None
        body = [i for i in range(index + 1, len(rows)) if any(rows[i][at] for at in keyed)]
        key, *columns = (
            Column(row[at] or "age", None, {numbers[i]: rows[i][at] for i in body if rows[i][at]})
            for at in (first - 1, *keyed)
        )
        if re.search(r"(?i)entry|masuk|issue", key.title):
            raise refusal("by-entry-age", label)
        if len({read_key(column.title) for column in columns}) < len(columns):
            raise refusal("rate-column-repeated", label, row=numbers[index])
        corner = [cell for at, cell in enumerate(row) if at not in keyed]
        around = [*rows[:index], corner, *rows[max(body, default=index) + 1 :]]
        remarks = [" ".join(filter(None, line)) for line in around if any(line)]
        return Grid(label, key, columns, remarks, is_wide=True)
    return None
