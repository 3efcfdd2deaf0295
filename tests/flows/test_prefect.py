"""The flows, on real Prefect servers and a real Dask cluster, all on loopback."""

import json
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest
from stores import STEPS, parquet_hashes

import pensiun
from pensiun.store.folders import Store

PENSIUN = [sys.executable, "-m", "pensiun"]
QUIET = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")
SECRET_ID, SECRET_PAY = "RAHASIA-77", "13579246"


@pytest.fixture(autouse=True)
def prefect_home(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))


def recorded(query):
    with closing(sqlite3.connect("prefect/prefect.db", timeout=30)) as database:
        return database.execute(query).fetchall()


def assert_no_secret_was_recorded():
    stored = b"".join(path.read_bytes() for path in Path("prefect").glob("prefect.db*"))
    assert b"pensiun" in stored
    for secret in (SECRET_ID, SECRET_PAY, str(12 * int(SECRET_PAY))):
        assert secret.encode() not in stored


def secret_census(name, born="1975-08-17"):
    Path(name).write_text(
        f"member_id,sex,birth_date,entry_date,salary\n{SECRET_ID},M,{born},2000-03-01,{SECRET_PAY}\n"
    )


def run_pensiun(*arguments):
    done = subprocess.run(
        [*PENSIUN, *map(str, arguments)], capture_output=True, text=True, check=False, timeout=600
    )
    assert "Traceback" not in done.stderr
    return done


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def background(log, *command, stop=signal.SIGKILL):
    with Path(log).open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
        try:
            yield process
        finally:
            process.send_signal(stop)
            try:
                process.wait(60)
            finally:
                process.kill()


def processes():
    """Those that were started for this test, found by its own PREFECT_HOME."""
    found, home = [], f"PREFECT_HOME={os.environ['PREFECT_HOME']}\0".encode()
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            found += [path.parent.name] * (home in path.read_bytes())
    return found


def said(log, words):
    return wait_for(lambda: words in Path(log).read_text())


def test_the_flow_on_a_temporary_server_behind_a_proxy(plan, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    for name in ("http_proxy", "HTTP_PROXY"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{free_port()}")
    secret_census("clean.csv")
    done = run_pensiun("value", plan(), "--json")
    assert done.returncode == 0, done.stderr
    run = pensiun.open_run(json.loads(done.stdout)["run_id"])
    assert parquet_hashes(run.path) == parquet_hashes(pensiun.value(plan(), store="direct").path)
    assert recorded("SELECT id, state_type FROM flow_run") == [
        (run.manifest["prefect_flow_run"], "COMPLETED")
    ]
    assert recorded("SELECT name, state_type FROM task_run ORDER BY start_time") == [
        (name, "COMPLETED") for name in STEPS
    ]
    ((artifact,),) = recorded("SELECT data FROM artifact")
    assert repr(run.totals["actuarial_liability"][0]) in artifact
    assert_no_secret_was_recorded()


@ON_LINUX
def test_ctrl_c_marks_the_flow_run_and_no_server_outlives_a_kill(cli):
    cli("init", "x", "--example", "pension-fund")
    command = [*PENSIUN, "value", "x/valuation.toml"]
    with background("stopped.log", *command) as valuing:
        said("stopped.log", "[4/7]")
        os.killpg(valuing.pid, signal.SIGINT)  # as a terminal does
        assert valuing.wait(60) == 1
    assert Path("stopped.log").read_text().endswith("Interrupted.\n")
    assert recorded("SELECT state_type FROM flow_run") == [("CRASHED",)]
    assert not processes()
    with background("killed.log", *command):
        said("killed.log", "[2/7]")
        assert len(processes()) > 1
    wait_for(lambda: not processes())
    assert not Store().runs()


@ON_LINUX
def test_ctrl_c_marks_a_flow_that_python_called(cli):
    cli("init", "x", "--example", "pension-fund")
    script = (
        "import logging; from pensiun.flows.valuation import valuation_flow\n"
        "logging.getLogger('pensiun').addHandler(logging.StreamHandler())\n"
        "logging.getLogger('pensiun').setLevel('INFO')\n"
        "try: valuation_flow('x/valuation.toml')\n"
        "except KeyboardInterrupt: print('stopped')"
    )
    with background("stopped.log", sys.executable, "-c", script) as valuing:
        said("stopped.log", "[4/7]")
        os.killpg(valuing.pid, signal.SIGINT)
        assert valuing.wait(60) == 0
    assert "stopped" in Path("stopped.log").read_text().split()
    assert recorded("SELECT state_type FROM flow_run") == [("CRASHED",)]
    assert not processes()


def test_ctrl_c_is_still_seen_when_a_librarys_clean_up_fails(cli, plan, monkeypatch):
    from pensiun.flows.privacy import discreetly

    def fails_while_stopping(*_):
        try:
            raise KeyboardInterrupt
        finally:
            raise ValueError("Task run is not set")

    with pytest.raises(KeyboardInterrupt):
        discreetly(fails_while_stopping)
    monkeypatch.setattr("pensiun.cli.valuing.run_steps", fails_while_stopping)
    assert cli("value", plan(), "--direct", status=1).err == "Interrupted.\n"


def test_a_server_that_wants_a_password(plan, monkeypatch):
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "admin:rahasia")
    done = run_pensiun("value", plan())
    assert done.returncode == 1
    assert "401, Unauthorized. Set PREFECT_API_AUTH_STRING" in done.stderr


def test_what_windows_does_differently(monkeypatch):
    from pensiun.flows import privacy, servers

    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(privacy, "getproxies", lambda: {"https": "http://from-the-registry:8080"})
    privacy.keep_loopback_from_proxies()
    assert os.environ["HTTPS_PROXY"] == "http://from-the-registry:8080"
    assert "127.0.0.1" in os.environ["NO_PROXY"].split(",")
    assert servers.apart_from_the_terminal("nt") == {"creationflags": 512}


def test_a_server_that_does_not_answer(plan, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    done = run_pensiun("value", plan())
    assert done.returncode == 1
    assert "No Prefect server answers" in done.stderr


def test_several_plans_carry_on_past_a_failure(plan):
    secret_census("bad.csv", born="1975-02-30")
    configs = [
        plan(more='[prior]\nrun = "intake"\n', name="now.toml"),
        plan("clean.csv", "bad.csv", name="bad.toml"),
        plan("2025", "2024", name="before.toml"),
    ]
    done = run_pensiun("value", *configs)
    assert done.returncode == 1
    assert [line.split()[1] for line in done.stdout.splitlines()[2:]] == [
        "valued",
        "failed",
        "valued",
    ]
    assert SECRET_ID in done.stderr
    assert done.stderr.count("Starting a temporary") == 1
    states = recorded("SELECT state_type, count(*) FROM task_run GROUP BY 1 ORDER BY 1")
    assert states == [("COMPLETED", 2 * (len(STEPS) + 1) + 1), ("FAILED", 2)]
    assert_no_secret_was_recorded()


@pytest.mark.parametrize(
    ("moment", "zone", "year"),
    [
        ("2025-12-31T17:30", "Asia/Jakarta", 2025),
        ("2025-12-31T17:30", "UTC", 2024),
        ("2026-07-01T00:00", "UTC", 2025),
    ],
)
def test_a_scheduled_run_values_the_last_year_end(moment, zone, year):
    from pensiun.flows.schedule import year_end_before

    assert year_end_before(datetime.fromisoformat(moment).replace(tzinfo=UTC), zone) == date(
        year, 12, 31
    )


def test_a_schedule_fires_and_waits_for_a_late_census(plan):
    year = datetime.now(UTC).year - 1
    configs = [
        plan("clean.csv", f"{name}-{{year}}.csv", name=f"{name}.toml")
        for name in ("bad", "late", "good")
    ]
    secret_census(f"good-{year}.csv")
    secret_census(f"bad-{year}.csv", born="1975-02-30")
    with background(
        "serve.log", *PENSIUN, "serve", *configs, "--cron", "* * * * *", stop=signal.SIGHUP
    ) as serving:
        wait_for(lambda: Store().runs() or serving.poll() is not None)
        assert pensiun.open_run().manifest["valuation_date"] == f"{year}-12-31"
        address = re.search(r"UI is at (\S+)", Path("serve.log").read_text())[1]
        assert "<html" in httpx.get(address, follow_redirects=True, trust_env=False).text.lower()
        wait_for(lambda: recorded("SELECT 1 FROM task_run_state WHERE name = 'AwaitingRetry'"))
        secret_census("arriving.csv", born="1976-01-01")
        Path("arriving.csv").rename(f"late-{year}.csv")
        failed = wait_for(
            lambda: recorded("SELECT message FROM flow_run_state WHERE type = 'FAILED'")
        )
        assert "1 of 3 plans failed" in failed[0][0]
        assert "birth_date is not a date: 1" in failed[0][0]
        assert len(Store().runs()) == 2
        assert recorded("SELECT max(run_count) FROM task_run WHERE name LIKE '%bad.toml'") == [(1,)]
    assert serving.returncode == 0
    assert "Traceback" not in Path("serve.log").read_text()
    with pytest.raises(httpx.ConnectError):
        httpx.get(address, trust_env=False)
    assert_no_secret_was_recorded()


def test_only_a_year_end_that_was_being_served_is_caught_up(plan):
    from pensiun.flows.catch_up import missed

    def at(day):
        return datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Asia/Jakarta"))

    config, cron = plan(), "0 6 15 1,7 *"
    assert not missed([config], Store(), cron, at("2025-08-01"))
    assert not missed([config], Store(), cron, at("2026-01-15T05:59"))
    assert missed([config], Store(), cron, at("2026-09-01")) == {at("2026-01-15T06:00"): [config]}
    assert not missed([plan(name="new.toml")], Store(), cron, at("2026-09-01"))
    pensiun.value(config)
    assert list(missed([config], Store(), cron, at("2027-02-01"))) == [at("2027-01-15T06:00")]


@ON_LINUX
def test_serve_catches_up_and_a_late_census_holds_up_no_other_plan(plan):
    from pensiun.flows.catch_up import served_since

    year = datetime.now(UTC).year - 1
    late = plan("clean.csv", "late-{year}.csv", name="late.toml")
    late.rename("house.toml")
    late.write_text(f'extends = "house.toml"\nname = "late"\nvaluation_date = {year}-12-31')
    pensiun.value(plan(), valuation_date=date(year - 1, 12, 31))
    configs = [late, plan(more='[prior]\nrun = "intake"\n', name="other.toml")]
    for config in configs:
        served_since(config, Store(), datetime(year, 6, 1, tzinfo=UTC))
    command = [*PENSIUN, "serve", *configs, "--cron", "0 0 1 1 *"]
    with background("serve.log", *command, stop=signal.SIGHUP):
        said("serve.log", f"Catching up on {year}-12-31")
        said(
            "serve.log",
            f"late.toml is waiting for its census: {late.with_name(f'late-{year}.csv')}",
        )
        wait_for(lambda: len(Store().runs()) == 2)
        assert pensiun.open_run().manifest["valuation_date"] == f"{year}-12-31"
    wait_for(lambda: not processes())
    ((state,),) = recorded("SELECT state_type FROM flow_run WHERE state_type <> 'SCHEDULED'")
    assert state in ("CANCELLED", "CRASHED")


def test_a_dask_scheduler_with_no_workers(monkeypatch):
    from pensiun.flows import portfolio

    monkeypatch.setattr(portfolio, "_WORKER_SECONDS", 0.5)
    address = f"tcp://127.0.0.1:{free_port()}"
    with background(
        "scheduler.log", sys.executable, "-m", "dask", "scheduler", "--host", address, *QUIET
    ):
        said("scheduler.log", "Scheduler at")
        with pytest.raises(pensiun.PensiunError, match="has no workers"):
            portfolio.task_runner(address)


@ON_LINUX
def test_dask_gives_the_same_runs_though_a_worker_is_killed(plan):
    configs = [plan(name="house.toml").with_name(f"{rate}.toml") for rate in range(3, 9)]
    for config in configs:
        head = 'extends = "house.toml"\nname = "intake"\nvaluation_date = 2025-12-31'
        config.write_text(f"{head}\nassumptions.interest = 0.0{config.stem}")
    local = {
        run.id: parquet_hashes(run.path)
        for run in (pensiun.value(config, store="local") for config in configs)
    }
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    worker = [
        *dask,
        "worker",
        address,
        "--host",
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
        *QUIET,
    ]

    def drafting(process):
        with suppress(FileNotFoundError):  # A file may be closed while we look.
            links = Path(f"/proc/{process.pid}/fd").iterdir()
            return any("/staging/" in str(link.readlink()) for link in links)

    with (
        background("scheduler.log", *dask, "scheduler", "--host", address, *QUIET),
        background("first.log", *worker) as first,
        background("second.log", *worker) as second,
    ):
        wait_for(lambda: Path("scheduler.log").read_text().count("Register worker") >= 2)
        with background("value.log", *PENSIUN, "value", *configs, "--dask", address) as valuing:
            busy = wait_for(lambda: [process for process in (first, second) if drafting(process)])
            busy[0].kill()
            assert valuing.wait(300) == 0, Path("value.log").read_text()
    assert {run.name: parquet_hashes(run) for run in Store().runs()} == local
    assert "Traceback" not in Path("value.log").read_text()
    assert not list(Path("valuations/staging").iterdir())
