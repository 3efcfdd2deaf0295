"""A run as a notebook shows it."""

from markupsafe import Markup

from pensiun.schemas.vocabulary import BASE
from pensiun.store.run import Run

_COLUMNS = ("members", "pvfb", "normal_cost", "actuarial_liability")


def _row(tag: str, *cells: str) -> Markup:
    return Markup("<tr>%s</tr>") % Markup().join(
        Markup(f"<{tag}>%s</{tag}>") % cell for cell in cells
    )


def summary(run: Run) -> Markup:
    facts, totals = run.facts, run.totals.filter(scenario=BASE).select("method", *_COLUMNS)
    rows = [
        _row("td", method, *(f"{x:,.0f}" for x in figures)) for method, *figures in totals.rows()
    ]
    state = "final" if run.is_final else "draft"
    title = Markup("<p><b>%s</b> at %s: run %s, %s</p>") % (
        facts.name,
        facts.valuation_date,
        run.id,
        state,
    )
    table = Markup("<table>%s</table>") % Markup().join([_row("th", *totals.columns), *rows])
    return title + table + Markup().join(Markup("<p>Doubt: %s</p>") % doubt for doubt in run.doubts)
