"""What headers, titles, footnotes and columns of labels state of the amounts and the plan."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.review.unread import Unread
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_words, says, title_words
from pensiun.ingest.words import (
    any_of,
    meanings,
    other_currency,
    says_scaled,
    squash,
    tokens,
    words,
)
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal
from pensiun.schemas.places import Place
from pensiun.schemas.vocabulary import MONEY_FIELDS, YEAR_FIELDS

_OTHER_PERIOD = {"month": "year", "year": "month"}
_UNLIKE = {"month": ("other_period", "twelve_months"), "year": ("other_period",), None: ()}


@dataclass(frozen=True)
class Remark:
    """A line that is no member. A total heads no rows."""

    row: int
    text: str
    is_total: bool = False

    def doubt(self, place: Place, code: str, /, **values: Any) -> Diagnostic:
        return diagnose(code, place.at(self.row), text=self.text, **values).concerning(self.text)


def rows_under(line: Remark, lines: list[Remark], rows: pl.DataFrame) -> pl.DataFrame:
    """Those of the section that a line heads."""
    below = rows.filter(pl.col("row") > line.row)
    if line.is_total or below.is_empty():
        return rows.clear()
    ends = (each.row for each in lines if each.row > below["row"][0] and not each.is_total)
    return below.filter(pl.col("row") < next(ends, math.inf))


@cache
def _phrases(kind: str) -> re.Pattern[str]:
    return re.compile(rf"\b{any_of(words('stated')[kind])}\b")


def states(kind: str, text: str) -> bool:
    """Whether a text has one of the phrases of a kind. A stroke is "per"."""
    undated = re.sub(r"(?i)\b(bulan|bln|month)\s*/\s*(tahun|thn?|year)\b", "", text)
    spaced = " ".join(title_words(undated.replace("/", " per ")))
    return bool(_phrases(kind).search(spaced))


def check_headers(table: Table, settings: CensusSettings) -> None:
    for field, indexes in table.fields.items():
        for index in indexes:
            title, where = table.header.titles[index], table.column(index)
            if field in MONEY_FIELDS and (says(title, "scaled") or says_scaled(title)):
                raise refusal("header-in-thousands", where)
            is_in_months = says(title, "monthly") and not says(title, "yearly")
            if field in YEAR_FIELDS and is_in_months and field != "service" and len(indexes) == 1:
                raise refusal("header-in-months", where, field=field)
            if field not in ("salary", "pension") or not settings.amounts_per:
                continue
            other = _OTHER_PERIOD[settings.amounts_per]
            if says(title, f"{other}ly") or states(other, title):
                raise refusal(
                    "header-of-other-period", where, other=other, own=settings.amounts_per
                )


def header_doubts(table: Table, engagement: Engagement) -> Iterator[Diagnostic]:
    for field in MONEY_FIELDS if engagement.currency or engagement.is_statutory else ():
        for index in table.fields.get(field, ()):
            title = table.header.titles[index]
            if currency := other_currency(title, engagement.currency):
                yield table.doubt("header-currency", index, currency=currency)
    for index in table.fields.get("salary", ()):
        title = table.header.titles[index]
        if says(title, "pay", "other_periods") and not says(title, "pay", "allowance"):
            yield table.doubt("header-period", index)


def of_amounts(text: str, settings: CensusSettings, engagement: Engagement) -> Iterator[Diagnostic]:
    """What a remark says against the amounts as they are taken. The caller knows its place."""
    is_of_pay = says(text, "pay", "wage")
    if says_scaled(text):
        yield diagnose("says-thousands", text=text)
    is_of_amounts = is_of_pay or not bare_words(text)
    is_of_amounts |= says(text, "stated", "amounts") and "dana" not in title_words(text)
    if (own := settings.amounts_per) and is_of_amounts and states(_OTHER_PERIOD[own], text):
        yield diagnose("says-other-period", text=text, other=_OTHER_PERIOD[own], own=own)
    elif is_of_pay and any(states(kind, text) for kind in _UNLIKE[own]):
        yield diagnose("says-mixed-periods", text=text, own=own)
    if currency := other_currency(text, engagement.currency):
        yield diagnose("says-currency", text=text, currency=currency)
    lacks_allowance = states("without", text) and says(text, "pay", "allowance")
    if is_of_pay and ((lacks_allowance and not states("variable", text)) or states("rise", text)):
        yield diagnose("says-part-of-pay", text=text)


def amount_doubts(
    place: Place, remarks: list[Remark], settings: CensusSettings, engagement: Engagement
) -> Iterator[Diagnostic]:
    for remark in remarks:
        for found in of_amounts(remark.text, settings, engagement):
            is_of_itself = remark.is_total and not says_scaled(remark.text)  # "Total setahun"
            found = replace(found, place=place.at(remark.row), about=remark.text)
            yield found.weighing("doubt") if is_of_itself else found


def name_doubts(
    table: Table, settings: CensusSettings, engagement: Engagement
) -> Iterator[Diagnostic]:
    place, name = replace(table.place, part="name"), table.sheet.name or ""
    for found in of_amounts(name, settings, engagement) if name else ():
        yield replace(found, place=place, about=name, severity="doubt")


@cache
def retirement_pattern() -> str:
    """Its one group is the age."""
    return rf"(?i)\b{any_of(words('stated')['retirement_age'])}[\s:=|]*([4-7][0-9])\b"


def retirement_doubts(
    place: Place, remarks: list[Remark], rows: pl.DataFrame, engagement: Engagement
) -> Iterator[Diagnostic]:
    for remark in remarks if engagement.retirement_age else ():
        if found := re.search(retirement_pattern(), remark.text):
            age = float(found[1])
            if age != engagement.retirement_age and age not in rows["retirement_age"]:
                yield remark.doubt(place, "says-retirement-age")


def label_doubts(column: Unread, settings: CensusSettings) -> Iterator[Diagnostic]:
    """About an unread column that gives each row's currency or period of pay."""
    texts, title, own = column.labels, column.title, settings.amounts_per
    if texts.is_empty():
        return
    others = {*words("pay")["other_periods"], *words("lookalikes")["part_period"]}
    periods, is_sure = {*words("monthly"), *words("yearly"), *others}, True
    if all(squash(text) in meanings("currencies") for text in texts):
        odd = [bool(other_currency(text, column.engagement.currency)) for text in texts]
    elif own and all(periods & set(tokens(text)) for text in texts):
        odd = [not says(text, f"{own}ly") or bool(others & set(tokens(text))) for text in texts]
        is_sure = says(title, "stated", "basis")  # Else it may only sort the staff.
    else:
        return
    if (marked := column.holding(texts.filter(odd))).any():
        found = column.doubt_about(marked, "unlike-amounts")
        yield found if is_sure else found.weighing("warning")
