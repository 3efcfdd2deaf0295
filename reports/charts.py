"""The report's charts, drawn to SVG when it is written, so that the page needs no script."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from pensiun.reports.language import Language, Money
from pensiun.reports.renderer import as_svg
from pensiun.reports.text_cells import harmless

NAVY, ORANGE, TEAL, GREY = "#1f3a5f", "#d9711a", "#2a9d8f", "#8a94a0"
PALETTE = [NAVY, ORANGE, TEAL, "#b23a62", "#7b5ea7", "#c9a400", "#56a8dc", GREY]
_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
_WIDTH, _HEIGHT, _BAR = 400, 250, 24
_STYLE = {
    "font": _FONT,
    "aria": False,
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelColor": "#333",
        "titleColor": "#555",
        "gridColor": "#e7eaee",
        "labelLimit": 210,
    },
    "legend": {"orient": "bottom", "labelFontSize": 12, "title": None, "columnPadding": 14},
}

Rows = Sequence[dict[str, Any]]


def _chart(rows: Rows) -> Any:
    """A control character in a label would make the drawing library panic."""
    values = [{k: harmless(v) if isinstance(v, str) else v for k, v in row.items()} for row in rows]
    return alt.Chart({"values": values})


def _colours(names: Sequence[str], **legend: Any) -> Any:
    scale = alt.Scale(domain=list(names), range=PALETTE)
    return alt.Color(
        "series:N", scale=scale, legend=alt.Legend(columns=3 if len(names) == 5 else 4, **legend)
    )


def _distinct(rows: Rows, key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


class Charts:
    """Rows have `x`, `y`, `label` or `series`, as each chart needs."""

    def __init__(self, say: Language, money: Money) -> None:
        self._say, self._money = say, money

    def _draw(self, chart: Any, height: int = _HEIGHT) -> str:
        fitted = {
            "width": _WIDTH,
            "height": height,
            "autosize": {"type": "fit-x", "contains": "padding"},
        }
        spec = chart.to_dict(validate=False) | fitted | {"config": _STYLE}
        return as_svg(spec, self._say.chart_locale)

    def _scaled(self, rows: Rows, *keys: str) -> tuple[Rows, str]:
        scale, unit = self._money.axis(max(abs(row[key]) for row in rows for key in keys))
        return [row | {key: row[key] / scale for key in keys} for row in rows], unit

    @staticmethod
    def _across(title: str, rows: Rows) -> Any:
        ticks = alt.Axis(
            format="d", tickMinStep=1, tickCount=min(8, len(_distinct(rows, "x"))), grid=False
        )
        return alt.X("x:Q", title=title, scale=alt.Scale(zero=False, nice=False), axis=ticks)

    def bars(self, rows: Rows, as_percent: bool = False) -> str:
        rows, unit = (rows, "") if as_percent else self._scaled(rows, "x")
        axis = alt.Axis(tickCount=4, format="~%" if as_percent else alt.Undefined)
        colour = alt.condition("datum.x < 0", alt.value(TEAL), alt.value(NAVY))
        x, y = alt.X("x:Q", title=unit or None, axis=axis), alt.Y("label:N", sort=None, title=None)
        return self._draw(_chart(rows).mark_bar().encode(x, y, color=colour), _BAR * len(rows))

    def lines(self, rows: Rows, across: str, top: float = 0) -> str:
        """The axis reaches at least `top`, so that two charts can share it."""
        (*rows, highest), unit = self._scaled([*rows, {"y": top}], "y")
        names = _distinct(rows, "series")
        # Dashes keep apart the lines that coincide, and those printed without colour.
        patterns = [[1, 0], [1, 0], [1, 0], [7, 3], [2, 3], [7, 3], [2, 3], [9, 3, 2, 3]]
        dashes = alt.StrokeDash("series:N", scale=alt.Scale(domain=names, range=patterns))
        line = _chart(rows).mark_line(strokeWidth=2, point=len(rows) == len(names))
        scale = alt.Scale(domainMax=highest["y"]) if top else alt.Scale()
        y = alt.Y("y:Q", title=unit or None, axis=alt.Axis(tickCount=5), scale=scale)
        return self._draw(
            line.encode(self._across(across, rows), y, _colours(names, symbolSize=350), dashes)
        )

    def stacked(self, rows: Rows, across: str, order: Sequence[str]) -> str:
        rows, unit = self._scaled(rows, "y")
        names = [name for name in order if name in _distinct(rows, "series")]
        rows = [row | {"rank": names.index(row["series"])} for row in rows]
        span = max(row["x"] for row in rows) - min(row["x"] for row in rows) + 1
        x = self._across(across, rows).scale(zero=False, nice=False, padding=6)
        y = alt.Y("y:Q", title=unit or None, stack="zero", axis=alt.Axis(tickCount=5))
        bars = _chart(rows).mark_bar(size=min(10, 280 / span), orient="vertical")
        return self._draw(bars.encode(x, y, _colours(names), alt.Order("rank:Q")))

    def pyramid(self, rows: Rows, sexes: Sequence[str]) -> str:
        """`x` is negative on the left."""
        widest = max(abs(row["x"]) for row in rows)
        axis = alt.Axis(labelExpr="format(abs(datum.value), ',')", tickCount=6, tickMinStep=1)
        x = alt.X(
            "x:Q",
            title=self._say.term("column", "members"),
            axis=axis,
            scale=alt.Scale(domain=[-widest, widest]),
        )
        y = alt.Y("label:N", sort=None, title=self._say.term("column", "age"))
        height = min(_HEIGHT, _BAR * len(_distinct(rows, "label")))
        return self._draw(_chart(rows).mark_bar().encode(x, y, _colours(sexes)), height)

    def fan(self, rows: Rows, across: str) -> str:
        """Rows have p5, p25, p50, p75 and p95."""
        base = _chart(rows).encode(self._across(across, rows))

        def height(column: str) -> Any:
            axis = alt.Axis(format="~%", tickCount=6)
            return alt.Y(f"{column}:Q", title=None, axis=axis, scale=alt.Scale(zero=False))

        bands = [
            base.mark_area(color=NAVY, opacity=opacity).encode(height(low), alt.Y2(field=high))
            for low, high, opacity in (("p5", "p95", 0.15), ("p25", "p75", 0.3))
        ]
        full = _chart([{"one": 1}]).mark_rule(color=ORANGE, strokeDash=[5, 3]).encode(height("one"))
        return self._draw(alt.layer(*bands, base.mark_line(color=NAVY).encode(height("p50")), full))

    def observed(self, rows: Rows) -> str:
        """Rows have `observed` and `assumed`, and may have an interval from `low` to `high`."""
        names = [self._say("observed"), self._say("assumed")]
        across, axis = (
            self._across(self._say.term("column", "age"), rows),
            alt.Axis(format="~%", tickCount=5),
        )
        seen, assumed = (
            _chart(
                [{"low": None, "high": None, **row, "y": row[key], "series": name} for row in rows]
            ).encode(
                across.scale(zero=False, padding=10),
                alt.Y("y:Q", title=None, axis=axis),
                _colours(names),
            )
            for key, name in zip(("observed", "assumed"), names, strict=True)
        )
        spans = seen.mark_rule().encode(alt.Y("low:Q", title=None, axis=axis), alt.Y2(field="high"))
        return self._draw(
            alt.layer(spans, assumed.mark_line(), seen.mark_circle(size=50, opacity=1))
        )

    def curve(self, rows: Rows, across: str) -> str:
        y = alt.Y(
            "y:Q", title=None, axis=alt.Axis(format="~%", tickCount=5), scale=alt.Scale(zero=False)
        )
        line = _chart(rows).mark_line(strokeWidth=2)
        return self._draw(
            line.encode(self._across(across, rows), y, _colours(_distinct(rows, "series"))), 180
        )

    def waterfall(self, changes: Sequence[tuple[str, float]], in_all: str) -> str:
        """Each change starts where the last ended, from 0, so that every bar is to scale."""
        rows: list[dict[str, Any]] = []
        level = 0.0
        for label, amount in changes:
            colour = ORANGE if amount > 0 else TEAL
            rows.append({"label": label, "x": level, "to": level + amount, "colour": colour})
            level += amount
        rows.append({"label": in_all, "x": 0.0, "to": level, "colour": NAVY})
        scaled, unit = self._scaled(rows, "x", "to")
        x = alt.X("x:Q", title=unit or None, axis=alt.Axis(tickCount=4))
        y, colours = alt.Y("label:N", sort=None, title=None), alt.Color("colour:N", scale=None)
        return self._draw(
            _chart(scaled).mark_bar().encode(x, alt.X2(field="to"), y, colours), _BAR * len(rows)
        )
