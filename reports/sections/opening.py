"""The cover and the first page: who it is for, and the answer."""

from collections.abc import Iterator

from pensiun.reports.blocks import Section, Table, Text
from pensiun.reports.context import Context, share
from pensiun.reports.diagnostics import ClientWording
from pensiun.reports.sections.funding import funded_cost, funding_table, payroll_of

_CAUSES = 4  # that the summary names
Headline = tuple[str, str, str]


def alerts(page: Context) -> Iterator[Text]:
    say, counts = page.say, page.run.counts
    if rejected := counts["rejected"]:
        rows = say.number(rejected + counts["valued"])
        yield Text([say("skipped", rejected=say.number(rejected), rows=rows)])
    if doubts := ClientWording(say, names_files=False).lines(
        each for each in page.run.diagnostics if each.is_doubt
    ):
        yield Text(doubts, say("doubts"), is_list=True)


def facts(page: Context) -> Table:
    """A comparison of methods is not signed, so it has no blanks."""
    keys = [key for key, given in page.details if given or page.kind != "methods"]
    wanted = ["actuary", "firm", "reference", "date"]
    wanted += ["previous_actuary"] * bool(
        page.details.previous_actuary or (page.kind == "funding" and page.prior_date)
    )
    return Table(
        [(page.say.term("detail", key), page.detail(key)) for key in wanted if key in keys],
        labels=2,
    )


def amounts_note(page: Context) -> str:
    say, currency = page.say, page.money.currency
    is_for_a_period = page.kind == "accounting" and "expense" in page.accounts
    period = (
        say("expense_is_for", periods=page.periods[0])
        if is_for_a_period
        else say("costs_are_yearly")
    )
    notes = [say("amounts_in", currency=currency)] * bool(currency)
    notes += [say("numbers_as", example=say.number(1234.5, 1))] * (say.numbers != say.code)
    return " ".join([*notes, period])


def answer(page: Context) -> Iterator[Headline]:
    say, money, totals = page.say, page.money, page.totals

    def amount(label: str, figure: float) -> Headline:
        return label, money.short(figure), money(figure)

    if page.kind == "accounting":
        tables = page.accounts
        for item in ("obligation", "net_liability")[: 2 if page.run.settings["fund"] else 1]:
            yield amount(say.term("item", item), tables["balance_sheet"][item])
        for section in ("expense", "remeasurements") if "expense" in tables else ("next_year",):
            yield amount(say(f"short_{section}"), tables[section]["total"])
        return
    for row in page.main(page.run.funding).to_dicts() if page.kind == "funding" else ():
        yield amount(page.name("funding_liability"), row["funding_liability"])
        yield amount(page.name("assets"), row["assets"])
    if page.kind == "methods":
        yield amount(page.name("actuarial_liability"), totals["actuarial_liability"])
    for row in page.main(page.run.funding).to_dicts():
        beneath = say("at_level", level=row["funding_level"])
        yield page.name("funded_ratio"), say.percent(row["funded_ratio"]), beneath
    cost = funded_cost(page) if page.kind == "funding" else totals["normal_cost"]
    label, short, exact = amount(page.name("normal_cost"), cost)
    of_payroll = share(cost, payroll_of(page))
    yield label, short, say("of_payroll", share=say.percent(of_payroll)) if of_payroll else exact


def purpose(page: Context) -> list[Text]:
    say, dates = page.say, {"day": page.say.day(page.date)}
    if page.prior_date:
        dates["before"] = say.day(page.prior_date)
    when = say("dates_both" if page.prior_date else "dates_first", **dates)
    return [*page.text("purpose", say("purpose")), Text([when])]


def why_it_moved(page: Context) -> list[Text]:
    """The largest causes first, and then the rest together, so that the figures add up."""
    say, money = page.say, page.money
    if page.kind == "accounting":
        moves = dict(page.accounts.get("obligation", {}))
    else:
        moves = dict(page.main(page.run.changes).select("step", "amount").rows())
    if not moves:
        return []
    opening, closing = moves.pop("opening"), moves.pop("closing")
    causes = sorted((m for m in moves.items() if money(m[1]) != money(0)), key=lambda m: -abs(m[1]))
    ends = {"opening": money.short(opening), "closing": money.short(closing)}
    sentences = [say(f"{page.kind}_{'rose' if closing >= opening else 'fell'}", **ends)]
    named = [
        (say.words["because"].get(name) or say.term("item", name), x)
        for name, x in causes[:_CAUSES]
    ]
    named += [(say("other_causes"), sum(x for _, x in causes[_CAUSES:]))] * (len(causes) > _CAUSES)
    sentences += [
        say("added" if x > 0 else "took_off", cause=cause, amount=money.short(abs(x)))
        for cause, x in named
    ]
    title = say(f"why_{page.kind}") + f": {page.run.facts.name}" * (len(page.company) > 1)
    return [Text([" ".join(sentences)], title)]


def accounting_summary(page: Context) -> Section:
    say, both = page.say, (page.accounts, page.accounts_before)[: len(page.dates)]
    funded = ("assets", "asset_ceiling") if page.run.settings["fund"] else ()
    lines = {
        say.term("item", item): ("balance_sheet", item)
        for item in ("obligation", *funded, "net_liability")
    }
    lines |= {say(f"short_{name}"): (name, "total") for name in ("expense", "remeasurements")}
    lines[say.term("section", "accumulated_oci")] = ("accumulated_oci", "closing")
    lines[say("short_next_year")] = ("next_year", "total")
    lines[say.term("item", "single")] = ("discount_rate", "single")
    lines[say("duration_years")] = ("duration", "years")
    rows = []
    for label, (section, item) in lines.items():
        found = [tables.get(section, {}).get(item) for tables in both]
        if any(found) or item == "net_liability":
            shown = {"single": say.fine_percent, "years": say.years}.get(item, page.money)
            rows.append((label, *map(shown, found)))
    notes = [say("signs")]
    if periods := [
        when for when, each in zip(page.periods, both, strict=False) if "expense" in each
    ]:
        notes.append(say("expense_is_for", periods=say.listed(periods)))
    table = Table(rows, ["", *page.dates], say("results"), note=" ".join(notes))
    return Section(
        say("summary"), say("accounting_is"), [table, *why_it_moved(page), *purpose(page)]
    )


def funding_summary(page: Context) -> Section:
    say, level = page.say, page.main(page.run.funding)["funding_level"][0]
    table = funding_table(
        page,
        *("assets", "funding_liability", "solvency_liability", "surplus", "funded_ratio"),
        *("solvency_ratio", "funding_level", "normal_cost_rate"),
        *("monthly_solvency_payment", "monthly_deficit_payment"),
        title=say("results"),
    )
    lead = f"{say(f'level_{level}')} {page.under_method}"
    return Section(say("summary"), lead, [table, *why_it_moved(page), *purpose(page)])
