"""Members whom a workbook sets apart by how their rows look."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import HAS_LEFT
from pensiun.ingest.census.review.evidence import FEW
from pensiun.ingest.census.review.unread import about_members
from pensiun.ingest.census.table import Table
from pensiun.ingest.words import other_currency
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.vocabulary import MONEY_FIELDS


def doubts(table: Table, rows: pl.DataFrame, engagement: Engagement) -> Iterator[Diagnostic]:
    marks = table.sheet.marks
    if not marks.looks and not marks.hidden_rows:
        return
    valued, alike = rows.filter(~HAS_LEFT), defaultdict(set)
    money = {index for field in MONEY_FIELDS for index in table.fields.get(field, ())}
    for look in marks.looks:
        if look.kind in ("fill", "colour"):
            alike[look.kind, look.name].add(look.row)
        elif look.kind == "format" and look.column in money:
            alike["format", look.name].add(look.row)

    def about(code: str, members: pl.DataFrame, **values: str) -> Diagnostic:
        found = diagnose(code, table.place, count=len(members), row=members["row"][0], **values)
        return about_members(found, members).concerning(table.sheet.name or "hidden rows")

    for code, numbers in (("hidden-rows", marks.hidden_rows), ("struck-rows", marks.struck_rows)):
        if len(members := valued.filter(pl.col("row").is_in(list(numbers)))):
            yield about(code, members)
    for (kind, name), looking in alike.items():
        members = valued.filter(pl.col("row").is_in(list(looking)))
        is_few = 0 < len(members) <= FEW * len(valued)
        if kind != "format" and is_few:
            yield about("coloured-rows", members, look=kind, name=name)
        elif kind == "format" and len(members):
            # A whole column may have the format of whoever made the template.
            currency = other_currency(name, engagement.currency)
            if currency and len(members) < len(valued):
                yield about("format-currency", members, format=name, currency=currency)
            elif is_few or (currency and engagement.is_in_rupiah):
                yield about("format-apart", members, format=name)
