"""The flows, on real Prefect servers and a real Dask cluster, all on loopback."""

import json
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

import httpx
import pytest
from stores import STEPS, parquet_hashes

import pensiun
from pensiun.store.folders import Store

PENSIUN = [sys.executable, "-m", "pensiun"]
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
        process = subprocess.Popen(command, stdout=output, stderr=output)
        try:
            yield process
        finally:
            process.send_signal(stop)
            try:
                process.wait(60)
            finally:
                process.kill()


def test_the_flow_on_a_temporary_server(plan):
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
        "serve.log", *PENSIUN, "serve", *configs, "--cron", "* * * * *", stop=signal.SIGTERM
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


@pytest.mark.skipif(sys.platform != "linux", reason="finds the busy worker through /proc")
def test_dask_gives_the_same_runs_though_a_worker_is_killed(plan):
    configs = [plan("0.07", f"0.0{rate}", name=f"{rate}.toml") for rate in range(3, 9)]
    local = {
        run.id: parquet_hashes(run.path)
        for run in (pensiun.value(config, store="local") for config in configs)
    }
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        *dask,
        "worker",
        address,
        "--host",
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
        *quiet,
    ]

    def drafting(process):
        with suppress(FileNotFoundError):  # A file may be closed while we look.
            links = Path(f"/proc/{process.pid}/fd").iterdir()
            return any("/staging/" in str(link.readlink()) for link in links)

    with (
        background("scheduler.log", *dask, "scheduler", "--host", address, *quiet),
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
