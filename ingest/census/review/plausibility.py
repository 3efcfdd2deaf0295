"""Columns that read without fault, but whose values or place suggest another meaning."""

from collections.abc import Iterator

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.review.unread import about_members, years_between
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import is_one_of, says
from pensiun.ingest.words import any_of, words
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.diagnostics import Diagnostic, diagnose

_FEWEST, _SAMPLE = 10, 5000
# Rupiah a month. The lowest minimum wage is over twice the first; a plan's own pay may be frozen.
_LEAST_WAGE, _LEAST_PAY, _MOST_PAY = 1_000_000, 50_000, 50_000_000
_PROMOTION_DAYS = ["04-01", "10-01"]  # those of the civil service, and of firms that follow it


def doubts(
    table: Table, rows: pl.DataFrame, settings: CensusSettings, engagement: Engagement
) -> Iterator[Diagnostic]:
    sample = rows.gather_every(1 + len(rows) // _SAMPLE).filter(IN_SERVICE)
    if "salary" in table.fields:
        yield from _unlike_rupiah(table, sample["salary"].drop_nulls(), settings, engagement)
    yield from _placeholder(table, sample["birth_date"].drop_nulls(), rows)
    yield from _service_of_another_date(table, sample, engagement)
    yield from _example_rows(table, rows)
    yield from _dittoed_ages(table, rows.filter(IN_SERVICE), engagement)
    for field in ("birth_date", "entry_date"):
        if field not in settings.columns and _is_of_its_neighbour(table, field, sample[field]):
            index, titles = table.fields[field][0], table.header.titles
            yield table.doubt("of-its-neighbour", index, field=field, before=titles[index - 1])


def _unlike_rupiah(
    table: Table, pay: pl.Series, settings: CensusSettings, engagement: Engagement
) -> Iterator[Diagnostic]:
    """Nothing but its size shows pay that is in thousands, or for another period, unlabelled."""
    if len(pay) < _FEWEST or not settings.amounts_per or not engagement.is_in_rupiah:
        return
    median = pay.to_frame().select(pl.first().median()).item()
    monthly = median / 12 if settings.amounts_per == "year" else median
    if 0 < monthly < (_LEAST_WAGE if engagement.is_statutory else _LEAST_PAY):
        yield table.doubt("pay-too-low", table.fields["salary"][0], median=monthly)
    elif monthly > _MOST_PAY and settings.amounts_per == "month":
        yield table.doubt("pay-too-high", table.fields["salary"][0], median=monthly)


def _placeholder(table: Table, sample: pl.Series, rows: pl.DataFrame) -> Iterator[Diagnostic]:
    """Payroll systems fill an unknown birth date with one and the same."""
    if len(sample) < _FEWEST:
        return
    counts = sample.value_counts(name="n").sort("n", sample.name)
    day, most = counts.row(-1)
    if most >= max(5 * counts["n"][len(counts) // 2], len(sample) / 100):
        born = rows.filter(birth_date=day)
        found = table.doubt(
            "same-birth-date", table.fields["birth_date"][0], count=len(born), day=day
        )
        yield about_members(found, born)


def _service_of_another_date(
    table: Table, sample: pl.DataFrame, engagement: Engagement
) -> Iterator[Diagnostic]:
    by_dates = years_between(sample["entry_date"], pl.Series([engagement.today]))
    if len(gaps := (sample["service"] - by_dates).drop_nulls()) < 3:
        return
    # Completed years fall short of the dates by anything up to one.
    slack, spread = (0.99, 0.6) if (sample["service"] % 1 == 0).all() else (0.25, 0.15)
    usual = gaps.sort()[len(gaps) // 2]
    if ((gaps.abs() > slack) & ((gaps - usual).abs() < spread)).sum() >= 0.8 * len(gaps):
        yield table.doubt("service-of-other-date", table.fields["service"][0], years=abs(usual))


def _example_rows(table: Table, rows: pl.DataFrame) -> Iterator[Diagnostic]:
    """A template's own row, at the top, in words that the last rows lack."""
    word = any_of(words("lookalikes")["example"])
    labelled = pl.any_horizontal(pl.all().str.contains(rf"(?i)^\W*{word}\b|\({word}\)"))
    if len(rows) < 4:
        return
    at = table.rows.search_sorted(rows["row"].gather([0, 1, -2, -1]))
    marks = table.body[at].select(labelled.fill_null(False)).to_series()
    if marks[:2].any() and not marks[2:].any():
        examples = rows.head(2).filter(marks[:2])
        yield about_members(diagnose("example-row", table.place.at(examples["row"][0])), examples)


def _dittoed_ages(table: Table, rows: pl.DataFrame, engagement: Engagement) -> Iterator[Diagnostic]:
    """A column that is filled in its first row, and then mostly not, may say only what changes."""
    ages = rows["retirement_age"]
    if len(ages) < 3 or ages[0] is None or 2 * ages.null_count() < len(ages):
        return
    plans = pl.lit(engagement.retirement_age, pl.Float64)
    if len(some := rows.filter(ages.is_null(), pl.lit(ages.forward_fill()) != plans)):
        index = table.fields["retirement_age"][0]
        found = table.doubt("blank-may-repeat", index, count=len(some), row=some["row"][0])
        yield about_members(found, some)


def _is_of_its_neighbour(table: Table, field: str, days: pl.Series) -> bool:
    """A bare "Tgl Lahir" after a spouse's name, or a bare "TMT" of promotions after a rank."""
    if not (index := table.fields.get(field, [0])[0]):
        return False
    before, title = table.header.titles[index - 1 : index + 1]
    if field == "birth_date":
        is_named = says(before, "name") and says(before, "groups", "dependant")
        return is_named and not says(title, "stated", "people")
    if not (is_one_of("as_from", title) and says(before, "groups", "post")):
        return False
    is_promotion = days.drop_nulls().dt.strftime("%m-%d").is_in(_PROMOTION_DAYS)
    return 5 <= is_promotion.sum() >= 0.8 * len(is_promotion)
