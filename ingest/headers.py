"""Finding a census's header, and the field that each of its columns holds."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from pensiun.ingest.sheet import Sheet, shown
from pensiun.ingest.words import meanings, squash, tokens, words
from pensiun.schemas.errors import PensiunError, suggest

_ROWS_SEARCHED, _DEEPEST = 100, 3
_DATA = re.compile(r"\d+[-/.]\d+[-/.]\d+|^\D{0,4}\d[\d.,]{4,}\D{0,2}$")
_UNITS = ("filler", "monthly", "yearly", "scaled")


@dataclass(frozen=True)
class Header:
    """The header is rows `start` up to `stop` of the sheet. Each column has its words top down."""

    start: int
    stop: int
    levels: list[tuple[str, ...]]

    @property
    def titles(self) -> list[str]:
        return [" ".join(level) for level in self.levels]


def title_words(title: str) -> list[str]:
    """Without dates: "Gaji Tahun 2025" does not say that the pay is yearly."""
    months = "|".join(meanings("months"))
    dated = (
        rf"\b(?:(?:tahun|thn|th|year|bulan|month) )?(?:\d\d? )?(?:(?:{months}|\d\d?) )?"
        r"(?:19|20)\d\d\b(?: \d\d \d\d)?"
        rf"|\b(?:bulan|month) (?:{months})\b|\b(?:tahun|bulan) (?:ini|terakhir)\b"
    )
    spaced = re.sub(r"\bp ([am])\b", r"p\1", " ".join(tokens(title)))  # p.a. and p.m.
    return re.sub(dated, " ", spaced).split()


def _spellings(title: str) -> Iterator[str]:
    """The title squashed, then with less and less of what does not name a field."""
    all_words = title_words(title)
    units = {word for section in _UNITS for word in words(section)}
    people = {"peserta", "karyawan", "pegawai", "employee", "member"}
    yield "".join(all_words)
    yield "".join(word for word in all_words if word not in units - people)
    yield "".join(word for word in all_words if word not in units)


@lru_cache(maxsize=4096)
def field_of(title: str) -> str | None:
    known = meanings("headers")
    # "Tahun Lahir" is a year of birth, not a date.
    if title_words(title)[:1] in (["tahun"], ["thn"], ["bulan"]):
        return None
    found = next((known[word] for word in _spellings(title) if word in known), None)
    if found is None and (bare := re.sub(r"\s*[(\[].*[)\]]\s*$", "", title)) != title:
        aside = title[len(bare) :]
        # "Gaji (PhDP)" is one thing said twice. "Tgl Lahir (Istri)" is another person's.
        if re.fullmatch(r"[\W_dmyhbt]*", aside.lower()) or field_of(aside.strip(" ([)]")):
            return field_of(bare)
    return found


def is_one_of(section: str, title: str) -> bool:
    return bool(set(map(squash, words(section))) & set(_spellings(title)))


def _fields_of(levels: list[tuple[str, ...]], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """Each field's candidate columns. A whole title counts for more than its lowest line."""
    candidates: dict[str, list[int]] = {}
    for field, name in chosen.items():
        for same in (str.__eq__, lambda a, b: squash(a) == squash(b)):
            for part in (slice(None), slice(-1, None)):
                hits = [i for i, level in enumerate(levels) if same(" ".join(level[part]), name)]
                if hits and name:
                    candidates.setdefault(field, hits)
    taken = {index for hits in candidates.values() for index in hits}
    for part in (slice(None), slice(1, None), slice(-1, None)):
        settled = {*chosen, *candidates}
        for index, level in enumerate(levels):
            found = None if index in taken else field_of(" ".join(level[part]))
            if found == "pension" and part != slice(None):
                continue  # Under another word, as in "Iuran" over "Pensiun", it is something else.
            # A second salary under any heading is a rival to the first.
            if found and (found not in settled or (found == "salary" and found not in chosen)):
                candidates.setdefault(found, []).append(index)
                taken.add(index)
    return candidates


def _stack(rows: list[list[str]]) -> list[tuple[str, ...]]:
    """Merged cells hold their text at the left: it also stands over the columns that follow."""
    levels: list[tuple[str, ...]] = []
    previous = [""] * len(rows)
    for column in map(list, zip(*rows, strict=True)):
        first = next((depth for depth, text in enumerate(column) if text), None)
        # A cell with nothing below it is merged downwards, not across.
        if first is not None and previous[first]:
            column[:first] = previous[:first]
        levels.append(tuple(dict.fromkeys(filter(None, column))))
        previous = column
    return levels


def _is_subheading(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    only_units = all(not list(_spellings(cell))[-1] and not cell.isdigit() for cell in cells)
    is_member = any(squash(cell) in meanings("sex") or re.search(r"\d", cell) for cell in cells)
    return bool(cells) and (only_units or (len(cells) > 1 and not row[0] and not is_member))


def find_header(sheet: Sheet, chosen: Mapping[str, str]) -> tuple[Header, int]:
    """The rows that name the most fields, and how many they name."""
    if sheet.has_names:
        header = Header(0, 0, [(name.strip(),) for name in sheet.cells.columns])
        return header, len(_fields_of(header.levels, chosen))
    tidy = shown(pl.all()).str.replace_all(r"\s+", " ").fill_null("").name.keep()
    rows = [list(row) for row in sheet.cells.head(_ROWS_SEARCHED).select(tidy).rows()]
    is_data = [any(len(cell) < 25 and _DATA.match(cell) for cell in row) for row in rows]
    best, score = Header(0, 0, []), 0
    for depth in range(1, _DEEPEST + 1):
        for start in range(len(rows) - depth + 1):
            stop = start + depth
            if any(is_data[start:stop]) or not any(rows[start]) or not any(rows[stop - 1]):
                continue
            if score > 2 and start > best.stop + _DEEPEST:
                break
            levels = _stack(rows[start:stop])
            if (named := len(_fields_of(levels, chosen))) > score:
                best, score = Header(start, stop, levels), named
    return (_widened(best, rows), score) if score else (best, score)


def _widened(header: Header, rows: list[list[str]]) -> Header:
    """With the lines around it that add no field, but may hold a unit such as "per bulan"."""
    start, stop = header.start, header.stop
    while stop - start < _DEEPEST and stop < len(rows) and _is_subheading(rows[stop]):
        stop += 1
    if start and stop - start < _DEEPEST and not rows[start - 1][0]:
        above = [cell for cell in rows[start - 1] if cell]
        if above and all(field_of(cell) or not list(_spellings(cell))[-1] for cell in above):
            start -= 1
    return Header(start, stop, _stack(rows[start:stop]))


def match_fields(header: Header, chosen: Mapping[str, str], place: str) -> dict[str, int]:
    """Each field's one column. A field chosen as "" has none."""
    titles, candidates = header.titles, _fields_of(header.levels, chosen)
    for field, name in chosen.items():
        if name and field not in candidates:
            raise PensiunError(
                f'{place} has no column "{name}", which census.columns names for {field}. '
                + suggest(name, filter(None, titles))
            )
    exact = [i for i in candidates.get("member_id", ()) if titles[i] == "member_id"]
    free = set(range(len(titles))).difference(*candidates.values())
    running = [
        i for i in sorted(free) if titles[i] == "#" or is_one_of("running_number", titles[i])
    ]
    if ids := exact or candidates.get("member_id") or running:
        candidates["member_id"] = ids
    for field, indexes in candidates.items():
        if len(indexes) > 1:
            names = " and ".join(f'"{titles[index]}"' for index in indexes)
            same = len({titles[index] for index in indexes}) == 1
            raise PensiunError(
                f"{place}: the columns {names} could each be the {field}. "
                + ("Rename one of them, and say" if same else "Say")
                + f' which under [census], as columns = {{ {field} = "{titles[indexes[0]]}" }}.'
            )
    return {field: indexes[0] for field, indexes in candidates.items()}
