"""The next period's config, from this one's, with its comments kept."""

import calendar
import os
import tomllib
from contextlib import suppress
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from pensiun.flows.inputs.files import Request, load_config
from pensiun.ingest.config.extending import move_paths, seen_from
from pensiun.ingest.config.file import TO_FILL, as_toml
from pensiun.schemas.config import Config
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import File, listed, picked
from pensiun.schemas.limits import LONGEST_PERIOD
from pensiun.schemas.plan import LONG_TERM
from pensiun.transforms.runs import is_a_year_before, period_between

_OF_THE_DAY = ("assets", "excluded_assets", "asset_ceiling", "expected_contributions")
_OF_THE_PERIOD = (
    "benefits_paid",
    "paid_by_employer",
    "long_term_benefits_paid",
    "contributions",
    "member_contributions",
    "admin_expenses",
)


def a_year_after(day: date) -> date:
    year = day.year + 1
    is_month_end = day.day == calendar.monthrange(day.year, day.month)[1]
    return date(
        year, day.month, calendar.monthrange(year, day.month)[1] if is_month_end else day.day
    )


def _section(table: Any, *keys: str) -> Any:
    for key in keys:
        if key not in table:
            table[key] = {}
        table = table[key]
    return table


def _is_by_year(value: object) -> bool:
    return isinstance(value, File) and "{year}" in picked(value).file


def _ask_for_the_day(document: Any, config: Config, day: date) -> None:
    """What was true on one date must not pass for the next's."""
    is_new_year = day.year != config.valuation_date.year
    sheet = str(config.census.sheet)
    if not (is_new_year and "{year}" in f"{config.census.path}{sheet}"):
        _section(document, "census")["path"] = TO_FILL
    if not (is_new_year and _is_by_year(config.assumptions.interest)):
        _section(document, "assumptions")["interest"] = TO_FILL
    for name, price in config.assumptions.prices.items():
        if not (is_new_year and _is_by_year(price)):
            _section(document, "assumptions", "prices")[name] = TO_FILL
    if fund := config.fund:
        own = _section(document, "fund")
        for key in (key for key in _OF_THE_DAY if key == "assets" or getattr(fund, key)):
            own[key] = TO_FILL
        if fund.asset_classes:
            own["asset_classes"] = tomlkit.inline_table()
            own["asset_classes"].update(dict.fromkeys(fund.asset_classes, TO_FILL))
        if fund.instalments is not None and own.pop("instalments", None) is None:
            document["without"] = [*listed(document.get("without", [])), "fund.instalments"]


def _set_prior(document: Any, config: Config, day: date) -> None:
    has_long_term = any(
        b.category == LONG_TERM or "anniversary" in b.on for b in config.plan.benefits
    )
    asked = {"benefits_paid", *["long_term_benefits_paid"] * has_long_term}
    asked |= {"contributions"} if config.fund else set()
    asked |= {"member_contributions"} if config.fund and config.plan.member_contribution else set()
    asked |= {key for key in _OF_THE_PERIOD if config.prior and getattr(config.prior, key)}
    if config.prior and config.prior.basis and "scenarios" in document:
        document["scenarios"].pop(config.prior.basis, None)
    prior = tomlkit.table()
    prior["run"] = config.name
    if not is_a_year_before(config.valuation_date, day):
        prior["date"] = config.valuation_date
    prior.update({key: TO_FILL for key in _OF_THE_PERIOD if key in asked})
    document["prior"] = prior.add(tomlkit.nl())


def _move(document: Any, old: Path, new: Path) -> None:
    folder = PurePosixPath(Path(os.path.relpath(old.resolve(), new.resolve())).as_posix())
    move_paths(document, folder)
    if folder.parts and (names := document.get("extends")):
        is_list = isinstance(names, list)
        document["extends"] = (
            [seen_from(folder, n) for n in names] if is_list else seen_from(folder, names)
        )


def draft(path: Path, day: date | None, out: Path | None) -> tuple[Path, str]:
    """Where it belongs, and its text."""
    config, written, _ = load_config(Request(path, Path()))
    day = day or a_year_after(config.valuation_date)
    if not 0 < period_between(config.valuation_date, day) <= LONGEST_PERIOD:
        raise refusal("bad-next-date", day=day, today=config.valuation_date, limit=LONGEST_PERIOD)
    when = day.year if is_a_year_before(config.valuation_date, day) else day
    stem = path.stem.removesuffix(f"-{config.valuation_date}").removesuffix(
        f"-{config.valuation_date.year}"
    )
    out = out or path.with_name(f"{stem}-{when}.toml")
    text = as_toml(written[-1][1], path)

    def edited(document: Any) -> str:
        document["valuation_date"] = day
        document.pop("accept", None)
        _move(document, path.parent, out.parent)
        _ask_for_the_day(document, config, day)
        _set_prior(document, config, day)
        return tomlkit.dumps(document)

    # tomlkit can lose its way among tables that are written in pieces. The comments then go.
    plain = edited(tomllib.loads(text))
    with suppress(TOMLKitError, LookupError, ValueError):
        if tomllib.loads(commented := edited(tomlkit.parse(text))) == tomllib.loads(plain):
            return out, commented
    return out, plain
