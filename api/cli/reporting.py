"""The report command."""

from argparse import Namespace

from pensiun import open_run
from pensiun.cli.terminal import show
from pensiun.reports.language import Language
from pensiun.schemas.errors import PensiunError
from pensiun.store.folders import Store
from pensiun.store.manifest import require_intact


def report(arguments: Namespace) -> None:
    kind = arguments.out.suffix.lower()
    if kind not in (".html", ".xlsx"):
        raise PensiunError(f"--out {arguments.out}: the name must end in .html or .xlsx.")
    run = open_run(arguments.run, arguments.store)
    Store(arguments.store).refuse_writing(arguments.out)
    require_intact(run.path)
    if kind == ".html":
        from pensiun.reports.page import write_page

        write_page(run, Language(arguments.lang), arguments.out)
    else:
        from pensiun.reports.workbook import write_workbook

        write_workbook(run, Language(arguments.lang), arguments.out)
    show(f"Wrote {arguments.out}")
