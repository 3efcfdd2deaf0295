"""A made-up member who stands for the active members."""

from datetime import date

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.frames import SEX, STATUS
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.model.members.ages import AGES
from pensiun.transforms.model.members.cells import MODEL_COLUMNS, Population
from pensiun.transforms.model.members.coverage import check_coverage
from pensiun.transforms.sums import total


def typical_members(population: Population, basis: Basis) -> pl.DataFrame:
    """A man and a woman of the average age, entry age and pay, where the tables cover them."""
    active = population.active
    if active.is_empty():
        return active
    heads = total(active["per_member"])
    age, entry_age, retirement_age = (
        round(total(active[name] * active["per_member"]) / heads) for name in AGES
    )
    pay = _nobodys(total(active["per_pay"]) / heads)
    today, columns = basis.today, [column for column in active if column.name.startswith("[")]
    members = (
        active.select(MODEL_COLUMNS)
        .clear(len(SEXES))
        .with_columns(
            *(pl.lit(_usual(column), column.dtype).alias(column.name) for column in columns),
            sex=pl.Series(SEXES, dtype=SEX),
            status=pl.lit("active", STATUS),
            birth_date=date(today.year - age, today.month, 1),
            entry_date=date(today.year - age + entry_age, today.month, 1),
            age=age,
            entry_age=entry_age,
            retirement_age=retirement_age,
            service=float(age - entry_age),
            salary=pay,
            count=1.0,
            member_id=pl.lit("typical"),
            row=0,
        )
    )
    if _is_covered(members, basis):
        return members
    return members.filter([_is_covered(member, basis) for member in members.iter_slices(1)])


def _nobodys(amount: float) -> float:
    return float(f"{amount:.2g}")


def _usual(column: pl.Series) -> object:
    filled = column.drop_nulls().sort()
    if filled.is_empty() or column.dtype == pl.String:
        return column.mode().sort()[0]
    middle = filled[len(filled) // 2]
    return _nobodys(middle) if isinstance(middle, float) else middle


def _is_covered(members: pl.DataFrame, basis: Basis) -> bool:
    try:
        check_coverage(basis, members)
    except PensiunError:
        return False
    return True
