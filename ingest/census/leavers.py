"""Who has left."""

from datetime import date

import polars as pl

from pensiun.schemas.diagnostics import diagnose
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
    has_no_date = IN_SERVICE & EXIT_DATE.is_null() & pl.col("exit_reason").is_not_null()
    cases = [
        (diagnose("rehired"), is_rehired),
        (diagnose("active-with-exit"), has_gone & (STATUS == "active")),
        (diagnose("left-after-date"), HAS_LEFT & leaves_later),
        (diagnose("reason-without-exit"), has_no_date),
        (diagnose("left-with-pension"), (HAS_LEFT | has_gone) & (pl.col("pension") > 0)),
    ]
    found = [findings(rows.filter(is_so), problem, "exit_date") for problem, is_so in cases]
    status = (
        pl.when(has_gone)
        .then(pl.lit("left", READ_STATUS))
        .when(HAS_LEFT & leaves_later)
        .then(pl.lit("active", READ_STATUS))
        .otherwise(STATUS)
    )
    return rows.with_columns(status=status), found
