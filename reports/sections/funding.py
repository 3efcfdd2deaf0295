"""The sections on the fund, as POJK 27/2023, Pasal 133 and 136 list them."""

from typing import Any

import polars as pl

from pensiun.reports.blocks import Block, Figure, Section, Table, Text
from pensiun.reports.context import Context, share
from pensiun.schemas.vocabulary import MATURITY_BANDS


def with_surplus(rows: pl.DataFrame) -> pl.DataFrame:
    """Store format 1 has no such column."""
    return rows.with_columns(surplus=pl.col("assets") - pl.col("funding_liability"))


def figure_of(page: Context, column: str, value: float | None) -> str:
    if column.endswith(("ratio", "rate")):
        return page.say.percent(value)
    return page.say.number(value) if column == "funding_level" else page.money(value)


def _taken_over(page: Context) -> list[dict[str, Any]]:
    """The other actuary's figures, as far as they were given."""
    given = page.run.settings["prior"] or {}
    solvency, funding, assets = (
        given.get(key) for key in ("solvency_liability", "funding_liability", "assets")
    )
    if assets is None or (solvency, funding) == (None, None):
        return []
    row = {"assets": assets, "solvency_liability": solvency, "funding_liability": funding}
    row |= {
        "funded_ratio": share(assets, funding or 0),
        "solvency_ratio": share(assets, solvency or 0),
    }
    if None not in (solvency, funding):
        row["funding_level"] = 1 + (assets < funding) + (assets < solvency)
    return [row | {"surplus": None if funding is None else assets - funding}]


def funding_table(page: Context, *columns: str, title: str = "") -> Table:
    """Beside the prior run's figures, if it has them under this method."""
    views = (page.run.funding, page.before("funding"))
    found = [row for view in views for row in with_surplus(page.main(view)).to_dicts()]
    found += _taken_over(page) if len(found) == 1 else []
    rows = [(page.name(c), *(figure_of(page, c, row.get(c)) for row in found)) for c in columns]
    return Table(rows, ["", *page.dates[: len(found)]], title)


def position(page: Context) -> Section | None:
    say, money, fund = page.say, page.money, page.run.settings["fund"]
    if not fund:
        return None
    row = page.main(page.run.funding).row(0, named=True)
    assets = [
        (say("net_assets"), money(fund["assets"])),
        (say.term("setting", "excluded_assets"), money(-fund.get("excluded_assets", 0.0))),
        (page.name("assets"), money(row["assets"])),
    ]
    figures = ("funding_liability", "solvency_liability", "surplus", "funded_ratio")
    blocks = [
        Table(assets, ["", page.dates[0]], page.name("assets"), bold=[2]),
        _by_kind_of_member(page, row["solvency_liability"], row["funding_liability"]),
        funding_table(
            page, "assets", *figures, "solvency_ratio", "funding_level", title=say("quality")
        ),
    ]
    lead = f"{say('level_' + str(row['funding_level']))} {page.under_method}"
    return Section(say("position"), lead, blocks)


def _by_kind_of_member(page: Context, solvency: float, funding: float) -> Table:
    """Those who are not in service have the same liability on both measures."""
    say, benefits = page.say, page.run.facts.benefits
    awards = [each["name"] for each in benefits if each.get("category") == "other_long_term"]
    parts = page.main(page.run.benefit_totals).filter(
        ~pl.col("benefit").is_in(awards) | (pl.col("status") != "active")
    )
    owed = dict(parts.group_by("status").agg(pl.col("actuarial_liability").sum()).rows())
    others = sum(amount for status, amount in owed.items() if status != "active")
    figures = {status: (amount, amount) for status, amount in owed.items()}
    figures["active"] = (funding - others, solvency - others)
    is_expected = page.run.settings["fund"]["survival"] == "expected"
    rows = [
        (label, *map(page.money, figures[status]))
        for status, label in say.words["status"].items()
        if status in owed and (is_expected or not others)
    ]
    rows.append((say("total"), page.money(funding), page.money(solvency)))
    headers = page.headers("status", "funding_liability", "solvency_liability")
    return Table(rows, headers, say("by_member"), [len(rows) - 1], note=say("liabilities_are"))


def payroll_of(page: Context) -> float:
    """What a rate of cost is a share of: the coming year's pay, or in older runs the census's."""
    coming = page.totals["coming_pay"]
    return float(page.totals["payroll"] if coming is None else coming)


def funded_cost(page: Context) -> float:
    """The normal cost without awards and leave, which the totals include."""
    rate = page.main(page.run.funding)["normal_cost_rate"][0]
    return float(page.totals["normal_cost"] if rate is None else rate * payroll_of(page))


def contributions(page: Context) -> Section:
    say, money = page.say, page.money
    row, payroll = page.main(page.run.funding).row(0, named=True), payroll_of(page)
    costs = {
        "normal_cost": funded_cost(page),
        **{column: row[column] for column in ("member_cost", "employer_cost")},
    }
    rows = [
        (page.name(column), money(amount), say.percent(share(amount, payroll), decimals=2))
        for column, amount in costs.items()
        if amount is not None
    ]
    headers = ["", say("a_year"), say("share_of_pay")]
    note = say("payroll_is", payroll=money(payroll))
    blocks: list[Block] = [Table(rows, headers, page.name("normal_cost"), [0], note=note)]
    payments = ("monthly_solvency_payment", "monthly_deficit_payment")
    blocks.append(funding_table(page, *payments, title=say("supplementary")))
    if terms := [
        (
            say.term("instalment", each["kind"]),
            say.day(each["since"].isoformat()) if each["since"] else say("earlier"),
            money(each["monthly"]),
            say.number(each["months_left"]),
        )
        for each in page.main(page.run.instalments).to_dicts()
    ]:
        headers = page.headers("for", "since", "monthly", "months_left")
        blocks.append(Table(terms, headers, say("instalments"), labels=2, note=say("in_advance")))
    surplus, excess = row["assets"] - row["funding_liability"], row["excess_surplus"]
    line = (
        say("surplus_of", surplus=money(surplus), excess=money(excess))
        if surplus > 0
        else say("no_surplus")
    )
    blocks += [Text([line], say("use_of_surplus")), *(page.text("surplus") if surplus > 0 else [])]
    return Section(say("contributions"), "", blocks)


def monthly(page: Context) -> Section:
    say, columns = page.say, ("funding_liability", "solvency_liability")
    rows = [
        (say.month_after(page.date, month), *map(page.money, amounts))
        for month, *amounts in page.main(page.run.monthly_liabilities)["month", *columns].rows()
        if month
    ]
    table = Table(rows, page.headers("month_end", *columns))
    return Section(say("monthly"), say("monthly_is"), [table])


def maturity(page: Context) -> Section:
    """Those in service have their part spread as their accrued benefits fall due."""
    say, flows = page.say, page.main(page.run.cashflows)
    whole, is_active = (
        page.main(page.run.funding)["funding_liability"][0],
        pl.col("status") == "active",
    )
    accrued = pl.col("accrued_present_value")
    active, others = flows.select(
        a=(accrued * is_active).sum(), b=(accrued * ~is_active).sum()
    ).row(0)
    of_others = min(others, whole) if active else whole
    scale = (
        pl.when(is_active)
        .then(share(whole - of_others, active))
        .otherwise(share(of_others, others))
    )
    flows = flows.with_columns(funding_liability=accrued * scale.cast(pl.Float64))
    columns = ("funding_liability", "payments")
    bands = {say.term("item", band): years for band, years in MATURITY_BANDS.items()}
    rows = [
        (label, *map(page.money, some.select(columns).sum().row(0)))
        for label, years in (bands | {say("total"): (0, 1000)}).items()
        for some in [flows.filter(pl.col("year").is_between(years[0], years[1], closed="left"))]
    ]
    table = Table(rows, ["", *page.headers(*columns)], bold=[len(bands)])
    return Section(say("by_maturity"), say("by_maturity_is"), [table])


def adverse(page: Context) -> Section:
    say, cases = page.say, with_surplus(page.run.funding.filter(method=page.method))
    if len(cases) < 2:
        return Section(say("adverse"), "", page.text("scenarios"))
    columns = ("funding_liability", "surplus", "funded_ratio", "solvency_ratio", "funding_level")
    rows = [
        (
            page.title_of("scenarios", row["scenario"]),
            *(figure_of(page, c, row[c]) for c in columns),
        )
        for row in cases.to_dicts()
    ]
    table = Table(rows, page.headers("scenario", *columns), bold=[0])
    return Section(say("adverse"), say("adverse_is"), [table, *page.text("adverse")])


def projection(page: Context) -> Section | None:
    say, path = page.say, page.main(page.run.projection)
    if len(path) < 2:
        return None
    year, fund = say.term("column", "year"), page.run.settings["fund"]
    lines = [
        {"x": page.year + row["year"], "y": row[column], "series": page.name(column)}
        for column in ("actuarial_liability", "assets")
        for row in path.to_dicts()
    ]
    blocks: list[Block] = [Figure(say("assets_and_liability"), page.charts.lines(lines, year))]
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
    blocks.append(Table(rows, headers))
    return Section(
        say("fund"), f"{say('fund_is', years=fund['years'])} {page.under_method}", blocks
    )
