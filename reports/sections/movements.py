"""Who came and went, counted by kind of member and by cause."""

from datetime import date

import polars as pl

from pensiun.reports.blocks import Table
from pensiun.reports.context import MEMBER_COLUMNS, Context
from pensiun.schemas.vocabulary import EXIT_REASONS

_HEADS = pl.col("count")


def _left_at_retirement_age(page: Context) -> float:
    """Active members who went with no reason given, and would by now have had to retire."""
    assert page.prior_date
    years = (date.fromisoformat(page.date) - date.fromisoformat(page.prior_date)).days / 365
    gone = page.run.movements.filter(pl.col("status").is_null(), pl.col("exit_reason").is_null())
    age, normal_age = (pl.coalesce(f"exact_{name}", name) for name in ("age", "retirement_age"))
    before = page.before("members", MEMBER_COLUMNS).filter(age + years >= normal_age)
    return float(before.filter(status="active").join(gone, on="member_id")["count"].sum())


def movements(page: Context) -> list[Table]:
    """Each column adds up: those who leave a kind are negative."""
    say, counts = page.say, page.run.headcount.fill_null(0.0)
    if counts.is_empty():
        return []
    by_reason = {reason: pl.col(f"left_{reason}") for reason in EXIT_REASONS}
    of_age = (pl.col("status") == "active") * _left_at_retirement_age(page)
    lines = {
        page.name("opening"): pl.col("opening"),
        page.name("joined"): pl.col("joined"),
        page.name("retired"): pl.col("retired"),
        page.name("transferred"): pl.col("transferred"),
        **{say("left_by", why=say.term("cause", why)): -heads for why, heads in by_reason.items()},
        say("left_of_age"): -of_age,
        say("left_unknown"): pl.sum_horizontal(by_reason.values()) + of_age - pl.col("left"),
        page.name("closing"): pl.col("closing"),
    }
    rows = [
        (heads.name, *(say.number(count or None) for count in (*heads, sum(heads))))
        for index, heads in enumerate(counts.select(**lines))
        if index in (0, len(lines) - 1) or (heads.abs() > 1e-9).any()
    ]
    headers = ["", *(say.term("status", status) for status in counts["status"]), say("total")]
    if len(counts) == 1:
        rows, headers = [row[:2] for row in rows], headers[:2]
    return [Table(rows, headers, say("movements"), [0, len(rows) - 1])]


def exits(page: Context) -> list[Table]:
    """The leavers that the census itself lists, with what they were paid."""
    say, leavers = page.say, page.run.leavers
    if page.prior_date:
        is_recent = pl.col("exit_date") > date.fromisoformat(page.prior_date)
        leavers = leavers.filter(is_recent.fill_null(True))
    if leavers.is_empty():
        return []
    paid = pl.col("benefit_paid") * _HEADS
    sums = [_HEADS.sum(), pl.when(paid.count() > 0).then(paid.sum())]
    found = {why: rest for why, *rest in leavers.group_by("exit_reason").agg(sums).rows()}
    lines = {say.term("cause", why).capitalize(): found.get(why) for why in EXIT_REASONS}
    lines |= {say("no_reason"): found.get(None), say("total"): list(leavers.select(sums).row(0))}
    rows = [(why, say.number(x[0]), page.money(x[1])) for why, x in lines.items() if x]
    headers = page.headers("exit_reason", "members", "benefit_paid")
    width = 3 if leavers["benefit_paid"].count() else 2
    return [Table([row[:width] for row in rows], headers[:width], say("exits"), [len(rows) - 1])]
