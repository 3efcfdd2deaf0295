"""Prefect servers: the user's own, a temporary one, or a lasting one for schedules."""

import pensiun.flows.privacy  # noqa: F401

# isort: split
import atexit
import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Any
from uuid import UUID

import httpx
from filelock import FileLock
from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings, temporary_settings

from pensiun.schemas.errors import refusal

progress = logging.getLogger("pensiun.prefect")

_START_SECONDS, _UI_PORT = 180, 4200
_RECORDING_SECONDS, _RECORDING_SECONDS_IF_STOPPED = 60, 3
_CREATE_NEW_PROCESS_GROUP = 0x200  # Windows's
_own_addresses: set[str] = set()


def await_recording(task_runs: Collection[UUID]) -> None:
    """A temporary server stops with the process, so it must first have recorded every task."""
    if (url := get_current_settings().api.url) and url not in _own_addresses:
        return
    is_stopped = not isinstance(sys.exception(), Exception | None)
    seconds = _RECORDING_SECONDS_IF_STOPPED if is_stopped else _RECORDING_SECONDS
    waiting, deadline = list(task_runs), time.monotonic() + seconds
    with get_client(sync_client=True) as client:
        while waiting and time.monotonic() < deadline:
            state = None
            with suppress(ObjectNotFound):
                state = client.read_task_run(waiting[-1]).state
            if state and state.is_final():
                waiting.pop()
            else:
                time.sleep(0.1)
    if waiting and not is_stopped:
        progress.warning("Prefect has not recorded %d task runs.", len(waiting))


def _require_access() -> None:
    url = get_current_settings().api.url
    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise refusal("no-prefect-server", url=url)
        try:
            client.read_flows(limit=1)  # Anyone may ask after a server's health.
        except httpx.HTTPStatusError as error:
            is_locked = error.response.status_code in (401, 403)
            cure = "Check that PREFECT_API_URL ends in /api"
            if is_locked:
                cure = "Set PREFECT_API_AUTH_STRING to user:password, or PREFECT_API_KEY"
            raise refusal(
                "prefect-refuses",
                url=url,
                status=error.response.status_code,
                reason=error.response.reason_phrase,
                cure=cure,
            ) from None


@contextmanager
def _using(is_lasting: bool) -> Iterator[None]:
    with temporary_settings({"api.url": get_current_settings().api.url or _started(is_lasting)}):
        _require_access()
        yield


def server() -> AbstractContextManager[None]:
    """The server in PREFECT_API_URL, or else a temporary one on loopback."""
    return _using(is_lasting=False)


def lasting_server() -> AbstractContextManager[None]:
    """The server in PREFECT_API_URL, or else one on loopback, with its scheduler and UI."""
    return _using(is_lasting=True)


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def apart_from_the_terminal(system: str = os.name) -> dict[str, Any]:
    """Ctrl-C must not reach the server, which has yet to record that the flow was stopped."""
    if system == "nt":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


@cache
def _started(is_lasting: bool) -> str:
    """Its API's address. It stops at exit, after Prefect has sent it the last logs and events."""
    progress.info(
        "Starting a Prefect server."
        if is_lasting
        else "Starting a temporary Prefect server; --direct does without one."
    )
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    log = home / ("pensiun-server.log" if is_lasting else "pensiun-temporary-server.log")
    # Two servers that start at once would both try to create Prefect's database.
    with FileLock(home / "pensiun-start.lock"), log.open("wb") as output:
        port = _free_port(_UI_PORT if is_lasting else 0)
        address = f"http://127.0.0.1:{port}"
        command = ["server", "start", "--host", "127.0.0.1", "--port", str(port)]
        command += [] if is_lasting else ["--no-ui", "--no-scheduler", "--no-late-runs"]
        process = subprocess.Popen(
            [sys.executable, "-m", "pensiun.flows.tethered", *command],
            env=os.environ | {"PREFECT_API_URL": f"{address}/api"},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            **apart_from_the_terminal(),
        )
        atexit.register(process.communicate)  # which closes its standard input, and waits
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(f"{address}/api/health"):
            if process.poll() is not None or time.monotonic() > deadline:
                raise refusal("prefect-did-not-start", log=log)
            time.sleep(0.1)
    if is_lasting:
        progress.info("Prefect's UI is at %s", address)
    _own_addresses.add(f"{address}/api")
    return f"{address}/api"


def _answers(url: str) -> bool:
    try:
        return httpx.get(url, trust_env=False, verify=False).is_success  # Plain HTTP, on loopback.
    except httpx.HTTPError:
        return False
