"""Redundancies, and what is set against the law's benefits."""

import polars as pl

from pensiun.reports.blocks import Section, Table
from pensiun.reports.context import MEMBER_COLUMNS, Context


def curtailment(page: Context) -> Section | None:
    say, money = page.say, page.money
    if not page.prior or page.run.member_accounts.is_empty():
        return None
    if (settled := page.run.sql("settlements").filter(exit_reason="redundancy")).is_empty():
        return None
    heads = page.before("members", MEMBER_COLUMNS).join(settled, on="member_id", how="semi")[
        "count"
    ]
    sums = settled.select(
        pl.col("paid", "still_owed", "released", "cost", "excess_paid").sum()
    ).row(0, named=True)
    paid = sums["cost"] + sums["released"] - sums["still_owed"]
    rows = [(say("made_redundant"), say.number(sum(heads))), (say("paid_to_them"), money(paid))]
    rows += [(say("still_owed"), money(sums["still_owed"]))] * bool(sums["still_owed"])
    rows += [
        (say("released"), money(-sums["released"])),
        (say.term("item", "settlements"), money(sums["cost"])),
    ]
    bold = [len(rows) - 1]
    rows += [(say.term("item", "excess_payments"), money(sums["excess_paid"]))] * bool(
        sums["excess_paid"]
    )
    return Section(
        say("curtailment"), say("curtailment_is"), [Table(rows, ["", page.periods[0]], bold=bold)]
    )


def offset(page: Context) -> Section | None:
    say, money = page.say, page.money
    if not (found := page.exhibits.offset):
        return None
    after, rows = page.accounts["balance_sheet"]["obligation"], []
    if found.before is not None:
        rows += [
            (say("before_offset"), money(found.before)),
            (say("effect_of_offset"), money(after - found.before)),
        ]
    rows.append((say.term("item", "obligation"), money(after)))
    note = "" if found.balances is None else say("balances_are", total=money(found.balances))
    lead = " ".join([say("offset_is"), *[say("offset_projected")] * found.is_projected])
    return Section(
        say("offset"), lead, [Table(rows, ["", page.dates[0]], bold=[len(rows) - 1], note=note)]
    )
