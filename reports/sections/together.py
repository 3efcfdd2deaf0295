"""Several plans or founders in one report, with a column for each."""

from collections.abc import Iterator, Sequence

from pensiun.reports.blocks import Block, Section, Table
from pensiun.reports.context import Context, Figures
from pensiun.reports.sections import accounting, closing, opening
from pensiun.schemas.errors import refusal


def require_alike(pages: Sequence[Context]) -> None:
    first, names = pages[0], [page.run.facts.name for page in pages]
    for name in (name for name in names if names.count(name) > 1):
        raise refusal("run-reported-twice", name=name)
    for page in pages:
        differences = {
            "currencies": page.run.facts.currency != first.run.facts.currency,
            "dates": page.date != first.date,
            "periods": page.kind == "accounting" and page.prior_date != first.prior_date,
        }
        for what in (what for what, differs in differences.items() if differs):
            raise refusal("runs-do-not-match", first=first.run.id, second=page.run.id, what=what)


def _owed(page: Context) -> Figures:
    """One plan's surplus is not set against another's deficit (paragraph 131)."""
    net = page.accounts["balance_sheet"]["net_liability"]
    return page.accounts | {
        "presented": {"net_liabilities": max(net, 0.0), "net_assets": max(-net, 0.0)}
    }


def _columns(page: Context) -> list[Figures]:
    """Each run's, and their total."""
    columns, total = list(map(_owed, page.company)), Figures()
    for section, table in (pair for column in columns for pair in column.items()):
        sums = total.setdefault(section, {})
        sums.update({item: sums.get(item, 0.0) + amount for item, amount in table.items()})
    total["balance_sheet"].pop("net_liability")
    return [*columns, total]


def _tables(page: Context, *sections: str) -> list[Table]:
    headers, columns = (
        [*(each.run.facts.name for each in page.company), page.say("total")],
        _columns(page),
    )
    return [
        table
        for section in sections
        for table in accounting.in_columns(page, section, columns, headers)
    ]


def answer(page: Context) -> Iterator[opening.Headline]:
    say, money = page.say, page.money
    if page.kind == "funding":
        rows = [each.main(each.run.funding).row(0, named=True) for each in page.company]
        amounts = {
            page.name(c): sum(row[c] for row in rows) for c in ("funding_liability", "assets")
        }
    else:
        total = _columns(page)[-1]
        amounts = {say.term("item", "obligation"): total["balance_sheet"]["obligation"]}
        amounts |= {say.term("item", item): x for item, x in total["presented"].items() if x}
        amounts |= {say("short_expense"): total["expense"]["total"]} if "expense" in total else {}
    yield from ((label, money.short(amount), money(amount)) for label, amount in amounts.items())


def summary(page: Context) -> Section:
    say = page.say
    if page.kind == "funding":
        return Section(say("summary"), "", [closing.affirmed(page), *opening.purpose(page)])
    blocks: list[Block] = [*_tables(page, "balance_sheet", "presented")]
    blocks += [text for each in page.company for text in opening.why_it_moved(each)]
    return Section(
        say("summary"),
        f"{say('accounting_is')} {say('not_offset')}",
        [*blocks, *opening.purpose(page)],
    )


def statements(page: Context) -> Section | None:
    tables = _tables(page, "expense", "remeasurements", "accumulated_oci")
    return (
        Section(page.say("psak"), f"{page.periods[0]}. {page.say('psak_is')}", tables)
        if tables
        else None
    )


def movements(page: Context) -> Section | None:
    tables = _tables(page, "obligation", "assets", "asset_ceiling", "net_liability")
    return Section(page.say("reconciliation"), page.periods[0], tables) if tables else None
