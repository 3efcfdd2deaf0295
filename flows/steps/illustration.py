"""One typical member's career at three interest rates, for the pictures that compare methods."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from pensiun.flows.steps.scenarios import computed
from pensiun.ingest.config.bases import RATE_SHIFT
from pensiun.schemas.basis import Basis, Curve
from pensiun.schemas.errors import PensiunError
from pensiun.store import parquet
from pensiun.transforms.model.career import careers
from pensiun.transforms.model.cells import Population, group
from pensiun.transforms.model.typical import typical_members

CURVE_TERM = 10


def illustrate(population: Population, basis: Basis, methods: Sequence[str]) -> pl.DataFrame:
    typical = typical_members(population, basis)
    if typical.is_empty():
        return parquet.empty("illustration")
    rates = [round(basis.interest.spot(CURVE_TERM) + k * RATE_SHIFT, 12) for k in (-1, 0, 1)]
    try:
        cells = group(typical, basis)
        cases = computed(
            [(replace(basis, name=str(i), interest=Curve.flat(i)), cells) for i in rates]
        )
        found = pl.concat(
            pl.concat(careers(cells, typical[["sex"]], case.tables, methods)).with_columns(
                interest=rate
            )
            for rate, case in zip(rates, cases, strict=True)
        )
    except PensiunError:  # A formula may have no answer for a member who does not exist.
        return parquet.empty("illustration")
    return found.sort(pl.col("method").cast(pl.Enum(methods)), maintain_order=True)
