"""Headers, titles, headings and footnotes: the units, periods and years that they state."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from pensiun.ingest.census.rivals import quoted
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_words, says, title_words, years_in
from pensiun.ingest.words import any_of, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.vocabulary import MONEY_FIELDS, YEAR_FIELDS

_PERIODS = {
    "year": r"\b(per tahun|pertahun|setahun|tahunan|annual|yearly|per year|per annum|a year|pa)\b",
    "month": r"\b(per bulan|perbulan|sebulan|bulanan|monthly|per month|a month|pm)\b",
}
_OF_AMOUNTS = {"angka", "nilai", "nominal", "rupiah", "rp", "idr", "amounts", "figures", "pensiun"}
# The year of a law, or of the printing, is not the data's.
_OTHER_YEARS = r"(?i)\b(pp|uu|pojk|psak|no|nomor|sk|dicetak|cetak|printed|generated|exported)\b.*"


@dataclass(frozen=True)
class Remark:
    """A line that is no member."""

    row: int
    text: str


def _says_scaled(text: str) -> bool:
    scale, currency = any_of(words("scaled")), r"(rp|idr|rupiah)"
    patterns = (
        rf"\b(dalam|dlm|in)\W+({currency}\W*)?{scale}\b",
        rf"\b{currency}\W*({scale}|000s)\b",
        rf"(^|[^\d\s.,])\s*\b{scale}\s+{currency}\b",
        r"['’(]\s*000s?\b|(\bx|×|\bdalam|\bin)\s*(rp\W*)?1[.,]?000\b",
        r"\((ribuan|jutaan|thousands|millions)\)",
    )
    return any(re.search(pattern, text, re.IGNORECASE) for pattern in patterns)


def check_headers(table: Table, settings: CensusSettings) -> None:
    for field, indexes in table.fields.items():
        for index in indexes:
            title, where = table.header.titles[index], table.column(index)
            if field in MONEY_FIELDS and (says(title, "scaled") or _says_scaled(title)):
                raise PensiunError(
                    f"{where}: the header says thousands or millions. Give the amounts in full."
                )
            is_in_months = says(title, "monthly") and not says(title, "yearly")
            if field in YEAR_FIELDS and is_in_months and field != "service" and len(indexes) == 1:
                raise PensiunError(f"{where}: the header says months. Give the {field} in years.")
            if field not in ("salary", "pension") or not settings.amounts_per:
                continue
            other = "year" if settings.amounts_per == "month" else "month"
            if says(title, f"{other}ly"):
                raise PensiunError(
                    f"{where}: the header says {other}ly, but census.amounts_per = "
                    f'"{settings.amounts_per}". If every amount is {other}ly, set amounts_per = '
                    f'"{other}". Else correct the column.'
                )


def unit_doubts(table: Table, remarks: list[Remark], settings: CensusSettings) -> Iterator[Doubt]:
    for index in table.fields.get("salary", ()):
        title = table.header.titles[index]
        if says(title, "pay", "other_periods") and not says(title, "pay", "allowance"):
            message = f"{table.column(index)}: the header suggests neither monthly nor yearly pay."
            yield Doubt(message, title, "stop")
    other = {"month": "year", "year": "month", None: ""}[settings.amounts_per]
    for remark in remarks:
        where, said = (
            f"{table.place}, row {remark.row}: {quoted(remark.text)}",
            title_words(remark.text),
        )
        if _says_scaled(remark.text):
            yield Doubt(
                f"{where} says that amounts are in thousands or millions. Give them in full, and "
                "remove that line.",
                remark.text,
                "stop",
            )
        is_of_amounts = says(remark.text, "pay", "wage") or not bare_words(remark.text)
        is_of_amounts |= bool(_OF_AMOUNTS.intersection(said)) and "dana" not in said
        if other and is_of_amounts and re.search(_PERIODS[other], " ".join(said)):
            yield Doubt(
                f"{where} says that amounts are {other}ly, but census.amounts_per = "
                f'"{settings.amounts_per}". Correct whichever is wrong.',
                remark.text,
                "stop",
            )


def year_doubts(table: Table, titles: list[Remark], today: date) -> Iterator[Doubt]:
    def is_of_another_year(text: str) -> bool:
        years = {y for y in years_in(re.sub(_OTHER_YEARS, "", text)) if abs(y - today.year) <= 15}
        is_day_after = re.search(rf"(?i)\b0?1\W+(jan\w*|0?1)\W+{(today + timedelta(1)).year}", text)
        return bool(years) and today.year not in years and not is_day_after

    cure = f"The valuation is at {today}: check that this is the right census."
    if is_of_another_year(name := table.sheet.name or ""):
        yield Doubt(f"{table.place}: the sheet's name has another year. {cure}", name)
    if not any(today.year in years_in(title.text) for title in titles):
        for title in (title for title in titles if is_of_another_year(title.text)):
            where = f"{table.place}, row {title.row}"
            yield Doubt(f"{where}: {quoted(title.text)} has another year. {cure}", title.text)
