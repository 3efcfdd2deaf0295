"""Which sheets of a workbook are the census, and what is said of the others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from pensiun.ingest.census.columns import candidates, named, names_of
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.headers import Header, find_header, top_rows
from pensiun.ingest.census.review import remarks
from pensiun.ingest.census.review.departures import speaks_of_leaving
from pensiun.ingest.census.review.remarks import Remark
from pensiun.ingest.census.table import Table, table_of
from pensiun.ingest.census.titles import field_of, is_one_of, says
from pensiun.ingest.census.unlisted import Unlisted
from pensiun.ingest.grids.sheet import Sheet
from pensiun.ingest.words import is_among
from pensiun.ingest.years import years_in
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import PensiunError, refusal, suggest
from pensiun.schemas.places import Place
from pensiun.schemas.vocabulary import ALSO_CARRIED
from pensiun.schemas.wording import counted, quoted

_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+[- ][A-Za-z]{3,9}[- ]\d+")


@dataclass(frozen=True)
class _Candidate:
    sheet: Sheet
    header: Header
    fields: dict[str, list[int]]

    @property
    def name(self) -> str:
        return self.sheet.name or ""

    @property
    def has_rows(self) -> bool:
        return len(self.sheet.cells) > self.header.stop

    @property
    def strength(self) -> int:
        """How many of a member's fields it plainly has. A list of leavers is no rival census."""
        return sum(
            field not in ALSO_CARRIED and not field_of(self.header.titles[at[0]], "second_choice")
            for field, at in self.fields.items()
        )

    @cached_property
    def might_hold_members(self) -> bool:
        has_names = any(is_one_of("name", title) for title in self.header.titles)
        if self.has_rows and len(self.fields) + has_names >= 2:
            return True
        dated = (row for row in top_rows(self.sheet) if any(map(_DATE.match, row)))
        return any(sum(map(bool, row)) >= 4 for row in dated)

    @property
    def adds_to_members(self) -> bool:
        """Whether it lists people, as leavers or with some of their pay."""
        rows = [row for row in top_rows(self.sheet) if any(row)]
        for row in rows[: min(5, len(rows) - 1)]:
            if any(field_of(cell) == "member_id" or is_one_of("name", cell) for cell in row):
                is_of_pay = any(says(cell, "pay", "allowance") for cell in row)
                return is_of_pay or any(map(speaks_of_leaving, [self.name, *rows[0], *row]))
        return False

    def profile(self) -> str:
        titles = next(([c for c in row if c] for row in top_rows(self.sheet) if any(row)), [])
        first = ", ".join(quoted(title[:30]) for title in titles[:4])
        return (
            f"{'hidden; ' * self.sheet.is_hidden}{counted(len(self.sheet.cells), 'row')}; {first}"
        )

    @property
    def notes(self) -> list[Remark]:
        """Its lines of text. A cell by itself may be one of a list of choices."""
        rows = zip(self.sheet.rows, top_rows(self.sheet), strict=False)
        lines = ((number, [cell for cell in row if cell]) for number, row in rows)
        notes = [Remark(number, " ".join(cells)) for number, cells in lines if len(cells) <= 2]
        return [note for note in notes if says(note.text, "pay", "wage") and " " in note.text]


def locate(
    sheets: list[Sheet], label: str, settings: CensusSettings, engagement: Engagement
) -> tuple[list[Table], list[Diagnostic], list[Unlisted]]:
    """The sheets that are read, the doubts about the others, and those others."""
    found, year = [], engagement.today.year
    for sheet in sheets:
        header = find_header(sheet, settings.columns)
        found.append(_Candidate(sheet, header, candidates(header.levels, settings.columns)))
    if settings.sheet is not None and found and found[0].name:
        chosen = [_named(found, name, label) for name in names_of(settings.sheet) or ("",)]
        if len({candidate.name for candidate in chosen}) < len(chosen):
            raise refusal("sheet-listed-twice", label)
    else:
        chosen = [_likeliest(found, label, settings, year)]
    for candidate in chosen:
        if len(candidate.fields) < 2:
            raise _no_header(f'{label}, sheet "{candidate.name}",' if len(found) > 1 else label)
    _require_named_columns(chosen, label, settings)
    tables = [table_of(each.sheet, each.header, label, settings, year) for each in chosen]
    read = [each.name for each in chosen]
    others = [each for each in found if each.name not in read]
    doubts = list(_unread(others, read, label, year))
    for each in (each for each in others if not each.might_hold_members):
        place = Place(label, each.name)
        # The notes may be about another sheet, so they stop nothing.
        said = remarks.amount_doubts(place, each.notes, settings, engagement)
        doubts += [replace(doubt, severity="doubt", about=each.name) for doubt in said][:1]
    filled = (each for each in others if len(each.sheet.cells))
    return tables, doubts, [Unlisted("sheet", each.name, each.profile) for each in filled]


def _no_header(place: str) -> PensiunError:
    return refusal("no-header", place)


def _named(found: list[_Candidate], name: str, label: str) -> _Candidate:
    exact = [each for each in found if each.name == name]
    for each in exact or [each for each in found if is_among(each.name, [name])]:
        return each
    names = [each.name for each in found]
    # The nearest name to a missing year's sheet is another year's.
    cure = (
        f"Its sheets are {', '.join(map(quoted, names))}."
        if years_in(name)
        else suggest(name, names)
    )
    raise refusal("no-such-sheet", label, name=name, cure=cure)


def _likeliest(
    found: list[_Candidate], label: str, settings: CensusSettings, year: int
) -> _Candidate:
    usable = [each for each in found if len(each.fields) >= 2]
    usable = [each for each in usable if not is_among(each.name, settings.set_aside)] or usable
    visible = [each for each in usable if not each.sheet.is_hidden]
    if usable and not visible:
        raise refusal("only-hidden-sheet", label, name=usable[0].name)
    if not visible:
        raise _no_header(label)
    # A sheet of pensioners has fewer fields than one of active members, and must not be missed.
    enough = min(3, max(each.strength for each in visible))
    likely = [each for each in visible if each.strength >= enough]
    likely = [each for each in likely if each.has_rows] or likely[:1]
    if len(likely) == 1:
        return likely[0]
    names = [each.name for each in likely]
    current = [name for name in names if year in years_in(name)]
    if len(current) == 1 and all(map(years_in, names)):
        cure = f"For {year}, set sheet = {quoted(current[0].replace(str(year), '{year}'))}"
    else:
        cure = 'Name one, as sheet = "...", or those to value together, as sheet = ["...", "..."],'
    raise refusal("rival-sheets", label, sheets=" and ".join(map(quoted, names)), cure=cure)


def _require_named_columns(chosen: list[_Candidate], label: str, settings: CensusSettings) -> None:
    """Among several sheets, one that lacks a named column is read by its own headers."""
    levels = [level for each in chosen for level in each.header.levels]
    titles = list(dict.fromkeys(" ".join(level) for level in levels if level))
    for field, names in settings.columns.items():
        for name in (name for name in names_of(names) if not named(levels, name)):
            raise refusal(
                "no-named-column", label, name=name, field=field, titles=map(quoted, titles)
            )


def _unread(
    others: list[_Candidate], read: list[str], label: str, year: int
) -> Iterator[Diagnostic]:
    for each in (each for each in others if each.might_hold_members or each.adds_to_members):
        values = {"name": each.name, "hidden": "hidden " * each.sheet.is_hidden}
        if max(years_in(each.name), default=year) < year:
            found = diagnose("sheet-of-earlier-year", label, **values)
        elif not each.might_hold_members:
            found = diagnose("sheet-may-say-more", label, **values)
        else:
            both = ", ".join(map(quoted, [*read, each.name]))
            found = diagnose("sheet-may-hold-members", label, **values, sheets=both)
        yield found.concerning(each.name).seen_in((None, row) for row in each.sheet.cells.rows())
