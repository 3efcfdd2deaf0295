"""The Prefect flow of many plans side by side, on threads or on a Dask cluster."""

from pensiun.flows.privacy import FlowError

# isort: split
import logging
import os
import sys
import threading
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.futures import as_completed
from prefect.runtime import task_run
from prefect.task_runners import ThreadPoolTaskRunner

from pensiun.flows.batch import Batch, Outcome, path_of
from pensiun.flows.inputs.files import Request
from pensiun.flows.servers import await_recording
from pensiun.flows.valuation import value_in_tasks
from pensiun.schemas.errors import refusal
from pensiun.store.run import Run

PLANS_AT_ONCE = max(2, min(8, os.cpu_count() or 2))
# A plan that waits for its census holds a thread, but not one of these.
_CALCULATING = threading.BoundedSemaphore(PLANS_AT_ONCE)
_STOPPED = threading.Event()
_WORKER_SECONDS = 20
RETRY_SECONDS: list[float] = [min(3600, 15 * 2**attempt) for attempt in range(9)]


class PlansFailedError(FlowError):
    """Fails the flow run once every plan has had its turn."""

    outcomes: Sequence[Outcome] = ()


def _census_is_missing(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.data, FlowError) and state.data.census_is_missing


def _calculate(request: Request) -> Run:
    """Apart from the task, which Dask must be able to pickle with all that it names."""
    try:
        with _CALCULATING:
            return value_in_tasks(request, [], _STOPPED)
    except FlowError as error:
        attempt = TaskRunContext.get()
        if error.census_is_missing and attempt and attempt.task.retries >= task_run.run_count == 1:
            print(f"{request.config} is waiting for its census: {error.detail}", file=sys.stderr)
        raise


@task(
    name="value plan",
    task_run_name="value {config.parent.name}/{config.name}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retry_condition_fn=_census_is_missing,
    retry_delay_seconds=RETRY_SECONDS,
)
def value_plan(config: Path, store: Path, valuation_date: date | None, skip_invalid: bool) -> Run:
    return _calculate(Request(config, store, None, valuation_date, skip_invalid))


def value_plans(
    configs: list[Path],
    store: Path,
    valuation_date: date | None,
    skip_invalid: bool,
    retries: int = 0,
) -> list[Outcome]:
    batch = Batch([Request(config, store, None, valuation_date) for config in configs])
    submitted, running = {}, []
    _STOPPED.clear()
    try:
        while True:
            for config in map(path_of, batch.ready()):
                plan = value_plan.with_options(retries=retries)
                running.append(plan.submit(config, store, valuation_date, skip_invalid))
                submitted[running[-1].task_run_id] = config
            if not running:
                break
            future = next(iter(as_completed(running)))
            running.remove(future)
            batch.record(_outcome(submitted[future.task_run_id], future))
    finally:
        if running:
            _STOPPED.set()
        await_recording(submitted)
    if failed := [outcome for outcome in batch.outcomes if not outcome.run]:
        reasons = " ".join(f"{outcome.config}: {outcome.summary}" for outcome in failed)
        failure = PlansFailedError(f"{len(failed)} of {len(configs)} plans failed. {reasons}")
        failure.outcomes = batch.outcomes
        raise failure
    return batch.outcomes


def _outcome(config: Path, future: Any) -> Outcome:
    try:
        return Outcome(config, future.result())
    except FlowError as error:
        return Outcome(config, None, error.detail, str(error))
    except Exception as error:  # such as a plan that has brought down every worker it was given to
        return Outcome(config, None, f"{type(error).__name__}: {error}", type(error).__name__)


@flow(name="pensiun-portfolio", persist_result=False)
def portfolio_flow(
    configs: list[Path], store: Path, valuation_date: date | None = None, skip_invalid: bool = False
) -> list[Outcome]:
    """Value several plans. One that fails does not stop the others."""
    return value_plans(configs, store, valuation_date, skip_invalid)


def task_runner(dask: str | None) -> Any:
    if dask is None:
        return ThreadPoolTaskRunner(max_workers=PLANS_AT_ONCE)
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise refusal("dask-not-installed") from None
    try:
        with Client(dask, timeout=10, set_as_default=False) as cluster:  # type: ignore[no-untyped-call]
            _await_a_worker(cluster, dask)
        return DaskTaskRunner(address=dask)
    except (OSError, ValueError):
        raise refusal("no-dask-scheduler", address=dask) from None


def _await_a_worker(cluster: Any, address: str) -> None:
    if cluster.nthreads():
        return
    logging.getLogger("pensiun.prefect").info("Waiting for a Dask worker to join %s.", address)
    try:
        cluster.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise refusal("no-dask-workers", address=address) from None
