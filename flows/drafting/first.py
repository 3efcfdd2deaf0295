"""A client's first config, from their census."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl
import tomlkit
from pydantic import ValidationError

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.read import Census, read_census
from pensiun.ingest.config.extending import read_extended
from pensiun.ingest.config.file import TO_FILL
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import CensusError, refusal
from pensiun.schemas.merging import Settings

_ASSUMPTIONS = {
    "interest": 'the discount rate, such as "6.5%", or the file of a curve',
    "salary_growth": "a year",
    "mortality": 'such as "tmi2019": `pensiun tables` lists those built in',
    "withdrawal": 'a rate, or steps by age such as { 18 = "5%", 40 = "1%" }',
    "disability_of_mortality": "the rate of disability, as a share of the rate of death",
}
# What the reader refuses to guess, and the key that answers it.
_CHOICES = {
    "rival-sheets": "sheet",
    "only-hidden-sheet": "sheet",
    "rival-columns": "columns",
    "ambiguous-date-order": "date_order",
    "ambiguous-number": "decimal",
}


@dataclass
class _Reading:
    """Either the `census`, or the `question` that must be answered before it can be read."""

    census: Census | None = None
    question: Diagnostic | None = None
    doubted: dict[str, Diagnostic] = field(default_factory=dict)


def _text(value: object) -> str:
    return tomlkit.item(value).as_string()


def _remark(text: object) -> str:
    return "# " + re.sub(r"[\x00-\x20\x7f]+", " ", str(text))


def _line(key: str, value: object, remark: str = "") -> str:
    return f"{key} = {_text(value)}" + (f"   {_remark(remark)}" if remark else "")


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _read(path: Path, day: date | None, of_the_house: Settings) -> _Reading:
    if not path.is_file():
        raise refusal("no-such-file", path, what="--from")
    codes = {key: value for key, value in of_the_house.items() if key.endswith("_codes")}

    def read(known: Settings) -> Census:
        settings = CensusSettings.model_validate(known | {"amounts_per": "month"})
        return read_census(path, str(path), settings, Engagement(day or date.today(), True))

    census = None
    with suppress(CensusError, ValidationError):  # The house's columns may not be this client's.
        census = read(of_the_house) if of_the_house else None
    try:
        census = census or read(codes)
    except ValidationError:
        raise refusal("not-a-section", "--extends, census") from None
    except CensusError as error:
        if error.code not in _CHOICES:
            raise
        return _Reading(question=error.diagnostics[0])
    doubts = (each for each in census.doubts if each.is_doubt and each.about)
    return _Reading(census, doubted={str(each.about): each for each in doubts})


def _profile(values: pl.Series) -> str:
    found = values.drop_nulls().unique().sort()
    if len(found) <= 4:
        return ", ".join(map(str, found)) or "empty"
    if found.dtype.is_numeric():
        return f"from {found[0]:,.10g} to {found[-1]:,.10g}"
    return (
        f"from {found[0]} to {found[-1]}"
        if found.dtype.is_temporal()
        else f"{len(found):,} different"
    )


def _census_lines(reading: _Reading) -> Iterator[str]:
    if (census := reading.census) is None:
        assert reading.question
        yield _remark(reading.question.message)
        yield _line(_CHOICES[reading.question.code], TO_FILL)
        yield _line("unused", [], "`pensiun check` then lists the columns to decide on")
        return
    (read,) = census.readings
    if read["sheet"]:
        yield _line("sheet", read["sheet"])
    yield "unused = [   # seen and not needed: any other unread column is a doubt"
    for each in census.unread:
        if doubt := reading.doubted.get(each.name):
            yield f"    {_remark(f'Undecided: {doubt.message}')}"
        else:
            yield f"    {_text(each.name)},   {_remark(f'{each.kind}: {each.profile()}')}"
    yield "]\n\n[census.columns]"
    # To name a column is to decide on it, so a doubt about any leaves all to the reader.
    is_decided = not any(each.is_doubt for each in census.doubts)
    for name, title in read["columns"].items():
        is_sum = name in ("salary", "pension") and " + " in title
        line = _line(name, title.split(" + ") if is_sum else title, _profile(census.rows[name]))
        is_one = not (name in ("age", "service") and " + " in title)
        yield line if is_decided and is_one else _remark(line)


def draft(folder: Path, census: Path, day: date | None, extends: Path | None) -> str:
    house = read_extended(extends, "--extends").settings if extends else {}
    plan, assumed = house.get("plan", {}), house.get("assumptions", {})
    lines = ['# A draft. Replace each "?", and then run `pensiun check` on this file.', ""]
    lines += [_line("extends", _seen_from(folder, extends))] if extends else []
    lines += [_line("name", folder.resolve().name), _line("valuation_date", day or TO_FILL)]
    usual = {"currency": "IDR", "strict": True, "methods": ["puc"]}
    lines += [_line(key, value) for key, value in usual.items() if key not in house]
    lines += ["", "[census]", _line("path", _seen_from(folder, census))]
    reading = _read(census, day, house.get("census", {}))
    if "amounts_per" not in house.get("census", {}):
        lines.append(_line("amounts_per", TO_FILL, '"month" or "year": the period of the pay'))
    lines += [*_census_lines(reading), "", "[plan]"]
    if "retirement_age" not in plan:
        lines.append(_line("retirement_age", TO_FILL))
    if not {"statutory", "benefits"} & set(plan):
        lines.append(
            _line("statutory", "pp35-2021", "lump sums on retirement, death and disability")
        )
    lines += ["", "[assumptions]"]
    given = {*assumed, *["disability_of_mortality"] * ("disability" in assumed)}
    # A house that leaves out an optional assumption has decided on it.
    asked = ("interest", "mortality") if assumed else _ASSUMPTIONS
    lines += [_line(key, TO_FILL, _ASSUMPTIONS[key]) for key in asked if key not in given]
    lines += [] if assumed else [_line("age_basis", "exact")]
    return re.sub(r"\n\[\w+\]\n(?=\n|$)", "", "\n".join(lines) + "\n")  # A section may be empty.
