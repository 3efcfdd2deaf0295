"""Another actuary's list of members: an id, a liability and perhaps a cost."""

from pathlib import Path
from typing import Any

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.headers import top_rows
from pensiun.ingest.census.read import read_census
from pensiun.ingest.census.titles import says
from pensiun.ingest.grids.files import open_sheets
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import refusal
from pensiun.schemas.frames import together
from pensiun.schemas.vocabulary import FIELDS
from pensiun.schemas.wording import quoted

# They are read as a census's amounts are, in the place of two of its fields.
_FIELDS = {"liability": "salary", "cost": "contributions"}
_ABOUT_AMOUNTS = (
    "says-thousands",
    "says-currency",
    "format-currency",
    "total-above-rows",
    "hidden-rows",
)


def _headers(path: Path, named: dict[str, str | None]) -> dict[str, str]:
    def meaning(cell: str) -> str | None:
        given = [kind for kind, title in named.items() if title == cell]
        return next(
            iter(
                given
                or [k for k in ("cost", "liability") if not named[k] and says(cell, "valued", k)]
            ),
            None,
        )

    for row in (row for sheet in open_sheets(path, str(path), None) for row in top_rows(sheet)):
        found = {kind: [cell for cell in row if cell and meaning(cell) == kind] for kind in _FIELDS}
        if found["liability"] and sum(map(bool, row)) > 1:
            for kind, titles in found.items():
                if len(titles) > 1 or (named[kind] and not titles):
                    raise refusal(
                        "which-liability",
                        path,
                        kind=kind,
                        titles=", ".join(map(quoted, titles)) or "none",
                    )
            return {_FIELDS[kind]: titles[0] for kind, titles in found.items() if titles}
    raise refusal("which-liability", path, kind="liability", titles="none")


def read_liabilities(
    path: Path, engagement: Engagement, liability: str | None, cost: str | None
) -> tuple[pl.DataFrame, list[Diagnostic]]:
    """With any doubt about the amounts. `liability` and `cost` are headers, if the user gave
    them."""
    headers = _headers(path, {"liability": liability, "cost": cost})
    others: dict[str, Any] = dict.fromkeys(set(FIELDS) - {"member_id"}, "")
    settings = CensusSettings(amounts_per="year", columns=others | headers)
    read = read_census(path, str(path), settings, engagement)
    if "member_id" not in read.readings[0]["columns"]:
        raise refusal("list-without-ids", path)
    rows = read.rows.select("row", "member_id", **dict(_FIELDS.items()))
    unreadable = together(read.findings).filter(severity="error")["row"]
    is_unusable = (
        pl.any_horizontal(pl.col("member_id", "liability").is_null())
        | pl.col("member_id").is_duplicated()
    )
    if bad := sorted({*unreadable, *rows.filter(is_unusable)["row"]}):
        raise refusal(
            "list-rows-unreadable", path, rows=", ".join(map(str, bad[:20])), count=len(bad)
        )
    doubts = [each for each in read.doubts if each.code in _ABOUT_AMOUNTS]
    return rows.drop("row"), doubts
