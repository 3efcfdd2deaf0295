"""Death rates as they are used: scaled, improved, and joined into the tables of a couple."""

from collections.abc import Iterator

import polars as pl

from pensiun.schemas.basis import AgeRates, Basis, Improvement, is_complete
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES

AGE, ORIGIN = pl.col("age"), pl.col("rates_age")
_SCHEMA = {
    "sex": pl.String,
    "age": pl.Int32,
    "q": pl.Float64,
    "is_last": pl.Boolean,
    "is_complete": pl.Boolean,
}


def assumed_gap(basis: Basis) -> pl.Expr:
    """How many years older the spouse is."""
    older = basis.assumptions.husband_older_by
    return pl.when(sex="M").then(-older).otherwise(older).cast(pl.Int32)


def gap_suffix(gap: pl.Expr, basis: Basis) -> pl.Expr:
    """Ends the name of a table whose spouse is not of the assumed age, as in spouse+5."""
    sign = pl.when(gap >= 0).then(pl.lit("+")).otherwise(pl.lit(""))
    return pl.when(gap == assumed_gap(basis)).then(pl.lit("")).otherwise(sign + gap.cast(pl.String))


def _reductions(improvement: Improvement, last_year: int) -> pl.DataFrame:
    """By sex, age and year: the product of (1 − improvement) since the base year."""
    years, rows = range(improvement.base_year, max(last_year, improvement.base_year) + 1), []
    for sex, scale in improvement.by_sex.items():
        youngest, oldest = min(scale), max(scale)
        for age in range(MAX_AGE + 2):
            rates = scale[min(max(age, youngest), oldest)]
            first, last = min(rates), max(rates)
            falls = [rates[min(max(year, first), last)] for year in years[1:]]
            rows.append((sex, age, list(years), [0.0, *falls]))
    falls_by_year = pl.DataFrame(rows, ["sex", "age", "year", "fall"], orient="row")
    falls_by_year = falls_by_year.explode("year", "fall").cast({"age": pl.Int32, "year": pl.Int32})
    left = (1 - pl.col("fall")).cum_prod().over("sex", "age")
    return falls_by_year.select("sex", "age", "year", reduction=left)


class Mortality:
    """Rows have a `rates_age`, the age today of the life that they are for, if rates improve."""

    def __init__(self, basis: Basis) -> None:
        self._basis, improvement = basis, basis.improvement
        self._reductions = (
            _reductions(improvement, basis.today.year + MAX_AGE + 2) if improvement else None
        )

    def as_used(self, rows: pl.DataFrame, column: str) -> pl.DataFrame:
        """`column` has the table's rate, by `sex` and `age`."""
        rate, basis = pl.col(column), self._basis
        if self._reductions is not None and basis.improvement:
            year = (basis.today.year + AGE - ORIGIN).clip(
                basis.improvement.base_year, basis.today.year + MAX_AGE + 2
            )
            rows = rows.with_columns(year=year.cast(pl.Int32)).join(
                self._reductions, on=["sex", "age", "year"], how="left", maintain_order="left"
            )
            rows = rows.with_columns(rate * pl.col("reduction")).drop("year", "reduction")
        return rows.with_columns((rate * basis.assumptions.mortality_scale).clip(upper_bound=1))

    def _life(self, table: AgeRates | None, lives: pl.DataFrame) -> pl.DataFrame:
        """Rates that end in a 1, and whether the table really goes on to the end of life."""
        rows = []
        for sex in SEXES:
            rates = table[sex] if table else dict.fromkeys(range(MAX_AGE + 1), 0.0)
            complete = table is not None and is_complete(rates)
            last = max(rates) + (not complete)
            rows += [
                (sex, age, q, age == last, complete) for age, q in (rates | {last: 1.0}).items()
            ]
        found = lives.join(
            pl.DataFrame(rows, _SCHEMA, orient="row"), on="sex", maintain_order="left_right"
        )
        certain = pl.when("is_last").then(1.0).otherwise("q")
        return self.as_used(found, "q").with_columns(q=certain).drop("is_last")

    def life_rates(self, lives: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """Each life table, by the member's sex and age. `lives` has sex, rates_age and gap."""
        basis, keys = self._basis, ["sex", "rates_age"]
        own = {
            "retired": self._life(basis.mortality, lives.select(keys).unique(maintain_order=True))
        }
        if basis.mortality_disabled:
            own["disabled"] = self._life(
                basis.mortality_disabled, lives.select(keys).unique(maintain_order=True)
            )
        for name, rates in own.items():
            yield rates.with_columns(table=pl.lit(name), gap=pl.lit(None, pl.Int32))
        if basis.mortality_spouse != basis.mortality:
            alone = self._life(
                basis.mortality_spouse, lives.select(keys).unique(maintain_order=True)
            )
            yield alone.with_columns(table=pl.lit("survivor"), gap=pl.lit(None, pl.Int32))
        if not (basis.has_spouses and basis.mortality_spouse):
            return
        gap, other = pl.col("gap"), pl.col("sex").replace({"M": "F", "F": "M"})
        spouse = self._life(basis.mortality_spouse, lives.with_columns(other, ORIGIN + gap))
        spouse = spouse.with_columns(other, ORIGIN - gap, AGE - gap).filter(AGE >= 0)
        suffix = gap_suffix(gap, basis)
        yield spouse.with_columns(table="spouse" + suffix)
        for name, rates in own.items():
            both = spouse.join(rates, on=[*keys, "age"], nulls_equal=True, maintain_order="left")
            yield both.with_columns(
                q=1 - (1 - pl.col("q_right")) * (1 - pl.col("q")),
                is_complete=pl.col("is_complete") & pl.col("is_complete_right"),
                table=f"{name}_and_spouse" + suffix,
            ).drop("q_right", "is_complete_right")
