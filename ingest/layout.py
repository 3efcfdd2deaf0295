"""Telling members' rows from titles, repeated headers, totals and footers.

A row is dropped only on evidence. Where it could be a member, it stays, and fails the checks.
"""

import re

import polars as pl

from pensiun.ingest.sheet import shown
from pensiun.ingest.table import Table
from pensiun.ingest.words import words
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.frames import findings
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import DATE_FIELDS, MONEY_FIELDS, YEAR_FIELDS

INDEX = pl.col("index")
_ID = pl.col("member_id")


def _content(cells: pl.DataFrame) -> pl.Series:
    """Each row's filled cells, as a list."""
    return cells.select(content=pl.concat_list(shown(pl.all())).list.drop_nulls()).to_series()


def _dropped(rows: pl.DataFrame, what: str) -> pl.DataFrame:
    text = pl.col("content").list.join(" | ").str.slice(0, 200)
    message = pl.format(f"Dropped as {what}, not a member: {{}}", text)
    return findings(
        rows.drop("member_id", strict=False), "warning", f"dropped: {what}", message, value=text
    )


def titles_above(table: Table) -> pl.DataFrame:
    rows = _content(table.sheet.cells[: table.header.start]).to_frame()
    rows = rows.with_row_index("row", table.sheet.first_row)
    return _dropped(rows.filter(pl.col("content").list.len() > 0), "a title")


def refuse_scaled_amounts(dropped: list[pl.DataFrame], place: str) -> None:
    """A title such as "dalam ribuan rupiah" changes the meaning of every amount below it."""
    scaled = rf"(?i)\b(dalam|dlm|in)\W+((rp|idr)\W*)?({'|'.join(words('scaled'))})\b"
    for rows in dropped:
        for row, text in (
            rows.filter(pl.col("value").str.contains(scaled)).select("row", "value").rows()
        ):
            raise PensiunError(
                f'{place}, row {row}: "{text}" says that amounts are in thousands or millions. '
                "Give them in full, and remove that line."
            )


def other_rows(table: Table, values: pl.DataFrame) -> tuple[pl.Series, list[pl.DataFrame]]:
    """The positions of the body's rows that are not members, and a finding for each filled one."""
    is_person = pl.col("sex").is_not_null() | pl.col("birth_date").is_not_null()
    indexed = values.with_row_index("index")
    rows = indexed.filter(~is_person)
    if rows.is_empty():
        return rows["index"], []
    body = table.body[rows["index"]]
    rows = rows.with_columns(_content(body), row=INDEX + table.first_row)
    rows = rows.with_columns(
        is_header=_repeats_header(table, body),
        is_sum=_is_sum(values, rows["index"]) & _has_no_personal_text(table, body),
    )

    content = pl.col("content")
    label = "|".join(map(re.escape, words("totals")))
    labelled = content.list.eval(pl.element().str.contains(rf"(?i)^({label})\b")).list.any()
    bare_label = rf"(?i)^({label})[\s:.]*$"
    has_bare_label = content.list.eval(pl.element().str.contains(bare_label)).list.any()
    personal = pl.any_horizontal(pl.col("status", "entry_date", *YEAR_FIELDS).is_not_null())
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
    is_note = ~has_figures & ~has_id & ((content.list.len() == 1) | (at_foot & ~has_digits_only))
    what = (
        pl.when(content.list.len() == 0)
        .then(pl.lit("blank"))
        .when("is_header")
        .then(pl.lit("a header"))
        .when(is_total)
        .then(pl.lit("a totals row"))
        .when(is_note)
        .then(pl.lit("a note"))
    )
    others = rows.with_columns(what=what).drop_nulls("what")
    kinds = ("a header", "a totals row", "a note")
    return others["index"], [_dropped(others.filter(what=kind), kind) for kind in kinds]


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
    used = [table.fields[field] for field in ("sex", *DATE_FIELDS) if field in table.fields]
    blank = [shown(pl.nth(index)).fill_null("").is_in(words("blank")) for index in used]
    return body.select(pl.all_horizontal(pl.repeat(True, pl.len()), *blank)).to_series()
