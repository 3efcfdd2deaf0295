"""What the prior basis expected of each member, beside what happened."""

import polars as pl

from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.plan import DECREMENTS
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.movements import HAS_LEFT, PRIOR_STATUS, STATUS, left_after
from pensiun.transforms.model import chances, liability_of

_REASON, _COUNT = pl.col("exit_reason").cast(pl.String), pl.col("prior_count")
_WAS_ACTIVE = PRIOR_STATUS == "active"
_THEN = {name: pl.col(f"prior_{name}") for name in ("member_id", "status", "sex", "age", "service")}


def _prior_members(analysis: Analysis) -> pl.DataFrame:
    """In the prior run's order."""
    owed = analysis.walks[None].expected[liability_of("puc")]
    names = ["status", "exit_reason", "exit_date", "salary", "prior_index", "prior_count"]
    rows = analysis.matched.select(
        *names, "prior_salary", "prior_rise", *_THEN.values(), liability=owed
    )
    return rows.drop_nulls("prior_index").sort("prior_index")


def exits(analysis: Analysis) -> pl.DataFrame:
    rows, years = _prior_members(analysis), analysis.period.years
    is_cut_short = _REASON.is_in(["redundancy", "transfer"])
    after = left_after(analysis.before.config.valuation_date, years)
    within = rows.select(pl.when(is_cut_short).then(after).otherwise(float(years))).to_series()
    rows = rows.hstack(chances(analysis.opening, within))
    by_status = {"disabled": "disability", "deferred": "withdrawal", "retired": "retirement"}
    told = pl.coalesce(_REASON, STATUS.cast(pl.String).replace_strict(by_status, default=None))
    cause = (
        pl.when(~HAS_LEFT | is_cut_short.fill_null(False))
        .then(None)
        .when(~_WAS_ACTIVE)
        .then(pl.lit("death"))
        .when(pl.col("ends") & (told.is_null() | (told == "retirement")))
        .then(None)
        .otherwise(told.replace("retirement", "early_retirement").fill_null("unknown"))
    )
    rows = rows.with_columns(left_by=cause)

    def of_cause(name: str, whose: pl.Expr) -> pl.DataFrame:
        is_known = name in DECREMENTS
        return rows.filter(whose).select(
            "liability",
            **_THEN,
            cause=pl.lit(name),
            exposure=pl.col("observed") * _COUNT * is_known,
            expected=pl.col(name) * _COUNT if is_known else 0.0,
            actual=pl.col("left_by").eq_missing(name) * _COUNT,
        )

    can_die = PRIOR_STATUS.is_in(["active", "retired", "disabled", "survivor"])
    parts = [of_cause(name, can_die if name == "death" else _WAS_ACTIVE) for name in DECREMENTS]
    return pl.concat([*parts, of_cause("unknown", pl.col("left_by") == "unknown")])


def pay(analysis: Analysis) -> pl.DataFrame:
    before = pl.col("prior_salary") * _COUNT
    return (
        _prior_members(analysis)
        .filter(_WAS_ACTIVE, IS_ACTIVE)
        .select(
            "liability",
            **_THEN,
            prior_salary=before,
            expected_salary=before * pl.col("prior_rise"),
            salary=pl.col("salary") * _COUNT,
        )
    )
