"""The report for a board: one HTML file, with no script and nothing to fetch."""

from collections.abc import Iterator
from pathlib import Path

from altair.utils.schemapi import debug_mode
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pensiun.reports import costs, funding, membership
from pensiun.reports.basis_words import basis_in_words
from pensiun.reports.blocks import Context, Section, Table, share
from pensiun.reports.language import Language
from pensiun.store.run import Run


def _answer(page: Context) -> Iterator[tuple[str, str, str]]:
    """The headline figures: a label, the figure in short, and a line beneath it."""
    say, money, totals = page.say, page.money, page.totals
    liability, cost = totals["actuarial_liability"], totals["normal_cost"]
    yield say.term("column", "actuarial_liability"), money.short(liability), money(liability)
    of_payroll = share(cost, totals["payroll"])
    beneath = (
        money(cost) if of_payroll is None else say("of_payroll", share=say.percent(of_payroll))
    )
    yield say.term("column", "normal_cost"), money.short(cost), beneath
    for row in page.main(page.run.funding).to_dicts():
        beneath = say("assets_of", assets=money.short(row["assets"]), level=row["funding_level"])
        yield say.term("column", "funded_ratio"), say.percent(row["funded_ratio"]), beneath
    for opening in page.main(page.run.changes).filter(step="opening")["amount"]:
        growth = say.percent(share(liability - opening, opening), signed=True)
        beneath = say("from_opening", share=growth, opening=money.short(opening))
        yield say("since_last_year"), money.short(liability - opening, signed=True), beneath


def _basis(page: Context) -> Section:
    tables = [
        Table([setting[:2] for setting in settings], title=title, labels=2, is_wide=True)
        for title, settings in basis_in_words(page.run, page.say)
        if settings
    ]
    return Section(page.say("basis"), "", tables)


def _audit(page: Context) -> Section:
    say, facts = page.say, page.run.manifest
    versions = ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
    about = facts | {"versions": versions, "created_at": facts["created_at"][:19].replace("T", " ")}
    keys = ("run_id", "prior_run", "created_at", "versions", "model_digest")
    rows = [(say.term("column", key), about[key]) for key in keys if about[key]]
    blocks = [
        Table([(f"pensiun rerun {page.run.id}",)], title=say("rerun"), is_wide=True, is_code=True),
        Table(rows, labels=2, is_wide=True),
        Table(
            list(facts["files"].items()), title=say("hashes"), labels=2, is_wide=True, is_code=True
        ),
    ]
    return Section(say("audit"), "", blocks)


_SECTIONS = (
    *(costs.methods, costs.typical_member, membership.membership, membership.findings),
    *(costs.by_benefit, costs.scenarios, costs.cashflows),
    *(funding.projection, funding.position, funding.change, funding.disclosures),
    *(_basis, _audit),
)


def write_page(run: Run, say: Language, path: Path) -> None:
    page, counts = Context(run, say), run.manifest["counts"]
    with debug_mode(False):  # Altair would check each part of a chart against its whole schema.
        sections = [section for build in _SECTIONS if (section := build(page))]
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    rows = {"rejected": counts["rejected"], "rows": counts["rejected"] + counts["valued"]}
    html = templates.get_template("report.html").render(
        say=say,
        name=run.manifest["name"],
        as_at=say(
            "as_at",
            day=say.day(run.manifest["valuation_date"]),
            members=say.number(page.totals["members"]),
            method=say.term("method", page.method),
        ),
        skipped=counts["rejected"]
        and say("skipped", **{key: say.number(n) for key, n in rows.items()}),
        doubts=run.doubts,
        answer=list(_answer(page)),
        currency=page.money.currency,
        sections=sections,
    )
    path.write_text(html, encoding="utf-8")
