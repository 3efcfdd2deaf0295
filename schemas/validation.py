"""The census's pandera schema. Only a check imports it, since that takes a tenth of a second."""

from collections.abc import Iterable
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrorReason, SchemaErrors

from pensiun.schemas.frames import GIVEN, SEX, STATUS
from pensiun.schemas.vocabulary import DATE_FIELDS, MONEY_FIELDS

_TYPES: dict[str, Any] = {
    "member_id": pl.String,
    "sex": SEX,
    "status": STATUS,
    **dict.fromkeys(DATE_FIELDS, pl.Date),
    **dict.fromkeys(("age", "entry_age", "retirement_age"), pl.Int32),
    **dict.fromkeys((*GIVEN.values(), *MONEY_FIELDS, "service", "count"), pl.Float64),
}


def schema(faults: Iterable[pl.Expr]) -> pa.DataFrameSchema:
    """The rules share one check, so that polars evaluates them together."""
    holds = ~pl.any_horizontal(fault.fill_null(False) for fault in faults)
    check = pa.Check(
        lambda data: data.lazyframe.collect().select(holds).lazy(), name="rules", n_failure_cases=1
    )
    columns = {name: pa.Column(dtype, nullable=True) for name, dtype in _TYPES.items()}
    return pa.DataFrameSchema(columns, checks=check, name="census")


def is_valid(members: pl.DataFrame, faults: Iterable[pl.Expr]) -> bool:
    try:
        # Pandera's environment variables could otherwise switch these checks off.
        with config_context(
            validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
        ):
            schema(faults).validate(members, lazy=True)
    except SchemaErrors as failures:
        if any(e.reason_code != SchemaErrorReason.DATAFRAME_CHECK for e in failures.schema_errors):
            raise
        return False
    return True
