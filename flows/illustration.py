"""One typical member's career at three interest rates, for the pictures that compare methods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from pensiun.flows.draft import sql_inputs
from pensiun.ingest.bases import RATE_SHIFT
from pensiun.schemas.basis import Basis, Curve
from pensiun.store import commutation
from pensiun.transforms.career import careers
from pensiun.transforms.cells import Population, group
from pensiun.transforms.tables import Tables
from pensiun.transforms.typical import typical_members

CURVE_TERM = 10


def illustrate(
    population: Population, basis: Basis, methods: Sequence[str]
) -> Iterator[pl.DataFrame]:
    members = typical_members(population, basis)
    if members.is_empty():
        return
    typical, sexes = group(members, basis.plan), members["sex"].cast(pl.String).alias("member_id")
    with commutation.database() as database:
        for shift in (-RATE_SHIFT, 0, RATE_SHIFT):
            rate = round(basis.interest.spot(CURVE_TERM) + shift, 12)
            flat = replace(basis, interest=Curve.flat(rate))
            tables = Tables(flat, database.compute(*sql_inputs(flat, members)))
            rows = careers(typical, sexes, tables, methods)
            career = pl.concat(part.cast({"method": pl.String}) for part in rows)
            yield career.rename({"member_id": "sex"}).with_columns(interest=rate)
