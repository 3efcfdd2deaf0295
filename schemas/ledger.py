"""The ledger's tables. Money is for 1 of pay, where every amount is in proportion to that."""

import pandera.polars as pa
import polars as pl

from pensiun.schemas.plan import DECREMENTS


def _numbers(names: str, low: float = -1e300, high: float = 1e300) -> dict[str, pa.Column]:
    return {name: pa.Column(pl.Float64, pa.Check.in_range(low, high)) for name in names.split()}


def _table(keys: dict[str, type[pl.DataType]], columns: dict[str, pa.Column]) -> pa.DataFrameSchema:
    typed = {name: pa.Column(dtype) for name, dtype in keys.items()}
    return pa.DataFrameSchema(typed | columns, unique=list(keys), strict=True)


_CELL = {"scenario": pl.Int32, "cell": pl.UInt32}
_LEG = {"benefit": pl.String, "cause": pl.String}

PERIODS = _table(
    {"scenario": pl.Int32, "cohort": pl.UInt32, "year": pl.Int32},
    _numbers("start end")
    | _numbers("age service l D s", 0)
    | _numbers(" ".join(("in_service", *DECREMENTS, "retirement")), 0, 1 + 1e-12),
)
EXITS = _table(
    {**_CELL, "year": pl.Int32, **_LEG, "t": pl.Float64},
    _numbers("chance share", 0, 1 + 1e-12)
    | _numbers("service amount value_of_one v value attributed accrued", 0)
    | {"W": pa.Column(pl.Float64, pa.Check.ge(0), nullable=True)},
)
FACTORS = _table(
    {**_CELL, **_LEG},
    _numbers("pvfb pvfb_at_entry pvfb_at_funding_start accrued attributed", 0)
    | _numbers("accruing attributing")
    | _numbers("annuity annuity_at_entry annuity_at_funding_start", 0)
    | _numbers("pay_annuity pay_annuity_at_entry coming_pay funding_start", 0)
    | _numbers("period", 0, 1)
    | {r"^\w+\.(normal_cost|actuarial_liability)$": pa.Column(pl.Float64, regex=True)}
    | {"is_retiring": pa.Column(pl.Boolean), "is_funded": pa.Column(pl.Boolean)},
)
