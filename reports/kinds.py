"""The three kinds of report, each a list of sections."""

from altair.utils.schemapi import debug_mode

from pensiun.reports.blocks import Document
from pensiun.reports.context import Context
from pensiun.reports.language import Language
from pensiun.reports.sections import (
    accounting,
    basis,
    change,
    closing,
    costs,
    funding,
    membership,
    opening,
)
from pensiun.schemas.details import Details
from pensiun.schemas.errors import refusal, suggest
from pensiun.store.run import Run

_DATA = (membership.membership, membership.findings, basis.plan, basis.assumptions)
KINDS = {
    "accounting": (
        *(opening.accounting_summary, accounting.statements, accounting.movements),
        *(accounting.outlook, accounting.risks, accounting.journal, accounting.units),
        *(*_DATA, closing.statement, closing.audit),
    ),
    "funding": (
        *(opening.funding_summary, *_DATA, funding.position, change.change),
        *(funding.contributions, funding.monthly, funding.maturity, funding.adverse),
        *(funding.projection, closing.statement, closing.audit),
    ),
    "methods": (
        *(costs.methods, costs.typical_member, membership.membership, membership.findings),
        *(costs.by_benefit, costs.scenarios, costs.cashflows, funding.projection),
        *(funding.position, change.change, accounting.statements, accounting.movements),
        *(basis.plan, basis.assumptions, closing.audit),
    ),
}


def usual_kind(run: Run) -> str:
    if run.settings["fund"]:
        return "funding"
    return "accounting" if list(run.facts.methods) == ["puc"] else "methods"


def describe(
    run: Run, say: Language, kind: str, method: str | None = None, details: Details | None = None
) -> Document:
    if kind == "funding" and not run.settings["fund"]:
        raise refusal("no-fund-to-report", run=run.id)
    if kind == "accounting" and method not in (None, "puc"):
        raise refusal("method-beside-accounts")
    if method and kind != "accounting" and method not in run.facts.methods:
        known = run.facts.methods
        raise refusal("method-not-in-run", run=run.id, method=method, hint=suggest(method, known))
    method = "puc" if kind == "accounting" else method or run.main_method
    page = Context(run, say, kind, method, details or Details())
    with debug_mode(False):  # Altair would check each part of a chart against its whole schema.
        sections = [section for build in KINDS[kind] if (section := build(page))]
    return Document(
        language=say.code,
        title=say(f"title_{kind}"),
        client=page.details.client or run.facts.name,
        as_at=say(
            "as_at",
            day=say.day(page.date),
            members=say.number(run.totals["members"][0]),
            method=say.term("method", method),
        ),
        alerts=list(opening.alerts(page)),
        answer=list(opening.answer(page)),
        amounts_note=opening.amounts_note(page),
        facts=opening.facts(page),
        contents=say("contents"),
        sections=sections,
    )
