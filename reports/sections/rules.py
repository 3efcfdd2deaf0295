"""The section on the plan's rules, in a client's words."""

import math
from collections.abc import Iterator
from typing import Any

from pensiun.reports.benefit_words import benefit_rows
from pensiun.reports.blocks import Block, Code, Section, Table, Text
from pensiun.reports.context import Context, as_words
from pensiun.reports.sections.basis import settings_table


def _title(page: Context, name: str) -> str:
    return as_words(page.say.term("benefit", name))


def _sample(page: Context, name: str, is_amended: bool = False, title: str = "") -> Iterator[Table]:
    say, money = page.say, page.money
    if not (sample := page.exhibits.samples.get(name)):
        return
    if is_amended and any(math.isnan(row[3]) for row in sample.rows):
        return
    rows = [
        (say.years(age), say.years(service), *[money(before)] * is_amended, money(amount))
        for age, service, amount, before in sample.rows
    ]
    amounts = (
        [say("before_amendment"), say("after_amendment")] if is_amended else [page.name("amount")]
    )
    note = say("sample_is", age=say.number(sample.age), service=say.number(sample.service))
    note += f" {say('sample_pay', pay=money(sample.pay / 12))}" * (page.uses.pay and sample.pay > 0)
    forms = {each["form"] for each in page.run.facts.benefits if each["name"] == name}
    note += f" {say('sample_is_yearly')}" * bool(forms - {"lump_sum"})
    yield Table(rows, [*page.headers("age", "service"), *amounts], title, labels=0, note=note)


def _benefit(page: Context, benefit: dict[str, Any]) -> Iterator[Block]:
    say, name = page.say, benefit["name"]
    rows = list(benefit_rows(benefit, page.run.settings["plan"]["statutory"], say))
    title, words = _title(page, name), page.details.benefits.get(name)
    if words:
        yield from page.prose(words, f"benefits.{name}", title)
        yield Table([row for row in rows if not isinstance(row[1], Code)], labels=2)
        return
    has_sample = name in page.exhibits.samples and any(
        isinstance(text, Code) and label == say("pays") for label, text in rows
    )
    instead = {
        say("pays"): "as_sampled" if has_sample else "by_formula",
        say("less"): "by_offset",
        say("paid_when"): "by_condition",
    }
    plain = [
        (label, say(instead.get(label, "by_formula")) if isinstance(text, Code) else text)
        for label, text in rows
    ]
    yield Table(plain, title=title, labels=2)
    yield from _sample(page, name) if has_sample else ()


def _scales(page: Context) -> Iterator[Table]:
    """The law's months of wage, by years of service."""
    say, tables = page.say, page.run.facts.tables
    scales = {
        say(name): dict(tables[name]) for name in ("pp35_pesangon", "pp35_upmk") if name in tables
    }
    rows = [
        (
            say.exact(years),
            *(
                say.exact(max((m for n, m in scale.items() if n <= years), default=0))
                for scale in scales.values()
            ),
        )
        for years in sorted({years for scale in scales.values() for years in scale})
    ]
    if rows:
        yield Table(rows, [say("service_from"), *scales], say("law_scales"), is_narrow=True)


def _amendment(page: Context) -> Iterator[Block]:
    say, amended = page.say, page.exhibits.amended
    if not amended:
        return
    lines = [say("rules_changed", names=say.listed([_title(page, name) for name in amended]))]
    if day := page.run.settings["prior"].get("plan_changed_on"):
        lines.append(say("changed_on", day=say.day(day)))
    yield Text([" ".join(lines)], say("amendment"))
    for name in amended:
        yield from _sample(page, name, True, say("before_and_after", name=_title(page, name)))


def plan(page: Context) -> Section:
    blocks: list[Block] = [*(page.text("rules") if "rules" in page.details.text else [])]
    blocks.append(settings_table(page, "plan"))
    blocks += [block for each in page.run.facts.benefits for block in _benefit(page, each)]
    lead = page.say("rules_unchanged") if page.exhibits.amended == [] else ""
    return Section(page.say("plan"), lead, [*blocks, *_scales(page), *_amendment(page)])
