"""What a sheet has that was not used: it cannot change the answer, or is put to the user."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches

import polars as pl

from pensiun.ingest.census import leavers, pay, remarks
from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.remarks import Remark
from pensiun.ingest.census.rivals import quoted, setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import field_of, is_neutral, is_one_of, says, title_words
from pensiun.ingest.words import meanings
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import counted
from pensiun.schemas.vocabulary import ALSO_CARRIED, DATE_FIELDS, MONEY_FIELDS


@dataclass(frozen=True)
class Review:
    """`rows`, `cells` and `body` line up: the values, their text, and every column of the file.

    `used` are the other columns that the plan reads.
    """

    table: Table
    rows: pl.DataFrame
    cells: pl.DataFrame
    body: pl.DataFrame
    lines: list[Remark]
    settings: CensusSettings
    today: date
    is_statutory: bool
    used: Collection[int] = ()
    half_converted: Collection[str] = ()

    def doubts(self) -> Iterator[Doubt]:
        table, settings = self.table, self.settings
        first = self.rows["row"][0]
        yield from self._about_the_file()
        yield from remarks.unit_doubts(table, self.lines, settings)
        yield from remarks.year_doubts(table, [r for r in self.lines if r.row < first], self.today)
        yield from self._headings()
        yield from self._marked_rows()
        yield from self._fields()
        for field in ("salary", "pension"):
            yield from pay.dated_doubts(table, field, self.today, field in settings.columns)
        yield from self._unread_columns()

    def _about_the_file(self) -> Iterator[Doubt]:
        encoding = self.table.sheet.encoding
        if encoding and "utf" not in encoding and not self.settings.encoding:
            yield Doubt(
                f"The file is not UTF-8 and was read as {encoding}. "
                "If its text looks wrong, set census.encoding.",
                weight="warning",
            )
        title = self.table.titles.get("member_id", "")
        if "member_id" not in self.settings.columns and is_one_of("running_number", title):
            message = (
                f'The running number "{title}" serves as member_id. It may not match next year\'s.'
            )
            yield Doubt(message, weight="warning")

    def _headings(self) -> Iterator[Doubt]:
        place, name = self.table.place, self.table.sheet.name or ""
        active = self.rows.filter(IN_SERVICE)["row"] if self.lines or name else self.rows["row"][:0]
        cure = "Give them an exit_date or a status, or remove them."
        if len(active) and leavers.speaks_of_leaving(name):
            yield Doubt(
                f"{place}: by its name the sheet has leavers, valued as active. {cure}",
                name,
                "stop",
            )
        header_row = self.table.rows[0]
        for line, following in zip(self.lines, [*self.lines[1:], None], strict=False):
            if not len(active) or not leavers.speaks_of_leaving(line.text):
                continue
            where = f"{place}, row {line.row}: {quoted(line.text)}"
            below = self.rows["row"].filter(self.rows["row"] > line.row)
            if line.row < header_row or below.is_empty():
                if not self._knows_leavers:
                    message = (
                        f"{where} speaks of leavers, and none is marked. If there are any: {cure}"
                    )
                    yield Doubt(message, line.text)
                continue
            stop = following.row if following and following.row > below[0] else below[-1] + 1
            if count := int(active.is_between(line.row, stop).sum()):
                message = f"{where} stands over {counted(count, 'member')} valued as active. {cure}"
                yield Doubt(message, line.text, "stop")

    @property
    def _knows_leavers(self) -> bool:
        return not self.rows.select(IN_SERVICE.all()).item()

    def _marked_rows(self) -> Iterator[Doubt]:
        sheet = self.table.sheet
        for rows, how in (
            (sheet.marks.hidden_rows, "hidden or filtered out"),
            (sheet.marks.struck_rows, "struck through"),
        ):
            valued = (
                self.rows.filter(pl.col("row").is_in(list(rows)), ~leavers.HAS_LEFT) if rows else ()
            )
            if isinstance(valued, pl.DataFrame) and len(valued):
                yield Doubt(
                    f"{self.table.place}: {counted(len(valued), 'row')} {how}, from row "
                    f"{valued['row'][0]}, valued like any other. Mark or remove those "
                    f"who have left.",
                    sheet.name or "hidden rows",
                )

    def _fields(self) -> Iterator[Doubt]:
        table, named = self.table, self.settings.columns
        for field, (index, *_) in table.fields.items():
            where, title = table.column(index), table.header.titles[index]
            group = " ".join(table.header.levels[index][:-1])
            is_recognised = field_of(title) or field_of(title, "second_choice")
            if field not in named and not is_recognised and not is_neutral(group):
                yield Doubt(f'{where} is read as the {field}, though it is under "{group}".', title)
            if field in DATE_FIELDS and field in self.half_converted:
                yield Doubt(
                    f"{where}: days 1 to 12 are stored as dates, and later ones as text. A "
                    "spreadsheet may have swapped their day and month: check them at the source.",
                    title,
                )
            if field in MONEY_FIELDS and any(merge.left == index for merge in table.merged_down):
                yield Doubt(f"{where}: an amount merged over several rows counts for each.", title)
        if "status" in table.fields and "status" not in self.settings.defaults:
            yield from self._blank_statuses()

    def _blank_statuses(self) -> Iterator[Doubt]:
        if not self.rows["status"].has_nulls():
            return
        cell = pl.lit(self.cells["status"])
        blank = self.rows.filter(pl.col("status").is_null() & is_blank(cell))["row"]
        if len(blank) and self.rows.select((IN_SERVICE & ~is_blank(cell)).any()).item():
            yield Doubt(
                f"{self.table.column(self.table.fields['status'][0])}: no status in "
                f"{counted(len(blank), 'row')}, from row {blank[0]}, valued as active. Fill it in.",
                self.table.titles["status"],
            )

    def _unread_columns(self) -> Iterator[Doubt]:
        table = self.table
        unread = {index: title for index, title in table.others.items() if index not in self.used}
        mixed = [index for index in table.fields.get("status", ()) if index not in self.used]
        if not unread and not mixed:
            return
        in_service = self.rows.select(IN_SERVICE).to_series()
        rows, body = (
            self.rows.select("row", "salary").filter(in_service),
            self.body.filter(in_service),
        )
        for index in mixed:
            yield from leavers.contract_warning(table, index, body[f"c{index}"])
        for index, title in unread.items():
            cells = body[f"c{index}"]
            is_anothers = says(title, "groups", "relative") and not says(title, "pay", "allowance")
            if cells.null_count() == len(cells) or is_anothers:
                continue
            if not says(title, "harmless"):
                yield from leavers.column_doubts(
                    table, index, cells, rows["row"], self.today, self._knows_leavers
                )
                yield from leavers.contract_warning(table, index, cells)
                yield from self._near_miss(index, title)
            if "salary" in table.fields:
                is_named = "salary" in self.settings.columns
                yield from pay.column_doubts(
                    table, index, cells, rows["salary"], is_named, self.is_statutory
                )

    def _near_miss(self, index: int, title: str) -> Iterator[Doubt]:
        """A header that is one slip of the pen from a field that no column has."""
        settled = {*self.table.fields, *self.settings.columns, "status", *ALSO_CARRIED[1:]}
        known = meanings("headers")
        if field_of(title) or says(title, "groups", "post"):
            return
        for near in get_close_matches("".join(title_words(title)), known, n=1, cutoff=0.88):
            if known[near] not in settled:
                yield Doubt(
                    f"{self.table.column(index)} is not read. If it is the {known[near]}, set "
                    f"{setting(known[near], title)} under [census].",
                    title,
                )
