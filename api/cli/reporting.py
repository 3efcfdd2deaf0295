"""The report command."""

from argparse import Namespace

from pensiun import open_run
from pensiun.cli.outputs import kind_of_output
from pensiun.cli.terminal import say, show
from pensiun.reports.language import Language
from pensiun.schemas.errors import refusal
from pensiun.store.files import write_whole
from pensiun.store.manifest import require_intact
from pensiun.store.run import Run


def report(arguments: Namespace) -> None:
    suffix = kind_of_output(arguments, ".docx", ".html", ".xlsx", inputs=(arguments.template,))
    if arguments.template and suffix != ".docx":
        raise refusal("template-without-word")
    if suffix == ".xlsx" and (arguments.kind or arguments.details or arguments.method):
        raise refusal("options-beside-workbook")
    run, words = open_run(arguments.run, arguments.store), Language(arguments.lang)
    require_intact(run.path)
    if suffix == ".xlsx":
        from pensiun.reports.workbook import write_workbook

        write_workbook(run, words, arguments.out)
        what = "the workbook"
    else:
        what = f"the {_write_document(run, words, suffix, arguments)} report"
    name, day = run.facts.name, run.facts.valuation_date
    show(f"Wrote {arguments.out}: {what} of run {run.id}, {name} at {day}")


def _write_document(run: Run, words: Language, suffix: str, arguments: Namespace) -> str:
    from pensiun.reports.kinds import describe, usual_kind

    details, kind = None, arguments.kind or usual_kind(run)
    if arguments.details:
        from pensiun.ingest.config.details import read_details

        details, warnings = read_details(arguments.details)
        for warning in warnings:
            say(f"Warning: {warning.message}")
    document = describe(run, words, kind, arguments.method, details)
    if suffix == ".html":
        from pensiun.reports.html import as_html

        content = as_html(document)
    else:
        from pensiun.reports.word import as_word

        content = as_word(document, arguments.template)
    write_whole(arguments.out, content)
    if kind != "methods":
        say("What is marked in yellow is for the actuary to write.")
    return str(kind)
