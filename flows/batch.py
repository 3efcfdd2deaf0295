"""Several plans in one go: their order, and what became of each."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pensiun.flows.inputs import Request, load_config
from pensiun.flows.steps import run_steps
from pensiun.schemas.errors import PensiunError
from pensiun.store.run import Run

progress = logging.getLogger("pensiun.batch")


@dataclass(frozen=True)
class Outcome:
    """A run, or else why there is none. `summary` is the reason without members' values."""

    config: Path
    run: Run | None = None
    error: str = ""
    summary: str = ""


def waves(requests: Sequence[Request]) -> list[list[Request]]:
    """Groups that can run side by side. A plan with a [prior] waits for the years before it."""
    by_year: dict[int, list[Request]] = {}
    for request in requests:
        year = 0
        with suppress(PensiunError):  # A bad config is reported when its turn comes.
            config, _ = load_config(request)
            year = config.valuation_date.year if config.prior else 0
        by_year.setdefault(year, []).append(request)
    return [by_year[year] for year in sorted(by_year)]


def record(outcomes: list[Outcome], outcome: Outcome, expected: int) -> None:
    outcomes.append(outcome)
    result = f"run {outcome.run.id}" if outcome.run else "failed"
    progress.info("[%d/%d] %s: %s", len(outcomes), expected, outcome.config, result)


def value_each(requests: Sequence[Request]) -> list[Outcome]:
    """One after another, without Prefect, carrying on past a plan that fails."""
    outcomes: list[Outcome] = []
    for request in (request for wave in waves(requests) for request in wave):
        config = Path(str(request.config))
        try:
            outcome = Outcome(config, run_steps(request))
        except PensiunError as error:
            outcome = Outcome(config, None, str(error), error.summary)
        record(outcomes, outcome, len(requests))
    return outcomes
