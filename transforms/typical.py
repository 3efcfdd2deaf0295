"""A made-up member who stands for the active members."""

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.frames import IS_ACTIVE, SEX, STATUS
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.cells import Population
from pensiun.transforms.coverage import check_coverage
from pensiun.transforms.sums import total


def typical_members(population: Population, basis: Basis) -> pl.DataFrame:
    """A man and a woman of the average age, entry age and pay, where the tables cover them."""
    active = population.cells.filter(IS_ACTIVE)
    if active.is_empty():
        return active
    heads = total(active["per_member"])
    age, entry_age, retirement_age = (
        round(total(active[name] * active["per_member"]) / heads)
        for name in ("age", "entry_age", "retirement_age")
    )
    pay = float(f"{total(active['per_pay']) / heads:.2g}")  # Rounded, so that it is nobody's.
    members = pl.DataFrame({"sex": pl.Series(SEXES, dtype=SEX)}).with_columns(
        status=pl.lit("active", STATUS),
        age=age,
        entry_age=entry_age,
        retirement_age=retirement_age,
        service=float(age - entry_age),
        salary=pay,
        pension=pl.lit(None, pl.Float64),
        past_earnings=pl.lit(None, pl.Float64),
        count=1.0,
        member_id=pl.lit("typical"),
        row=0,
    )
    return members.filter([_is_covered(member, basis) for member in members.iter_slices(1)])


def _is_covered(member: pl.DataFrame, basis: Basis) -> bool:
    try:
        check_coverage(basis, member)
    except PensiunError:
        return False
    return True
