"""The sections on what the plan costs."""

import polars as pl

from pensiun.reports.blocks import Block, Figure, Section, Table
from pensiun.reports.context import Context, share

_LIABILITY, _MOST_BARS = "actuarial_liability", 16


def methods(page: Context) -> Section:
    say, money = page.say, page.money
    totals = page.run.totals.filter(scenario="base").to_dicts()
    rows = [
        (
            f"{say.term('method', row['method'])} ({row['method']})",
            *(money(row[column]) for column in (_LIABILITY, "pvfnc", "normal_cost")),
            say.percent(share(row["normal_cost"], row["payroll"])),
        )
        for row in totals
    ]
    headers = page.headers("method", _LIABILITY, "pvfnc", "normal_cost", "normal_cost_rate")
    bold = [index for index, row in enumerate(totals) if row["method"] == page.method]
    figures = [
        Figure(
            say.term("column", column),
            page.charts.bars([{"label": row["method"], "x": row[column]} for row in totals]),
        )
        for column in (_LIABILITY, "normal_cost")
        if len(totals) > 1
    ]
    lead = say(
        "methods_differ" if len(totals) > 1 else "one_method", pvfb=money.short(page.totals["pvfb"])
    )
    return Section(say("methods"), lead, [Table(rows, headers, bold=bold), *figures])


def typical_member(page: Context) -> Section | None:
    say, rows = page.say, page.run.illustration
    if rows["age"].n_unique() < 2:
        return None
    sex, rate = rows["sex"][0], rows["interest"].unique().sort()[1]
    career, age = rows.filter(sex=sex, interest=rate), say.term("column", "age")
    entry, retirement = career["age"][0], career["age"][-1]
    figures = [
        Figure(
            say("by_age", figure=say.term("column", column)),
            page.charts.lines(ages.select(x="age", y=column, series="method").to_dicts(), age),
        )
        for column, ages in (
            ("normal_cost", career.filter(pl.col("age") < retirement)),
            (_LIABILITY, career),
        )
    ]
    top = max(rows["pvfb"])
    for (each,), own in rows.filter(method=page.method).group_by("sex", maintain_order=True):
        values = [
            {"x": x, "y": y, "series": say.rate(i)}
            for x, y, i in own.select("age", "pvfb", "interest").rows()
        ]
        title = say("pvfb_by_sex", sex=say.term("sex", each).lower())
        figures.append(Figure(title, page.charts.lines(values, age, top)))
    lead = say(
        "typical_is",
        entry=entry,
        retirement=retirement,
        sex=say.term("person", sex),
        rate=say.rate(rate),
    )
    return Section(say("typical"), lead, figures)


def by_benefit(page: Context) -> Section | None:
    say, money, whole = page.say, page.money, page.totals[_LIABILITY]
    figures = pl.col("normal_cost", _LIABILITY).sum()
    parts = (
        page.main(page.run.benefit_totals)
        .group_by("status", "benefit", maintain_order=True)
        .agg(figures)
    )
    rows = [
        (
            say.term("status", status),
            say.term("benefit", name),
            money(cost),
            money(owed),
            say.percent(share(owed, whole)),
        )
        for status, name, cost, owed in parts.rows()
    ]
    rows.append(
        (
            say("total"),
            "",
            money(page.totals["normal_cost"]),
            money(whole),
            say.percent(share(whole, whole)),
        )
    )
    headers = page.headers("status", "benefit", "normal_cost", _LIABILITY, "share")
    table = Table(rows, headers, bold=[len(parts)], labels=2)
    return Section(say("liability_by"), page.under_method, [table])


def scenarios(page: Context) -> Section | None:
    say, base = page.say, page.totals[_LIABILITY]
    totals = page.run.totals.filter(method=page.method).select("scenario", _LIABILITY).rows()
    if len(totals) < 2:
        return None
    moves = [
        (page.title_of("scenarios", name), owed, share(owed - base, base)) for name, owed in totals
    ]
    rows = [(name, page.money(owed), say.percent(move, signed=True)) for name, owed, move in moves]
    blocks: list[Block] = [
        Table(rows, page.headers("scenario", _LIABILITY, "change"), bold=[0], is_narrow=True)
    ]
    if base and len(moves) <= _MOST_BARS:
        bars = [{"label": name, "x": move} for name, _, move in moves[1:]]
        blocks.append(Figure(say("change_in_liability"), page.charts.bars(bars, as_percent=True)))
    return Section(say("scenarios"), page.under_method, blocks)


def cashflows(page: Context) -> Section | None:
    say, flows = page.say, page.main(page.run.cashflows).filter(pl.col("payments") > 0)
    if flows.is_empty():
        return None
    # The last decades of the table add nothing that an eye could see.
    last = flows.filter(pl.col("payments") > pl.col("payments").max() / 1000)["year"][-1]
    rows = [
        {"x": page.year + 1 + year, "y": paid, "series": say.term("status", status)}
        for year, status, paid in flows.filter(pl.col("year") <= last)
        .select("year", "status", "payments")
        .rows()
    ]
    chart = page.charts.stacked(
        rows, say.term("column", "year"), list(say.words["status"].values())
    )
    early = (
        flows.filter(pl.col("year") < 10)
        .group_by("year")
        .agg(pl.col("payments").sum())
        .sort("year")
    )
    blocks: list[Block] = [Figure(say.term("column", "payments"), chart)]
    if len(early):
        lines = [(str(page.year + 1 + year), page.money(paid)) for year, paid in early.rows()]
        blocks.append(Table(lines, page.headers("year", "payments"), is_narrow=True))
    full, accrued = page.main(page.run.durations).select("duration", "accrued_duration").row(0)
    lead = say("cashflows_are", full=say.number(full, 1), accrued=say.number(accrued, 1))
    return Section(say("cashflows"), lead, blocks)
