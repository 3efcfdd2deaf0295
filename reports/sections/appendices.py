"""What follows the statement: the rules as they were typed, each member, and the audit trail."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from pensiun.reports import basis_words
from pensiun.reports.basis_words import formula
from pensiun.reports.benefit_words import benefit_rows
from pensiun.reports.blocks import Block, Code, Section, Table
from pensiun.reports.context import Context
from pensiun.reports.sections.basis import settings_table
from pensiun.schemas.formulas import words_of
from pensiun.schemas.vocabulary import BASE
from pensiun.store.manifest import MANIFEST, sha256

_LONGEST_TABLE = 60


def _as_they_were(page: Context, part: str) -> dict[str, Any]:
    """The terms or the tables that have changed since the prior run."""
    now, then = getattr(page.run.facts, part), getattr(page.prior, part, {})
    return {name: then[name] for name in now if then.get(name, now[name]) != now[name]}


def _definitions(page: Context, blocks: list[Block]) -> Iterator[Table]:
    """The terms and tables that the formulas use, and what the language's own words mean."""
    say, terms = page.say, page.run.facts.terms

    def listed(steps: list[list[float]]) -> str:
        if len(steps) > _LONGEST_TABLE:
            return say("long_table", rows=len(steps))
        return say.steps(steps)

    kinds: list[tuple[str, str, Callable[[Any], str]]] = [
        ("terms", "defined", formula),
        ("tables", "tables", listed),
    ]
    for part, title, shown in kinds:
        rows, before = [], _as_they_were(page, part)
        for name, value in getattr(page.run.facts, part).items():
            rows.append((say.words["table"].get(name) or Code(name), shown(value)))
            if name in before:
                rows.append((Code(f"{name} ({page.dates[1]})"), shown(before[name])))
        if rows:
            yield Table(rows, title=say(title), labels=2)
    cells = (cell for block in blocks for row in getattr(block, "rows", ()) for cell in row)
    rates = page.run.settings["assumptions"].values()
    used = words_of(
        *(cell for cell in cells if isinstance(cell, Code)),
        *(rate for rate in rates if isinstance(rate, str) and rate.startswith("=")),
        *terms.values(),
    )
    if meanings := [(Code(w), text) for w, text in say.words["name"].items() if w.lower() in used]:
        yield Table(meanings, title=say("glossary"), labels=2, note=say("formulas_are"))


def technical(page: Context) -> Section | None:
    """Whatever the body could not say without a formula or a file's name."""
    say, law = page.say, page.run.settings["plan"]["statutory"]
    tables = [settings_table(page, key, say(key), as_typed=True) for key in ("plan", "assumptions")]
    for each in page.run.facts.benefits:
        typed = [row for row in benefit_rows(each, law, say) if isinstance(row[1], Code)]
        tables.append(Table(typed, title=say.term("benefit", each["name"]), labels=2))
    for name, changed in basis_words.scenario_settings(page.run, say).items():
        typed = [(each.label, each.words) for each in changed if each.words != each.plain]
        tables.append(
            Table(
                typed, title=say("scenario_named", name=page.title_of("scenarios", name)), labels=2
            )
        )
    blocks: list[Block] = [table for table in tables if table.rows]
    blocks += list(_definitions(page, blocks))
    return Section(say("technical"), say("technical_is"), blocks) if blocks else None


def members(page: Context) -> Section:
    say, money = page.say, page.money
    if page.has_method:
        figures = page.run.results.filter(scenario=BASE, method=page.method).select(
            "member_id", "normal_cost", "actuarial_liability"
        )
    else:
        closing = page.run.member_accounts.filter(item="closing").group_by("member_id")
        figures = closing.agg(actuarial_liability=pl.col("amount").sum()).with_columns(
            normal_cost=None
        )
    amounts = [
        (pl.coalesce("salary", "pension") / 12).alias("monthly"),
        "normal_cost",
        "actuarial_liability",
    ]
    found = page.members.join(figures, on="member_id", how="left", maintain_order="left")
    found = found.select("member_id", pl.coalesce("exact_age", "age"), "service", *amounts)
    rows = [
        (member, say.years(age), say.years(service), *map(money, rest))
        for member, age, service, *rest in found.rows()
    ]
    rows.append(
        (
            say("total"),
            "",
            "",
            "",
            *(
                money(float(found[c].sum()) if found[c].count() else None)
                for c in found.columns[-2:]
            ),
        )
    )
    headers = [
        *page.headers("member_id", "age", "service"),
        say("pay_or_pension"),
        *page.headers(*found.columns[-2:]),
    ]
    return Section(
        say("each_member"), page.under_method, [Table(rows, headers, bold=[len(rows) - 1])]
    )


def audit(page: Context) -> Section:
    say, tables = page.say, []
    for run in (each.run for each in page.company):
        rows = [
            (say("digest"), Code(sha256(run.path / MANIFEST))),
            (page.name("created_at"), run.facts.created_at[:19].replace("T", " ")),
            (say("software"), f"Pensiun {run.facts.versions['pensiun']}"),
            (say("rerun"), Code(f"pensiun rerun {run.id}")),
        ]
        if approval := run.approval and run.approval.read():
            rows.append((say("approved"), f"{approval.approved_by}, {approval.approved_at[:10]}"))
        tables.append(Table(rows, title=run.facts.name * (len(page.company) > 1), labels=2))
    return Section(say("audit"), say("audit_is"), tables)
