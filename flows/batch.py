"""Several plans in one go: their order, and what became of each."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pensiun.flows.inputs.files import Request, load_config
from pensiun.flows.inputs.prior import is_prior_date
from pensiun.flows.steps import run_steps
from pensiun.ingest.config.file import gives_name
from pensiun.schemas.config import Config
from pensiun.schemas.diagnostics import Diagnostic, diagnose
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
        self._requests, self._waiting = requests, list(requests)
        self._configs: dict[Path, Config] = {}
        for request in requests:
            with suppress(PensiunError):  # A bad config is reported when its turn comes.
                self._configs[path_of(request)] = load_config(request)[0]

    def ready(self) -> list[Request]:
        """Those not yet taken that wait for no other plan. Ask again after recording an outcome."""
        while True:
            done = {outcome.config for outcome in self.outcomes}
            free = [request for request in self._waiting if done >= set(self._priors_of(request))]
            self._waiting = [request for request in self._waiting if request not in free]
            doubts = [(request, self._doubt_about_prior(request)) for request in free]
            for request, doubt in doubts:
                if doubt:
                    self.record(Outcome(path_of(request), None, str(doubt), str(doubt)))
            if (ready := [request for request, doubt in doubts if not doubt]) or not free:
                return ready

    def record(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        result = f"run {outcome.run.id}" if outcome.run else "failed"
        count = {"done": len(self.outcomes), "total": len(self._requests)}
        progress.info("[%d/%d] %s: %s", *count.values(), outcome.config, result, extra=count)

    def _priors_of(self, request: Request) -> list[Path]:
        """The plans among these that could give a plan its prior run."""
        config = self._configs.get(path_of(request))
        # Plans that are all given one date cannot follow each other.
        if not (config and config.prior and (name := config.prior.run)) or request.valuation_date:
            return []

        def is_prior(path: Path) -> bool:
            if (other := self._configs.get(path)) is None:
                return gives_name(path, name)
            day = other.valuation_date
            return other.name == name and day < config.valuation_date and is_prior_date(day, config)

        return list(filter(is_prior, map(path_of, self._requests)))

    def _doubt_about_prior(self, request: Request) -> Diagnostic | None:
        """The store would offer some run of the name, but perhaps not the one that was meant."""
        if not (priors := self._priors_of(request)):
            return None
        name = getattr(self._configs[path_of(request)].prior, "run", "")
        runs = {}
        for outcome in (outcome for outcome in self.outcomes if outcome.config in priors):
            if outcome.run is None:
                return diagnose("prior-plan-failed", name=name, config=outcome.config)
            runs[outcome.run.id] = str(outcome.config)
        if len(runs) > 1:
            return diagnose(
                "rival-prior-plans", name=name, configs=" or ".join(sorted(runs.values()))
            )
        return None


def path_of(request: Request) -> Path:
    return Path(str(request.config))


def value_each(requests: Sequence[Request]) -> list[Outcome]:
    """One after another, without Prefect, carrying on past a plan that fails."""
    batch = Batch(requests)
    while requests := batch.ready():
        for request in requests:
            try:
                batch.record(Outcome(path_of(request), run_steps(request)))
            except PensiunError as error:
                batch.record(Outcome(path_of(request), None, str(error), error.summary))
    return batch.outcomes
