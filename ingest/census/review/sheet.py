"""What a sheet has that was not used: it cannot change the answer, or is put to the user."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from pensiun.ingest.census import leavers
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.review import (
    as_at,
    coverage,
    departures,
    evidence,
    groups,
    lookalikes,
    looks,
    notes,
    pay,
    pensioners,
    plausibility,
    remarks,
)
from pensiun.ingest.census.review.remarks import Remark
from pensiun.ingest.census.review.unread import Unread, about_members
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import field_of, is_neutral, is_one_of, says
from pensiun.ingest.grids.dates import Dates
from pensiun.ingest.grids.sheet import STORED_NUMBER
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose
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

    def doubts(self) -> Iterator[Diagnostic]:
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
        yield from looks.doubts(table, self.rows, self.engagement)
        yield from notes.comment_doubts(table, self.rows, settings, self.engagement)
        yield from self._fields()
        yield from plausibility.doubts(table, self.rows, settings, self.engagement)
        for field in ("salary", "pension"):
            yield from pay.dated_doubts(table, field, today, field in settings.columns)
        yield from self._unread_columns()

    def _about_the_file(self) -> Iterator[Diagnostic]:
        encoding = self.table.sheet.encoding
        if encoding and "utf" not in encoding and not self.settings.encoding:
            yield diagnose("census-encoding", encoding=encoding)
        title = self.table.titles.get("member_id", "")
        if "member_id" not in self.settings.columns and is_one_of("running_number", title):
            numbers = self.rows["member_id"].cast(pl.Float64, strict=False)
            if not numbers.has_nulls() and numbers.is_between(0, 2 * len(self.table.body)).all():
                yield diagnose("running-number", title=title)

    def _fields(self) -> Iterator[Diagnostic]:
        table, named = self.table, self.settings.columns
        for field, (index, *_) in table.fields.items():
            title = table.header.titles[index]
            group = " ".join(table.header.levels[index][:-1])
            is_recognised = field_of(title) or field_of(title, "second_choice")
            if field not in named and not is_recognised and not is_neutral(group):
                yield table.doubt("under-a-group", index, field=field, group=group)
            if field in DATE_FIELDS and field in self.dating.half_converted:
                yield table.doubt("half-converted-dates", index)
            if field in DATE_FIELDS and self._has_serials_from_1904(field):
                yield table.doubt("serials-from-1904", index)
            if field in MONEY_FIELDS and any(merge.left == index for merge in table.merged_down):
                yield table.doubt("merged-amount", index)
            if field in ("age", "service") and self._may_be_years_and_months(field):
                yield table.doubt("years-and-months", index)
            if field == "retirement_age" and self._overrides_the_plans_formula():
                yield table.doubt("formula-overridden", index)
            if field == "benefit_paid" and says(title, "leaving", "severance"):
                yield from self._paid_off(index)
        if "status" in table.fields and "status" not in self.settings.defaults:
            yield from self._blank_statuses()

    def _has_serials_from_1904(self, field: str) -> bool:
        is_serial = self.cells[field].str.contains(rf"^{STORED_NUMBER}?\d{{4,5}}(\.\d+)?$")
        return self.table.sheet.marks.counts_from_1904 and is_serial.any()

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

    def _paid_off(self, index: int) -> Iterator[Diagnostic]:
        column = self._in_service(index)
        if (is_paid := (column.members["benefit_paid"] > 0).fill_null(False)).any():
            yield column.doubt_about(is_paid, "severance-of-active")

    def _blank_statuses(self) -> Iterator[Diagnostic]:
        if not self.rows["status"].has_nulls():
            return
        cell = pl.lit(self.cells["status"])
        blank = self.rows.filter(pl.col("status").is_null() & is_blank(cell))
        if len(blank) and self.rows.select((IN_SERVICE & ~is_blank(cell)).any()).item():
            index, first = self.table.fields["status"][0], blank["row"][0]
            found = self.table.doubt("blank-status", index, count=len(blank), row=first)
            yield about_members(found, blank)

    def among(self, group: pl.Expr) -> Callable[[int], Unread]:
        """Any column, for one group of members."""
        is_in_it = self.rows.select(group).to_series()
        members, body = self.rows.filter(is_in_it), self.body.filter(is_in_it)
        order = self.settings.date_order or self.dating.order
        return cache(
            lambda at: Unread(self.table, at, body[f"c{at}"], members, self.engagement, order)
        )

    @cached_property
    def everyone(self) -> Callable[[int], Unread]:
        is_one_group = self.rows.select(IN_SERVICE.all()).item()
        return self._in_service if is_one_group else self.among(pl.col("row").is_not_null())

    @cached_property
    def _in_service(self) -> Callable[[int], Unread]:
        return self.among(IN_SERVICE)

    def _unread_columns(self) -> Iterator[Diagnostic]:
        for index in self.table.fields.get("status", ()):
            if index not in self.used:
                yield from groups.contract_warning(self._in_service(index))
        years = (index for field in YEAR_FIELDS for index in self.table.fields.get(field, ()))
        for index in sorted({*years, *(self.table.others.keys() & set(self.used))}):
            yield from departures.used_column_doubts(self._in_service(index))
        if not (unread := [index for index in self.table.others if index not in self.used]):
            return
        knows_leavers = self.rows.select(leavers.HAS_LEFT.any()).item()
        with_a_pension, gone = self.among(leavers.HAS_PENSION), self.among(leavers.HAS_LEFT)
        for index in unread:
            active, pensioned = self._in_service(index), with_a_pension(index)
            if active.cells.count():
                yield from self._of_those_in_service(active, knows_leavers)
            if knows_leavers and not active.is_anothers:
                yield from evidence.leavers_doubts(gone(index), active)
            if pensioned.cells.count():
                yield from pensioners.column_doubts(pensioned, self.settings.columns)
                yield from pay.pension_doubts(pensioned)
            # What both groups say of the whole column is said once.
            yield from self._of_anyone(active) or self._of_anyone(pensioned)

    def _of_those_in_service(self, column: Unread, knows_leavers: bool) -> Iterator[Diagnostic]:
        named, is_harmless = self.settings.columns, says(column.title, "harmless")
        found = [] if is_harmless else list(groups.column_doubts(column))
        if not column.is_anothers:
            found += departures.column_doubts(column, knows_leavers)
        if not column.is_anothers and not is_harmless:
            found += [*groups.contract_warning(column), *lookalikes.column_doubts(column, named)]
            # A likeness adds nothing to a doubt about the same column.
            shown = evidence.column_doubts(column, named, knows_leavers)
            is_doubted = any(each.is_doubt for each in found)
            found += [each for each in shown if each.is_doubt or not is_doubted]
        if "salary" in self.table.fields:
            found += pay.column_doubts(column, "salary" in named)
        yield from dict.fromkeys(found)

    def _of_anyone(self, column: Unread) -> list[Diagnostic]:
        if not column.cells.count() or column.is_anothers or says(column.title, "harmless"):
            return []
        return [
            *remarks.label_doubts(column, self.settings),
            *as_at.column_doubts(column),
            *notes.column_doubts(column, self.settings),
        ]
