"""The PSAK 219 tables, in the order of a note to the accounts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from pensiun.reports.blocks import Block, Figure, Section, Table, Text
from pensiun.reports.context import Context, Figures, figures, share

_ENDS = ("closing", "total", "net_liability")
_LEVELS = ("opening", *_ENDS)


def in_columns(
    page: Context, section: str, columns: Sequence[Figures], headers: Sequence[str], note: str = ""
) -> list[Table]:
    """An item that is nothing in every column is left out, and so is such a table."""
    say, money, nothing = page.say, page.money, page.money(0)
    tables = [column.get(section, {}) for column in columns]
    rows = {
        item: [money(_as_shown(section, item, table.get(item))) for table in tables]
        for item in sorted(
            dict.fromkeys(item for table in tables for item in table), key=_ENDS.__contains__
        )
    }
    filled = [item for item, cells in rows.items() if {*cells} - {nothing, money(None)}]
    items = [item for item in rows if item in filled or item in _LEVELS]
    if (not filled and section in ("asset_ceiling", "maturity")) or not items:
        return []
    return [
        Table(
            [(say.item(section, item), *rows[item]) for item in items],
            ["", *headers],
            say.term("section", section),
            bold=[index for index, item in enumerate(items) if item in _LEVELS],
            note=note,
        )
    ]


def _as_shown(section: str, item: str, amount: float | None) -> float | None:
    """Every table adds up as it stands, so the balance sheet deducts the assets."""
    return -amount if amount and (section, item) == ("balance_sheet", "assets") else amount


def _with_last_period(page: Context, section: str, note: str = "") -> list[Table]:
    if section not in page.accounts:
        return []
    is_balance = section in ("balance_sheet", "maturity")
    columns = [page.accounts, *[page.accounts_before] * (section in page.accounts_before)]
    headers = (page.dates if is_balance else page.periods)[: len(columns)]
    return in_columns(page, section, columns, headers, note)


def statements(page: Context) -> Section:
    say, since = page.say, page.run.facts.oci_since
    note = say("oci_since", day=say.day(since)) if since else say("oci_brought_forward")
    blocks: list[Block] = [
        *_with_last_period(page, "balance_sheet"),
        *_with_last_period(page, "expense"),
        *_with_last_period(page, "remeasurements"),
        *_with_last_period(page, "accumulated_oci", note),
    ]
    if "expense" not in page.accounts:
        blocks.append(Text([say("no_movements")]))
    return Section(say("psak"), say("psak_is"), blocks)


def movements(page: Context) -> Section | None:
    say, sections = page.say, ("obligation", "assets", "asset_ceiling", "net_liability")
    blocks = [table for section in sections for table in _with_last_period(page, section)]
    parts = _by_category(page)
    for section in ("obligation", "expense") if blocks else ("balance_sheet",):
        for table in in_columns(page, section, list(parts.values()), list(parts)):
            blocks.append(replace(table, title=say("by_category", table=table.title)))
    return Section(say("reconciliation"), "", blocks) if blocks else None


def _by_category(page: Context) -> dict[str, Figures]:
    """Empty where the plan has benefits of one kind only."""
    parts = page.run.accounts.partition_by("category", as_dict=True, maintain_order=True)
    found = {page.say.term("category", str(name)): figures(rows) for (name,), rows in parts.items()}
    return found if len(found) > 1 else {}


def _sensitivities(page: Context) -> Iterator[Block]:
    say, money, title = page.say, page.money, page.say.term("section", "sensitivity")
    moved, parts = dict(page.accounts.get("sensitivity", {})), _by_category(page)
    for name, owed in (
        page.run.totals.filter(method="puc").select("scenario", "actuarial_liability").rows()
    ):
        moved |= {name: owed} if name in page.details.scenarios else {}
    moved = {
        n: x for n, x in moved.items() if page.uses.pay or n not in ("salary_up", "salary_down")
    }
    if not moved:
        yield from page.text("sensitivities", title)
        return
    base, earlier = (
        page.accounts["balance_sheet"]["obligation"],
        page.accounts_before.get("sensitivity"),
    )
    changes = {name: share(amount - base, base) for name, amount in moved.items()}
    rows = [
        (
            page.title_of("scenarios", name),
            money(amount),
            say.percent(changes[name], signed=True),
            *([money(earlier.get(name))] if earlier else []),
        )
        for name, amount in moved.items()
    ]
    headers = ["", page.dates[0], page.name("change"), *page.dates[1 : 1 + bool(earlier)]]
    yield Table(rows, headers, title, note=say("sensitivity_is"))
    if parts and (names := [n for n in moved if n in page.accounts.get("sensitivity", {})]):
        apart = [
            (
                say.term("scenario", "base"),
                *(money(each["balance_sheet"]["obligation"]) for each in parts.values()),
            )
        ]
        apart += [
            (
                page.title_of("scenarios", name),
                *(money(each["sensitivity"][name]) for each in parts.values()),
            )
            for name in names
        ]
        yield Table(apart, ["", *parts], say("by_category", table=title), bold=[0])
    if base:
        bars = [{"label": row[0], "x": x} for row, x in zip(rows, changes.values(), strict=True)]
        yield Figure(say("change_in_liability"), page.charts.bars(bars, True))


def outlook(page: Context) -> Section:
    say, now, fund = page.say, page.accounts, page.run.settings["fund"]
    blocks = list(_sensitivities(page))
    years = now.get("duration", {}).get("years")
    note = "" if years is None else say("duration_is", years=say.years(years))
    blocks += _with_last_period(page, "maturity", note)
    parts = _by_category(page)
    for table in in_columns(page, "maturity", list(parts.values()), list(parts)):
        blocks.append(replace(table, title=say("by_category", table=table.title)))
    blocks += in_columns(page, "next_year", [now], [page.name("amount")])
    flows = [
        (say("payments_next_year"), page.money(now.get("maturity", {}).get("under_1_year", 0.0)))
    ]
    if expected := fund and fund.get("expected_contributions"):
        flows.append((say("contributions_next_year"), page.money(expected)))
    blocks.append(Table(flows, ["", page.name("amount")], say("flows_next_year")))
    return Section(say("outlook"), "", blocks)


def _asset_classes(page: Context) -> Iterator[Table]:
    if classes := page.accounts.get("asset_classes"):
        whole, say = sum(classes.values()), page.say
        rows = [
            (name, page.money(x), say.percent(share(x, whole)))
            for name, x in (*classes.items(), (say("total"), whole))
        ]
        title = say.term("section", "asset_classes") + f": {page.run.facts.name}" * (
            len(page.company) > 1
        )
        yield Table(rows, ["", page.dates[0], page.name("share")], title, [len(classes)])


def risks(page: Context) -> Section:
    say, uses = page.say, [each.uses for each in page.company]
    funds = [each.run.settings["fund"] for each in page.company]
    present = {
        "interest": True,
        "pay": any(each.pay for each in uses),
        "leaving": any(each.exits for each in uses),
        "longevity": any(each.pensions for each in uses),
        "investment": any(funds),
        "liquidity": not any(funds),
    }
    lines = [say(f"risk_{risk}") for risk, applies in present.items() if applies]
    blocks: list[Block] = [Text(lines, is_list=True), *page.text("risks")]
    blocks += [table for each in page.company for table in _asset_classes(each)]
    blocks += page.text("asset_classes", say("matching")) if any(funds) else []
    return Section(say("risks"), "", blocks)


def journal(page: Context) -> Section | None:
    say, money, entries = page.say, page.money, page.run.journal
    if entries.is_empty():
        return None
    tables, net = [], (pl.col("debit") - pl.col("credit")).sum()
    for (category,), own in entries.group_by("category", maintain_order=True):
        amounts = own.group_by("account", maintain_order=True).agg(net).rows()
        amounts = sorted((a for a in amounts if money(a[1]) != money(0)), key=lambda a: a[1] < 0)
        rows = [
            (say.term("account", name), *((money(x), "") if x > 0 else ("", money(-x))))
            for name, x in amounts
        ]
        total = money(sum(x for _, x in amounts if x > 0))
        headers = page.headers("account", "debit", "credit")
        title = say.term("category", str(category))
        tables.append(Table([*rows, (say("total"), total, total)], headers, title, [len(rows)]))
    return Section(say("journal"), page.periods[0], tables)


def units(page: Context) -> Section | None:
    say, accounts = page.say, page.run.accounts
    if not accounts["unit"].count():
        return None
    parts = accounts.sort("unit", nulls_last=True, maintain_order=True).partition_by(
        "unit", as_dict=True, maintain_order=True
    )
    by_unit = [(str(unit or say("no_unit")), figures(rows)) for (unit,), rows in parts.items()]
    has_moves = "net_liability" in page.accounts

    def line(tables: Figures) -> list[float]:
        if not has_moves:
            return [tables.get("balance_sheet", {}).get("obligation", 0.0)]
        net = tables.get("net_liability", {})
        named = [net.get(item, 0.0) for item in ("opening", "expense", "remeasurements")]
        return [*named, net.get("closing", 0.0) - sum(named), net.get("closing", 0.0)]

    rows = [(name, *map(page.money, line(tables))) for name, tables in by_unit]
    rows = [row for row in rows if {*row[1:]} != {page.money(0)}]
    rows.append((say("total"), *map(page.money, line(page.accounts))))
    items = ("opening", "expense", "oci", "other_moves", "closing") if has_moves else ["obligation"]
    headers = [page.name("unit"), *(say.term("item", item) for item in items)]
    title = say.term("section", "net_liability") if has_moves else ""
    return Section(say("units"), say("units_are"), [Table(rows, headers, title, [len(rows) - 1])])
