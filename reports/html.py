"""A report as one HTML file, with no script and nothing to fetch."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pensiun.reports.blocks import Blank, Code, Document
from pensiun.reports.text_cells import harmless


def _shown(value: object) -> object:
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    tag = "mark" if isinstance(value, Blank) else "code" if isinstance(value, Code) else None
    return Markup(f"<{tag}>%s</{tag}>") % harmless(value) if tag else harmless(value)


def as_html(document: Document) -> bytes:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(vars(document)).encode()
