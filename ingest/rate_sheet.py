"""The columns of a small table of rates, as numbers, wherever they stand in its file."""

import io
import re
from dataclasses import dataclass

import polars as pl

from pensiun.ingest.files import read_sheets
from pensiun.ingest.numbers import AmbiguousNumberError, read_numbers
from pensiun.ingest.sheet import STORED_NUMBER, Sheet
from pensiun.ingest.words import meanings, tokens, words
from pensiun.schemas.errors import PensiunError

_PER_THOUSAND = re.compile(
    r"‰|per\s*(mil+e?|1[.,]?000|thousand|seribu|ribu)|(?<!\d)1[.,]?000(?![.,]?\d)", re.I
)
_PER_CENT = re.compile(r"%|per\s*cent|persen|pct", re.I)


@dataclass(frozen=True)
class Column:
    """`values` is by the file's own row number, and lacks the empty cells."""

    title: str
    values: dict[int, float]


def role_of(title: str) -> str | None:
    """One of age, term, rate, male, female, lx, male_lx and female_lx."""
    known = meanings("rate_headers")
    parts = tokens(_PER_CENT.sub(" ", _PER_THOUSAND.sub(" ", title)))
    parts = [part for part in parts if part not in (*words("yearly"), "per", "in", "dalam")]
    joined = "".join(parts)
    if joined in known:
        return known[joined]
    for cut in range(1, len(joined)):
        pair = {known.get(joined[:cut]), known.get(joined[cut:])}
        for sex in {"male", "female"} & pair:
            if pair in ({sex, "rate"}, {sex, "lx"}):
                return sex if "rate" in pair else f"{sex}_lx"
        if pair in ({"age"}, {"rate"}):
            return pair.pop()
    return None


def read_columns(content: bytes, label: str, key: str, expected: str) -> dict[str, Column]:
    """The columns by role, from the one sheet that has a `key` column with others beside it."""
    found = [
        (sheet, index)
        for sheet in read_sheets(io.BytesIO(content), label)
        if (index := _header_row(sheet, key)) is not None
    ]
    if len(found) != 1:
        problem = f"has {len(found)} sheets with such a table" if found else "lacks the columns"
        raise PensiunError(f"{label} {problem}: it needs one table with the columns {expected}.")
    sheet, index = found[0]
    titles = sheet.cells.columns if sheet.has_names else sheet.cells.row(index)
    body = sheet.cells[index + 1 :].with_row_index("row", sheet.first_row + index + 1)
    cells: dict[str, tuple[str, dict[int, str]]] = {}
    for title, column in zip(titles, body.drop("row"), strict=True):
        filled = {
            row: c.strip() for row, c in zip(body["row"], column, strict=True) if c and c.strip()
        }
        if role := role_of(title or ""):
            if role in cells:
                raise PensiunError(
                    f'{label}: "{cells[role][0]}" and "{title}" could each be the {role}. Keep one.'
                )
            cells[role] = title, filled
        elif not title and filled and sheet.separator:
            raise PensiunError(
                f"{label}, row {min(filled)}: more cells than headers. With decimal commas, "
                "separate the columns by semicolons."
            )
    # A line with no digit in the rate columns, below the last rate, is a footnote.
    rated = [
        row
        for role, (_, filled) in cells.items()
        if role != key
        for row, c in filled.items()
        if re.search(r"\d", c)
    ]
    last = max(rated, default=0)
    return {
        role: _numbers(label, role, title, {r: c for r, c in filled.items() if r <= last})
        for role, (title, filled) in cells.items()
    }


def _header_row(sheet: Sheet, key: str) -> int | None:
    rows = [sheet.cells.columns] if sheet.has_names else sheet.cells.head(50).rows()
    for index, row in enumerate(rows):
        roles = {role_of(cell) for cell in row if cell} - {None}
        if key in roles and len(roles) > 1:
            return -1 if sheet.has_names else index
    return None


def _numbers(label: str, role: str, title: str, cells: dict[int, str]) -> Column:
    rows, texts = list(cells), pl.Series(list(cells.values()), dtype=pl.String)
    is_rate = role in ("rate", "male", "female")
    bare = texts.str.strip_chars_end("%‰ ") if is_rate else texts
    try:
        numbers = read_numbers(bare, is_small=not role.endswith("lx")).values.to_list()
    except AmbiguousNumberError as error:
        raise PensiunError(
            f'{label}, row {rows[error.index]}, column "{title}": {texts[error.index]} '
            "is ambiguous. "
            "Write the column with one decimal mark, and none for thousands."
        ) from None
    unit = 1000 if _PER_THOUSAND.search(title) else 100 if _PER_CENT.search(title) else 1
    values, unsigned = {}, []
    for row, text, number in zip(rows, texts, numbers, strict=True):
        if number is None:
            raise PensiunError(
                f'{label}, row {row}, column "{title}": {text.lstrip(STORED_NUMBER)[:60]} is not '
                "a number. Correct it, or remove the row."
            )
        per = {"%": 100, "‰": 1000}.get(text[-1], unit) if is_rate else 1
        values[row] = number if per == 1 else float(f"{number / per:.15g}")
        if text[-1] not in "%‰":
            unsigned.append(abs(number))
    if is_rate and unit > 1 and 0 < max(unsigned, default=0) <= 1:
        raise PensiunError(
            f'{label}, column "{title}": the header says per '
            f"{'cent' if unit == 100 else 'thousand'}, "
            "but the values could be fractions already. Write fractions, under a "
            "header with no unit."
        )
    return Column(title, values)
