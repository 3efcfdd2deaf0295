"""The workbook as a whole, with the result on its first sheet."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import polars as pl

from pensiun.audit.member import Member
from pensiun.audit.workbook.ledger import LiveLedger
from pensiun.audit.workbook.live import Live, live
from pensiun.audit.workbook.person import Person
from pensiun.audit.workbook.sheets import MONEY, ROW, Formula, Sheet, value_of
from pensiun.reports.language import Language
from pensiun.reports.sheets import Book
from pensiun.reports.workbook import FORMATS
from pensiun.schemas.arithmetic import where
from pensiun.transforms.model import METHODS, factors

Costs = dict[str, tuple[Live, Live]]  # each method's normal cost and liability, for one member


def write_member_book(member: Member, say: Language, path: Path) -> None:
    person, run = Person(member, say), member.run
    about = person.word(
        "about",
        member=member.id,
        name=run.facts.name,
        day=say.day(run.facts.valuation_date),
        scenario=say.term("scenario", member.basis.name),
        run=run.id,
    )
    result = Sheet(
        person.word("result"),
        notes=[about, person.word("legend"), person.word("annuities_are"), ""],
    )
    sums = Sheet(person.word("factors"))
    work = _in_service if member.is_active else _not_in_service
    pvfb, costs, sheets = work(person, sums)

    result.line("", *map(person.word, ("recalculated", "stored", "difference")), is_header=True)
    stored = {row["method"]: row for row in member.stored.to_dicts()}
    lines = [(say.term("column", "pvfb"), pvfb, stored[member.methods[0]]["pvfb"])]
    for name, figures in costs.items():
        for column, figure in zip(("normal_cost", "actuarial_liability"), figures, strict=True):
            lines.append((f"{say.term('column', column)} ({name})", figure, stored[name][column]))
    for label, figure, value in lines:
        own = figure * person.given("count")
        gap = Formula(f"{result.at(1, ROW)}-{result.at(2, ROW)}", value_of(own) - value)
        result.line(label, own, value, gap, style=MONEY)
    result.line()
    words: list[Any] = [person.word("layout_ok"), person.word("layout_broken")]
    fits = where(person.keeps_its_ages(), *words)
    result.figure(person.word("layout"), fits)

    with Book(path) as book:
        for sheet in (result, sums, person.sheet, *sheets):
            if sheet.cells:
                sheet.write(book)
        youngest = pl.col("age") >= member.data["entry_age" if member.is_active else "age"] - 1
        rows = member.tables_used().filter(youngest).drop("run_id", "scenario")
        book.table(say.term("sheet", "commutation"), rows, lambda c: say.term("column", c), FORMATS)


def _in_service(person: Person, sums: Sheet) -> tuple[Live, Costs, list[Sheet]]:
    member, book = person.member, LiveLedger(person)
    ledger, f = book.ledger, dict[str, Any]()
    needed = {"pvfb"}.union(*(METHODS[name].reads for name in member.methods))
    today = {n: getattr(factors.Today(ledger), n) for n in factors.OF_TODAY}
    found = book.sums(factors.terms(ledger, needed) | today)
    for name in filter(needed.__contains__, factors.MONEY):
        sums.line(person.word(name), "", is_header=True)
        parts = [sums.figure(s.name, found[f"{name}.{n}"], MONEY) for n, s in book.of_exits.items()]
        f[name] = sums.figure(person.say("total"), sum(parts[1:], parts[0]), MONEY)
    sums.line()
    for name in filter(needed.__contains__, (*factors.SHARED, *today)):
        f[name] = sums.figure(person.word(name), found[name])
    # A method's own formula, given cells in place of columns.
    cells: Any = SimpleNamespace(**f)
    costs: Any = {name: METHODS[name].cost(cells) for name in member.methods}
    return f["pvfb"], costs, [book.periods, *book.of_exits.values(), *book.lookups.sheets]


def _not_in_service(person: Person, sums: Sheet) -> tuple[Live, Costs, list[Sheet]]:
    rows, sheet, word = person.member.pensions, Sheet(person.word("pension")), person.word
    sheet.column(word("age"), rows["start"].to_list(), "0")
    terms = {"chance": rows["paid"], "v": rows["value"] / rows["paid"], "annuity": rows["annuity"]}
    cells = [
        sheet.at(sheet.column(word(name), each.to_list()), ROW) for name, each in terms.items()
    ]
    yearly, sheets = person.yearly, [sheet]
    if formula := person.member.basis.plan.in_payment:
        book = LiveLedger(person)
        yearly = person.sheet.figure(word("in_payment"), book.of_today(formula.tree), MONEY)
        sheets += book.lookups.sheets
    values = rows["value"] * rows["annuity"] * value_of(yearly)
    text = "*".join([yearly.text, *cells])
    at = sheet.column(word("pvfb"), [Formula(text, value) for value in values], MONEY)
    in_all = Live(f"SUM({sheet.span(at, max(1, len(rows)))})", pl.lit(values.sum()))
    pvfb = sums.figure(word("pvfb"), in_all, MONEY)
    return pvfb, dict.fromkeys(person.member.methods, (live(0), pvfb)), sheets
