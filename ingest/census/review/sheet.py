"""What a sheet has that was not used: it cannot change the answer, or is put to the user."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pensiun.ingest.census import leavers
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.review import (
    as_at,
    coverage,
    departures,
    groups,
    lookalikes,
    notes,
    pay,
    pensioners,
    plausibility,
    remarks,
)
from pensiun.ingest.census.review.remarks import Remark
from pensiun.ingest.census.review.unread import Unread
from pensiun.ingest.census.rivals import setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import field_of, is_neutral, is_one_of, says
from pensiun.ingest.grids.dates import Dates
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import counted
from pensiun.schemas.vocabulary import DATE_FIELDS, MONEY_FIELDS, YEAR_FIELDS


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
    engagement: Engagement
    dating: Dates
    used: Collection[int]

    def doubts(self) -> Iterator[Doubt]:
        table, settings, today = self.table, self.settings, self.engagement.today
        yield from self._about_the_file()
        yield from remarks.header_doubts(table, self.engagement)
        yield from remarks.amount_doubts(table.place, self.lines, settings, self.engagement)
        yield from remarks.name_doubts(table, settings, self.engagement)
        yield from remarks.retirement_doubts(table.place, self.lines, self.rows, self.engagement)
        yield from as_at.line_doubts(table, self.lines, self.rows["row"][0], today)
        yield from coverage.header_doubts(table)
        yield from coverage.stray_doubts(table, self.lines, today)
        yield from coverage.line_doubts(table.place, self.rows, self.lines)
        yield from departures.line_doubts(table, self.rows, self.lines)
        yield from groups.line_doubts(table, self.rows, self.lines)
        yield from pensioners.line_doubts(table, self.rows, self.lines)
        yield from pensioners.reason_doubts(table, self.rows)
        yield from self._marked_rows()
        yield from notes.comment_doubts(table, self.rows, settings, self.engagement)
        yield from self._fields()
        yield from plausibility.doubts(table, self.rows, settings, self.engagement)
        for field in ("salary", "pension"):
            yield from pay.dated_doubts(table, field, today, field in settings.columns)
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
            if field in DATE_FIELDS and field in self.dating.half_converted:
                yield Doubt(
                    f"{where}: days 1 to 12 are stored as dates, and later ones as text. A "
                    "spreadsheet may have swapped their day and month: check them at the source.",
                    title,
                )
            if field in MONEY_FIELDS and any(merge.left == index for merge in table.merged_down):
                yield Doubt(f"{where}: an amount merged over several rows counts for each.", title)
            if field in ("age", "service") and self._may_be_years_and_months(field):
                message = "10.06 may be 10 years and 6 months. Write 10 th 6 bln, or 10.5 years."
                yield Doubt(f"{where}: under this header, {message}", title)
            if field == "retirement_age" and self._overrides_the_plans_formula():
                yield Doubt(
                    f"{where} gives every active member a retirement age, so the formula in "
                    "plan.retirement_age applies to nobody. To apply it, set "
                    f"{setting(field, '')} under [census].",
                    title,
                )
            if field == "benefit_paid" and says(title, "leaving", "severance"):
                yield from self._paid_off(index)
        if "status" in table.fields and "status" not in self.settings.defaults:
            yield from self._blank_statuses()

    def _overrides_the_plans_formula(self) -> bool:
        if self.engagement.retirement_age is not None:
            return False
        ages = self.rows.filter(IN_SERVICE)["retirement_age"]
        return len(ages) > 0 and not ages.has_nulls()

    def _may_be_years_and_months(self, field: str) -> bool:
        title = self.table.titles[field]
        names_both = says(title, "yearly") and says(title, "monthly")
        if not names_both or len(self.table.fields[field]) > 1:
            return False
        return self.cells[field].str.contains(r"\d[.,]\d+\s*$").any()

    def _paid_off(self, index: int) -> Iterator[Doubt]:
        column = self._in_service(index)
        if (is_paid := (column.members["benefit_paid"] > 0).fill_null(False)).any():
            yield column.doubt(
                f"has severance for {counted(int(is_paid.sum()), 'member')} valued as active, as "
                f"{column.example(is_paid)}. {departures.CURE}."
            )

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

    def _among(self, group: pl.Expr) -> Callable[[int], Unread]:
        """Any column, for one group of members."""
        is_in_it = self.rows.select(group).to_series()
        members, body = self.rows.filter(is_in_it), self.body.filter(is_in_it)
        order = self.settings.date_order or self.dating.order
        return lambda at: Unread(self.table, at, body[f"c{at}"], members, self.engagement, order)

    @cached_property
    def _in_service(self) -> Callable[[int], Unread]:
        return self._among(IN_SERVICE)

    def _unread_columns(self) -> Iterator[Doubt]:
        for index in self.table.fields.get("status", ()):
            if index not in self.used:
                yield from groups.contract_warning(self._in_service(index))
        years = (index for field in YEAR_FIELDS for index in self.table.fields.get(field, ()))
        for index in sorted({*years, *(self.table.others.keys() & set(self.used))}):
            yield from departures.used_column_doubts(self._in_service(index))
        if not (unread := [index for index in self.table.others if index not in self.used]):
            return
        knows_leavers = self.rows.select(leavers.HAS_LEFT.any()).item()
        with_a_pension = self._among(leavers.HAS_PENSION)
        for index in unread:
            active, pensioned = self._in_service(index), with_a_pension(index)
            if active.cells.count():
                yield from self._of_those_in_service(active, knows_leavers)
            if pensioned.cells.count():
                yield from pensioners.column_doubts(pensioned, self.settings.columns)
                yield from pay.pension_doubts(pensioned)
            # What both groups say of the whole column is said once.
            yield from self._of_anyone(active) or self._of_anyone(pensioned)

    def _of_those_in_service(self, column: Unread, knows_leavers: bool) -> Iterator[Doubt]:
        named, is_harmless = self.settings.columns, says(column.title, "harmless")
        if not is_harmless:
            yield from groups.column_doubts(column)
        if not column.is_anothers:
            yield from departures.column_doubts(column, knows_leavers)
        if not column.is_anothers and not is_harmless:
            yield from groups.contract_warning(column)
            yield from lookalikes.column_doubts(column, named)
        if "salary" in self.table.fields:
            yield from pay.column_doubts(column, "salary" in named)

    def _of_anyone(self, column: Unread) -> list[Doubt]:
        if not column.cells.count() or column.is_anothers or says(column.title, "harmless"):
            return []
        return [
            *remarks.label_doubts(column, self.settings),
            *as_at.column_doubts(column),
            *notes.column_doubts(column, self.settings),
        ]
