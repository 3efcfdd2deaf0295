"""The years by which a title, a header or a sheet's name dates its data."""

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
