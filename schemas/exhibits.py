"""What a report shows of a run's rules, worked out from its stored inputs."""

from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Sample:
    """What a benefit pays a made-up member of today's `age`, `service` and yearly `pay`.

    `rows` have the age and the service on leaving, the amount, and the same on the prior plan.
    """

    age: float
    service: float
    pay: float
    rows: list[tuple[float, float, float, float]]


@dataclass(frozen=True)
class Offset:
    """`before` is the obligation without it, and `balances` the total of the members' accounts."""

    before: float | None
    balances: float | None
    is_projected: bool


@dataclass(frozen=True)
class Exhibits:
    """`amended` are the benefits whose rules differ from the prior run's, or None if not known."""

    samples: dict[str, Sample] = field(default_factory=dict)
    rates: pl.DataFrame | None = None
    amended: list[str] | None = None
    offset: Offset | None = None
