"""The sections on who is in the plan. They count members, and name none."""

import polars as pl

from pensiun.reports.blocks import Context, Figure, Section, Table
from pensiun.store.parquet import read_view

_BAND = 5
_HEADS = pl.col("count")


def _band(start: int) -> str:
    return f"{start}–{start + _BAND - 1}"


def membership(page: Context) -> Section:
    say = page.say
    members = read_view(page.run.path, "members", ["status", "sex", "age", "service", "count"])
    members = members.with_columns(band=pl.col("age") // _BAND * _BAND)
    means = [(pl.col(name) * _HEADS).sum() / _HEADS.sum() for name in ("age", "service")]
    by_status = {
        status: rest
        for status, *rest in members.group_by("status").agg(_HEADS.sum(), *means).rows()
    }
    rows = [
        (
            label,
            say.number(heads),
            say.number(age, 1),
            say.number(service if status == "active" else None, 1),
        )
        for status, label in say.words["status"].items()
        for heads, age, service in ([by_status[status]] if status in by_status else [])
    ]
    blocks: list[Table | Figure] = [
        _pyramid(page, members),
        Table(rows, page.headers("status", "members", "mean_age", "mean_service")),
    ]
    if "active" in by_status:
        blocks.append(_grid(page, members.filter(status="active")))
    if len(moves := page.run.headcount.drop("run_id")):
        lines = [
            (say.term("status", status), *map(say.number, heads)) for status, *heads in moves.rows()
        ]
        blocks.append(Table(lines, page.headers(*moves.columns), say("movements"), is_wide=True))
    return Section(say("membership"), "", blocks)


def _pyramid(page: Context, members: pl.DataFrame) -> Figure:
    groups = members.group_by("band", pl.col("sex").fill_null("unknown")).agg(_HEADS.sum())
    heads = {(band, sex): count for band, sex, count in groups.rows()}
    bands = [band for band, _ in heads]
    sexes = {sex: label for sex, label in page.say.words["sex"].items() if sex in groups["sex"]}
    rows = [
        {
            "label": _band(band),
            "series": label,
            "x": heads.get((band, sex), 0) * (-1 if sex == "M" else 1),
        }
        for band in range(max(bands), min(bands) - 1, -_BAND)
        for sex, label in sexes.items()
    ]
    return Figure(page.say("pyramid"), page.charts.pyramid(rows, list(sexes.values())))


def _grid(page: Context, active: pl.DataFrame) -> Table:
    say, starts = page.say, range(0, 31, _BAND)
    served = (pl.col("service") // _BAND * _BAND).clip(upper_bound=starts[-1])
    cells = [
        *(_HEADS.filter(served == start).sum().alias(str(start)) for start in starts),
        _HEADS.sum(),
    ]
    rows = [
        (_band(band), heads)
        for band, *heads in active.group_by("band").agg(cells).sort("band").rows()
    ]
    rows.append((say("total"), list(active.select(cells).row(0))))
    lines = [(label, *(say.number(count or None) for count in heads)) for label, heads in rows]
    headers = [say.term("column", "age"), *map(_band, starts[:-1]), f"{starts[-1]}+", say("total")]
    return Table(lines, headers, say("grid"), bold=[len(lines) - 1], is_wide=True)


def findings(page: Context) -> Section:
    say, run = page.say, page.run
    found = read_view(run.path, "findings", ["severity", "kind"])
    kinds = (
        found.group_by("severity", "kind", maintain_order=True)
        .len()
        .sort("severity", maintain_order=True)
    )
    rows = [
        (say.term("severity", level), say.finding(kind), say.number(count))
        for level, kind, count in kinds.rows()
    ]
    blocks = (
        [Table(rows, page.headers("severity", "kind", "rows"), labels=2, is_wide=True)]
        if rows
        else []
    )
    if others := [text for text in run.warnings if text not in run.doubts]:
        blocks.append(Table([(text,) for text in others], title=say("warnings"), is_wide=True))
    lead = say("rows", **{key: say.number(count) for key, count in run.counts.items()})
    if run.pay_columns:
        lead += " " + say("pay_from", columns="; ".join(run.pay_columns))
    return Section(say("findings"), lead if rows else f"{lead} {say('no_findings')}", blocks)
