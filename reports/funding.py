"""The sections on the fund, the change since last year, and the accounts."""

import polars as pl

from pensiun.reports.blocks import Context, Figure, Section, Table
from pensiun.reports.language import Language

_LEVELS = ("opening", "closing", "total", "net_liability")


def item_name(say: Language, section: str, item: str) -> str:
    return say.term("scenario" if section == "sensitivity" else "item", item)


def projection(page: Context) -> Section | None:
    say, path = page.say, page.main(page.run.projection)
    if len(path) < 2:
        return None
    year, fund = say.term("column", "year"), page.run.settings["fund"]
    lines = [
        {"x": page.year + row["year"], "y": row[column], "series": say.term("column", column)}
        for column in ("actuarial_liability", "assets")
        for row in path.to_dicts()
    ]
    blocks: list[Table | Figure] = [
        Figure(say("assets_and_liability"), page.charts.lines(lines, year))
    ]
    simulated = page.main(page.run.simulation)
    # Once nearly everything is paid, a ratio to what is left says nothing.
    owed = pl.col("actuarial_liability")
    visible = simulated.join(
        path.filter(owed > owed.max() / 10), on="year", how="semi", maintain_order="left"
    )
    if visible["year"].n_unique() > 1:
        fan = visible.with_columns(
            x=pl.col("year") + page.year, name=pl.format("p{}", "percentile")
        )
        chart = page.charts.fan(
            fan.pivot("name", index="x", values="funded_ratio").to_dicts(), year
        )
        blocks.append(Figure(say("fan"), chart, say("fan_is", paths=say.number(fund["paths"]))))

    columns = ("actuarial_liability", "assets", "contribution", "benefits")
    chances = dict(simulated.select("year", "chance_underfunded").rows())
    rows = [
        (
            str(page.year + row["year"]),
            *(page.money(row[column]) for column in columns),
            *([say.percent(chances[row["year"]])] if chances else []),
        )
        for row in path.filter((pl.col("year") <= 5) | (pl.col("year") % 5 == 0)).to_dicts()
    ]
    headers = page.headers("year", *columns, *(["chance_underfunded"] if chances else []))
    blocks.append(Table(rows, headers, is_wide=True))
    return Section(
        say("fund"), f"{say('fund_is', years=fund['years'])} {page.under_method}", blocks
    )


def position(page: Context) -> Section | None:
    say, funding = page.say, page.main(page.run.funding)
    if funding.is_empty():
        return None
    row = funding.drop("run_id", "scenario", "method").row(0, named=True)
    level = row.pop("funding_level")
    rows = [
        (
            say.term("column", key),
            say.percent(value) if key.endswith(("ratio", "rate")) else page.money(value),
        )
        for key, value in row.items()
    ]
    lead = f"{say(f'level_{level}')} {page.under_method} {say('signing')}"
    return Section(say("position"), lead, [Table(rows[:5]), Table(rows[5:])])


def _amounts(
    page: Context, items: list[tuple[str, float]], section: str = "", title: str = ""
) -> Table:
    rows = [
        (
            item_name(page.say, section, item),
            page.say.number(amount, 1) if item == "years" else page.money(amount),
        )
        for item, amount in items
    ]
    return Table(
        rows, title=title, bold=[i for i, (item, _) in enumerate(items) if item in _LEVELS]
    )


def _that_moved(page: Context, view: pl.DataFrame, column: str) -> list[tuple[str, float]]:
    rows = page.main(view).select(column, "amount").rows()
    return [
        (name, amount)
        for name, amount in rows
        if name in _LEVELS or page.money(amount) != page.money(0)
    ]


def change(page: Context) -> Section | None:
    say, steps = page.say, _that_moved(page, page.run.changes, "step")
    if not steps:
        return None
    chart = page.charts.waterfall([(say.term("item", step), amount) for step, amount in steps])
    blocks: list[Table | Figure] = [
        Figure(say("waterfall"), chart, say("waterfall_is")),
        _amounts(page, steps),
    ]
    if sources := _that_moved(page, page.run.surplus_changes, "source"):
        blocks.append(_amounts(page, sources, title=say("surplus")))
    return Section(say("change"), page.under_method, blocks)


def disclosures(page: Context) -> Section:
    tables = [
        _amounts(page, rows.select("item", "amount").rows(), name, page.say.term("section", name))
        for (name,), rows in page.run.disclosures.group_by("section", maintain_order=True)
    ]
    return Section(page.say("psak"), page.say("psak_is"), tables)
