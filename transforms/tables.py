"""The commutation tables, arranged for joining to cells."""

from typing import get_args

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX
from pensiun.schemas.plan import DECREMENTS
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.benefits import AGE, RETIREMENT_AGE, PayScale
from pensiun.transforms.rates import TABLE_AGES, Life, discount, lives

NAN = float("nan")
_SERVICE = ("l", "D", "N", "sD", "sN", "pay_scale", "last_age", *(f"q_{c}" for c in DECREMENTS))
_LIFE = ("annuity", "l", "p", "last_age")


def alive_at(offset: float) -> pl.Expr:
    """l on `mortality` alone, that far into the year of age."""
    return pl.col("retired.l") * (1 - offset * (1 - pl.col("retired.p")))


class Tables:
    """One scenario's tables side by side, with a row for every sex, `origin` and age.

    `origin` picks a member's discount factors: under a curve it is the age at valuation.
    """

    def __init__(
        self,
        basis: Basis,
        commutation: pl.DataFrame,
        factors: pl.DataFrame | None = None,
        origin: pl.Expr | None = None,
    ) -> None:
        self.basis, self.pay_scale = basis, PayScale(basis)
        origins = commutation["valuation_age"].fill_null(0).unique().sort().to_list()
        if origin is None:
            origin = pl.lit(0, pl.Int32) if basis.interest.is_flat else AGE
        self.origin = origin
        self._origins = len(origins)
        places = {origin: place for place, origin in enumerate(origins)}
        self._places = pl.Series(
            [places.get(age) for age in range(origins[-1] + 1)], dtype=pl.Int32
        )
        self.commutation = commutation.with_columns(
            pl.col("sex").cast(SEX), origin=pl.col("valuation_age").fill_null(0)
        )
        factors = discount(basis, origins) if factors is None else factors
        self.by_age = self._side_by_side(factors.select("v", "v_exit", "v_next"))

    def _row(self, origin: pl.Expr, age: pl.Expr) -> pl.Expr:
        """The join is by position, which costs far less than hashing the three keys."""
        sex = pl.col("sex").to_physical().cast(pl.Int32)
        block = sex * self._origins + pl.lit(self._places).gather(origin)
        return pl.when(age < TABLE_AGES).then(block * TABLE_AGES + age)

    def _side_by_side(self, factors: pl.DataFrame) -> pl.DataFrame:
        wide = pl.concat([factors] * len(SEXES))
        placed = self.commutation.with_columns(row=self._row(pl.col("origin"), AGE))
        nowhere = pl.repeat(None, len(wide), dtype=pl.UInt32, eager=True)
        for (name,), table in placed.partition_by("table", as_dict=True).items():
            rows = nowhere.clone().scatter(
                table["row"], pl.int_range(len(table), dtype=pl.UInt32, eager=True)
            )
            columns = (
                {c: c for c in _SERVICE} if name == "service" else {c: f"{name}.{c}" for c in _LIFE}
            )
            wide = wide.hstack([table[c].gather(rows).alias(new) for c, new in columns.items()])

        def annuity(table: str) -> pl.Expr:
            if f"{table}.annuity" not in wide.columns:
                return pl.lit(NAN)
            # Past the end of the spouse's table, the spouse has died.
            return pl.col(f"{table}.annuity").fill_null(0.0 if "spouse" in table else NAN)

        def weighted(life: Life) -> pl.Expr:
            parts = (weight * annuity(name) for name, weight in lives(life, self.basis))
            return sum(parts, pl.lit(0.0)).alias(f"a_{life}")

        # What the tables lack is NaN, not null: a sum skips a null, but a NaN spoils the result.
        wide = wide.with_columns(map(weighted, get_args(Life)))
        return wide.with_columns(pl.col(pl.Float64).fill_null(NAN)).rechunk()

    def look_up(self, frame: pl.DataFrame, age: pl.Expr, **columns: str | pl.Expr) -> pl.DataFrame:
        """`frame` joined to the given columns of the tables at `age`."""
        rows = frame.select(self._row(self.origin, age)).to_series()
        found = [
            (
                self.by_age[source]
                if isinstance(source, str)
                else self.by_age.select(source).to_series()
            )
            .gather(rows)
            .alias(name)
            for name, source in columns.items()
        ]
        if rows.has_nulls():
            found = [
                column.fill_null(NAN) if column.dtype.is_float() else column for column in found
            ]
        return frame.hstack(found)

    def with_retirement(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Adds a(r) as `a_at_retirement`, and v(r)·l(r)·a(r) for deferred pensions."""
        factor = self.basis.assumptions.annuity_factor
        annuity = pl.col("a_retired") if factor is None else pl.repeat(factor, pl.len())
        return self.look_up(
            cells,
            RETIREMENT_AGE,
            a_at_retirement=annuity,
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
