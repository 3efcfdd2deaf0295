"""Exits and pay as they were, against what was assumed."""

from collections.abc import Sequence

import polars as pl

from pensiun.reports.blocks import Section, Table
from pensiun.reports.context import Context, share
from pensiun.reports.language import NOT_AVAILABLE, Language
from pensiun.schemas.study import CAUSE, GROUP


def exit_label(say: Language, status: str, cause: str) -> str:
    if status != "active":
        return say("pensioner_deaths")
    return say("left_unknown") if cause == "unknown" else say.term("cause", cause).capitalize()


def exit_table(say: Language, rows: pl.DataFrame, labels: Sequence[str], first: str = "") -> Table:
    def interval(low: float | None, high: float | None) -> str:
        return NOT_AVAILABLE if low is None else f"{say.number(low, 2)} – {say.number(high, 2)}"

    lines = [
        (
            label,
            say.number(row["exposure"] or None),
            say.number(row["actual"]),
            say.number(row["expected"] or None, 1),
            say.number(row["ratio"], 2),
            interval(row["low"], row["high"]),
        )
        for label, row in zip(labels, rows.to_dicts(), strict=True)
    ]
    headers = [
        first,
        *map(say, ("exposure", "actual", "expected", "actual_to_expected", "interval")),
    ]
    return Table(lines, headers, is_narrow=bool(first))


def experience(page: Context) -> Section | None:
    say, pay = page.say, page.run.pay_experience.drop_nulls(["salary", "expected_salary"])
    exits = page.run.experience.group_by(GROUP, CAUSE).agg(pl.col("actual", "expected").sum())
    rows: list[tuple[str, ...]] = [
        (exit_label(say, status, cause), say.number(actual), say.number(expected or None, 1))
        for status, cause, actual, expected in exits.sort("status", "cause").rows()
        if actual or expected
    ]
    if before := float(pay["prior_salary"].sum()):
        rises = (
            share(float(pay[column].sum()) - before, before)
            for column in ("salary", "expected_salary")
        )
        rows.append((say("pay_rise"), *map(say.percent, rises)))
    if not rows:
        return None
    table = Table(rows, ["", say("actual"), say("expected")], note=say("not_seen"))
    return Section(say("experience"), page.periods[0], [table])
