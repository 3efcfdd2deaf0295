"""Who has left, and what suggests that someone valued has left too."""

import re
from collections.abc import Iterator
from datetime import date

import polars as pl

from pensiun.ingest.census import codes
from pensiun.ingest.census.fields import is_blank
from pensiun.ingest.census.rivals import quoted, setting
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import bare_words, says
from pensiun.ingest.grids import dates
from pensiun.ingest.words import any_of, meanings, squash, words
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import counted
from pensiun.schemas.frames import READ_STATUS, findings

STATUS, EXIT_DATE = pl.col("status"), pl.col("exit_date")
HAS_LEFT = STATUS.eq_missing("left")
IN_SERVICE = STATUS.is_null() | (STATUS == "active")


def with_leavers(rows: pl.DataFrame, today: date) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """`rows` with the status `left` for those gone by `today`, and findings on the unclear ones."""
    if (
        not rows["exit_date"].count()
        + rows["exit_reason"].count()
        + rows.select(HAS_LEFT.sum()).item()
    ):
        return rows, []
    is_rehired = (IN_SERVICE & (pl.col("entry_date") > EXIT_DATE)).fill_null(False)
    leaves_later = (today < EXIT_DATE).fill_null(False)
    has_gone = IN_SERVICE & (today >= EXIT_DATE) & ~is_rehired
    cases = [
        (
            is_rehired,
            ("warning", "rehired"),
            "The exit date is before the entry date, so the member is valued as rehired.",
        ),
        (
            has_gone & (STATUS == "active"),
            ("warning", "active with an exit date"),
            "The status is active, but the exit date has passed, so the member is taken as left.",
        ),
        (
            HAS_LEFT & leaves_later,
            ("warning", "left after the valuation date"),
            "The member left after the valuation date, and so is valued as active.",
        ),
        (
            IN_SERVICE & EXIT_DATE.is_null() & pl.col("exit_reason").is_not_null(),
            ("error", "exit_date is missing"),
            "There is a reason for leaving, but no exit date. Give the date, or clear the reason.",
        ),
        (
            (HAS_LEFT | has_gone) & (pl.col("pension") > 0),
            ("error", "left with a pension"),
            "The member has left, but has a pension. Give the status: retired, "
            "deferred or another.",
        ),
    ]
    found = [
        findings(rows.filter(is_so), *kind, message, "exit_date") for is_so, kind, message in cases
    ]
    status = (
        pl.when(has_gone)
        .then(pl.lit("left", READ_STATUS))
        .when(HAS_LEFT & leaves_later)
        .then(pl.lit("active", READ_STATUS))
        .otherwise(STATUS)
    )
    return rows.with_columns(status=status), found


def leaving_pattern() -> str:
    """Matches a text that speaks of leaving."""
    anywhere, alone = (any_of(words("leaving")[kind]) for kind in ("anywhere", "alone"))
    return rf"(?i)\b{anywhere}\b|^\W*{alone}(\W*$|\W+(per|tgl|on|in|sejak|tmt)\b|\W+\d)"


def speaks_of_leaving(heading: str) -> bool:
    """Also where it is numbered, as in "B. Peserta Pensiun"."""
    bare = " ".join(bare_words(re.sub(r"^\W*\w{1,3}[.)]\s*", "", heading)))
    return any(re.search(leaving_pattern(), text) for text in (heading, bare))


def column_doubts(
    table: Table, index: int, cells: pl.Series, rows: pl.Series, today: date, knows_leavers: bool
) -> Iterator[Doubt]:
    """About an unread column. `cells` are those of the members who are valued as in service."""
    title = table.header.titles[index]
    texts = (
        cells.unique().drop_nulls().sort().to_frame("cell").filter(~is_blank(pl.first()))["cell"]
    )
    signs = texts.filter(texts.str.contains(leaving_pattern()))
    if signs.is_empty():
        signs = _marks_of_leaving(title, texts, cells.has_nulls() and not knows_leavers, today)
    if signs.is_empty():
        return
    marked = cells.is_in(signs.implode()).arg_true()
    if codes.read_statuses(texts, {}).null_count() == 0:
        cure = f"Set {setting('status', title)} under [census]."
    else:
        cure = (
            "Give them an exit_date or the status left, or name the column that has it in "
            "census.columns."
        )
    yield Doubt(
        f"{table.column(index)} is not read, and suggests that {counted(len(marked), 'member')} "
        f"valued as active may have left, as row {rows[marked[0]]} has "
        f"{quoted(cells[marked[0]][:60])}. {cure}",
        title or f"column_{index + 1}",
        "stop",
    )


def _marks_of_leaving(title: str, texts: pl.Series, is_partial: bool, today: date) -> pl.Series:
    """Under a header such as "Attrition", "Aktif?" or "Tgl Meninggal", the cells that say so."""
    lowered = texts.str.strip_chars().str.to_lowercase()
    is_yes, is_no = (lowered.is_in(words(answer)) for answer in ("yes", "no"))
    spaced = " ".join(bare_words(title))
    if says(title, "leaving", "headers") or re.search(leaving_pattern(), spaced):
        try:
            days = dates.read_dates({"day": texts}, today, None, ("day",)).columns["day"]
        except (dates.DateOrderError, dates.LostZeroError):
            days = dates.read_dates(
                {"day": texts.str.replace(r"^\d{5}$", "")}, today, "dmy"
            ).columns["day"]
        if "pensiun" in spaced or "retired" in spaced:  # A date of retirement is often only due.
            return texts.filter(is_yes)
        return texts.filter(is_yes | (days <= today).fill_null(~is_no & is_partial))
    if says(title, "leaving", "in_service"):
        return texts.filter(is_no | ((lowered == "t") & (lowered == "y").any()))
    return texts.clear()


def contract_warning(table: Table, index: int, cells: pl.Series) -> Iterator[Doubt]:
    texts = cells.unique().drop_nulls()
    kinds = {text: meanings("contract").get(squash(text)) for text in texts.sort().head(30)}
    terms = sorted({text.strip() for text, kind in kinds.items() if kind})
    is_mixed = len({squash(term) for term in terms}) > 1 or "temporary" in kinds.values()
    if is_mixed and 2 * len(terms) >= len(texts):
        title = table.header.titles[index]
        yield Doubt(
            f"{table.column(index)} has {', '.join(terms)}, and all are valued alike, up to the "
            "retirement age.",
            title,
            "warning",
        )
