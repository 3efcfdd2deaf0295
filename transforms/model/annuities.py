"""a(y): the value of a pension of 1 a year, from the life tables.

A frame of pensions has `life`, `sex`, `origin` (the age at valuation of its tables), `start` (the
whole age y), `married`, `gap` (the years by which the spouse is older), `guaranteed` and `until`.
"""

from functools import cached_property

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.frames import SEX
from pensiun.transforms.model.mortality import assumed_gap, gap_suffix
from pensiun.transforms.model.numbers import NAN
from pensiun.transforms.model.rates import TABLE_AGES, table_discount
from pensiun.transforms.sums import sum_by

FOR_LIFE = 999
TERMS = ("life", "sex", "origin", "married", "gap", "guaranteed", "until")
TABLE = ["table", "sex", "origin"]
START, UNTIL, LIFE = pl.col("start"), pl.col("until"), pl.col("life")
# The age from which payment depends on survival.
BEGINS = pl.min_horizontal(START + pl.col("guaranteed"), UNTIL)


def assumed_terms(
    basis: Basis, life: str, guaranteed: int = 0, until: int | None = None
) -> list[pl.Expr]:
    gap = pl.when(sex="M").then(assumed_gap("M", basis)).otherwise(assumed_gap("F", basis))
    return [
        pl.lit(life).alias("life"),
        pl.lit(basis.assumptions.married, pl.Float64).alias("married"),
        gap.cast(pl.Int32).alias("gap"),
        pl.lit(guaranteed, pl.Int32).alias("guaranteed"),
        pl.lit(FOR_LIFE if until is None else until, pl.Int32).alias("until"),
    ]


class Lives:
    """One scenario's life tables."""

    def __init__(self, basis: Basis, commutation: pl.DataFrame) -> None:
        self.basis, self.growth = basis, 1 + basis.assumptions.pension_growth
        self.rows = commutation.filter(pl.col("table") != "service").select(
            "table",
            pl.col("sex").cast(SEX),
            pl.col("valuation_age").fill_null(0).alias("origin"),
            *("age", "l", "p", "last_age", "v", "annuity"),
            # Survivors, each with a pension that has grown.
            in_force=pl.col("l") * pl.lit(self.growth) ** pl.col("age"),
        )

    def parts(self, pensions: pl.DataFrame) -> pl.DataFrame:
        """Each pension as life tables with a `weight`, whose survival adds up to the chance of
        being paid. A reversion is paid while the spouse lives, less while both do."""
        married, suffix = pl.col("married"), gap_suffix(pl.col("gap"), self.basis)
        reversion = (
            married * self.basis.plan.keys.spouse_fraction * LIFE.is_in(["retired", "disabled"])
        )
        roles = [(LIFE.replace("survivor", "retired"), (LIFE != "spouse").cast(pl.Float64), NAN)]
        if self.basis.has_spouses:  # Past the end of the spouse's table, the spouse has died.
            roles.append(("spouse" + suffix, reversion + married * (LIFE == "spouse"), 0.0))
            roles.append((LIFE + "_and_spouse" + suffix, -reversion, 0.0))
        parts = pl.concat(
            pensions.with_columns(table=table, weight=weight, beyond=beyond).filter(
                pl.col("weight") != 0
            )
            for table, weight, beyond in roles
        )
        return self._at(parts, START, "")

    def _at(self, parts: pl.DataFrame, age: pl.Expr, suffix: str) -> pl.DataFrame:
        columns = pl.col("last_age", "v", "annuity", "in_force").name.suffix(suffix)
        found = parts.with_columns(age=age).join(
            self.rows.select(*TABLE, "age", columns),
            on=[*TABLE, "age"],
            how="left",
            maintain_order="left",
        )
        return found.drop("age")

    def annuity(self, pensions: pl.DataFrame) -> pl.Series:
        numbered = pensions.select(*TERMS, START).with_row_index("pension")
        parts, value = self.parts(numbered), pl.col("annuity")
        if pensions.select(((pl.col("guaranteed") > 0) | (UNTIL < FOR_LIFE)).any()).item():
            parts = self._at(self._at(parts, BEGINS, ".begins"), UNTIL, ".until")

            def from_age(suffix: str) -> pl.Expr:
                """The terms of a(y) from a later age on."""
                worth = (
                    pl.col(f"annuity{suffix}") * pl.col(f"in_force{suffix}") * pl.col(f"v{suffix}")
                )
                is_reached = pl.col(f"last_age{suffix}") == pl.col("last_age")
                return (
                    pl.when(is_reached)
                    .then(worth / (pl.col("in_force") * pl.col("v")))
                    .otherwise(0.0)
                )

            certain = self.certain_years(parts.with_row_index("part")).select(
                "part", certain="worth"
            )
            parts = parts.with_row_index("part").join(
                sum_by(certain, ["part"]), on="part", how="left", maintain_order="left"
            )
            total = (
                pl.col("certain").fill_null(0.0) / pl.col("v")
                + from_age(".begins")
                - from_age(".until")
            )
            value = pl.when(value.is_not_null()).then(total)
        worth = (
            pl.when(START < UNTIL)
            .then(pl.col("weight") * value.fill_null(pl.col("beyond")))
            .otherwise(0.0)
        )
        zeros = numbered.select("pension", worth=0.0)
        return sum_by(pl.concat([zeros, parts.select("pension", worth=worth)]), ["pension"])[
            "worth"
        ]

    @cached_property
    def _instalments(self) -> tuple[pl.Series, pl.Series]:
        """By whole term: a year's certain instalments, each at its own v, and the same times
        its delay."""
        per_year, v = self.basis.plan.keys.payments_per_year, self.basis.interest.discount
        delays = [number / per_year for number in range(per_year)]
        years = [
            [v(term + delay) / per_year for delay in delays]
            for term in range(-TABLE_AGES, 2 * TABLE_AGES)
        ]
        delayed = [sum(map(float.__mul__, year, delays)) for year in years]
        return pl.Series(list(map(sum, years))), pl.Series(delayed)

    def certain_years(self, pensions: pl.DataFrame) -> pl.DataFrame:
        """A row for each guaranteed year of age, with its `size`, and its `worth` in the
        table's v."""
        years = pensions.filter(BEGINS > START).with_columns(
            age=pl.int_ranges(START, BEGINS, dtype=pl.Int32)
        )
        years = years.explode("age").with_columns(
            size=pl.lit(self.growth) ** (pl.col("age") - START)
        )
        if years.is_empty():
            return years.with_columns(worth=0.0, delayed=0.0)
        term = pl.col("age") - pl.col("origin") + TABLE_AGES
        worth, delayed = (
            pl.lit(by_term).gather(term) * pl.col("size") for by_term in self._instalments
        )
        return years.with_columns(worth=worth, delayed=delayed)

    def v(self, age: pl.Expr) -> pl.Expr:
        return table_discount(self.basis, pl.col("origin"), age)
