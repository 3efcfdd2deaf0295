"""Files of mortality, and of other rates by age."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from pensiun.ingest.grids.text import marked_encoding
from pensiun.ingest.rates import doubts, keys, soa
from pensiun.ingest.rates.columns import AXES, read_grid
from pensiun.ingest.rates.doubts import SEX_ROLES, Use, sex_named
from pensiun.ingest.rates.grid import Column, Grid
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import GROWTH_RANGE, TableFile
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES, Sex

_BY_AGE = "age and rate, or age, male and female"
_NOT_MORTALITY = re.compile(
    r"projection|improvement|lapse|termination|claim|incidence|recovery|remarriage|selection f",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Rates:
    by_sex: dict[Sex, dict[int, float]]
    has_sexes: bool
    doubts: tuple[Diagnostic, ...] = ()


@lru_cache(maxsize=256)
def read_rates(
    content: bytes, source: TableFile, kind: str, sexes: tuple[Sex, ...] = SEXES, key: str = ""
) -> Rates:
    """`kind` is mortality, decrement or growth. `key` names the file in the config."""
    label = source.file
    if published := soa.read_published(content, label):
        by_sex = dict.fromkeys(sexes, _from_published(published, source, kind))
        is_accidents = kind == "mortality" and "ADB" in published.kind
        accidents = diagnose("accidents-only", label, kind=published.kind)
        return Rates(by_sex, False, (accidents,) * is_accidents)
    expected = _BY_AGE + (" (qx or lx may stand for rate)" if kind == "mortality" else "")
    grid = read_grid(content, source, "age", expected)
    rates, used = {}, []
    for sex in sexes:
        own = SEX_ROLES[sex]
        roles = (own, "rate", *((f"{own}_lx", "lx") if kind == "mortality" else ()))
        used.append(column := value_column(grid, roles, expected))
        is_lx = (column.role or "").endswith("lx")
        values = by_age(grid, column, grid.numbers(column, not is_lx), kind)
        rates[sex] = _from_survivors(values, label) if is_lx else values
        check_range(rates[sex], f'{label}, column "{column.title}"', "age", kind)
    has_sexes = (used[0].role or "").startswith(("male", "female"))
    use = Use(key, serves_both_sexes=len(sexes) > 1 and kind != "mortality")
    return Rates(rates, has_sexes, tuple(doubts.of_grid(grid, used, kind, use)))


def stated_sex(content: bytes, source: TableFile) -> Sex | None:
    """The one sex in a table's own name: its column's or sheet's, or a text file's first line."""
    if part := sex_named(source.column or "") or sex_named(source.sheet or ""):
        return part
    label = source.file
    if published := soa.read_published(content, label):
        name = published.name
    else:
        name = content[:300].decode(marked_encoding(content) or "latin-1", errors="ignore")
        name = "" if content.startswith((b"PK", b"PAR1", b"\xd0\xcf")) else name.partition("\n")[0]
    return sex_named(name)


def value_column(grid: Grid, roles: tuple[str, ...], expected: str) -> Column:
    """The first of `roles` that a column has. A table's only column of values may have any
    header."""
    present = [column.role for column in grid.columns]
    unknown = [column for column in grid.columns if column.holds_rates]
    for role in (role for role in roles if role in present):
        rivals = [column for column in grid.columns if column.role in (role, "rate")]
        if len(rivals) > 1:
            raise refusal("rival-rate-columns", grid.label, cure=grid.pick(rivals))
        return rivals[0]
    if len(unknown) == 1 and not set(present) - {None, "derived", *AXES}:
        return unknown[0]
    if sum(0 <= (keys.band(column.title) or (-1,))[0] < MAX_AGE for column in unknown) > 1:
        raise refusal("unclear-two-way-table", grid.label)
    choices = [column for column in grid.columns if column.role not in AXES]
    raise refusal("no-rate-column", grid.label, expected=expected, cure=grid.pick(choices))


def by_age(grid: Grid, column: Column, values: Mapping[int, float], kind: str) -> dict[int, float]:
    """`values` is by row."""
    ends = next((c.cells for c in grid.columns if c.role == "age_to"), {})
    rates: dict[float, float] = {}
    for row, value in values.items():
        cell = grid.key.cells.get(row, "") + (f"-{ends[row]}" if row in ends else "")
        place = f'{grid.label}, row {row}: the "{grid.key.title}"'
        low, high = keys.band(cell) or (1, 0)
        if low > high or low > MAX_AGE or high > 1000:
            raise refusal("bad-age", place, limit=MAX_AGE)
        if kind == "mortality" and low < high < MAX_AGE:
            raise refusal("band-in-mortality", place)
        last = low if kind == "mortality" else min(high, MAX_AGE)
        ages = [low + step for step in range(int(last - low) + 1)]
        if any(age in rates for age in ages):
            raise refusal("age-repeated", place)
        rates |= dict.fromkeys(ages, value)
    return without_gaps(rates, f'{grid.label}, column "{column.title}"')


def without_gaps(rates: Mapping[float, float], place: str) -> dict[int, float]:
    if not rates:
        raise refusal("no-rates", place)
    for age in rates:
        if not 0 <= age <= MAX_AGE or age != int(age):
            raise refusal("age-not-whole", place, age=age, limit=MAX_AGE)
    for age, following in pairwise(sorted(rates)):
        if following > age + 1:
            raise refusal("age-without-rate", place, age=age + 1)
    return {int(age): rates[age] for age in sorted(rates)}


def _from_published(published: soa.Published, source: TableFile, kind: str) -> dict[int, float]:
    label, holds, cure = source.file, None, soa.CURE
    axes = [axis.lower() for part in published.parts for axis in part.axes]
    if kind == "mortality" and (found := _NOT_MORTALITY.search(published.kind)):
        is_scale = found[0].lower() in ("projection", "improvement")
        what = "a mortality improvement scale" if is_scale else "rates"
        holds = f'{what} of the kind "{published.kind}"'
    elif source.table is None and any("duration" in axis for axis in axes):
        holds = "a select table, whose rates depend on duration as well as age"
        if len(published.parts) == 2:
            cure = f'For its ultimate rates, write {{ file = "{label}", table = 2 }}. Or: {cure}'
    else:
        part = soa.chosen_part(published, source.table, label)
        if (
            len(part.axes) > 1
            or "age" not in part.axes[0].lower()
            or max(map(len, part.rates), default=1) > 1
        ):
            holds = f"a table by {' and '.join(part.axes)}"
    if holds:
        raise refusal("not-a-plain-table", label, holds=holds, cure=cure)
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
            raise refusal("survivors-rise", label, age=following)
        if alive[age]:
            rates[age] = 1 - alive[following] / alive[age]
    if not rates:
        raise refusal("too-few-survivors", label)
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
            raise refusal(
                "rate-out-of-range", place, by=by, key=key, rate=rate, low=low, high=high, cure=cure
            )
