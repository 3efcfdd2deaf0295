"""Several plans in one go: their order, and what became of each."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pensiun.flows.inputs import Request, load_config
from pensiun.flows.prior import is_a_year_before
from pensiun.flows.steps import run_steps
from pensiun.ingest.config.file import gives_name
from pensiun.schemas.config import Config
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


class Batch:
    """Plans that are valued together, and their outcomes so far."""

    def __init__(self, requests: Sequence[Request]) -> None:
        self.outcomes: list[Outcome] = []
        self._requests = requests
        self._configs: dict[Path, Config] = {}
        for request in requests:
            with suppress(PensiunError):  # A bad config is reported when its turn comes.
                self._configs[path_of(request)] = load_config(request)[0]

    def waves(self) -> Iterator[list[Request]]:
        """Groups that can run side by side. A plan with a [prior] waits for the years before it.

        Record a group's outcomes before taking the next.
        """
        by_year: dict[int, list[Request]] = {}
        for request in self._requests:
            config = self._configs.get(path_of(request))
            year = config.valuation_date.year if config and config.prior else 0
            by_year.setdefault(year, []).append(request)
        for year in sorted(by_year):
            doubts = [(request, self._doubt_about_prior(request)) for request in by_year[year]]
            for request, doubt in doubts:
                if doubt:
                    self.record(Outcome(path_of(request), None, doubt, doubt))
            yield [request for request, doubt in doubts if not doubt]

    def record(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        result = f"run {outcome.run.id}" if outcome.run else "failed"
        progress.info(
            "[%d/%d] %s: %s", len(self.outcomes), len(self._requests), outcome.config, result
        )

    def _doubt_about_prior(self, request: Request) -> str | None:
        """The store would offer some run of the name, but perhaps not the one that was meant."""
        config = self._configs.get(path_of(request))
        # Plans that are all given one date cannot follow each other.
        if config is None or config.prior is None or request.valuation_date:
            return None
        name = config.prior.run

        def is_last_year(path: Path) -> bool:
            if (other := self._configs.get(path)) is None:
                return gives_name(path, name)
            return other.name == name and is_a_year_before(
                other.valuation_date, config.valuation_date
            )

        runs = {}
        for outcome in (outcome for outcome in self.outcomes if is_last_year(outcome.config)):
            if outcome.run is None:
                return (
                    f'prior.run: "{name}" was to come from {outcome.config}, which failed. '
                    "Correct that plan, or give the id of a stored run in place of the name."
                )
            runs[outcome.run.id] = str(outcome.config)
        if len(runs) > 1:
            return (
                f'prior.run: "{name}" could mean {" or ".join(sorted(runs.values()))}. '
                "Give them different names, or give a run's id in place of the name."
            )
        return None


def path_of(request: Request) -> Path:
    return Path(str(request.config))


def value_each(requests: Sequence[Request]) -> list[Outcome]:
    """One after another, without Prefect, carrying on past a plan that fails."""
    batch = Batch(requests)
    for wave in batch.waves():
        for request in wave:
            try:
                batch.record(Outcome(path_of(request), run_steps(request)))
            except PensiunError as error:
                batch.record(Outcome(path_of(request), None, str(error), error.summary))
    return batch.outcomes
