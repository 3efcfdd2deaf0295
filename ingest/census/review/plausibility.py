"""Columns that read without fault, but whose values or place suggest another meaning."""

from collections.abc import Iterator

import polars as pl

from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import IN_SERVICE
from pensiun.ingest.census.table import Table
from pensiun.ingest.census.titles import is_one_of, says
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import counted

_FEWEST, _SAMPLE = 10, 5000
# Rupiah a month. The lowest minimum wage is over twice the first; a plan's own pay may be frozen.
_LEAST_WAGE, _LEAST_PAY, _MOST_PAY = 1_000_000, 50_000, 50_000_000
_PROMOTION_DAYS = ["04-01", "10-01"]  # those of the civil service, and of firms that follow it


def doubts(
    table: Table, rows: pl.DataFrame, settings: CensusSettings, engagement: Engagement
) -> Iterator[Doubt]:
    sample = rows.gather_every(1 + len(rows) // _SAMPLE).filter(IN_SERVICE)
    for field, problem in (
        ("salary", _unlike_rupiah(sample["salary"].drop_nulls(), settings, engagement)),
        ("birth_date", _placeholder(sample["birth_date"].drop_nulls(), rows["birth_date"])),
    ):
        if problem:
            index = table.fields[field][0]
            yield Doubt(f"{table.column(index)}: {problem}", table.header.titles[index])
    for field in ("birth_date", "entry_date"):
        if field not in settings.columns and _is_of_its_neighbour(table, field, sample[field]):
            index, titles = table.fields[field][0], table.header.titles
            yield Doubt(
                f"{table.column(index)} is read as the {field}, though it follows "
                f'"{titles[index - 1]}". If it belongs to that, ask for the member\'s own.',
                titles[index],
            )


def _unlike_rupiah(pay: pl.Series, settings: CensusSettings, engagement: Engagement) -> str | None:
    """Nothing but its size shows pay that is in thousands, or for another period, unlabelled."""
    if len(pay) < _FEWEST or not settings.amounts_per or not engagement.is_in_rupiah:
        return None
    median = pay.to_frame().select(pl.first().median()).item()
    monthly = median / 12 if settings.amounts_per == "year" else median
    stated = f"the median pay is Rp{monthly:,.0f} a month."
    if 0 < monthly < (_LEAST_WAGE if engagement.is_statutory else _LEAST_PAY):
        return f"{stated} Check that it is in full rupiah, and check census.amounts_per."
    if monthly > _MOST_PAY and settings.amounts_per == "month":
        return f'{stated} If the amounts are yearly, set amounts_per = "year".'
    return None


def _placeholder(sample: pl.Series, births: pl.Series) -> str | None:
    """Payroll systems fill an unknown birth date with one and the same."""
    if len(sample) < _FEWEST:
        return None
    counts = sample.value_counts(name="n").sort("n", sample.name)
    day, most = counts.row(-1)
    if most < max(5 * counts["n"][len(counts) // 2], len(sample) / 100):
        return None
    return (
        f"{counted(int((births == day).sum()), 'member')} have the birth date {day}, "
        "which may stand for an unknown one. Ask for their own."
    )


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
