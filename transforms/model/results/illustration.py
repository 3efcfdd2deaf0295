"""One typical member's career at three interest rates, for the pictures that compare methods."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from pensiun.schemas.basis import Curve
from pensiun.schemas.limits import RATE_SHIFT
from pensiun.transforms.model.members.cells import group
from pensiun.transforms.model.members.typical import typical_members
from pensiun.transforms.model.results.career import careers
from pensiun.transforms.model.tables.scenarios import Scenario
from pensiun.transforms.model.tables.stack import Stack

CURVE_TERM = 10


def illustrate(scenario: Scenario, methods: Sequence[str]) -> pl.DataFrame | None:
    """A formula may have no answer for a member who does not exist, and is then refused."""
    basis = scenario.basis
    if (typical := typical_members(scenario.population, basis)).is_empty():
        return None
    rates = [round(basis.interest.spot(CURVE_TERM) + k * RATE_SHIFT, 12) for k in (-1, 0, 1)]
    cells = group(typical, basis)
    cases = [(replace(basis, name=str(i), interest=Curve.flat(i)), cells) for i in rates]
    found = pl.concat(careers(Stack(scenario.others(cases)), typical[["sex"]], methods))
    found = found.with_columns(interest=pl.col("scenario").replace_strict(range(3), rates))
    return found.sort(pl.col("method").cast(pl.Enum(methods)), "scenario", maintain_order=True)
