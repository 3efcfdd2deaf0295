"""The census's pandera schema. Only a check imports it, since that takes a tenth of a second."""

from collections.abc import Sequence
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrorReason, SchemaErrors

from pensiun.schemas.frames import GIVEN, SEX, STATUS
from pensiun.schemas.vocabulary import DATE_FIELDS, MONEY_FIELDS

_BITS = 60
_TYPES: dict[str, Any] = {
    "member_id": pl.String,
    "sex": SEX,
    "status": STATUS,
    **dict.fromkeys(DATE_FIELDS, pl.Date),
    **dict.fromkeys(("age", "entry_age", "retirement_age"), pl.Int32),
    **dict.fromkeys((*GIVEN.values(), *MONEY_FIELDS, "service", "count"), pl.Float64),
}


def _none_broken(data: pa.PolarsData) -> pl.LazyFrame:
    return data.lazyframe.select(pl.col(data.key) == 0)


def failures(members: pl.DataFrame, faults: Sequence[pl.Expr]) -> dict[int, pl.Series]:
    """The rows that have each fault, by its place, from pandera's failure cases.

    Each rule is one bit of a column that must be 0, so that polars evaluates them together.
    """
    bits = [
        pl.when(f).then(pl.lit(2 ** (n % _BITS), pl.Int64)).otherwise(0)
        for n, f in enumerate(faults)
    ]
    masks = {str(n): pl.sum_horizontal(bits[n : n + _BITS]) for n in range(0, len(bits), _BITS)}
    columns = {name: pa.Column(dtype, nullable=True) for name, dtype in _TYPES.items()}
    columns |= {name: pa.Column(pl.Int64, pa.Check(_none_broken)) for name in masks}
    try:
        # Pandera's environment variables could otherwise switch these checks off.
        with config_context(
            validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
        ):
            pa.DataFrameSchema(columns, name="census").validate(
                members.select(*_TYPES, **masks), lazy=True
            )
    except SchemaErrors as found:
        if any(e.reason_code != SchemaErrorReason.DATAFRAME_CHECK for e in found.schema_errors):
            raise
        cases = found.failure_cases.cast({"column": pl.Int64, "failure_case": pl.Int64})
        rows = {
            n: cases.filter(pl.col("failure_case") & 2 ** (n % _BITS) > 0, column=n - n % _BITS)[
                "index"
            ]
            for n in range(len(faults))
        }
        return {n: own for n, own in rows.items() if len(own)}
    return {}
