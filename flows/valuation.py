"""The Prefect flow of one valuation. It wraps the steps and owns no logic."""

from contextlib import nullcontext
from functools import partial
from typing import Any

from pensiun.flows.privacy import discreetly
from pensiun.flows.servers import server
from pensiun.schemas.errors import was_interrupted

# isort: split
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from threading import Event
from uuid import UUID

from prefect import Flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run, task_run

from pensiun.flows.inputs.files import Request
from pensiun.flows.servers import await_recording
from pensiun.flows.steps import run_steps
from pensiun.schemas.errors import refusal
from pensiun.store.folders import Store
from pensiun.store.run import Run


def value_in_tasks(request: Request, task_runs: list[UUID], stopped: Event | None = None) -> Run:
    """Each step as a named task, whose id is added to `task_runs`. Tasks pass only a path.

    Ctrl-C reaches only the main thread, so a plan on another looks at `stopped` between steps.
    """

    def perform(name: str, step: Callable[[Path], None], folder: Path) -> None:
        @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)
        def run_step(folder: Path) -> None:
            task_runs.append(UUID(task_run.id))
            discreetly(lambda: step(folder))

        if stopped and stopped.is_set():
            raise refusal("interrupted")
        run_step.task_key = f"pensiun-{name.replace(' ', '-')}"
        run_step(folder)

    run = discreetly(lambda: run_steps(request, perform, flow_run.id))
    # Without the payroll, which in a plan of one is that member's pay.
    totals = run.totals.select(
        "scenario", "method", "members", "pvfb", "normal_cost", "actuarial_liability"
    )
    create_table_artifact(
        totals.to_dicts(),
        key="-".join(["totals", *re.findall("[a-z0-9]+", run.facts.name.lower())]),
        description=f"Totals of run {run.id}, as at {run.facts.valuation_date}",
    )
    return run


class _Stoppable(Flow[..., Run]):
    """Prefect's own temporary server would get Ctrl-C too, and never record that the run ended."""

    def __call__(self, *given: Any, **named: Any) -> Any:
        with nullcontext() if flow_run.id else server():
            try:
                return super().__call__(*given, **named)
            except Exception as error:
                if was_interrupted(error):
                    raise KeyboardInterrupt from None
                raise


@partial(_Stoppable, name="pensiun-valuation", persist_result=False)
def valuation_flow(
    config: Path,
    census: Path | None = None,
    store: Path | None = None,
    valuation_date: date | None = None,
    skip_invalid: bool = False,
) -> Run:
    """Value one plan. Prefect stores a flow's parameters, so these are paths, never data."""
    task_runs: list[UUID] = []
    try:
        return value_in_tasks(
            Request(config, Store(store).path, census, valuation_date, skip_invalid), task_runs
        )
    finally:
        await_recording(task_runs)
