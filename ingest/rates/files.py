"""Files of mortality, and of other rates by age."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from pensiun.ingest.grids.text import marked_encoding
from pensiun.ingest.rates import doubts, keys, soa
from pensiun.ingest.rates.columns import AXES, read_grid
from pensiun.ingest.rates.grid import Column, Grid
from pensiun.ingest.rates.shape import ALL_CAUSES
from pensiun.ingest.words import tokens, words
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import GROWTH_RANGE, TableFile
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES, Sex

_SEX_COLUMNS: dict[Sex, str] = {"M": "male", "F": "female"}
_BY_AGE = "age and rate, or age, male and female"
_NOT_MORTALITY = re.compile(
    r"projection|improvement|lapse|termination|claim|incidence|recovery|remarriage|selection f",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Rates:
    by_sex: dict[Sex, dict[int, float]]
    has_sexes: bool
    doubts: tuple[Doubt, ...] = ()


@lru_cache(maxsize=256)
def read_rates(
    content: bytes, source: TableFile, kind: str, sexes: tuple[Sex, ...] = SEXES
) -> Rates:
    """`kind` is mortality, decrement or growth."""
    label = source.file
    if published := soa.read_published(content, label):
        by_sex = dict.fromkeys(sexes, _from_published(published, source, kind))
        message = f'{label} holds deaths by accident alone ("{published.kind}"), and no mortality.'
        is_accidents = kind == "mortality" and "ADB" in published.kind
        return Rates(
            by_sex, False, (Doubt(f"{message} {ALL_CAUSES}", weight="stop"),) * is_accidents
        )
    expected = _BY_AGE + (" (qx or lx may stand for rate)" if kind == "mortality" else "")
    grid = read_grid(content, source, "age", expected)
    rates, used = {}, []
    for sex in sexes:
        own = _SEX_COLUMNS[sex]
        roles = (own, "rate", *((f"{own}_lx", "lx") if kind == "mortality" else ()))
        used.append(column := value_column(grid, roles, expected))
        is_lx = (column.role or "").endswith("lx")
        values = by_age(grid, column, grid.numbers(column, not is_lx), kind)
        rates[sex] = _from_survivors(values, label) if is_lx else values
        check_range(rates[sex], f'{label}, column "{column.title}"', "age", kind)
    has_sexes = (used[0].role or "").startswith(("male", "female"))
    return Rates(rates, has_sexes, tuple(doubts.of_grid(grid, used, kind)))


def stated_sex(content: bytes, label: str) -> Sex | None:
    """The one sex in a table's own name, which is a text file's first line. A blend has none."""
    if published := soa.read_published(content, label):
        name = published.name
    else:
        name = content[:300].decode(marked_encoding(content) or "latin-1", errors="ignore")
        name = "" if content.startswith((b"PK", b"PAR1", b"\xd0\xcf")) else name.partition("\n")[0]
    said = {word for word in tokens(name) if len(word) > 1}
    named = [sex for sex, role in _SEX_COLUMNS.items() if said & set(words("rate_headers")[role])]
    return named[0] if len(named) == 1 and not re.search("(?i)blend|unisex", name) else None


def value_column(grid: Grid, roles: tuple[str, ...], expected: str) -> Column:
    """The first of `roles` that a column has. A table's only column of values may have any
    header."""
    present = [column.role for column in grid.columns]
    unknown = [column for column in grid.columns if column.holds_rates]
    for role in (role for role in roles if role in present):
        rivals = [column for column in grid.columns if column.role in (role, "rate")]
        if len(rivals) > 1:
            raise PensiunError(
                f"{grid.label} has more than one column of rates. {grid.pick(rivals)}"
            )
        return rivals[0]
    if len(unknown) == 1 and not set(present) - {None, "derived", *AXES}:
        return unknown[0]
    if sum(0 <= (keys.band(column.title) or (-1,))[0] < MAX_AGE for column in unknown) > 1:
        raise PensiunError(
            f"{grid.label} looks like a table by age and service. Put the ages first, and only "
            "years of service, as 0-4 and 5+, over the other columns."
        )
    choices = [column for column in grid.columns if column.role not in AXES]
    raise PensiunError(f"{grid.label} needs the columns {expected}. {grid.pick(choices)}")


def by_age(grid: Grid, column: Column, values: Mapping[int, float], kind: str) -> dict[int, float]:
    """`values` is by row."""
    ends = next((c.cells for c in grid.columns if c.role == "age_to"), {})
    rates: dict[float, float] = {}
    for row, value in values.items():
        cell = grid.key.cells.get(row, "") + (f"-{ends[row]}" if row in ends else "")
        place = f'{grid.label}, row {row}: the "{grid.key.title}"'
        low, high = keys.band(cell) or (1, 0)
        if low > high or low > MAX_AGE or high > 1000:
            raise PensiunError(
                f"{place} is missing, or is no age or band up to {MAX_AGE}. Correct it."
            )
        if kind == "mortality" and low < high < MAX_AGE:
            raise PensiunError(f"{place} is a band, but mortality needs a rate for every age.")
        last = low if kind == "mortality" else min(high, MAX_AGE)
        ages = [low + step for step in range(int(last - low) + 1)]
        if any(age in rates for age in ages):
            raise PensiunError(f"{place} repeats an age. The file must have each age once.")
        rates |= dict.fromkeys(ages, value)
    return without_gaps(rates, f'{grid.label}, column "{column.title}"')


def without_gaps(rates: Mapping[float, float], place: str) -> dict[int, float]:
    if not rates:
        raise PensiunError(f"{place} has no rates. Fill it in.")
    for age in rates:
        if not 0 <= age <= MAX_AGE or age != int(age):
            raise PensiunError(
                f"{place}: {age:g} is not a whole age from 0 to {MAX_AGE}. Correct it."
            )
    for age, following in pairwise(sorted(rates)):
        if following > age + 1:
            raise PensiunError(
                f"{place}: age {age + 1:g} has no rate. Give every age. For a rate that holds over "
                "several ages, write a band, as 30-39."
            )
    return {int(age): rates[age] for age in sorted(rates)}


def _from_published(published: soa.Published, source: TableFile, kind: str) -> dict[int, float]:
    label, holds = source.file, None
    axes = [axis.lower() for part in published.parts for axis in part.axes]
    if kind == "mortality" and (found := _NOT_MORTALITY.search(published.kind)):
        is_scale = found[0].lower() in ("projection", "improvement")
        what = "a mortality improvement scale" if is_scale else "rates"
        holds = f'{what} of the kind "{published.kind}"'
    elif source.table is None and any("duration" in axis for axis in axes):
        holds = "a select table, whose rates depend on duration as well as age"
    else:
        part = soa.chosen_part(published, source.table, label)
        if (
            len(part.axes) > 1
            or "age" not in part.axes[0].lower()
            or max(map(len, part.rates), default=1) > 1
        ):
            holds = f"a table by {' and '.join(part.axes)}"
    if holds:
        raise PensiunError(f"{label} holds {holds}, not one plain table by age. {soa.CURE}")
    rates = without_gaps({age: q for (age,), q in soa.numbers(part, label).items()}, label)
    first, last = rates[min(rates)], rates[max(rates)]
    if kind == "mortality" and first >= 1000 and last < first:
        rates = _from_survivors(rates, label)
    check_range(rates, label, "age", kind)
    return rates


def _from_survivors(alive: dict[int, float], label: str) -> dict[int, float]:
    rates = {}
    for age, following in pairwise(alive):
        if not 0 <= alive[following] <= alive[age]:
            raise PensiunError(f"{label}: lx rises or is negative at age {following}. Correct it.")
        if alive[age]:
            rates[age] = 1 - alive[following] / alive[age]
    if not rates:
        raise PensiunError(f"{label}: lx needs survivors at two ages or more. Add them.")
    # Those left at the last age of a whole table die in that year. A short table just stops.
    last = max(alive)
    return rates | ({last: 1.0} if alive[last] and last >= 90 else {})


def check_range(
    rates: Mapping[int, float] | Mapping[float, float], place: str, by: str, kind: str
) -> None:
    low, high = (0, 1) if kind in ("mortality", "decrement") else GROWTH_RANGE
    for key, rate in rates.items():
        if not low <= rate <= high:
            cure = "Write fractions, such as 0.07, or put a % sign after each."
            if kind == "mortality" and rate > 1:
                cure = (
                    "These look like rates per thousand (or per cent). Divide them, or say so in "
                    'the header, as "qx per 1000". Survivors go under the header lx.'
                )
            elif kind == "decrement" and rate > 1:
                cure = f"These look like rates per cent or per thousand. {cure}"
            raise PensiunError(
                f"{place}, {by} {key:g}: {rate:g} is outside {low:g} to {high:g}. {cure}"
            )
