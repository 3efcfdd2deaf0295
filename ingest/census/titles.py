"""What the words of a column's header say."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache

from pensiun.ingest.words import meanings, squash, tokens, words

_UNITS = ("filler", "monthly", "yearly", "scaled")
_COLUMN_LETTER = re.compile(r"^(?!ID|JK|MK|MP|NO)[A-Z]{1,2}\s*[:.)]\s+|^\([A-Za-z]\)\s*")
_PEOPLE = {"peserta", "karyawan", "pegawai", "employee", "member"}


@cache
def _vocabulary() -> frozenset[str]:
    groups = [*map(words, _UNITS)]
    for section in ("headers", "second_choice", "pay"):
        groups += words(section).values()
    known = {word for group in groups for phrase in group for word in tokens(phrase)}
    return frozenset({word for word in known if len(word) > 2} | {"of", "id", "no"})


@lru_cache(maxsize=4096)
def _unjoined(word: str) -> tuple[str, ...]:
    """DATEOFBIRTH as its three words; nothing if it is not made of known words alone."""
    if word in _vocabulary():
        return (word,)
    for cut in range(min(len(word), 20) - 1, 1, -1):
        if word[:cut] in _vocabulary() and (rest := _unjoined(word[cut:])):
            return (word[:cut], *rest)
    return ()


@cache
def _dated() -> re.Pattern[str]:
    months = "|".join(meanings("months"))
    return re.compile(
        rf"\b(?:(?:tahun|thn|th|year|bulan|month) )?(?:\d\d? )?(?:(?:{months}|\d\d?) )?"
        r"(?:19|20)\d\d\b(?: \d\d \d\d)?"
        rf"|\b(?:bulan|month) (?:{months})\b|\b(?:tahun|bulan) (?:ini|terakhir)\b"
    )


@lru_cache(maxsize=8192)
def title_words(title: str) -> tuple[str, ...]:
    """Without dates: "Gaji Tahun 2025" does not say that the pay is yearly."""
    split = (part for word in tokens(title) for part in _unjoined(word) or (word,))
    spaced = re.sub(r"\bp ([am])\b", r"p\1", " ".join(split))  # p.a. and p.m.
    return tuple(_dated().sub(" ", spaced).split())


@cache
def _listed(section: str, group: str | None) -> frozenset[str]:
    return frozenset(words(section)[group] if group else words(section))


def says(title: str, section: str, group: str | None = None) -> bool:
    """Whether a title has one of a section's words, such as "monthly"."""
    return not _listed(section, group).isdisjoint(title_words(title))


def bare_words(title: str) -> list[str]:
    """Without units and filler."""
    return [word for word in title_words(title) if not any(word in words(s) for s in _UNITS)]


def bare_heading(heading: str) -> str:
    """Without its number too, as in "B. Peserta Pensiun"."""
    return " ".join(bare_words(re.sub(r"^\W*\w{1,3}[.)]\s*", "", heading)))


def _spellings(title: str) -> Iterator[str]:
    """The title squashed, then with less and less of what does not name a field."""
    every, bare = title_words(title), bare_words(title)
    yield "".join(every)
    yield "".join(word for word in every if word in bare or word in _PEOPLE)
    yield "".join(bare)


@lru_cache(maxsize=8192)
def field_of(title: str, section: str = "headers") -> str | None:
    known, title = meanings(section), _COLUMN_LETTER.sub("", title)
    # "Tahun Lahir" is a year of birth, not a date.
    if title_words(title)[:1] in (("tahun",), ("thn",), ("bulan",)):
        return None
    found = next((known[word] for word in _spellings(title) if word in known), None)
    if found is None and (bare := re.sub(r"\s*[(\[].*[)\]]\s*$", "", title)) != title:
        aside = title[len(bare) :]
        # "Gaji (PhDP)" is one thing said twice. "Tgl Lahir (Istri)" is another person's.
        if re.fullmatch(r"[\W_dmyhbt]*", aside.lower()) or field_of(aside.strip(" ([)]")):
            return field_of(bare, section)
    return found


def is_one_of(section: str, title: str) -> bool:
    return bool(set(map(squash, words(section))) & set(_spellings(title)))


def qualifies(group: str, field: str) -> bool:
    """Whether a group header makes what is under it something other than the member's `field`."""
    of_a_post = field not in ("birth_date", "age", "sex", "salary") and says(
        group, "groups", "post"
    )
    # Under any other word, as in "Iuran" over "Pensiun", it is no pension.
    return says(group, "groups", "relative") or of_a_post or (field == "pension" and bool(group))


def is_neutral(group: str) -> bool:
    """Whether a group header only sorts the columns, as "Data Pribadi" does."""
    rest = set(bare_words(group)) - {*words("groups")["neutral"], *words("pay")["wage"]}
    return not rest or field_of(group) is not None
