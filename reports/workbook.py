"""The workbook for an auditor: a stored run's figures, unrounded."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.reports import basis_words, findings, sheets
from pensiun.reports.benefit_words import benefit_rows
from pensiun.reports.diagnostics import ClientWording
from pensiun.reports.language import Language
from pensiun.schemas.views import VIEWS
from pensiun.store.manifest import MANIFEST, sha256
from pensiun.store.run import Run

FORMATS = {
    **dict.fromkeys(("q_death", "q_disability", "q_withdrawal", "q_early_retirement"), sheets.RATE),
    **dict.fromkeys(("p", "v", "pay_scale", "annuity"), sheets.RATE),
    **dict.fromkeys(("l", "D", "N", "sD", "sN"), "#,##0.000000"),
    **dict.fromkeys(
        ("funded_ratio", "solvency_ratio", "normal_cost_rate", "aggregate_cost_rate"), "0.00%"
    ),
    **dict.fromkeys(("members", "count"), "General"),
}
MOST_CELLS = 300_000  # A larger workbook is slow to write and to open.
_COSTS = ("normal_cost", "actuarial_liability")
_FOR_LOOKING_UP = ("results", "commutation", "cashflows", "accounts", "funding", "instalments")


def _with_results(
    rows: pl.DataFrame, results: pl.DataFrame, run: Run, say: Language
) -> pl.DataFrame:
    """The methods side by side. A census column of the same name gets a suffix."""
    keys, methods = (
        [key for key in ("scenario", "member_id") if key in rows],
        run.facts.methods,
    )
    first = results.filter(method=next(iter(methods))).select(*keys, "projected_pension", "pvfb")
    rows = rows.join(first, on=keys, maintain_order="left", suffix=" (Pensiun)")
    for method in methods:
        named = {f"{say.term('column', column)} ({method})": column for column in _COSTS}
        own = results.filter(method=method).select(*keys, **named)
        rows = rows.join(own, on=keys, maintain_order="left", suffix=" (Pensiun)")
    return rows


def _members(run: Run, say: Language) -> pl.DataFrame:
    """The base scenario, with every column of the census that has anything in it."""
    members = run.members.drop(
        "run_id",
        "rate_set",
        pl.selectors.starts_with("given_") & pl.selectors.by_name(VIEWS["members"].columns),
    )
    members = members.select(pl.lit(c) for c in members if c.null_count() < len(c))
    return _with_results(members, run.sql("FROM results WHERE scenario = 'base'"), run, say)


def _member_accounts(run: Run, say: Language) -> pl.DataFrame:
    """One row for each member and category."""
    if (rows := _translated(run.member_accounts, say)).is_empty():
        return rows
    return rows.pivot("item", index=["category", "member_id"], values="amount", maintain_order=True)


def _other_scenarios(run: Run, say: Language) -> pl.DataFrame | None:
    """None where they would make the workbook too large."""
    count = run.counts["valued"] * (run.totals["scenario"].n_unique() - 1)
    if count * (4 + 2 * len(run.facts.methods)) > MOST_CELLS:
        return None
    results = run.sql("FROM results WHERE scenario <> 'base'")
    rows = results.filter(method=run.main_method).select("scenario", "member_id")
    return _with_results(rows, results, run, say)


def _summary(run: Run, say: Language, notes: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    facts, counts = run.facts, run.counts
    totals = run.totals.filter(scenario="base", method=run.main_method).row(0, named=True)
    rows = {
        "name": facts.name,
        "valuation_date": date.fromisoformat(facts.valuation_date),
        "currency": facts.currency,
        "members": totals["members"],
        "rows_read": counts["read"],
        **{key: counts[key] for key in ("valued", "left", "rejected", "dropped")},
        "pay_columns": "; ".join(run.pay_columns) or None,
        "method": say.term("method", run.main_method),
        **{column: totals[column] for column in ("pvfb", "actuarial_liability", "normal_cost")},
        **{
            k: getattr(facts, k)
            for k in ("run_id", "prior_run", "created_at", "created_by", "model_digest")
        },
        "versions": ", ".join(f"{name} {version}" for name, version in facts.versions.items()),
    }
    lines = [(say.term("column", key), value) for key, value in rows.items() if value is not None]
    if rejected := counts["rejected"]:
        skipped = say("skipped", rejected=rejected, rows=rejected + counts["valued"])
        lines.insert(0, (say.term("severity", "error"), skipped))
    reworded = str if say.code == "en" else ClientWording(say)
    said = [each for each in run.diagnostics if each.accepted is None]
    return [
        *((say.term("severity", "doubt"), reworded(each)) for each in said if each.is_doubt),
        *lines,
        *((say.term("severity", e.severity), reworded(e)) for e in said if not e.is_doubt),
        *(
            (say.term("severity", "accepted"), say("accepted", text=reworded(e), reason=e.accepted))
            for e in run.diagnostics
            if e.accepted is not None
        ),
        *notes,
        (say.term("sheet", "disclosures"), say("psak_is")),
        (say("digest"), sha256(run.path / MANIFEST)),
        (say("rerun"), f"pensiun rerun {run.id}"),
    ]


def _basis(run: Run, say: Language) -> Iterator[tuple[Any, ...]]:
    facts, keys, unused = run.facts, run.settings, basis_words.Uses(run).unused
    titles = {
        "plan": "plan",
        "assumptions": "assumptions",
        "fund": "fund_settings",
        "prior": "last_year",
    }
    groups = {
        say(title): basis_words.settings(keys[key] or {}, say, unused, facts.valuation_date[:4])
        for key, title in titles.items()
    }
    for name, changed in basis_words.scenario_settings(run, say).items():
        groups[say("scenario_named", name=name)] = changed
    for title, group in groups.items():
        for key, label, words, value, *_ in group:
            is_number = isinstance(value, int | float) and key != "pay_rises"
            code = [sheets.PERCENT] * (key in basis_words.RATES)
            yield f"{title}: {label}", value if is_number else words, *code
    for term, rate in facts.curve or ():
        yield f"{say('curve')}: {say.exact(term)}", rate, sheets.PERCENT
    for benefit in facts.benefits:
        for label, text in benefit_rows(benefit, keys["plan"]["statutory"], say):
            yield f"{say.term('benefit', benefit['name'])}: {label}", text
    yield from facts.terms.items()
    for name, steps in facts.tables.items():
        yield name, say.steps(steps)


def _translated(frame: pl.DataFrame, say: Language) -> pl.DataFrame:
    items = say.words["item"] | say.words["scenario"]
    words = {"item": items, "step": items, "kind": say.words["instalment"]}
    words |= {column: say.words[column] for column in ("section", "category", "account")}
    return frame.with_columns(pl.col(c).replace(words[c]) for c in frame.columns if c in words)


def write_workbook(run: Run, say: Language, path: Path) -> None:
    results, commutation = _other_scenarios(run, say), run.commutation
    has_all_tables = (
        commutation["scenario"].n_unique() == 1
        or commutation.height * commutation.width <= MOST_CELLS // 3
    )
    figures = ("disclosures", "accounts", "journal", "changes", "funding", "instalments")
    tables = {
        "totals": run.totals,
        "members": _members(run, say),
        "leavers": run.leavers,
        "member_accounts": _member_accounts(run, say),
        "findings": findings.translated(run.findings, say),
        **{view: _translated(getattr(run, view), say) for view in (*figures, "cashflows")},
        "results": pl.DataFrame() if results is None else results,
        "commutation": commutation if has_all_tables else commutation.filter(scenario="base"),
        "hashes": pl.DataFrame(list(run.facts.files.items()), ["file", "sha256"], orient="row"),
    }
    command = 'pensiun sql "FROM {0}" --run {1} --out {0}.csv'
    notes: list[tuple[str, Any]] = [
        (say.term("sheet", sheet), say("base_only", command=command.format(view, run.id)))
        for sheet, view, is_whole in (
            ("members", "results", results is not None),
            ("commutation", "commutation", has_all_tables),
        )
        if not is_whole
    ]
    for view, rows in tables.items():
        if len(names := sheets.sheet_names(say.term("sheet", view), len(rows))) > 1:
            notes.append((say("continued"), ", ".join(names)))

    carried = set(run.members.columns) - set(VIEWS["members"].columns)

    def header(view: str, column: str) -> str:
        if view == "members" and column in carried:
            return column
        return say.term("column", f"yearly_{column}" if column in ("salary", "pension") else column)

    headers = [say.term("column", "item"), say.term("column", "value")]
    with sheets.Book(path) as book:
        book.pairs(say.term("sheet", "summary"), headers, _summary(run, say, notes))
        book.pairs(say.term("sheet", "assumptions"), headers, list(_basis(run, say)))
        for view, rows in tables.items():
            if rows.is_empty() and view != "findings":
                continue
            is_accounts = view in ("disclosures", "accounts")
            rates = (rows["item"] == say.term("item", "single")).arg_true() if is_accounts else ()
            book.table(
                say.term("sheet", view),
                rows.drop("run_id", strict=False),
                partial(header, view),
                FORMATS,
                say("printed_in_part") * (view in _FOR_LOOKING_UP),
                list(rates),
            )
