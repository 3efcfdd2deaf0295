"""Locating the census within a file: its sheet, its header, and what each column is."""

from dataclasses import dataclass
from difflib import get_close_matches

import polars as pl

from pensiun.ingest.headers import Header, find_header, is_one_of, match_fields, title_words
from pensiun.ingest.sheet import Sheet
from pensiun.ingest.words import meanings, squash, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.errors import PensiunError, suggest
from pensiun.schemas.vocabulary import MONEY_FIELDS, YEAR_FIELDS


@dataclass(frozen=True)
class Table:
    """`place` names the file, and the sheet if there is one, for messages."""

    place: str
    sheet: Sheet
    header: Header
    fields: dict[str, int]

    @property
    def body(self) -> pl.DataFrame:
        """The rows below the header, in columns c0, c1 and so on."""
        cells = self.sheet.cells[self.header.stop :]
        return cells.rename({name: f"c{index}" for index, name in enumerate(cells.columns)})

    @property
    def first_row(self) -> int:
        return self.sheet.first_row + self.header.stop

    @property
    def titles(self) -> dict[str, str]:
        """Each field's header, as the file has it."""
        return {field: self.header.titles[index] for field, index in self.fields.items()}

    @property
    def others(self) -> dict[int, str]:
        """The columns that are no field, by position."""
        used = set(self.fields.values())
        return {i: title for i, title in enumerate(self.header.titles) if i not in used}

    def says(self, field: str, section: str) -> bool:
        """Whether the field's header has one of a section's words, such as "monthly"."""
        return not set(title_words(self.titles.get(field, ""))).isdisjoint(words(section))


def locate(sheets: list[Sheet], label: str, settings: CensusSettings) -> Table:
    if settings.sheet is not None and sheets[0].name is not None:
        names = [sheet.name or "" for sheet in sheets]
        wanted = [sheet for sheet in sheets if sheet.name == settings.sheet] or [
            sheet for sheet in sheets if squash(sheet.name or "") == squash(settings.sheet)
        ]
        if not wanted:
            raise PensiunError(
                f'{label} has no sheet "{settings.sheet}", which census.sheet names. '
                + suggest(settings.sheet, names)
            )
        sheets = wanted
    found = [(sheet, *find_header(sheet, settings.columns)) for sheet in sheets]
    best = max((score for _, _, score in found), default=0)
    if best < 2:
        raise PensiunError(
            f"{label} has no header row that names a census's columns, such as member_id, "
            "birth_date and salary. Add one, or name its headers under [census], as "
            'columns = { member_id = "Kode", birth_date = "Lahir" }.'
        )
    # A sheet of pensioners has fewer fields than one of active members, and must not be missed.
    likely = [(sheet, header) for sheet, header, score in found if score >= min(best, 3)]
    likely = [pair for pair in likely if len(pair[0].cells) > pair[1].stop] or likely[:1]
    if len(likely) > 1:
        names = [f'"{sheet.name}"' for sheet, _ in likely]
        raise PensiunError(
            f"{label}: the sheets {' and '.join(names)} each look like a census. Say which under "
            f"[census], as sheet = {names[0]}. To value them together, put them on one sheet."
        )
    sheet, header = likely[0]
    place = label if sheet.name is None else f'{label}, sheet "{sheet.name}"'
    table = Table(place, sheet, header, match_fields(header, settings.columns, place))
    if "status" not in settings.columns and _status_is_about_something_else(table):
        del table.fields["status"]
    _check_units(table, settings)
    return table


def _status_is_about_something_else(table: Table) -> bool:
    if "status" not in table.fields or "pension" in table.fields:
        return False
    cells = table.body[f"c{table.fields['status']}"].unique().drop_nulls()
    found = {squash(cell) for cell in cells.head(50)} - {""}
    return bool(found) and found <= set(map(squash, words("other_status")))


def _check_units(table: Table, settings: CensusSettings) -> None:
    for field, title in table.titles.items():
        where = f'{table.place}, column "{title}"'
        if field in MONEY_FIELDS and table.says(field, "scaled"):
            raise PensiunError(
                f"{where}: the header says thousands or millions. Give the amounts in full."
            )
        is_convertible = field == "service" and not table.says(field, "yearly")
        if field in YEAR_FIELDS and table.says(field, "monthly") and not is_convertible:
            raise PensiunError(f"{where}: the header says months. Give the {field} in years.")
        if field in ("salary", "pension") and settings.amounts_per:
            other, said = (
                ("year", "yearly") if settings.amounts_per == "month" else ("month", "monthly")
            )
            if table.says(field, said):
                raise PensiunError(
                    f"{where}: the header says {said}, but census.amounts_per = "
                    f'"{settings.amounts_per}". Set amounts_per = "{other}", or correct the header.'
                )


def doubts(table: Table, settings: CensusSettings) -> list[str]:
    """Warnings about how the file as a whole was read."""
    notes = []
    if table.sheet.encoding and "utf" not in table.sheet.encoding and not settings.encoding:
        notes.append(
            f"The file is not UTF-8 and was read as {table.sheet.encoding}. "
            "If its text looks wrong, set census.encoding."
        )
    id_title = table.titles.get("member_id", "")
    if "member_id" not in settings.columns and is_one_of("running_number", id_title):
        notes.append(
            f'The running number "{id_title}" serves as member_id. It may not match next year\'s.'
        )
    settled = {*table.fields, *settings.columns}
    known = {word: field for word, field in meanings("headers").items() if field not in settled}
    for title in table.others.values():
        is_pay = any(meanings("headers").get(word) == "salary" for word in title_words(title)[:1])
        if is_pay and "salary" in table.fields and "salary" not in settings.columns:
            notes.append(
                f'The salary is read from "{table.titles["salary"]}", and "{title}" is '
                "kept as text. "
                "To confirm or change that, name the salary in census.columns."
            )
        for near in get_close_matches("".join(title_words(title)), known, n=1, cutoff=0.85):
            notes.append(
                f'The column "{title}" is kept as text. If it is the {known[near]}, '
                f'set columns = {{ {known[near]} = "{title}" }}.'
            )
    return notes
