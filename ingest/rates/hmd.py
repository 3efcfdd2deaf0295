"""The Human Mortality Database's life tables: columns of text, one table for each period."""

import re

import polars as pl

from pensiun.ingest.grids.sheet import Sheet
from pensiun.schemas.errors import refusal

_HEADER = re.compile(rb"(?m)^ +Year +Age +(\w+(?: +\w+)*) *\r?$")


def read_years(content: bytes, label: str) -> list[Sheet]:
    """A sheet for each period, under its name; none if the file is of another kind."""
    if not (header := _HEADER.search(content, 0, 2000)):
        return []
    if b"qx" not in (titles := header[1].split()):
        raise refusal("central-death-rates", label)
    periods: dict[str, list[tuple[str, str]]] = {}
    for line in content[header.end() :].decode("latin-1").splitlines():
        if len(cells := line.split()) == len(titles) + 2:
            periods.setdefault(cells[0], []).append((cells[1], cells[2 + titles.index(b"qx")]))
    return [
        Sheet(pl.DataFrame(rows, ["age", "qx"], orient="row"), "HMD", period, has_names=True)
        for period, rows in periods.items()
    ]
