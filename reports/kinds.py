"""The three kinds of report, each a list of sections by their keys."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from altair.utils.schemapi import debug_mode

from pensiun.reports.blocks import Document, Section
from pensiun.reports.context import Context
from pensiun.reports.sections import (
    accounting,
    appendices,
    basis,
    change,
    closing,
    costs,
    events,
    experience,
    funding,
    membership,
    opening,
    rules,
    together,
)
from pensiun.schemas.errors import refusal, suggest
from pensiun.store.run import Run

Builder = Callable[[Context], Section | None]
_MEMBERS: dict[str, Builder] = {
    "membership": membership.membership,
    "findings": membership.findings,
}
_BASIS: dict[str, Builder] = {"plan": rules.plan, "assumptions": basis.assumptions}
_APPENDICES: dict[str, Builder] = {
    "technical": appendices.technical,
    "members": appendices.members,
    "audit": appendices.audit,
}
_BOOKS: dict[str, Builder] = {
    "statements": accounting.statements,
    "reconciliations": accounting.movements,
}
KINDS: dict[str, dict[str, Builder]] = {
    "accounting": {
        "summary": opening.accounting_summary,
        **_BOOKS,
        "curtailment": events.curtailment,
        "offset": events.offset,
        "outlook": accounting.outlook,
        "risks": accounting.risks,
        "journal": accounting.journal,
        "units": accounting.units,
        **_MEMBERS,
        **_BASIS,
        "experience": experience.experience,
        "statement": closing.statement,
        "letter": closing.letter,
        **_APPENDICES,
    },
    "funding": {
        "summary": opening.funding_summary,
        **_MEMBERS,
        **_BASIS,
        "experience": experience.experience,
        "position": funding.position,
        "change": change.change,
        "contributions": funding.contributions,
        "monthly": funding.monthly,
        "maturity": funding.maturity,
        "adverse": funding.adverse,
        "projection": funding.projection,
        "statement": closing.statement,
        "letter": closing.letter,
        **_APPENDICES,
    },
    "methods": {
        "methods": costs.methods,
        "typical": costs.typical_member,
        **_MEMBERS,
        "benefits": costs.by_benefit,
        "scenarios": costs.scenarios,
        "cashflows": costs.cashflows,
        "projection": funding.projection,
        "position": funding.position,
        "change": change.change,
        **_BOOKS,
        **_BASIS,
        **_APPENDICES,
    },
}
OPTIONAL = (
    *("risks", "journal", "units", "findings", "experience", "curtailment", "offset", "letter"),
    *("technical", "projection", "typical", "benefits", "scenarios", "cashflows"),
)
# In a report on several runs, these are of them all. Any other section comes once for each.
_OF_ALL: dict[str, Builder] = {
    "summary": together.summary,
    "statements": together.statements,
    "reconciliations": together.movements,
    "risks": accounting.risks,
    "statement": closing.statement,
    "letter": closing.letter,
    "audit": appendices.audit,
}


def usual_kind(run: Run) -> str:
    if run.settings["fund"]:
        return "funding"
    return "accounting" if list(run.facts.methods) == ["puc"] else "methods"


def kind_of(runs: Sequence[Run], asked: str | None, method: str | None) -> str:
    if asked and asked not in KINDS:
        raise refusal("not-a-choice", value=asked, hint=suggest(asked, KINDS))
    kind, *others = {asked or usual_kind(run) for run in runs}
    if others or (kind == "methods" and len(runs) > 1):
        raise refusal("several-runs-kind")
    if kind == "accounting" and method not in (None, "puc"):
        raise refusal("method-beside-accounts")
    for run in (run for run in runs if kind == "funding" and not run.settings["fund"]):
        raise refusal("no-fund-to-report", run=run.id)
    return kind


def method_of(run: Run, kind: str, method: str | None) -> str:
    if kind == "accounting":
        return "puc"
    if method and method not in (known := run.facts.methods):
        raise refusal("method-not-in-run", run=run.id, method=method, hint=suggest(method, known))
    return method or run.main_method


def _require_known_sections(page: Context) -> None:
    every = list(dict.fromkeys(key for sections in KINDS.values() for key in sections))
    named: list[tuple[str, str, Sequence[str], str]] = [
        ("omit", name, OPTIONAL, "optional ") for name in page.details.omit
    ]
    named += [("after", own.after, tuple(every), "") for own in page.details.sections if own.after]
    for key, name, known, which in named:
        if name not in known:
            raise refusal(
                "unknown-section", key=key, name=name, which=which, hint=suggest(name, known)
            )


def _built(key: str, pages: Sequence[Context]) -> Iterator[Section | None]:
    build = KINDS[pages[0].kind][key]
    if len(pages) == 1 or key in _OF_ALL:
        yield (build if len(pages) == 1 else _OF_ALL[key])(pages[0])
        return
    for page in pages:
        if section := build(page):
            yield replace(section, title=f"{section.title}: {page.run.facts.name}")


def _sections(pages: Sequence[Context], with_members: bool) -> Iterator[Section | None]:
    page = pages[0]
    keys, omitted = list(KINDS[page.kind]), {*page.details.omit, *["members"] * (not with_members)}
    last_of_the_body = keys[keys.index("statement" if "statement" in keys else "technical") - 1]
    for key in keys:
        yield from () if key in omitted else _built(key, pages)
        for number, own in enumerate(page.details.sections, 1):
            if key == (own.after if own.after in keys else last_of_the_body):
                title = page.own(own.title) or page.blank(
                    "translation", f"sections[{number}].title.{page.say.code}"
                )
                yield Section(title, "", page.prose(own.text, f"sections[{number}].text"))


def describe(pages: list[Context], with_members: bool = False) -> Document:
    """Of one run, or of several together."""
    page, say = pages[0], pages[0].say
    for each in pages:
        each.company = pages
    together.require_alike(pages)
    _require_known_sections(page)
    with debug_mode(False):  # Altair would check each part of a chart against its whole schema.
        sections = list(filter(None, _sections(pages, with_members)))
    members = say.number(sum(each.run.totals["members"][0] for each in pages))
    methods = say.listed(list(dict.fromkeys(say.term("method", each.method) for each in pages)))
    return Document(
        language=say.code,
        title=say(f"title_{page.kind}"),
        client=page.client,
        as_at=say("as_at", day=say.day(page.date), members=members, method=methods),
        alerts=[alert for each in pages for alert in opening.alerts(each)],
        answer=list(opening.answer(page) if len(pages) == 1 else together.answer(page)),
        amounts_note=opening.amounts_note(page),
        facts=opening.facts(page),
        contents=say("contents"),
        sections=sections,
        draft="" if all(each.run.is_final for each in pages) else say("draft"),
    )
