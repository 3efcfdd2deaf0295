"""One typical member's career at three interest rates, for the pictures that compare methods."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from pensiun.flows.draft import sql_inputs
from pensiun.ingest.config.bases import RATE_SHIFT
from pensiun.schemas.basis import Basis, Curve
from pensiun.store import commutation, parquet
from pensiun.transforms.career import careers
from pensiun.transforms.cells import Population, group
from pensiun.transforms.rates import discount
from pensiun.transforms.tables import Tables
from pensiun.transforms.typical import typical_members

CURVE_TERM = 10


def illustrate(population: Population, basis: Basis, methods: Sequence[str]) -> pl.DataFrame:
    typical = typical_members(population, basis)
    if typical.is_empty():
        return parquet.empty("illustration")
    rates = [round(basis.interest.spot(CURVE_TERM) + k * RATE_SHIFT, 12) for k in (-1, 0, 1)]
    # The three rates are valued in one pass, each as an origin of the same tables.
    factors = pl.concat(
        discount(replace(basis, interest=Curve.flat(rate)), []).with_columns(valuation_age=origin)
        for origin, rate in enumerate(rates)
    )
    members = pl.DataFrame({"interest": rates, "origin": range(len(rates))}).join(
        typical, how="cross", maintain_order="left_right"
    )
    frames, settings = sql_inputs(basis, typical)
    with commutation.database() as database:
        columns = database.compute(frames | {"discount": factors}, settings)
    tables = Tables(basis, columns, factors, pl.col("origin"))
    cells = group(members, basis.plan, by=["origin"])
    return pl.concat(careers(cells, members.select("sex", "interest"), tables, methods))
