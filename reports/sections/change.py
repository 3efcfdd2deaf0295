"""The section on why the liability and the surplus moved."""

import polars as pl

from pensiun.reports.blocks import Block, Figure, Section, Table
from pensiun.reports.context import Context

_LEVELS = ("opening", "closing")


def _that_moved(page: Context, view: pl.DataFrame, column: str) -> dict[str, float]:
    rows = page.main(view).select(column, "amount").rows()
    nothing = page.money(0)
    return {name: x for name, x in rows if name in _LEVELS or page.money(x) != nothing}


def _table(page: Context, amounts: dict[str, float], title: str, note: str = "") -> Table:
    rows = [(page.say.term("item", name), page.money(amount)) for name, amount in amounts.items()]
    bold = [index for index, name in enumerate(amounts) if name in _LEVELS]
    return Table(rows, title=title, bold=bold, is_narrow=True, note=note)


def change(page: Context) -> Section | None:
    say, steps = page.say, _that_moved(page, page.run.changes, "step")
    if not steps:
        return None
    blocks: list[Block] = [_table(page, steps, say("liability_change"))]
    if moves := [(say.term("item", name), x) for name, x in steps.items() if name not in _LEVELS]:
        chart = page.charts.waterfall(moves, say("net_change"))
        rise = steps["closing"] / steps["opening"] - 1 if steps["opening"] else None
        note = say("waterfall_is", share=say.percent(rise, signed=True))
        blocks.append(Figure(say("waterfall"), chart, note))
    if sources := _that_moved(page, page.run.surplus_changes, "source"):
        blocks.append(_table(page, sources, say("surplus"), say("surplus_is")))
    return Section(say("change"), f"{page.periods[0]}. {page.under_method}", blocks)
