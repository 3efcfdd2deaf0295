"""What a table of rates says besides the columns that were read."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pensiun.ingest.rates import keys
from pensiun.ingest.rates.grid import Column, Grid, unit_of
from pensiun.ingest.words import any_of, meanings, other_currency, tokens, words
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.places import Place
from pensiun.schemas.vocabulary import Sex

SEX_ROLES: dict[Sex, str] = {"M": "male", "F": "female"}


class Use(NamedTuple):
    """What the config takes a table for: the `key` that names it, and for one sex or both."""

    key: str = ""
    currency: str | None = None
    serves_both_sexes: bool = False


def sex_named(text: str) -> Sex | None:
    """A blend has none."""
    said = {word for word in tokens(text) if len(word) > 1}
    named = [sex for sex, role in SEX_ROLES.items() if said & set(words("rate_headers")[role])]
    return named[0] if len(named) == 1 and not re.search("(?i)blend|unisex", text) else None


def stops(grid: Grid, used: list[Column]) -> Iterator[Diagnostic]:
    """Where the figures could as well be other ones."""
    unread = [column for column in grid.columns if column.holds_rates and column not in used]
    if unread and not _has_sexes(used):
        cure = grid.pick([used[0], *unread])
        yield grid.doubt("rates-not-read", used[0], other=unread[0].title, cure=cure)
    rates = (column for column in used if not (column.role or "").endswith("lx"))
    if (stated := grid.stated_unit) and any(0 < grid.largest(column) <= 1 for column in rates):
        yield grid.doubt("unclear-stated-unit", used[0], text=stated[1], **unit_of(stated[0]))
    for row, text in grid.strays:
        yield diagnose("table-row-not-read", Place(grid.label, row=row), text=text[:80])


def of_grid(grid: Grid, used: list[Column], kind: str, use: Use) -> Iterator[Diagnostic]:
    """`kind` is mortality, decrement, growth, improvement or interest."""
    yield from stops(grid, used)
    title = [] if _has_sexes(used) or grid.is_wide else [used[0].title]
    found = list(_of_texts(grid, used, [*title, *grid.remarks], kind, use))
    # Whoever names the column has looked at the table.
    if grid.is_picked:
        yield from (doubt.weighing("warning") for doubt in found)
        return
    found += _of_reading(grid, used[0], title, kind)
    if strange := [text[:80] for text in (*title, *grid.remarks) if not _is_understood(text)]:
        found = found or [diagnose("text-beside-rates", grid.label, texts=strange[:5])]
    yield from found


def _of_texts(
    grid: Grid, used: list[Column], texts: list[str], kind: str, use: Use
) -> Iterator[Diagnostic]:
    """A text that names another currency, sex or kind of rate, where none names the right one."""
    column, whole = used[0], " ".join(texts)
    own = meanings("currencies").get((use.currency or "idr").lower())
    if kind == "interest" and own not in map(meanings("currencies").get, tokens(whole)):
        for text in (text for text in texts if use.currency and other_currency(text, own)):
            currency = other_currency(text, own)
            yield grid.doubt("rates-of-other-currency", column, text=text[:80], currency=currency)
            break
    if use.serves_both_sexes and not _has_sexes(used) and sex_named(whole):
        text = next(filter(sex_named, texts), whole)
        yield grid.doubt("rates-of-one-sex", column, text=text[:80])
    # The column's own header counts for more than the title of a file that has several.
    for text in (texts[0], whole) if texts and use.key else ():
        named = [key for key, said in words("rate_kinds").items() if _names(text, said)]
        if named and not any(map(use.key.startswith, named)):
            text = next((t for t in texts if _names(t, words("rate_kinds")[named[0]])), text)
            values = {"key": use.key, "text": text[:80], "other": named[0]}
            yield grid.doubt("rates-of-other-kind", column, **values)
        if named:
            break


def _of_reading(grid: Grid, column: Column, title: list[str], kind: str) -> Iterator[Diagnostic]:
    # The notes on a life table's making, and the names of a curve's bonds, have all sorts of words.
    is_own_table = kind in ("decrement", "growth")
    said = [text for text in title if _names(text, words("other_rates"), is_monthly_too=True)]
    said += [line for line in grid.remarks if _names(line, _unlike(kind), is_own_table)]
    for text in said[:1]:
        because = f', as "{text[:80]}" suggests' * (text != column.title)
        yield grid.doubt("other-rates", column, because=because)
    for other in [other for other in grid.columns if is_own_table and _has_labels(other)][:1]:
        yield grid.doubt("rate-labels-not-read", column, other=other.title)
    for line in filter(_is_a_row, grid.remarks):
        yield grid.doubt("row-outside-table", column, text=line[:80])


def _is_understood(text: str) -> bool:
    groups = (*words("rate_headers").values(), *words("rate_kinds").values())
    phrases = (
        *words("table_talk"),
        *words("yearly"),
        *(said for group in groups for said in group),
    )
    known = {word for phrase in phrases for word in tokens(phrase)} | {*meanings("currencies")}
    return all(word in known or word.isdigit() for word in tokens(text))


def _has_sexes(used: list[Column]) -> bool:
    return any((column.role or "").startswith(("male", "female")) for column in used)


def _has_labels(column: Column) -> bool:
    is_text = column.role is None and not column.holds_rates
    return bool(column.cells) and (is_text or column.role == "year")


def _unlike(kind: str) -> list[str]:
    if kind in ("decrement", "growth"):
        return [*words("other_rates"), *words("graded")]
    return list(words("other_yields")) if kind == "interest" else []


def _names(text: str, phrases: list[str], is_monthly_too: bool = False) -> bool:
    monthly = rf"(per\s*|/\s*){any_of(words('monthly'))}"
    patterns = [rf"\b{any_of(phrases)}"] * bool(phrases) + [monthly] * is_monthly_too
    return any(re.search(rf"(?i){pattern}\b", text.replace("_", " ")) for pattern in patterns)


def _is_a_row(line: str) -> bool:
    found = re.fullmatch(r"(.+?)((?: \W?\d*[.,]\d+ ?%?| \d+ ?%)+)", line)
    return bool(found and (keys.band(found[1]) or keys.term(found[1]) is not None))
