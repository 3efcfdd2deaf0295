"""What headers, titles, footnotes and columns of labels state of the amounts and the plan."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.review.unread import Unread
from pensiun.ingest.census.rivals import quoted
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_words, says, title_words
from pensiun.ingest.words import any_of, meanings, says_scaled, squash, tokens, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.doubts import Doubt, Weight
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.vocabulary import MONEY_FIELDS, YEAR_FIELDS

_OTHER_PERIOD = {"month": "year", "year": "month"}
_UNLIKE = {"month": ("other_period", "twelve_months"), "year": ("other_period",), None: ()}


@dataclass(frozen=True)
class Remark:
    """A line that is no member. A total heads no rows."""

    row: int
    text: str
    is_total: bool = False

    def doubt(self, place: str, problem: str, weight: Weight = "doubt") -> Doubt:
        message = f"{place}, row {self.row}: {quoted(self.text)} {problem}"
        return Doubt(message, self.text, weight)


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


def _other_currency(text: str, engagement: Engagement) -> str | None:
    """With no currency in the config, only rupiah is taken for granted."""
    own = (engagement.currency or "idr").lower()
    named = (meanings("currencies").get(word) for word in tokens(text))
    return next((code for code in named if code and code != meanings("currencies").get(own)), None)


def _names_currency(code: str) -> str:
    cure = f'If all amounts are in it, set currency = "{code}". Else convert them.'
    return f"names another currency, {code}. {cure}"


def check_headers(table: Table, settings: CensusSettings) -> None:
    for field, indexes in table.fields.items():
        for index in indexes:
            title, where = table.header.titles[index], table.column(index)
            if field in MONEY_FIELDS and (says(title, "scaled") or says_scaled(title)):
                raise PensiunError(
                    f"{where}: the header says thousands or millions. Give the amounts in full."
                )
            is_in_months = says(title, "monthly") and not says(title, "yearly")
            if field in YEAR_FIELDS and is_in_months and field != "service" and len(indexes) == 1:
                raise PensiunError(f"{where}: the header says months. Give the {field} in years.")
            if field not in ("salary", "pension") or not settings.amounts_per:
                continue
            other = _OTHER_PERIOD[settings.amounts_per]
            if says(title, f"{other}ly") or states(other, title):
                raise PensiunError(
                    f"{where}: the header says {other}ly, but census.amounts_per = "
                    f'"{settings.amounts_per}". If every amount is {other}ly, set amounts_per = '
                    f'"{other}". Else correct the column.'
                )


def header_doubts(table: Table, engagement: Engagement) -> Iterator[Doubt]:
    for field in MONEY_FIELDS if engagement.currency or engagement.is_statutory else ():
        for index in table.fields.get(field, ()):
            title = table.header.titles[index]
            if code := _other_currency(title, engagement):
                message = f"{table.column(index)}: the header {_names_currency(code)}"
                yield Doubt(message, title)
    for index in table.fields.get("salary", ()):
        title = table.header.titles[index]
        if says(title, "pay", "other_periods") and not says(title, "pay", "allowance"):
            message = f"{table.column(index)}: the header suggests neither monthly nor yearly pay."
            yield Doubt(message, title, "stop")


def of_amounts(
    text: str, settings: CensusSettings, engagement: Engagement
) -> Iterator[tuple[str, Weight]]:
    """What a remark says against the amounts as they are taken."""
    is_of_pay = says(text, "pay", "wage")
    if says_scaled(text):
        cure = "Give them in full, and remove those words."
        yield f"says that amounts are in thousands or millions. {cure}", "stop"
    is_of_amounts = is_of_pay or not bare_words(text)
    is_of_amounts |= says(text, "stated", "amounts") and "dana" not in title_words(text)
    if (own := settings.amounts_per) and is_of_amounts and states(_OTHER_PERIOD[own], text):
        but = f'but census.amounts_per = "{own}". Correct whichever is wrong.'
        yield f"says that amounts are {_OTHER_PERIOD[own]}ly, {but}", "stop"
    elif is_of_pay and any(states(kind, text) for kind in _UNLIKE[own]):
        yield f"suggests that not all pay is for one {own}. Convert it.", "doubt"
    if code := _other_currency(text, engagement):
        yield _names_currency(code), "doubt"
    lacks_allowance = states("without", text) and says(text, "pay", "allowance")
    if is_of_pay and ((lacks_allowance and not states("variable", text)) or states("rise", text)):
        yield "suggests that the pay is not the whole, current wage. Give that.", "doubt"


def amount_doubts(
    place: str, remarks: list[Remark], settings: CensusSettings, engagement: Engagement
) -> Iterator[Doubt]:
    for remark in remarks:
        for problem, weight in of_amounts(remark.text, settings, engagement):
            is_of_itself = remark.is_total and not says_scaled(remark.text)  # "Total setahun"
            yield remark.doubt(place, problem, "doubt" if is_of_itself else weight)


def name_doubts(table: Table, settings: CensusSettings, engagement: Engagement) -> Iterator[Doubt]:
    if name := table.sheet.name:
        for problem, _ in of_amounts(name, settings, engagement):
            yield Doubt(f"{table.place}, in its name: {quoted(name)} {problem}", name)


@cache
def retirement_pattern() -> str:
    """Its one group is the age."""
    return rf"(?i)\b{any_of(words('stated')['retirement_age'])}[\s:=|]*([4-7][0-9])\b"


def retirement_doubts(
    place: str, remarks: list[Remark], rows: pl.DataFrame, engagement: Engagement
) -> Iterator[Doubt]:
    for remark in remarks if engagement.retirement_age else ():
        if found := re.search(retirement_pattern(), remark.text):
            age = float(found[1])
            if age != engagement.retirement_age and age not in rows["retirement_age"]:
                cure = "Correct plan.retirement_age, or give each member's."
                yield remark.doubt(place, f"gives another retirement age than the plan's. {cure}")


def label_doubts(column: Unread, settings: CensusSettings) -> Iterator[Doubt]:
    """About an unread column that gives each row's currency or period of pay."""
    texts, title, own = column.labels, column.title, settings.amounts_per
    if texts.is_empty():
        return
    periods = {*words("monthly"), *words("yearly"), *words("pay")["other_periods"]}
    if all(squash(text) in meanings("currencies") for text in texts):
        odd = [bool(_other_currency(text, column.engagement)) for text in texts]
    elif own and says(title, "stated", "basis") and all(periods & set(tokens(t)) for t in texts):
        odd = [not says(text, f"{own}ly") for text in texts]
    else:
        odd = [False] * len(texts)
    if (marked := column.holding(texts.filter(odd))).any():
        yield column.doubt(
            "is not read, and gives some amounts another currency or period, as "
            f"{column.example(marked)}. Give all amounts alike."
        )
