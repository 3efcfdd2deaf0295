"""Year-end valuations on a cron schedule."""

from contextlib import suppress
from uuid import UUID

from pensiun.flows.servers import lasting_server

# isort: split
import hashlib
import logging
import os
import sys
import threading
from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from filelock import FileLock
from httpx import HTTPError
from prefect import flow, get_client, serve
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.deployments import run_deployment
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.states import Crashed
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.types.entrypoint import EntrypointType

from pensiun.flows import catch_up
from pensiun.flows.batch import Outcome
from pensiun.flows.portfolio import PlansFailedError, value_plans
from pensiun.store.folders import Store

progress = logging.getLogger("pensiun.prefect")
_THREADS: Any = ThreadPoolTaskRunner(max_workers=1000)
_SERVING = "PENSIUN_SERVING_LOCK"  # the file that `serve` holds locked while it lives


def year_end_before(moment: datetime, timezone: str) -> date:
    """The last 31 December that was over at `moment`."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return date(aware.astimezone(ZoneInfo(timezone)).year - 1, 12, 31)


def _mark_as_stopped(**which: Any) -> None:
    """The flow runs that are under way, among those that these filters pick."""
    with suppress(HTTPError), get_client(sync_client=True) as client:
        for run in client.read_flow_runs(**which):
            if run.state and (run.state.is_running() or run.state.is_pending()):
                client.set_flow_run_state(
                    run.id, Crashed(message="`serve` was stopped."), force=True
                )


def _end_with_serve(lock: str, run: UUID) -> None:
    """Else a run could wait all day for a census, with nobody left to record it."""
    with FileLock(lock).acquire(poll_interval=0.5):
        try:
            _mark_as_stopped(flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [run]}}))
        finally:
            os._exit(1)


@flow(name="pensiun-year-end", persist_result=False, task_runner=_THREADS)
def year_end_flow(
    configs: list[Path], store: Path, timezone: str, retries: int, skip_invalid: bool
) -> None:
    """Value each plan as at the last year-end before this run was due, however late it starts."""
    valuation_date = year_end_before(flow_run.scheduled_start_time, timezone)
    if lock := os.environ.get(_SERVING):
        threading.Thread(target=_end_with_serve, args=[lock, flow_run.id], daemon=True).start()
    outcomes: Sequence[Outcome] = ()
    try:
        outcomes = value_plans(configs, store, valuation_date, skip_invalid, retries)
    except PlansFailedError as error:
        outcomes = error.outcomes
        raise
    finally:
        for outcome in outcomes:
            result = f"run {outcome.run.id}" if outcome.run else f"failed. {outcome.summary}"
            print(f"{outcome.config} at {valuation_date}: {result}", file=sys.stderr)


def serve_plans(
    configs: list[Path], store: Path, cron: str, timezone: str, retries: int, skip_invalid: bool
) -> None:
    """Runs until it is interrupted. The same plans and store always make the same deployment."""
    paths = [str(path) for path in configs]
    digest = hashlib.sha256(repr([sorted(paths), str(store)]).encode()).hexdigest()[:8]
    missed = catch_up.missed(configs, Store(store), cron, datetime.now(ZoneInfo(timezone)))
    os.environ[_SERVING] = str(get_current_settings().home / f"pensiun-serve-{os.getpid()}.lock")
    has_own_server = not get_current_settings().api.url
    with lasting_server(), FileLock(os.environ[_SERVING]):
        deployment: Any = year_end_flow.to_deployment(
            name=f"year-end-{digest}",
            schedule=Cron(cron, timezone=timezone),
            parameters={
                "configs": paths,
                "store": str(store),
                "timezone": timezone,
                "retries": retries,
                "skip_invalid": skip_invalid,
            },
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        under_way = {
            "deployment_filter": DeploymentFilter.model_validate(
                {"name": {"any_": [deployment.name]}}
            ),
            "flow_run_filter": FlowRunFilter.model_validate(
                {"state": {"type": {"any_": ["RUNNING", "PENDING"]}}}
            ),
        }
        if has_own_server:  # A kill took that down too, before anything could be recorded.
            _mark_as_stopped(**under_way)
        for due, plans in missed.items():
            names = list(map(str, plans))
            progress.info(
                "Catching up on %s, which fell due at %s and has no run: %s",
                *(year_end_before(due, timezone), f"{due:%Y-%m-%d %H:%M}", ", ".join(names)),
            )
            run_deployment(
                deployment.apply(), parameters={"configs": names}, scheduled_time=due, timeout=0
            )
        progress.info("Serving the deployment %s. Press Ctrl-C to stop.", deployment.name)
        try:
            serve(deployment, print_starting_message=False, query_seconds=5)
        finally:
            _mark_as_stopped(**under_way)
