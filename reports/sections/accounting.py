"""The PSAK 219 tables, in the order of a note to the accounts."""

from collections.abc import Sequence

import polars as pl

from pensiun.reports.blocks import Block, Figure, Section, Table, Text
from pensiun.reports.context import Context, Figures, figures, share

_LEVELS = ("opening", "closing", "total", "net_liability")


def _side_by_side(
    page: Context, section: str, columns: Sequence[Figures], headers: Sequence[str], note: str = ""
) -> list[Table]:
    """An item that is nothing in every column is left out, and so is such a table."""
    say, money, nothing = page.say, page.money, page.money(0)
    tables = [column.get(section, {}) for column in columns]
    rows = {
        item: [money(_as_shown(section, item, table.get(item))) for table in tables]
        for item in dict.fromkeys(item for table in tables for item in table)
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
    return _side_by_side(page, section, columns, headers, note)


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
    parts = page.run.accounts.partition_by("category", as_dict=True, maintain_order=True)
    for section in ("obligation", "expense") if blocks else ("balance_sheet",):
        if len(parts) > 1:
            headers = [say.term("category", str(category)) for (category,) in parts]
            for table in _side_by_side(page, section, list(map(figures, parts.values())), headers):
                title = say("by_category", table=table.title)
                blocks.append(Table(table.rows, table.headers, title, table.bold))
    return Section(say("reconciliation"), "", blocks) if blocks else None


def outlook(page: Context) -> Section:
    say, now, before = page.say, page.accounts, page.accounts_before
    blocks: list[Block] = []
    if moved := now.get("sensitivity"):
        base = now["balance_sheet"]["obligation"]
        changes = {name: share(amount - base, base) for name, amount in moved.items()}
        earlier = [before["sensitivity"]] if "sensitivity" in before else []
        rows = [
            (
                page.name(name) if name in say.words["accounting"] else say.term("scenario", name),
                page.money(amount),
                say.percent(changes[name], signed=True),
                *(page.money(table.get(name)) for table in earlier),
            )
            for name, amount in moved.items()
        ]
        headers = ["", page.dates[0], page.name("change"), *page.dates[1 : 1 + len(earlier)]]
        title = say.term("section", "sensitivity")
        blocks.append(Table(rows, headers, title, note=say("sensitivity_is")))
        if base:
            bars = [
                {"label": row[0], "x": x} for row, x in zip(rows, changes.values(), strict=True)
            ]
            blocks.append(Figure(say("change_in_liability"), page.charts.bars(bars, True)))
    else:
        blocks.append(Text([page.blank("sensitivities")], say.term("section", "sensitivity")))
    years = now.get("duration", {}).get("years")
    note = "" if years is None else say("duration_is", years=say.years(years))
    blocks += _with_last_period(page, "maturity", note)
    blocks += _side_by_side(page, "next_year", [now], [page.name("amount")])
    return Section(say("outlook"), "", blocks)


def risks(page: Context) -> Section:
    say, uses = page.say, page.uses
    present = {
        "interest": True,
        "pay": uses.pay,
        "leaving": uses.exits,
        "longevity": uses.pensions,
        "investment": page.run.settings["fund"],
        "liquidity": not page.run.settings["fund"],
    }
    lines = [say(f"risk_{risk}") for risk, applies in present.items() if applies]
    lines += [page.blank("asset_classes")] * bool(present["investment"])
    return Section(say("risks"), "", [Text([*lines, page.blank("risks")], is_list=True)])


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
