"""The workbook as a whole, with the result on its first sheet."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import polars as pl

from pensiun.audit.member import Member
from pensiun.audit.workbook.benefits import BenefitSheet
from pensiun.audit.workbook.live import AND, IF, MIN, SUM, SUMPRODUCT, Live, added, live, part
from pensiun.audit.workbook.pay import Pay
from pensiun.audit.workbook.periods import Periods
from pensiun.audit.workbook.person import Person
from pensiun.audit.workbook.sheets import FACTOR, MONEY, Sheet
from pensiun.reports.language import Language
from pensiun.reports.sheets import Book
from pensiun.reports.workbook import FORMATS
from pensiun.transforms.model import pensioners, starts
from pensiun.transforms.model.factors import TIMES
from pensiun.transforms.model.methods import METHODS, factors_of

_MONEY_FACTORS = (
    *(f"pvfb{suffix}" for suffix in TIMES),
    *("accrued", "accruing", "attributed", "attributing"),
)
Costs = dict[str, tuple[Live, Live]]  # each method's normal cost and liability, for one member


def write_member_book(member: Member, say: Language, path: Path) -> None:
    person, run = Person(member, say), member.run
    about = person.word(
        "about",
        member=member.id,
        name=run.manifest["name"],
        day=say.day(run.manifest["valuation_date"]),
        scenario=say.term("scenario", member.basis.name),
        run=run.id,
    )
    result = Sheet(
        person.word("result"),
        notes=[about, person.word("legend"), person.word("annuities_are"), ""],
    )
    factors = Sheet(person.word("factors"))
    work = _in_service if member.is_active else _not_in_service
    pvfb, costs, sheets = work(person, factors)

    result.line("", *map(person.word, ("recalculated", "stored", "difference")), is_header=True)
    stored = {row["method"]: row for row in member.stored.to_dicts()}
    lines = [(say.term("column", "pvfb"), pvfb, stored[member.methods[0]]["pvfb"])]
    for name, figures in costs.items():
        for column, figure in zip(("normal_cost", "actuarial_liability"), figures, strict=True):
            lines.append((f"{say.term('column', column)} ({name})", figure, stored[name][column]))
    for label, figure, value in lines:
        _, own, kept = result.line(label, figure * person.count, value, style=MONEY)
        result.beside(own - kept, MONEY)
    result.line()
    fits = IF(AND(*person.keeps_its_ages()), person.word("layout_ok"), person.word("layout_broken"))
    result.figure(person.word("layout"), fits)

    with Book(path) as book:
        for sheet in (result, factors, person.sheet, *sheets, person.tables.sheet):
            if sheet.cells:
                sheet.write(book)
        youngest = pl.col("age") >= member.data["entry_age" if member.is_active else "age"] - 1
        rows = member.tables_used().filter(youngest).drop("run_id", "scenario")
        book.table(say.term("sheet", "commutation"), rows, lambda c: say.term("column", c), FORMATS)


def _in_service(person: Person, sums: Sheet) -> tuple[Live, Costs, list[Sheet]]:
    member, periods = person.member, Periods(person)
    pay, needed = Pay(periods), factors_of(member.methods) | {"pvfb"}
    benefits = [BenefitSheet(n, leg, pay) for n, leg in enumerate(member.ledger.legs, 1)]
    f: dict[str, Any] = {"period": MIN(1, person.retirement), "once_funded": lambda cost: cost}
    for name in filter(needed.__contains__, _MONEY_FACTORS):
        sums.line(person.word(name), "", is_header=True)
        parts = [sums.figure(each.title, each.factor(name), MONEY) for each in benefits]
        f[name] = sums.figure(person.say("total"), added(parts), MONEY)
    sums.line()
    for name in sorted(name for name in needed if "annuity" in name):
        kind, _, suffix = name.partition("annuity")
        weights = periods.length.all * periods.D.all * periods.seen_from(suffix).all
        if kind:
            weights *= periods.sheet.column(
                person.word("year_pay"), lambda i: pay.of_year(periods.year[i]) / pay.of_year(0)
            ).all
        label = f"{person.word(f'factor_{kind}annuity')}: {person.word(f'from{suffix}')}"
        f[name] = sums.figure(label, SUMPRODUCT(weights), FACTOR)
    is_retiring, costs = person.retirement.equals(0), {}
    for name in member.methods:
        # A method's own formula, given cells in place of columns.
        cost, owed = METHODS[name].formula(SimpleNamespace(**f))  # type: ignore[arg-type]
        costs[name] = IF(is_retiring, 0, cost), IF(is_retiring, f["pvfb"], owed)  # type: ignore[arg-type]
    sheets = [periods.rates, pay.sheet, periods.sheet, pay.moments]
    return f["pvfb"], costs, [*sheets, *(each.sheet for each in benefits), periods.annuities]


def _not_in_service(person: Person, sums: Sheet) -> tuple[Live, Costs, list[Sheet]]:
    member, say = person.member, person.say
    found = pensioners.pensions(member.cell, member.tables)
    rows = found.with_columns(annuity=starts.annuity(found, member.tables)).to_dicts()
    sheet, is_deferred = (
        Sheet(person.word("pension"), len(rows)),
        member.data["status"] == "deferred",
    )
    sheet.column(say.term("column", "age"), [row["start"] or None for row in rows], "0")
    # Between two whole ages, the member counts as part of a member of each.
    shares = [row["full"] for row in rows] if is_deferred else [1 - part(person.x), part(person.x)]
    chance = sheet.column(person.word("chance"), shares[: len(rows)])
    v = sheet.column(person.word("v"), lambda _: person.v(person.retirement) if is_deferred else 1)
    annuity = sheet.column(say.term("column", "annuity"), [row["annuity"] for row in rows])
    value = sheet.column(
        person.word("value"), lambda i: person.yearly * chance[i] * v[i] * annuity[i], MONEY
    )
    pvfb = sums.figure(person.word("pvfb"), SUM(value.all) if rows else live(0), MONEY)
    return pvfb, dict.fromkeys(member.methods, (live(0), pvfb)), [sheet]
