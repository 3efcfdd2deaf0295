"""Who has left."""

from datetime import date

import polars as pl

from pensiun.schemas.frames import READ_STATUS, findings

STATUS, EXIT_DATE = pl.col("status"), pl.col("exit_date")
HAS_LEFT = STATUS.eq_missing("left")
IN_SERVICE = STATUS.is_null() | (STATUS == "active")
HAS_PENSION = ~IN_SERVICE & ~HAS_LEFT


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
