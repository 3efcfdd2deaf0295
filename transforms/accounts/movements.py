"""Who came, who went, and what looks wrong between two censuses."""

from datetime import date, timedelta

import polars as pl

from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError
from pensiun.schemas.frames import IS_ACTIVE, findings
from pensiun.schemas.vocabulary import EXIT_REASONS, STATUSES
from pensiun.transforms.model import ages
from pensiun.transforms.sums import total

STATUS, PRIOR_STATUS = pl.col("status"), pl.col("prior_status")
IN_BOTH = STATUS.is_not_null() & PRIOR_STATUS.is_not_null()
HAS_LEFT = STATUS.is_null() | ((PRIOR_STATUS == "active") & ~IS_ACTIVE).fill_null(False)
LARGE_PAY_CHANGE = 0.5
NEW_MEMBER_SERVICE = 2


def _linked(rows: pl.DataFrame, prior: pl.DataFrame) -> pl.DataFrame:
    """With `was`, the id in the prior run, and whether the row is a new survivor of a prior
    member."""
    own, previous = pl.col("member_id"), pl.col("previous_id")
    if not rows["previous_id"].count():
        return rows.with_columns(was=own, survives=False)

    def status_then(member: pl.Expr) -> pl.Expr:
        return member.replace_strict(
            prior["member_id"], prior["status"].cast(pl.String), default=None
        )

    def is_survivor(status: pl.Expr) -> pl.Expr:
        return status.cast(pl.String).is_in(["survivor", "child"]).fill_null(False)

    is_known = status_then(previous).is_not_null()
    survives = (
        is_known
        & is_survivor(STATUS)
        & ~(is_survivor(status_then(previous)) & previous.is_unique())
    )
    was = pl.when(is_known & ~survives).then(previous).otherwise(own)
    return rows.with_columns(was=was, survives=survives & status_then(own).is_null())


def left_after(since: date, years: float) -> pl.Expr:
    """The years into the period at which one left. With no date, that is its middle."""
    day = pl.col("exit_date") + timedelta(days=1)
    after = ages.exact_years(pl.lit(since + timedelta(days=1)), day)
    return after.clip(0, years).fill_null(years / 2)


def recent(leavers: pl.DataFrame, since: date) -> pl.DataFrame:
    return leavers.filter((pl.col("exit_date") > since).fill_null(True))


def match(prior: pl.DataFrame, members: pl.DataFrame, leavers: pl.DataFrame) -> pl.DataFrame:
    """One row for each member of either run, then one for each leaver who was in neither.

    Today's members come first, in their order. The prior run's columns start with prior_. `paid` is
    what a row was paid in the period, and `exit_reason` is kept only for an exit in the period.
    """
    before = prior.with_row_index("index").select(pl.all().name.prefix("prior_"), was="member_id")
    paid = pl.col("benefit_paid") * pl.col("count")
    excess = (pl.col("excess_paid") * pl.col("count")).fill_null(0.0)
    members = _linked(members, prior).with_columns(paid=paid, excess=excess)
    for row in members.filter(pl.col("was").is_duplicated()).head(1).to_dicts():
        summary = "previous_id: two members claim the same id of the prior run."
        raise CensusError(diagnose("id-claimed-twice", id=row["was"], row=row["row"]), summary)
    gone = (
        _linked(leavers, prior)
        .sort("exit_date", maintain_order=True)
        .group_by("was", maintain_order=True)
        .agg(
            pl.col("exit_reason", "exit_date", "unit").drop_nulls().last().name.prefix("left_"),
            left_paid=pl.when(paid.count() > 0).then(paid.sum()),
            left_excess=excess.sum(),
        )
    )
    matched = members.join(before, on="was", how="full", coalesce=True, maintain_order="left_right")
    matched = matched.join(gone, on="was", how="full", coalesce=True, maintain_order="left_right")
    return matched.with_columns(
        member_id=pl.coalesce("member_id", "was"),
        exit_reason=pl.when(HAS_LEFT).then(pl.coalesce("exit_reason", "left_exit_reason")),
        paid=pl.coalesce(pl.col("paid") + pl.col("left_paid"), "paid", "left_paid"),
        exit_date=pl.when(HAS_LEFT).then(pl.coalesce("exit_date", "left_exit_date")),
        excess=pl.col("excess").fill_null(0.0) + pl.col("left_excess").fill_null(0.0),
        is_listed=pl.col("left_excess").is_not_null(),
        survives=pl.col("survives").fill_null(False),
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
            **{
                f"left_{reason}": was * (before - stayed) * pl.col("exit_reason").eq_missing(reason)
                for reason in EXIT_REASONS
            },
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
        "birth-changed": ("birth_date", changed("birth_date")),
        "sex-changed": ("sex", changed("sex")),
        "active-again": ("status", IS_ACTIVE & (PRIOR_STATUS != "active")),
        "pay-jumped": ("salary", IS_ACTIVE & jumped("salary")),
        "pension-jumped": ("pension", ~IS_ACTIVE & jumped("pension")),
    }
    found = []
    for code, (field, is_doubtful) in cases.items():
        was = pl.col(f"prior_{field}").cast(pl.String).str.strip_suffix(".0")
        found.append(findings(matched.filter(is_doubtful), diagnose(code), field, said=was))
    new = matched.filter(PRIOR_STATUS.is_null())
    renamed = new.filter(pl.col("previous_id").is_not_null() & ~pl.col("survives"))
    veterans = new.filter(pl.col("service") >= NEW_MEMBER_SERVICE)
    return [
        *found,
        findings(renamed, diagnose("previous-id-unknown"), "previous_id"),
        findings(veterans, diagnose("new-with-service"), "service"),
    ]
