"""What is signed: the actuary's statement, and the client's letter."""

import math

from pensiun.reports.blocks import Block, Section, Signature, Table, Text
from pensiun.reports.context import Context
from pensiun.reports.language import NOT_AVAILABLE
from pensiun.reports.sections.funding import figure_of, with_surplus
from pensiun.schemas.vocabulary import BASE

_OPINIONS = ("on_data", "on_standards", "on_assumptions", "on_events", "on_independence")
_POSITION = (
    *("funding_liability", "solvency_liability", "assets", "surplus", "funded_ratio"),
    *("solvency_ratio", "funding_level"),
)
_LINE = "…" * 14


def _affirmed_of(page: Context, scenario: str) -> dict[str, str]:
    """POJK 27/2023, Pasal 136(1)(c) and (f). A fund's financial year is the calendar's."""
    say, money, case = page.say, page.money, {"scenario": scenario, "method": page.method}
    row = with_surplus(page.run.funding).filter(**case).row(0, named=True)
    found = {page.name(column): figure_of(page, column, row[column]) for column in _POSITION}
    months = 12 - int(page.date[5:7]) or 12
    until, pay = say.month_after(page.date, months), page.run.totals.filter(**case)["coming_pay"][0]
    costs = {page.name(c): row[c] for c in ("member_cost", "employer_cost") if row[c] is not None}
    found |= {
        say("cost_until", cost=name, month=until): money(x * months / 12)
        for name, x in costs.items()
    }
    found |= {
        say("rate_after", cost=name): say.percent(x / pay, decimals=2)
        for name, x in costs.items()
        if pay
    }
    if (usable := row["usable_surplus"]) is not None:
        covered = math.floor(usable / row["employer_cost"] * 12) if row["employer_cost"] else None
        found[page.name("usable_surplus")] = money(usable)
        found |= {say("months_covered"): say.number(covered)} if usable else {}
    instalments = page.run.instalments.filter(**case).select("kind", "monthly", "months_left")
    for kind, monthly, left in (
        instalments.group_by("kind", "months_left", maintain_order=True)
        .sum()
        .select(instalments.columns)
        .rows()
    ):
        label = say(
            "monthly_until",
            kind=say.term("instalment", kind),
            months=left,
            month=say.month_after(page.date, left),
        )
        found[label] = money(monthly)
    if instalments.is_empty():
        found[say("supplementary")] = money(
            row["monthly_solvency_payment"] + row["monthly_deficit_payment"]
        )
    return found


def affirmed(page: Context) -> Table:
    """A column for each founder's run, and for each scenario with another plan (136(2) and (3))."""
    columns = {}
    for each in page.company:
        name, settings = each.run.facts.name if len(page.company) > 1 else "", each.run.settings
        columns[name or each.dates[0]] = _affirmed_of(each, BASE)
        for scenario, keys in settings["scenarios"].items():
            if keys.get("plan") not in (None, settings["plan"]):
                columns[f"{name} {each.title_of('scenarios', scenario)}".strip()] = _affirmed_of(
                    each, scenario
                )
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    rows = [
        (label, *(column.get(label, NOT_AVAILABLE) for column in columns.values()))
        for label in labels
    ]
    return Table(rows, ["", *columns])


def statement(page: Context) -> Section:
    """It states only what the run shows. Every opinion is the actuary's."""
    say, is_funding = page.say, page.kind == "funding"
    methods = say.listed(
        list(dict.fromkeys(say.term("method", each.method) for each in page.company))
    )
    made = say(f"made_{page.kind}", day=say.day(page.date), method=methods)
    blocks: list[Block] = [text for key in _OPINIONS for text in page.text(key)]
    if is_funding:
        blocks += [Text([say("i_affirm")]), affirmed(page)]
    below = [page.detail(key) for key in ("actuary", "registration", "firm")]
    below += [page.detail("address")] if is_funding or page.details.address else []
    blocks.append(Signature([page.detail("place"), page.detail("date")], below))
    return Section(say("statement"), made, blocks)


def letter(page: Context) -> Section:
    """For the client to sign. In a funding report it is the founder's, of Pasal 137(2)."""
    say, kind = page.say, page.kind
    members = say.number(sum(each.run.totals["members"][0] for each in page.company))
    points = [say("letter_data", members=members), say(f"letter_rules_{kind}")]
    points.append(say("letter_pays" if kind == "funding" else "letter_events"))
    blocks: list[Block] = [Text(points, is_list=True, first=1)]
    positions = (with_surplus(each.main(each.run.funding)) for each in page.company)
    if kind == "funding" and any(rows["surplus"][0] > 0 for rows in positions):
        blocks += page.text("surplus", say("use_of_surplus"))
    below = [page.details.signatory or say("name_and_position"), page.client]
    blocks.append(Signature([say("place_and_date"), _LINE], below))
    return Section(
        say(f"letter_{kind}"), say("letter_is", client=page.client, day=say.day(page.date)), blocks
    )
