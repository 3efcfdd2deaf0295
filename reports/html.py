"""A report as one HTML file, with no script and nothing to fetch."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pensiun.reports.blocks import Blank, Both, Code, Document, Rich
from pensiun.reports.text_cells import harmless


def _span(text: str, is_bold: bool, is_italic: bool) -> Markup:
    shown = Markup("<br>").join(harmless(text).split("\n"))
    shown = Markup("<em>%s</em>") % shown if is_italic else shown
    return Markup("<strong>%s</strong>") % shown if is_bold else shown


def _shown(value: object) -> object:
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    if isinstance(value, Both):
        return Markup('%s<span class="second"> %s</span>') % tuple(map(_shown, value.parts))
    if isinstance(value, Rich):
        return Markup().join(_span(*span) for span in value.spans)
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
    templates.filters["plain"] = lambda text: "".join(text)  # where markup cannot stand
    return templates.get_template("report.html").render(vars(document)).encode()
