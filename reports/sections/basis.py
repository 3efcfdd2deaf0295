"""The section on the method and the assumptions."""

from collections.abc import Iterator

import polars as pl

from pensiun.reports import basis_words
from pensiun.reports.blocks import Block, Figure, Section, Table
from pensiun.reports.context import Context
from pensiun.reports.language import NOT_AVAILABLE
from pensiun.schemas.plan import DECREMENTS

_AGES_APART, _MOST_TERMS = 5, 15
_USUAL_TERMS = (1, 2, 3, 4, 5, 7, 10, 12, 15, 20, 25, 30, 40, 50)


def settings_table(page: Context, key: str, title: str = "", as_typed: bool = False) -> Table:
    """Beside the prior run's. `as_typed` gives only the rows that plain words cannot."""
    unused, both = page.uses.unused, [(page.run.settings[key], page.date)]
    if page.settings_before and page.settings_before[key] and page.prior_date:
        both.append((page.settings_before[key], page.prior_date))
    if page.kind == "accounting":
        unused = unused | {"early_retirement_age", "effective_date"}
    columns = [
        {s.key: s for s in basis_words.settings(keys, page.say, unused, day[:4])}
        for keys, day in both
    ]
    rows = []
    for name, first in {name: each for column in columns for name, each in column.items()}.items():
        found = [column.get(name) for column in columns]
        cells = [NOT_AVAILABLE if s is None else s.words if as_typed else s.plain for s in found]
        if name == "interest" and not as_typed:
            cells = [
                _discount_rate(page, n, s, cell)
                for n, (s, cell) in enumerate(zip(found, cells, strict=True))
            ]
        if not as_typed or any(s and s.words != s.plain for s in found):
            rows.append((label_of(page, first), *cells))
    return Table(rows, ["", *page.dates[: len(both)]], title, labels=3)


def label_of(page: Context, setting: basis_words.Setting) -> str:
    if setting.is_named:
        return page.title_of("assumptions", setting.key)
    return page.name("interest") if setting.key == "interest" else setting.label


def _discount_rate(
    page: Context, column: int, setting: basis_words.Setting | None, cell: str
) -> str:
    rate = (page.accounts, page.accounts_before)[column].get("discount_rate", {}).get("single")
    is_curve = setting and setting.words != setting.plain
    return (
        page.say("curve_of", rate=page.say.fine_percent(rate))
        if is_curve and rate is not None
        else cell
    )


def _rates(page: Context) -> Iterator[Table]:
    say, rates = page.say, page.exhibits.rates
    if rates is None or rates.is_empty():
        return
    youngest = page.members.filter(status="active")["age"].min()
    age = pl.col("age")
    rates = rates.filter(
        age >= youngest, (age % _AGES_APART == 0) | (age == age.max()) | (age == youngest)
    )
    by_sex = {
        str(sex): rows
        for (sex,), rows in rates.sort("sex", descending=True, maintain_order=True)
        .partition_by("sex", as_dict=True)
        .items()
    }
    ages, columns = sorted(set(rates["age"])), {}
    for key in (*DECREMENTS, *["salary_growth"] * page.uses.pay):
        name = say("pay_rise") if key == "salary_growth" else say.term("cause", key).capitalize()
        found = {sex: dict(rows.select("age", key).rows()) for sex, rows in by_sex.items()}
        is_alike = all(each == next(iter(found.values())) for each in found.values())
        for sex, values in found.items():
            if any(values.values()):
                label = name if is_alike else f"{name}, {say.term('sex', sex).lower()}"
                columns[label] = [
                    say.percent(values.get(at), decimals=3 if key in DECREMENTS[:2] else 2)
                    for at in ages
                ]
    if columns and ages:
        varies = any(
            isinstance(v, str) and v.startswith("=")
            for v in page.run.settings["assumptions"].values()
        )
        rows = list(zip(map(str, ages), *columns.values(), strict=True))
        yield Table(
            rows,
            [page.name("age"), *columns],
            say("rates_by_age"),
            note=say("rates_are_typical") * varies,
        )


def _curve(page: Context) -> Iterator[Block]:
    say, curves = (
        page.say,
        [dict(each.curve or ()) for each in (page.run.facts, page.prior) if each],
    )
    if not curves[0]:
        return
    named = dict(zip(page.dates, filter(None, curves), strict=False))
    terms = sorted({term for curve in named.values() for term in curve})
    usual = [term for term in terms if term in _USUAL_TERMS]
    rows = [
        (say.exact(term), *(say.fine_percent(curve.get(term)) for curve in named.values()))
        for term in (usual if len(terms) > _MOST_TERMS and len(usual) > 4 else terms)
    ]
    yield Table(rows, [say("term"), *named], say("curve"), is_narrow=True)
    points = [
        {"x": x, "y": y, "series": day} for day, curve in named.items() for x, y in curve.items()
    ]
    yield Figure(say("curve_chart"), page.charts.curve(points, say("term")))
    if page.kind != "methods":
        yield from page.text("curve_source", say("curve_source"))


def assumptions(page: Context) -> Section:
    say, run = page.say, page.run
    blocks: list[Block] = [settings_table(page, "assumptions"), *_rates(page), *_curve(page)]
    for name, changed in basis_words.scenario_settings(run, say).items():
        if changed and (page.kind != "accounting" or name in page.details.scenarios):
            lines = [(label_of(page, each), each.plain) for each in changed]
            blocks.append(
                Table(
                    lines,
                    title=say("scenario_named", name=page.title_of("scenarios", name)),
                    labels=2,
                )
            )
    if run.settings["fund"] and page.kind != "accounting":
        blocks.append(settings_table(page, "fund", say("fund_settings")))
    if page.kind == "funding" or "method" in page.details.text:
        blocks += page.text("method", say("why_method"))
    if page.kind != "methods" or "basis" in page.details.text:
        blocks += page.text("basis", say("why_basis"))
    lead = f"{page.under_method} {say.term('method_is', page.method)}"
    if page.prior and (known := page.prior.methods) and page.method not in known:
        lead += " " + say("method_was", names=say.listed([say.term("method", m) for m in known]))
    return Section(say("assumptions"), lead, blocks)
