"""The commutation tables, arranged for joining to cells."""

from typing import get_args

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX
from pensiun.schemas.plan import DECREMENTS
from pensiun.transforms.benefits import AGE, RETIREMENT_AGE, PayScale
from pensiun.transforms.rates import Life, discount, lives

NAN = float("nan")


class Tables:
    """One scenario's tables by sex, `origin` and age. `origin` is the age that v discounts to."""

    def __init__(self, basis: Basis, commutation: pl.DataFrame) -> None:
        self.basis = basis
        self.pay_scale = PayScale(basis)
        ages = commutation["valuation_age"].drop_nulls().unique().sort().to_list()
        origin = pl.col("valuation_age").fill_null(0).alias("origin")
        self.discount = discount(basis, ages).select(origin, "age", "v", "v_exit", "v_next")
        self.commutation = commutation.with_columns(origin, pl.col("sex").cast(SEX)).join(
            self.discount.drop("v"), on=["origin", "age"], maintain_order="left"
        )
        self.by_age = self._side_by_side()

    def _side_by_side(self) -> pl.DataFrame:
        keys = ["sex", "origin", "age"]
        tables = self.commutation.partition_by("table", as_dict=True)
        wide = self.commutation.select(keys).unique().sort(keys)
        wide = wide.join(self.discount, on=["origin", "age"], maintain_order="left")
        service = ["l", "D", "N", "sD", "sN", "pay_scale", "last_age", "p"]
        service += [f"q_{cause}" for cause in DECREMENTS]
        for (name,), table in tables.items():
            columns = [pl.col("annuity", "l", "p", "last_age").name.prefix(f"{name}.")]
            chosen = table.select(*keys, *(service if name == "service" else columns))
            wide = wide.join(chosen, on=keys, how="left", maintain_order="left")

        def annuity(table: str) -> pl.Expr:
            if f"{table}.annuity" not in wide.columns:
                return pl.lit(NAN)
            # Past the end of the spouse's table, the spouse has died.
            return pl.col(f"{table}.annuity").fill_null(0.0 if "spouse" in table else NAN)

        return wide.with_columns(
            sum((weight * annuity(name) for name, weight in lives(life, self.basis)), pl.lit(0.0))
            .alias(f"a_{life}")
            for life in get_args(Life)
        )  # fmt: skip

    @property
    def origin(self) -> pl.Expr:
        return pl.lit(0, pl.Int32) if self.basis.interest.is_flat else AGE

    def look_up(self, frame: pl.DataFrame, age: pl.Expr, **columns: str | pl.Expr) -> pl.DataFrame:
        """`frame` with the given columns of the tables at `age`.

        What the tables lack is NaN, not null: sums skip a null, but a NaN spoils the result.
        """
        table = self.by_age.select("sex", _origin="origin", _at="age", **columns)
        joined = frame.with_columns(_origin=self.origin, _at=age.cast(pl.Int32)).join(
            table, on=["sex", "_origin", "_at"], how="left", maintain_order="left"
        )
        floats = [name for name in columns if table.schema[name].is_float()]
        return joined.drop("_origin", "_at").with_columns(pl.col(floats).fill_null(NAN))

    def with_retirement(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Adds a(r) as `a_at_retirement`, and v(r)·l(r)·a(r) for deferred pensions."""
        factor = self.basis.assumptions.annuity_factor
        annuity = pl.col("a_retired") if factor is None else pl.lit(factor)
        return self.look_up(
            cells,
            RETIREMENT_AGE,
            a_at_retirement=annuity,
            l_at_retirement="retired.l",
            deferred_value=pl.col("v") * pl.col("retired.l") * annuity,
        )

    def with_deferral(self, cells: pl.DataFrame, age: pl.Expr) -> pl.DataFrame:
        """Adds `a_deferred`: the value at a whole `age` of a pension of 1 from retirement."""
        waiting = self.look_up(
            cells, age, _D=pl.col("v") * pl.col("retired.l"), _last_age="retired.last_age"
        )
        value = (
            pl.when(age >= RETIREMENT_AGE)
            .then("a_at_retirement")
            .when(pl.col("_last_age") < RETIREMENT_AGE)
            .then(0.0)
            .otherwise(pl.col("deferred_value") / pl.col("_D"))
        )
        return waiting.with_columns(a_deferred=value).drop("_D", "_last_age")
