"""Who came, who went, and what looks wrong between two censuses."""

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE, findings
from pensiun.schemas.vocabulary import STATUSES
from pensiun.transforms.sums import total

STATUS, PRIOR_STATUS = pl.col("status"), pl.col("prior_status")
IN_BOTH = STATUS.is_not_null() & PRIOR_STATUS.is_not_null()
LARGE_PAY_CHANGE = 0.5
NEW_MEMBER_SERVICE = 2


def match(prior: pl.DataFrame, current: pl.DataFrame) -> pl.DataFrame:
    """One row for each id in either year. Last year's columns start with prior_."""
    before = prior.select("member_id", pl.exclude("member_id").name.prefix("prior_"))
    return current.join(
        before, on="member_id", how="full", coalesce=True, maintain_order="left_right"
    )


def headcount(matched: pl.DataFrame) -> pl.DataFrame:
    """By status and `count`: closing = opening + joined − left + retired + transferred."""
    before, now = pl.col("prior_count").fill_null(0.0), pl.col("count").fill_null(0.0)
    stayed = pl.min_horizontal(before, now)
    retires = ((STATUS == "retired") & (PRIOR_STATUS != "retired")).fill_null(False)
    rows = []
    for status in STATUSES:
        was, is_now = (
            column.eq_missing(status).cast(pl.Float64) for column in (PRIOR_STATUS, STATUS)
        )
        moves = matched.select(
            opening=was * before,
            joined=is_now * (now - stayed),
            left=was * (before - stayed),
            retired=(is_now - was) * stayed * retires,
            transferred=(is_now - was) * stayed * ~retires,
            closing=is_now * now,
        )
        rows.append({"status": status} | {column.name: total(column) + 0.0 for column in moves})
    return pl.DataFrame(rows).filter(pl.col("opening") + pl.col("closing") > 0)


def doubts(matched: pl.DataFrame) -> list[pl.DataFrame]:
    def changed(field: str) -> pl.Expr:
        return pl.col(field) != pl.col(f"prior_{field}")

    def jumped(field: str) -> pl.Expr:
        before = pl.col(f"prior_{field}")
        return (pl.col(field) - before).abs() > LARGE_PAY_CHANGE * before

    cases = {
        "birth date changed": ("birth_date", changed("birth_date")),
        "sex changed": ("sex", changed("sex")),
        "active again": ("status", IS_ACTIVE & (PRIOR_STATUS != "active")),
        "pay changed by more than half": ("salary", IS_ACTIVE & jumped("salary")),
        "pension changed by more than half": ("pension", ~IS_ACTIVE & jumped("pension")),
    }
    found = []
    for kind, (field, is_doubtful) in cases.items():
        was = pl.col(f"prior_{field}").cast(pl.String).str.strip_suffix(".0")
        message = pl.format(f"In the prior run the {field} was {{}}. Check which is right.", was)
        found.append(findings(matched.filter(is_doubtful), "warning", kind, message, field))
    veterans = matched.filter(PRIOR_STATUS.is_null() & (pl.col("service") >= NEW_MEMBER_SERVICE))
    message_text = (
        "The member is not in the prior run, but has years of service. Did the id change?"
    )
    return [
        *found,
        findings(veterans, "warning", "new member with years of service", message_text, "service"),
    ]
