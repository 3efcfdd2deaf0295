"""Files of mortality, other rates by age, and spot curves."""

from functools import lru_cache
from itertools import pairwise

from pensiun.ingest.rate_sheet import Column, read_columns
from pensiun.ingest.xtbml import is_xml, read_xtbml
from pensiun.schemas.basis import Curve
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import GROWTH_RANGE
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES, Sex

_SEX_COLUMNS: dict[Sex, str] = {"M": "male", "F": "female"}
_BY_AGE = "age and rate, or age, male and female"


@lru_cache(maxsize=256)
def read_rates(
    content: bytes, label: str, kind: str, sexes: tuple[Sex, ...] = SEXES
) -> dict[Sex, dict[int, float]]:
    """`kind` is mortality, decrement or growth."""
    if kind == "mortality" and is_xml(content):
        return dict.fromkeys(sexes, _from_xtbml(content, label))
    expected = _BY_AGE + (" (qx or lx may stand for rate)" if kind == "mortality" else "")
    columns = read_columns(content, label, "age", expected)
    rates = {}
    for sex in sexes:
        own = _SEX_COLUMNS[sex]
        roles = (own, "rate", *((f"{own}_lx", "lx") if kind == "mortality" else ()))
        role = next((role for role in roles if role in columns), None)
        if role is None or (own in columns and "rate" in columns):
            raise PensiunError(f"{label} needs the columns {expected}, and no mixture of the two.")
        values = _by_age(columns["age"], columns[role], label)
        if role.endswith("lx"):
            values = _from_survivors(values, label)
        _check_range(values, f'{label}, column "{columns[role].title}"', "age", kind)
        rates[sex] = values
    return rates


def _paired(keys: Column, column: Column, label: str) -> dict[float, float]:
    values: dict[float, float] = {}
    for row, value in column.values.items():
        if row not in keys.values or keys.values[row] in values:
            raise PensiunError(
                f'{label}, row {row}: the "{keys.title}" is missing or repeated. '
                "The file must hold one table, with each once."
            )
        values[keys.values[row]] = value
    if not values:
        raise PensiunError(f'{label}, column "{column.title}" has no rates. Fill it in.')
    return dict(sorted(values.items()))


def _by_age(ages: Column, column: Column, label: str) -> dict[int, float]:
    values = _paired(ages, column, label)
    for age in values:
        if age != int(age) or not 0 <= age <= MAX_AGE:
            raise PensiunError(
                f"{label}: {age:g} is not a whole age from 0 to {MAX_AGE}. Correct it."
            )
    for age, following in pairwise(values):
        if following > age + 1:
            raise PensiunError(
                f'{label}, column "{column.title}": age {age + 1:g} has no rate. Give every age. '
                "For a rate that holds over several ages, write steps in the config instead."
            )
    return {int(age): value for age, value in values.items()}


def _from_xtbml(content: bytes, label: str) -> dict[int, float]:
    cells = [cell for cell in read_xtbml(content, label) if cell[1]]
    try:
        ages, rates = ({n: float(cell[i]) for n, cell in enumerate(cells, 1)} for i in (0, 1))
        values = _by_age(Column("age", ages), Column("Y", rates), label)
    except (ValueError, OverflowError):
        raise PensiunError(
            f"{label} has a <Y> whose age or rate is no number. Correct it."
        ) from None
    _check_range(values, label, "age", "mortality")
    return values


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


def _check_range(
    rates: dict[int, float] | dict[float, float], place: str, by: str, kind: str
) -> None:
    low, high = GROWTH_RANGE if kind in ("growth", "interest") else (0, 1)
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


@lru_cache(maxsize=256)
def read_curve(content: bytes, label: str) -> Curve:
    columns = read_columns(content, label, "term", "term (in years) and rate")
    if "rate" not in columns:
        raise PensiunError(f"{label} needs the columns term (in years) and rate.")
    rates = _paired(columns["term"], columns["rate"], label)
    for row in columns["term"].values.keys() - columns["rate"].values.keys():
        raise PensiunError(
            f"{label}, row {row}: the term has no rate. Fill it in or remove the row."
        )
    if not 0 <= min(rates) <= max(rates) <= 150:
        raise PensiunError(f"{label}: the terms must be in years, from 0 to 150. Correct them.")
    _check_range(rates, f'{label}, column "{columns["rate"].title}"', "term", "interest")
    return Curve(tuple(rates), tuple(rates.values()))
