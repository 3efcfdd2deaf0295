"""The workbook for an auditor: a stored run's figures, unrounded."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from pensiun.reports import sheets
from pensiun.reports.basis_words import basis_in_words
from pensiun.reports.language import Language
from pensiun.store.parquet import read_view
from pensiun.store.run import Run

_FORMATS = {
    **dict.fromkeys(("q_death", "q_disability", "q_withdrawal", "q_early_retirement"), sheets.RATE),
    **dict.fromkeys(("p", "v", "pay_scale", "annuity"), sheets.RATE),
    **dict.fromkeys(("l", "D", "N", "sD", "sN"), "#,##0.000000"),
    **dict.fromkeys(
        ("funded_ratio", "solvency_ratio", "normal_cost_rate", "aggregate_cost_rate"),
        sheets.PERCENT,
    ),
    **dict.fromkeys(("members", "count"), "General"),
}
# A larger workbook is slow to write and to open, so it takes the base scenario only.
MOST_CELLS = 300_000
_MEMBER = [
    "member_id",
    "status",
    "sex",
    "birth_date",
    "age",
    "service",
    "salary",
    "pension",
    "count",
]


def _results(run: Run, say: Language) -> tuple[pl.DataFrame, bool]:
    """One row for each scenario and member, the methods side by side; and whether that is all."""
    members = read_view(run.path, "members", _MEMBER)
    members = members.select(column for column in members if column.null_count() < len(column))
    methods, scenarios = (
        list(run.manifest["methods"]),
        run.totals["scenario"].unique(maintain_order=True),
    )
    is_whole = (
        len(scenarios) == 1 or len(members) * len(scenarios) * (10 + 2 * len(methods)) <= MOST_CELLS
    )
    results = run.results if is_whole else run.sql("FROM results WHERE scenario = 'base'")
    keys = ["scenario", "member_id"]
    wide = results.filter(method=methods[0]).select(*keys, "projected_pension", "pvfb")
    wide = wide.join(members, on="member_id", maintain_order="left").select(
        "scenario", *members.columns, "projected_pension", "pvfb"
    )
    for method in methods:
        named = {
            f"{say.term('column', c)} ({method})": c for c in ("normal_cost", "actuarial_liability")
        }
        wide = wide.join(
            results.filter(method=method).select(*keys, **named), on=keys, maintain_order="left"
        )
    return wide, is_whole


def _summary(run: Run, say: Language, notes: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    facts, counts = run.manifest, run.counts
    totals = run.totals.filter(scenario="base", method=run.main_method).row(0, named=True)
    rows = {
        "name": facts["name"],
        "valuation_date": date.fromisoformat(facts["valuation_date"]),
        "currency": facts["currency"],
        "members": totals["members"],
        "rows_read": counts["read"],
        **{key: counts[key] for key in ("valued", "left", "rejected", "dropped")},
        "pay_columns": "; ".join(run.pay_columns) or None,
        "method": say.term("method", run.main_method),
        **{column: totals[column] for column in ("pvfb", "actuarial_liability", "normal_cost")},
        **{
            key: facts[key]
            for key in ("run_id", "prior_run", "created_at", "created_by", "model_digest")
        },
    }
    lines = [(say.term("column", key), value) for key, value in rows.items() if value is not None]
    if counts["rejected"]:
        lines.insert(
            0,
            (
                say.term("severity", "error"),
                say(
                    "skipped",
                    rejected=counts["rejected"],
                    rows=counts["rejected"] + counts["valued"],
                ),
            ),
        )
    lines += [(say.term("severity", "warning"), t) for t in run.warnings if t not in run.doubts]
    return [
        *((say.term("severity", "doubt"), text) for text in run.doubts),
        *lines,
        *notes,
        (say.term("sheet", "disclosures"), say("psak_is")),
        (say("rerun"), f"pensiun rerun {run.id}"),
    ]


def _translated(frame: pl.DataFrame, say: Language) -> pl.DataFrame:
    items = say.words["item"] | say.words["scenario"]
    words = {
        "item": items,
        "step": items,
        "section": say.words["section"],
        "severity": say.words["severity"],
    }
    if "kind" in frame.columns:
        words["kind"] = {kind: say.finding(kind) for kind in frame["kind"].unique()}
    return frame.with_columns(pl.col(c).replace(words[c]) for c in frame.columns if words.get(c))


def write_workbook(run: Run, say: Language, path: Path) -> None:
    results, has_all_results = _results(run, say)
    commutation = run.commutation
    has_all_tables = (
        commutation["scenario"].n_unique() == 1
        or commutation.height * commutation.width <= MOST_CELLS // 3
    )
    tables = {
        "totals": run.totals,
        "results": results,
        "commutation": commutation if has_all_tables else commutation.filter(scenario="base"),
        "findings": run.findings,
        "disclosures": run.disclosures,
    }
    tables |= {
        view: rows
        for view in ("changes", "funding", "cashflows")
        if len(rows := getattr(run, view))
    }
    notes: list[tuple[str, Any]] = [
        (
            say.term("sheet", view),
            say("base_only", command=f'pensiun sql "FROM {view}" --run {run.id} --format csv'),
        )
        for view, is_whole in (("results", has_all_results), ("commutation", has_all_tables))
        if not is_whole
    ]
    for view, rows in tables.items():
        if len(names := sheets.sheet_names(say.term("sheet", view), len(rows))) > 1:
            notes.append((say("continued"), ", ".join(names)))
    settings = [
        (f"{title}: {label}", value if isinstance(value, int | float) else words)
        for title, group in basis_in_words(run, say)
        for label, words, value in group
    ]
    headers = [say.term("column", "item"), say.term("column", "value")]
    with sheets.Book(path) as book:
        book.pairs(say.term("sheet", "summary"), headers, _summary(run, say, notes))
        book.pairs(say.term("sheet", "assumptions"), headers, settings)
        for view, rows in tables.items():
            frame = _translated(rows.drop("run_id", strict=False), say)
            book.table(say.term("sheet", view), frame, lambda c: say.term("column", c), _FORMATS)
