"""From runs and a firm's details to the file of a report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pensiun.reports.language import Language
from pensiun.schemas.details import LANGUAGES, Details
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal, suggest
from pensiun.store.files import write_whole
from pensiun.store.folders import Store
from pensiun.store.manifest import require_intact
from pensiun.store.run import Run

ENDINGS = (".docx", ".html", ".xlsx")


@dataclass(frozen=True)
class Order:
    out: Path
    kind: str | None = None
    languages: str = "en"
    method: str | None = None
    details: Path | None = None
    template: Path | None = None
    with_members: bool = False

    def __post_init__(self) -> None:
        if self.template and self.out.suffix.lower() != ".docx":
            raise refusal("template-without-word")


@dataclass(frozen=True)
class Issued:
    """`blanks` are the keys of the details that it still lacks."""

    what: str
    blanks: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    is_draft: bool = False


def issue(runs: Sequence[Run], order: Order) -> Issued:
    suffix, codes = order.out.suffix.lower(), order.languages.split(",")
    if suffix not in ENDINGS:
        raise refusal("unknown-ending", out=order.out, choices=".docx, .html or .xlsx")
    for code in (code for code in codes if code not in LANGUAGES):
        raise refusal("not-a-choice", value=code, hint=suggest(code, LANGUAGES))
    for run in runs:
        Store(run.path.parent.parent).refuse_writing(order.out)
        require_intact(run.path)
    if suffix != ".xlsx":
        return _document(runs, order, [Language(code, codes[0]) for code in codes])
    if order.kind or order.details or order.method or order.with_members:
        raise refusal("options-beside-workbook")
    if len(codes) > 1 or len(runs) > 1:
        raise refusal("several-runs-kind" if len(runs) > 1 else "workbook-in-two-languages")
    from pensiun.reports.workbook import write_workbook

    write_workbook(runs[0], Language(codes[0]), order.out)
    return Issued("the workbook")


def _document(runs: Sequence[Run], order: Order, languages: list[Language]) -> Issued:
    from pensiun.audit.exhibits import exhibits
    from pensiun.ingest.config.details import read_details
    from pensiun.reports import kinds
    from pensiun.reports.bilingual import side_by_side
    from pensiun.reports.context import Context

    details, said = read_details(order.details) if order.details else (Details(), [])
    kind = kinds.kind_of(runs, order.kind, order.method)
    shown = [
        (run, kinds.method_of(run, kind, order.method), exhibits(run, kind == "accounting"))
        for run in runs
    ]
    blanks: dict[str, None] = {}
    document = side_by_side(
        [
            kinds.describe(
                [
                    Context(run, say, kind, method, details, found, blanks)
                    for run, method, found in shown
                ],
                order.with_members,
            )
            for say in languages
        ]
    )
    if order.out.suffix.lower() == ".html":
        from pensiun.reports.html import as_html

        write_whole(order.out, as_html(document))
    else:
        from pensiun.reports.word import as_word

        write_whole(order.out, as_word(document, order.template))
    said += _unmatched(details, runs)
    for run in runs if kind == "accounting" else ():
        if any((run.settings["fund"] or {}).get(key) for key in ("method", "instalments")):
            said.append(diagnose("accounts-of-funding-run", run=run.id))
    return Issued(f"the {kind} report", list(blanks), said, bool(document.draft))


def _unmatched(details: Details, runs: Sequence[Run]) -> list[Diagnostic]:
    known = {
        "benefits": {each["name"] for run in runs for each in run.facts.benefits},
        "scenarios": {
            name for run in runs for name in (*run.settings["scenarios"], *run.sensitivities)
        },
    }
    return [
        diagnose("details-unmatched", key=key, name=name)
        for key, names in known.items()
        for name in getattr(details, key)
        if name not in names
    ]
