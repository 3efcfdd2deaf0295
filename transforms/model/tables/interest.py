"""v: today's value of 1 paid after so many years."""

import polars as pl

from pensiun.schemas.basis import Curve
from pensiun.schemas.formulas import Call, Steps
from pensiun.schemas.functions import FUNCTIONS
from pensiun.transforms.model.columns import Table


def discount(table: Table, curve: Curve, years: pl.Expr) -> pl.Expr:
    """Scenarios that are valued together have one curve, each with a `shift` of its own."""
    if curve.is_flat:
        return (years * table.given("force") * -1).exp()
    spots = Call("INTERPOLATE", (), table=Steps("spot", curve.terms, curve.rates))

    def from_the_start(term: pl.Expr) -> pl.Expr:
        spot = table.call(FUNCTIONS["INTERPOLATE"], spots, term) + table.given("shift")
        return (term * spot.log1p() * -1).exp()

    if not curve.years_on:
        return from_the_start(years)
    return from_the_start(years + curve.years_on) / from_the_start(table.constant(curve.years_on))


def shape_of(curve: Curve) -> tuple[object, ...]:
    """Curves of one shape differ only by a shift."""
    return curve.terms, curve.years_on, [round(rate - curve.rates[0], 15) for rate in curve.rates]
