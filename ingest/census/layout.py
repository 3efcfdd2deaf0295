"""Telling members' rows from titles, repeated headers, totals and footers.

A row is dropped only on evidence. Where it could be a member, it stays, and fails the checks.
"""

import re
from dataclasses import dataclass

import polars as pl

from pensiun.ingest.census.review.departures import speaks_of_leaving
from pensiun.ingest.census.review.remarks import Remark
from pensiun.ingest.census.table import Table
from pensiun.ingest.grids.sheet import FAILURE, shown
from pensiun.ingest.words import any_of, words
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.frames import findings
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import DATE_FIELDS, MONEY_FIELDS, YEAR_FIELDS

INDEX = pl.col("index")
_ID = pl.col("member_id")
_DROPPED = ("dropped-title", "dropped-header", "dropped-total", "dropped-note")


def _content(cells: pl.DataFrame) -> pl.Series:
    """Each row's filled cells, as a list."""
    return cells.select(content=pl.concat_list(shown(pl.all())).list.drop_nulls()).to_series()


@dataclass(frozen=True)
class OtherRows:
    """`positions` are in the body, as are those of the `totals`. Each filled row, above the header
    or below, has a finding."""

    positions: pl.Series
    findings: list[pl.DataFrame]
    remarks: list[Remark]
    totals: pl.Series


def other_rows(table: Table, values: pl.DataFrame) -> OtherRows:
    start = table.header.start
    titles = _content(table.sheet.cells[:start]).to_frame().with_columns(table.sheet.rows[:start])
    below = _classified(table, values)
    rows = pl.concat([titles.with_columns(what=pl.lit("dropped-title")), below], how="diagonal")
    rows = rows.filter(pl.col("content").list.len() > 0).with_columns(
        text=pl.col("content").list.join(" | "), sheet=pl.lit(table.sheet.name, pl.String)
    )
    text = pl.col("text").str.slice(0, 200)
    found = [findings(rows.filter(what=code), diagnose(code), value=text) for code in _DROPPED]
    # "Jumlah dalam ribuan" starts like a total, and is a note.
    is_total = (pl.col("what") == "dropped-total") & pl.col("text").str.contains("[1-9]")
    lines = rows.filter(pl.col("what") != "dropped-header").select("row", "text", is_total).rows()
    # Beyond the last column, words beside the headers are a remark too.
    last = max(index for index, column in enumerate(table.body) if column.count() or not index)
    beside = [
        title for i, title in table.others.items() if i > last and not speaks_of_leaving(title)
    ]
    if any(beside) and not table.sheet.has_names:
        lines.append((table.sheet.rows[start], " | ".join(filter(None, beside))))
    totals = rows.filter(what="dropped-total")["index"]
    return OtherRows(below["index"], found, [Remark(*line) for line in sorted(lines)], totals)


def _classified(table: Table, values: pl.DataFrame) -> pl.DataFrame:
    """The rows of the body that are not members, with `what` each is."""
    is_person = pl.col("sex").is_not_null() | pl.col("birth_date").is_not_null()
    indexed = values.with_row_index("index")
    rows = indexed.filter(~is_person)
    if rows.is_empty():
        return rows.select("index")
    body = table.body[rows["index"]]
    rows = rows.with_columns(_content(body), table.rows.gather(rows["index"]))
    rows = rows.with_columns(
        is_header=_repeats_header(table, body),
        is_sum=_is_sum(values, rows["index"]) & _has_no_personal_text(table, body),
    )

    content = pl.col("content")
    label = "|".join(map(re.escape, words("totals")))
    labelled = content.list.eval(pl.element().str.contains(rf"(?i)^({label})\b")).list.any()
    bare_label = rf"(?i)^({label})[\s:.]*$"
    has_bare_label = content.list.eval(pl.element().str.contains(bare_label)).list.any()
    personal = pl.any_horizontal(
        pl.col("status", "entry_date", "exit_date", *YEAR_FIELDS).is_not_null()
    )
    has_figures = personal | pl.any_horizontal(pl.col(*MONEY_FIELDS, "count").is_not_null())
    members = indexed.filter(is_person | personal)
    has_id = _is_like(_ID, members["member_id"])
    summed_ages = pl.all_horizontal((pl.col("age", "entry_age") > MAX_AGE).fill_null(True))
    no_dates = pl.col("entry_date").is_null() & pl.col("status").is_null()
    head_count = _ID.cast(pl.Int64, strict=False) == len(members)
    is_total = no_dates & (
        (labelled & ~personal & ~has_id)
        | (has_bare_label & (_ID.is_null() | _ID.str.contains(bare_label)))
        | (pl.col("is_sum") & summed_ages & (~has_id | head_count))
    )
    at_foot = (members["index"].max() or 0) < INDEX
    has_digits_only = content.list.eval(pl.element().str.contains(r"^\d+$")).list.any()
    has_failed = content.list.eval(pl.element().str.contains(FAILURE)).list.any()
    hint = rf"(?i)\b{any_of(words('lookalikes')['hint'])}\b"
    at_head = (members["index"].min() or 0) > INDEX
    is_hints = at_head & content.list.eval(pl.element().str.contains(hint)).list.any()
    is_aside = (content.list.len() == 1) | (at_foot & ~has_digits_only)
    is_note = ~has_figures & ~has_failed & ((is_aside & ~has_id) | (is_hints & ~has_digits_only))
    what = (
        pl.when(content.list.len() == 0)
        .then(pl.lit("blank"))
        .when("is_header")
        .then(pl.lit("dropped-header"))
        .when(is_total)
        .then(pl.lit("dropped-total"))
        .when(is_note)
        .then(pl.lit("dropped-note"))
    )
    return rows.select("index", "row", "content", what=what).drop_nulls("what")


def _is_like(cell: pl.Expr, ids: pl.Series) -> pl.Expr:
    """Whether a cell has digits and spaces where some member's id has them too."""

    def shape(text: pl.Expr) -> pl.Expr:
        return text.str.contains(r"\d").cast(pl.Int8) * 2 + text.str.contains(r"\s").cast(pl.Int8)

    counts = ids.drop_nulls().head(10_000).to_frame().select(shape(pl.first()).unique())
    return shape(cell).is_in([2, *counts.to_series()]).fill_null(False)


def _repeats_header(table: Table, body: pl.DataFrame) -> pl.Series:
    """A header printed again after a page break, or a line that numbers the columns."""
    cells = [shown(pl.nth(index)).str.replace_all(r"\s+", " ") for index in range(body.width)]
    pairs = list(zip(cells, table.header.levels, strict=True))
    repeated = pl.all_horizontal(cell.is_in(list(level)).fill_null(True) for cell, level in pairs)
    numbers = [cell.str.strip_chars("()[]-") for cell, level in pairs if level]
    numbered = pl.all_horizontal(cell == str(n) for n, cell in enumerate(numbers, 1))
    return body.select(repeated | (numbered.fill_null(False) & (len(numbers) > 3))).to_series()


def _is_sum(values: pl.DataFrame, positions: pl.Series) -> pl.Series:
    """Whether a row's money is the sum of two or more members: all above, or the last block."""
    is_member = pl.any_horizontal(
        pl.col("sex", "birth_date").is_not_null(), (pl.col("age") <= MAX_AGE).fill_null(False)
    )
    matches = [pl.repeat(False, pl.len())]
    for amount in (pl.col(field) for field in MONEY_FIELDS if values[field].count()):
        money = pl.when(is_member).then(amount).fill_null(0.0).cum_sum()
        heads = (is_member & amount.is_not_null()).cum_sum()
        ends_block = ~is_member & amount.is_not_null()
        in_block = [
            run - pl.when(ends_block).then(run).shift().forward_fill().fill_null(0)
            for run in (money, heads)
        ]
        for total, count in ((money, heads), in_block):
            matches.append(((amount - total).abs() <= 1 + 1e-9 * total) & (count > 1))
    is_sum = pl.any_horizontal(matches).fill_null(False)
    return values.select(is_sum.gather(positions)).to_series()


def _has_no_personal_text(table: Table, body: pl.DataFrame) -> pl.Series:
    """Even a sex or a date that cannot be read is a sign of a member."""
    used = [table.fields[field][0] for field in ("sex", *DATE_FIELDS) if field in table.fields]
    blank = [shown(pl.nth(index)).fill_null("").is_in(words("blank")) for index in used]
    return body.select(pl.all_horizontal(pl.repeat(True, pl.len()), *blank)).to_series()
