"""An experience study as a page."""

import polars as pl
from altair.utils.schemapi import debug_mode

from pensiun.reports.blocks import Block, Document, Figure, Section, Table, Text
from pensiun.reports.charts import Charts
from pensiun.reports.language import Language, Money
from pensiun.reports.sections.experience import exit_label, exit_table
from pensiun.schemas.study import Study


def _band(study: Study, start: int) -> str:
    return f"{start}–{start + study.band - 1}"


def _of_a_cause(study: Study, rows: pl.DataFrame, say: Language, charts: Charts) -> Section:
    label = exit_label(say, *rows.select("status", "cause").row(0))
    blocks: list[Block] = []
    if len(seen := rows.filter(pl.col("exposure") > 0)):
        rates = seen.select(
            x=pl.col("band") + study.band / 2,
            observed=pl.col("actual") / pl.col("exposure"),
            assumed=pl.col("expected") / pl.col("exposure"),
            **{
                end: pl.col(end) * pl.col("expected") / pl.col("exposure")
                for end in ("low", "high")
            },
        )
        blocks.append(
            Figure(say("observed_rates"), charts.observed(rates.to_dicts()), say("bars_are"))
        )
    labels = [_band(study, start) for start in rows["band"]]
    return Section(label, "", [*blocks, exit_table(say, rows, labels, say.term("column", "age"))])


def _pay(study: Study, say: Language, charts: Charts) -> Section:
    bands = study.pay_by_age
    labels = [*(_band(study, start) for start in bands["band"]), say("total")]
    found = pl.concat(each.select("rows", "actual", "assumed") for each in (bands, study.pay))
    rows = [
        (
            label,
            say.number(count),
            say.percent(actual, decimals=2),
            say.percent(assumed, decimals=2),
        )
        for label, (count, actual, assumed) in zip(labels, found.rows(), strict=True)
    ]
    headers = [
        say.term("column", "age"),
        say.term("column", "rows"),
        say("observed"),
        say("assumed"),
    ]
    rates = bands.select("assumed", x=pl.col("band") + study.band / 2, observed="actual")
    blocks: list[Block] = [
        Figure(say("observed_rates"), charts.observed(rates.to_dicts())),
        Table(rows, headers, bold=[len(rows) - 1], is_narrow=True),
    ]
    return Section(say("pay_rise"), say("pay_rise_is"), blocks)


def describe_study(study: Study, say: Language) -> Document:
    charts, exits = Charts(say, Money(say, None, 0)), study.exits
    labels = [exit_label(say, *row) for row in exits.select("status", "cause").rows()]
    periods = [(name, say.day(start), say.day(end), run) for name, start, end, run in study.periods]
    notes = Text([say("interval_is"), say("not_seen")])
    with debug_mode(False):
        causes = study.exits_by_age.partition_by("status", "cause", maintain_order=True)
        sections = [
            Section(say("summary"), "", [exit_table(say, exits, labels), notes]),
            *(_of_a_cause(study, rows, say, charts) for rows in causes),
            *([_pay(study, say, charts)] if len(study.pay) else []),
            Section(
                say("periods"),
                "",
                [Table(periods, ["", say("from"), say("to"), "run_id"], labels=4)],
            ),
        ]
    names = list(dict.fromkeys(name for name, *_ in study.periods))
    client = say.listed(names) if len(names) <= 3 else say("several_plans", count=len(names))
    first, last = min(p[1] for p in study.periods), max(p[2] for p in study.periods)
    span = f"{say.day(first)} – {say.day(last)}"
    return Document(say.code, say("title_study"), client, span, sections, say("contents"))
