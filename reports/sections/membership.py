"""The sections on who is in the plan. They count members, and name none."""

from collections.abc import Callable

import polars as pl

from pensiun.reports.blocks import Block, Figure, Section, Table, Text
from pensiun.reports.context import MEMBER_COLUMNS, Context
from pensiun.reports.diagnostics import ClientWording
from pensiun.reports.sections.movements import exits, movements
from pensiun.store.parquet import read_view

_BAND = 5
_FEWEST_FOR_PAY = 3  # members; with fewer, the total would give away one's own
_HEADS = pl.col("count")


def _band(start: int) -> str:
    return f"{start}–{start + _BAND - 1}"


def membership(page: Context) -> Section:
    members = page.members.with_columns(band=pl.col("age") // _BAND * _BAND)
    blocks: list[Block] = [_statistics(page), *movements(page), *exits(page)]
    blocks.append(_pyramid(page, members))
    if len(active := members.filter(status="active")):
        blocks.append(_grid(page, active))
    return Section(page.say("membership"), "", blocks)


def _statistics(page: Context) -> Table:
    """For each kind of member, beside the prior run's."""
    say, before = page.say, page.before("members", MEMBER_COLUMNS)
    censuses = [page.members, *[before] * bool(len(before))]

    def mean(column: pl.Expr) -> pl.Expr:
        known = _HEADS.filter(column.is_not_null()).sum()
        return pl.when(known > 0).then((column * _HEADS).sum() / known)

    rows: list[tuple[str, ...]] = []
    bold = []
    for status, label in say.words["status"].items():
        groups = [census.filter(status=status) for census in censuses]
        if not any(map(len, groups)):
            continue
        money = "salary" if status == "active" else "pension"
        amount = pl.col(money) / 12
        lines: list[tuple[str, pl.Expr, Callable[[float | None], str]]] = [
            (label, _HEADS.sum(), say.number),
            (page.name("mean_age"), mean(pl.coalesce("exact_age", "age")), say.years),
            (page.name("mean_service"), mean(pl.col("service")), say.years),
            (page.name(f"total_{money}"), mean(amount) * _HEADS.sum(), page.money),
            (page.name(f"mean_{money}"), mean(amount), page.money),
        ]
        bold.append(len(rows))
        for name, figure, shown in lines:
            found = [group.select(figure).item() for group in groups]
            if shown is page.money and len(groups[0]) < _FEWEST_FOR_PAY:
                continue
            if any(value is not None for value in found):
                rows.append((name, *map(shown, found)))
    rows.append((say("all_members"), *(say.number(sum(each["count"])) for each in censuses)))
    return Table(rows, ["", *page.dates[: len(censuses)]], say("data"), [*bold, len(rows) - 1])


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
    return Table(lines, headers, say("grid"), bold=[len(lines) - 1])


def findings(page: Context) -> Section:
    say, run = page.say, page.run
    wording, known_by = ClientWording(say, names_files=False), ["field", "code", "details"]
    found = read_view(run.path, "findings", ["severity", "kind", *known_by])
    kinds = (
        found.group_by("severity", "kind", maintain_order=True)
        .agg(pl.len(), pl.first(*known_by))
        .sort("severity", maintain_order=True)
    )
    rows = [
        (say.term("severity", each["severity"]), wording.kind(each), say.number(each["len"]))
        for each in kinds.to_dicts()
        if wording.is_for_client(each)
    ]
    blocks: list[Block] = []
    if rows:
        blocks.append(Table(rows, page.headers("severity", "kind", "rows"), labels=2))
    if others := wording.lines(each for each in run.diagnostics if not each.is_doubt):
        blocks.append(Text(others, say("warnings"), is_list=True))
    lead = say("rows", **{key: say.number(count) for key, count in run.counts.items()})
    if columns := run.pay_columns:
        lead += " " + say("pay_from", columns="; ".join(columns))
    return Section(say("findings"), lead if rows else f"{lead} {say('no_findings')}", blocks)
