"""The sections on the plan's rules, and on the method and assumptions."""

from collections.abc import Callable, Iterator
from typing import Any

from pensiun.reports import basis_words
from pensiun.reports.basis_words import formula
from pensiun.reports.benefit_words import benefit_rows
from pensiun.reports.blocks import Block, Code, Section, Table, Text
from pensiun.reports.context import Context
from pensiun.reports.language import NOT_AVAILABLE
from pensiun.schemas.formulas import words_of

_LONGEST_TABLE = 60


def _beside_the_prior(page: Context, key: str, title: str = "") -> Table:
    unused, both = page.uses.unused, [(page.run.settings[key], page.date)]
    if page.settings_before and page.settings_before[key] and page.prior_date:
        both.append((page.settings_before[key], page.prior_date))
    if page.kind == "accounting":
        unused = unused | {"early_retirement_age", "effective_date"}
    columns = [
        {s.key: s.words for s in basis_words.settings(keys, page.say, unused, day[:4])}
        for keys, day in both
    ]
    rows = [
        (
            page.name(name) if name == "interest" else page.say.term("setting", name),
            *(column.get(name, NOT_AVAILABLE) for column in columns),
        )
        for name in dict.fromkeys(name for column in columns for name in column)
    ]
    return Table(rows, ["", *page.dates[: len(both)]], title, labels=3)


def _benefits(page: Context, benefits: list[dict[str, Any]], law: Any) -> dict[str, Table]:
    say = page.say
    return {
        each["name"]: Table(
            list(benefit_rows(each, law, say)), title=say.term("benefit", each["name"]), labels=2
        )
        for each in benefits
    }


def plan(page: Context) -> Section:
    say, facts, keys = page.say, page.run.facts, page.run.settings["plan"]
    benefits = _benefits(page, facts.benefits, keys["statutory"])
    blocks: list[Block] = [_beside_the_prior(page, "plan"), *benefits.values()]
    blocks += _definitions(page, blocks)
    # Rules cannot be compared across store formats: each words the law in its own way.
    earlier, then = page.settings_before, page.prior
    if not (earlier and then and then.format == facts.format):
        return Section(say("plan"), "", blocks)
    before = _benefits(page, then.benefits, earlier["plan"]["statutory"])
    changed = [
        say.term("benefit", name)
        for name in benefits | before
        if benefits.get(name) != before.get(name)
    ]
    changed += [*_as_they_were(page, "terms"), *_as_they_were(page, "tables")]
    lead = say("rules_changed", names=say.listed(changed)) if changed else say("rules_unchanged")
    return Section(say("plan"), lead, blocks)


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


def assumptions(page: Context) -> Section:
    say, run, table = page.say, page.run, _beside_the_prior(page, "assumptions")
    blocks: list[Block] = [table]
    curves = [dict(each.curve or ()) for each in (run.facts, page.prior) if each]
    if curves[0]:
        curves = list(filter(None, curves))
        rows = [
            (say.exact(term), *(say.fine_percent(curve.get(term)) for curve in curves))
            for term in sorted({term for curve in curves for term in curve})
        ]
        rate = page.accounts.get("discount_rate", {}).get("single")
        note = "" if rate is None else say("single_is", rate=say.fine_percent(rate))
        headers = [say("term"), *page.dates[: len(curves)]]
        blocks.append(Table(rows, headers, say("curve"), note=note))
    for name, changed in basis_words.scenario_settings(run, say).items():
        if changed and page.kind != "accounting":
            lines = [(each.label, each.words) for each in changed]
            blocks.append(Table(lines, title=say("scenario_named", name=name), labels=2))
    if run.settings["fund"] and page.kind != "accounting":
        blocks.append(_beside_the_prior(page, "fund", say("fund_settings")))
    if page.kind != "methods":
        blocks.append(Text([page.blank("basis")]))
    lead = f"{page.under_method} {say.term('method_is', page.method)}"
    if page.prior and (known := page.prior.methods) and page.method not in known:
        lead += " " + say("method_was", names=say.listed([say.term("method", m) for m in known]))
    return Section(say("assumptions"), lead, blocks)
