"""Member ids: text, with every zero and digit kept."""

import polars as pl

from pensiun.ingest.grids.sheet import EXACT_DIGITS, STORED_NUMBER, shown
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.frames import findings


def _are_integers(cells: pl.Series) -> bool:
    """The usual case, and far quicker to see than by a pattern."""
    return cells.cast(pl.UInt64, strict=False).null_count() == cells.null_count()


def read_ids(cells: pl.Series) -> pl.Series:
    """Without the marks that keep a spreadsheet from taking an id for a number."""
    if _are_integers(cells) or cells.str.contains(r"^[0-9A-Za-z-]+$").all():
        return cells
    ids = shown(pl.first()).str.replace(r'^="(.*)"$', "$1")
    ids = ids.str.replace(r"^['‘’](.*)['’]$", "$1").str.strip_chars_start("'’")
    ids = ids.str.replace_all("[\u200b-\u200f\ufeff]", "")  # invisible, and pasted from web pages
    return cells.to_frame().select(ids).select(shown(pl.first())).to_series()


def damaged_ids(rows: pl.DataFrame, cells: pl.Series) -> list[pl.DataFrame]:
    """Findings for ids that a spreadsheet has rounded. `rows` has `row` and `member_id`."""
    long_or_odd = cells.str.len_bytes() > EXACT_DIGITS
    if not _are_integers(cells):
        long_or_odd |= cells.str.contains_any(["e", "E"])
    if not long_or_odd.any():
        return []
    rows, cells = rows.filter(long_or_odd), cells.filter(long_or_odd)
    member_id = pl.col("member_id")
    stored = pl.lit(cells).str.starts_with(STORED_NUMBER)
    lost = member_id.str.contains(r"^\d([.,]\d+)?[eE]\+\d+$|^\d[.,]\d+[eE]\d+$") | (
        stored & (member_id.str.len_bytes() > EXACT_DIGITS) | stored & member_id.str.contains("e")
    )
    long = rows.filter((member_id.str.len_bytes() > EXACT_DIGITS) & ~lost)
    long = long.filter(member_id.str.contains(r"^\d+$"))
    zeroed = long.filter(member_id.str.slice(EXACT_DIGITS).str.contains("^0+$"))
    if len(zeroed) < len(long):  # one id in ten ends in a zero by chance
        zeroed = zeroed.filter(member_id.str.len_bytes() >= EXACT_DIGITS + 3)
    return [
        findings(rows.filter(lost), diagnose("id-rounded"), "member_id"),
        findings(zeroed, diagnose("id-may-be-rounded"), "member_id"),
    ]
