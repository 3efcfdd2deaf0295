"""What the accounts and the fund know of this run, and of the prior one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.config import BASE, Config
from pensiun.transforms.model import Outcome, Scenario, Valuation, years_between


@dataclass(frozen=True)
class ThisRun:
    """`scenarios` start with the base, which is `valued` member by member. `outcomes` are by
    scenario. `formula_columns` has the header of each column that a formula reads."""

    config: Config
    members: pl.DataFrame
    leavers: pl.DataFrame
    rejected: int
    formula_columns: Mapping[str, str]
    methods: Sequence[str]
    scenarios: Sequence[Scenario]
    valued: Valuation
    outcomes: Mapping[str, Outcome]

    @property
    def base(self) -> Scenario:
        return self.scenarios[0]

    @property
    def outcome(self) -> Outcome:
        return self.outcomes[BASE]


def and_puc(methods: Sequence[str]) -> tuple[str, ...]:
    """The accounting figures rest on puc, whether or not it is asked for."""
    return tuple(dict.fromkeys((*methods, "puc")))


@dataclass(frozen=True)
class PriorRun:
    """`views` has those that its release stored, of the few that a run keeps of its prior.
    `members` have a `unit`, which is null unless it `has_units`. `more_columns` are those of its
    census that only today's formulas read."""

    config: Config
    basis: Basis
    members: pl.DataFrame
    has_units: bool
    rejected: int
    oci_since: str | None
    views: Mapping[str, pl.DataFrame]
    more_columns: pl.DataFrame

    def figure(self, section: str, item: str) -> float | None:
        """Of its disclosures, if it has it."""
        if (rows := self.views.get("disclosures")) is None:
            return None
        return next(iter(rows.filter(section=section, item=item)["amount"]), None)


def is_a_year_before(earlier: date, later: date) -> bool:
    """The end of February follows the end of February, leap year or not."""
    same_day = (earlier.month, earlier.day) == (later.month, later.day)
    both_end_february = _ends_february(earlier) and _ends_february(later)
    return earlier.year + 1 == later.year and (same_day or both_end_february)


def _ends_february(day: date) -> bool:
    return day.month == 2 and (day + timedelta(days=1)).month == 3


def period_between(earlier: date, later: date) -> float:
    """h, in years."""
    day = timedelta(days=1)
    return 1.0 if is_a_year_before(earlier, later) else years_between(earlier + day, later + day)
