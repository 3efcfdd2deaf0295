"""One sheet of a census: its header, its rows, and the column or columns of each field."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.ingest.census import columns, rivals
from pensiun.ingest.census.headers import Header
from pensiun.ingest.census.titles import says
from pensiun.ingest.grids.sheet import Merge, Sheet
from pensiun.ingest.words import is_among, meanings, squash, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal
from pensiun.schemas.places import Place
from pensiun.schemas.vocabulary import PENSION_FIELDS


@dataclass(frozen=True)
class Table:
    """A field has several columns where amounts are added, or where years have months beside."""

    place: Place
    sheet: Sheet
    header: Header
    fields: dict[str, list[int]]

    @cached_property
    def merged_down(self) -> list[Merge]:
        """By position in the body. Where the id is merged too, the rows are one member's."""
        stop, height = self.header.stop, len(self.sheet.cells)
        merges = [
            Merge(top - stop, left, min(bottom, height - 1) - stop, right)
            for top, left, bottom, right in self.sheet.marks.merges
            if stop <= top < min(bottom, height - 1) and left < self.sheet.cells.width
        ]
        ids = self.fields.get("member_id", [])
        one_member = {(merge.top, merge.bottom) for merge in merges if merge.left in ids}
        return [merge for merge in merges if (merge.top, merge.bottom) not in one_member]

    @cached_property
    def body(self) -> pl.DataFrame:
        """The rows below the header, in columns c0, c1 and so on. A merged cell is in each row."""
        cells = self.sheet.cells[self.header.stop :]
        cells = cells.rename({name: f"c{index}" for index, name in enumerate(cells.columns)})
        for left in {merge.left for merge in self.merged_down}:
            source = list(range(len(cells)))
            for top, _, bottom, _ in (m for m in self.merged_down if m.left == left):
                source[top : bottom + 1] = [top] * (bottom + 1 - top)
            cells = cells.with_columns(pl.nth(left).gather(source))
        return cells

    @cached_property
    def rows(self) -> pl.Series:
        """The file's own number for each row of the body."""
        return self.sheet.rows[self.header.stop :]

    @cached_property
    def titles(self) -> dict[str, str]:
        """Each field's header, as the file has it."""
        titles = self.header.titles
        return {field: " + ".join(titles[i] for i in at) for field, at in self.fields.items()}

    @property
    def others(self) -> dict[int, str]:
        """The columns that are no field, by position."""
        used = {index for indexes in self.fields.values() for index in indexes}
        return {i: title for i, title in enumerate(self.header.titles) if i not in used}

    @property
    def has_service_in_months(self) -> bool:
        title = self.titles.get("service", "")
        return (
            says(title, "monthly")
            and not says(title, "yearly")
            and len(self.fields["service"]) == 1
        )

    def column(self, index: int) -> Place:
        return self.place.at(column=self.header.titles[index] or index + 1)

    def name_of(self, index: int) -> str:
        """As census.unused takes it."""
        return self.header.titles[index] or f"column_{index + 1}"

    def doubt(self, code: str, index: int, /, **values: Any) -> Diagnostic:
        """About a whole column, whose cells are the evidence."""
        found = diagnose(code, self.column(index), **values).concerning(self.name_of(index))
        return found.seen_in((None, cell) for cell in self.body[f"c{index}"].drop_nulls())


def table_of(
    sheet: Sheet, header: Header, label: str, settings: CensusSettings, year: int
) -> Table:
    place = Place(label, sheet.name)
    found, titles = columns.candidates(header.levels, settings.columns), header.titles
    if settings.columns.get("member_id") != "" and (ids := columns.id_columns(titles, found)):
        found["member_id"] = ids
    body = Table(place, sheet, header, {}).body
    if "pension" not in found:  # The spouses of active members are assumed.
        found = {
            f: at for f, at in found.items() if f not in PENSION_FIELDS or f in settings.columns
        }
    for field, indexes in found.items():
        names = columns.names_of(settings.columns.get(field, ""))
        hits = [columns.named(header.levels, name) for name in names]
        if len(names) > 1 and any(hits):
            _require_each_once(names, hits, titles, place)
            continue
        indexes = [i for i in indexes if not is_among(titles[i], settings.set_aside)] or indexes
        split = field in ("age", "service") and columns.years_and_months(header.levels, indexes)
        if not split and len(indexes) > 1:
            rival_titles = [titles[index] for index in indexes]
            raise refusal("rival-columns", place, rivals=rivals.message(field, rival_titles, year))
        found[field] = split or indexes
    if "status" not in settings.columns and _status_is_about_something_else(body, found):
        del found["status"]
    return Table(place, sheet, header, found)


def _require_each_once(
    names: tuple[str, ...], hits: list[list[int]], titles: list[str], place: Place
) -> None:
    for name, found in zip(names, hits, strict=True):
        if len(found) != 1 or hits.count(found) > 1:
            listed = ", ".join(f'"{title}"' for title in titles if title)
            raise refusal("no-added-column", place, name=name, listed=listed)


def _status_is_about_something_else(body: pl.DataFrame, fields: dict[str, list[int]]) -> bool:
    if "status" not in fields or "pension" in fields:
        return False
    cells = body[f"c{fields['status'][0]}"].unique().drop_nulls()
    found = {squash(cell) for cell in cells.sort().head(50)} - {""}
    marital = set(map(squash, words("marital")))
    widowed = {"janda", "duda"} if found & marital else set()
    return bool(found) and found <= {*marital, *widowed, *meanings("contract")}
