"""Prefect servers: the user's own, a temporary one, or a lasting one for schedules."""

import pensiun.flows.privacy  # noqa: F401

# isort: split
import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from uuid import UUID

import httpx
from filelock import FileLock
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound
from prefect.logging.handlers import APILogWorker
from prefect.settings import get_current_settings, temporary_settings

from pensiun.schemas.errors import PensiunError

progress = logging.getLogger("pensiun.prefect")

_START_SECONDS, _RECORDING_SECONDS, _UI_PORT = 180, 60, 4200
_is_temporary: ContextVar[bool] = ContextVar("is_temporary", default=False)


def await_recording(task_runs: Collection[UUID]) -> None:
    """A temporary server stops with the process, so it must first have recorded every task."""
    if get_current_settings().api.url and not _is_temporary.get():
        return
    waiting, deadline = list(task_runs), time.monotonic() + _RECORDING_SECONDS
    with get_client(sync_client=True) as client:
        while waiting and time.monotonic() < deadline:
            state = None
            with suppress(ObjectNotFound):
                state = client.read_task_run(waiting[-1]).state
            if state and state.is_final():
                waiting.pop()
            else:
                time.sleep(0.1)
    if waiting:
        progress.warning("Prefect has not recorded %d task runs.", len(waiting))


def _starting() -> FileLock:
    """Two servers that start at once would both try to create Prefect's database."""
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    return FileLock(home / "pensiun-start.lock")


def _is_configured() -> bool:
    """Whether the user has named a server. One that does not answer is an error."""
    if not (url := get_current_settings().api.url):
        return False
    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise PensiunError(
                f"No Prefect server answers at {url}. Start it, unset PREFECT_API_URL to use a "
                "temporary one, or value with --direct."
            )
    return True


@contextmanager
def server() -> Iterator[None]:
    """The server in PREFECT_API_URL, or else a temporary one on loopback."""
    if _is_configured():
        yield
        return
    progress.info("Starting a temporary Prefect server; --direct does without one.")
    from prefect.server.api.server import SubprocessASGIServer

    temporary = SubprocessASGIServer()
    token = _is_temporary.set(True)
    try:
        try:
            with _starting():
                temporary.start()
        except (RuntimeError, httpx.HTTPError) as error:
            raise PensiunError(f"Prefect's server did not start: {error} Try --direct.") from None
        with temporary_settings({"api.url": temporary.api_url}):
            yield
    finally:
        _is_temporary.reset(token)
        EventsWorker.drain_all(timeout=10)
        APILogWorker.drain_all(timeout=10)
        temporary.stop()


def _free_port() -> int:
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", _UI_PORT))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def lasting_server() -> Iterator[None]:
    """The server in PREFECT_API_URL, or else a full one on loopback, with its scheduler and UI."""
    if _is_configured():
        yield
        return
    progress.info("Starting a Prefect server.")
    log = get_current_settings().home / "pensiun-server.log"
    with ExitStack() as stack:
        with _starting(), log.open("wb") as output:
            port = _free_port()
            address = f"http://127.0.0.1:{port}"
            stack.enter_context(temporary_settings({"api.url": f"{address}/api"}))
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "prefect",
                    "server",
                    "start",
                    "--host",
                    "127.0.0.1",
                    "--port",
                    str(port),
                ],
                env=os.environ | {"PREFECT_API_URL": f"{address}/api"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C must not stop it before the schedule is paused.
            )
            stack.callback(_stop, process)
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(f"{address}/api/health"):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise PensiunError(f"Prefect's server did not start. See {log}.")
                time.sleep(0.25)
        progress.info("Prefect's UI is at %s", address)
        yield


def _answers(url: str) -> bool:
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.HTTPError:
        return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(15)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
