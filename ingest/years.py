"""The years and months by which a title, a header or a sheet's name dates its data."""

import re

from pensiun.ingest.words import any_of, meanings, tokens

# The year of a law, or of the printing, is not the data's.
_OTHER_YEARS = r"(?i)\b(pp|uu|pojk|psak|no|nomor|sk|dicetak|cetak|printed|generated|exported)\b.*"


def years_in(title: str) -> list[int]:
    return [int(word) for word in tokens(title) if re.fullmatch(r"(19|20)[0-9]{2}", word)]


def dated_in(text: str, near: int) -> set[int]:
    """Those within 15 of `near`, with the two-digit ones of 31/12/24 and 31 Des 24."""
    text = re.sub(_OTHER_YEARS, "", text)
    month = rf"(?:\d\d?[-/.]|{any_of(meanings('months'))}[-/. ]+'?)"
    short = re.findall(rf"(?i)(?<![-/.\d])\d\d?[-/. ]+{month}(\d\d)\b(?![-/.]\d)", text)
    years = (*years_in(text), *(2000 + int(year) for year in short))
    return {year for year in years if abs(year - near) <= 15}


def months_in(text: str, year: int) -> set[int]:
    """The months of that year which a text may name. 03/06/2025 may be March or June."""
    names, text = meanings("months"), re.sub(_OTHER_YEARS, "", text)
    spaced = " ".join(tokens(text))
    name, number = any_of(names), r"0?[1-9]|1[0-2]"
    found = re.findall(rf"\b({name}) (?:\d\d? )?(?:{year}|{year % 100:02})\b", spaced)
    months = {int(names[word]) for word in found}
    for pattern in (
        rf"(?<![\d])({number})[-/.](?={year}\b)",
        rf"(?<![\d])({number})[-/.](?=\d\d?[-/.](?:{year}|{year % 100:02})\b)",
        rf"(?<=\d[-/.])({number})[-/.](?={year % 100:02}\b)",
        rf"\b{year}[-/.]({number})\b",
    ):
        months.update(map(int, re.findall(pattern, text)))
    return months
