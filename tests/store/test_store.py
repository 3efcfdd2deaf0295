"""Runs are repeatable, and survive kills, full disks and each other."""

import errno
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import duckdb
import pytest
from polars.testing import assert_frame_equal
from stores import STEPS, parquet_hashes

import pensiun
from pensiun import PensiunError
from pensiun.flows import steps
from pensiun.flows.inputs.files import Request
from pensiun.store.folders import Store
from pensiun.store.manifest import damage
from pensiun.store.parquet import ViewWriter

VALUE = [sys.executable, "-B", "-m", "pensiun", "value", "--direct", "--json"]


def test_the_same_inputs_are_the_same_run(cli, plan):
    config = plan()
    first = pensiun.value(config)
    before = {
        path: (path.stat().st_mtime_ns, path.read_bytes()) for path in first.path.rglob("*.*")
    }
    other = pensiun.value(plan("0.07", "0.06", name="other.toml"))
    assert pensiun.open_run().id == other.id != first.id

    Path("elsewhere").mkdir()
    shutil.copy("clean.csv", "elsewhere/renamed.csv")
    Path("elsewhere/v.toml").write_text(
        "# A remark.\n" + config.read_text().replace("clean.csv", "renamed.csv")
    )
    assert "already valued" in cli("value", "elsewhere/v.toml", "--direct").err
    assert (
        pensiun.open_run().id
        == pensiun.open_run("intake").id
        == pensiun.open_run(first.id[:6]).id
        == first.id
    )
    assert before == {
        path: (path.stat().st_mtime_ns, path.read_bytes()) for path in first.path.rglob("*.*")
    }

    assert (first.path / "inputs/valuation.toml").read_bytes() == config.read_bytes()
    assert (first.path / "inputs/census.csv").read_bytes() == Path("clean.csv").read_bytes()
    assert first.settings["assumptions"]["mortality_in_service"] == "tmi2019"
    assert {"polars", "duckdb", "pensiun"} < set(first.manifest["versions"])
    Path("clean.csv").write_text(Path("clean.csv").read_text().replace("12500000", "12500001"))
    assert pensiun.value(config).id != first.id


def test_parquet_is_the_same_at_any_thread_count(cli):
    cli("init", "fund", "--example", "pension-fund")
    for name in ("valuation.toml", "valuation-2025.toml"):
        config = Path("fund", name)
        config.write_text(config.read_text().replace("sensitivities = true", "career = true"))
    found = []
    for threads in ("1", "5"):
        command = [*VALUE, "fund/valuation.toml", "fund/valuation-2025.toml", "--store", threads]
        done = subprocess.run(
            command,
            env=os.environ | {"POLARS_MAX_THREADS": threads},
            capture_output=True,
            check=True,
        )
        runs = [json.loads(line) for line in done.stdout.splitlines()]
        found.append({run["run_id"]: parquet_hashes(run["path"]) for run in runs})
    assert len(found[0]) == 2
    assert found[0] == found[1]
    cli("verify", "--store", "5")


KILLED = """
import os, signal, sys
from datetime import date
from pathlib import Path
from pensiun.flows import steps
from pensiun.flows.inputs.files import Request

def die(*arguments):
    os.kill(os.getpid(), signal.SIGKILL)

def perform(name, step, folder):
    if name == sys.argv[1] == "store run":
        Path.rename = die
    result = step(folder)
    return die() if name == sys.argv[1] else result

steps.run_steps(Request(Path("other.toml"), Path("valuations").absolute()), perform)
"""


def test_a_kill_at_any_step_leaves_no_half_run(plan):
    earlier, config = pensiun.value(plan()), plan("0.07", "0.06", name="other.toml")
    for step in STEPS:
        assert (
            subprocess.run([sys.executable, "-c", KILLED, step], check=False).returncode
            == -signal.SIGKILL
        )
        assert earlier.runs["run_id"].to_list() == [pensiun.open_run().id] == [earlier.id]
        assert len([path for path in Path("valuations/staging").iterdir() if path.is_dir()]) == 1
    run = pensiun.value(config)
    assert not [*damage(earlier.path), *damage(run.path), *Path("valuations/staging").iterdir()]


@pytest.mark.parametrize("most_bytes", [100, 60_000, 400_000, 1_500_000, 8_000_000])
def test_a_full_disk_leaves_no_half_run(cli, plan, most_bytes):
    """The kernel refuses writes past a size, as it does on a full disk."""
    earlier = pensiun.value(plan())
    if most_bytes == 60_000:
        config = plan("0.07", "0.06")
    else:
        cli("init", "big", "--example", "synthetic")
        config = Path("big/valuation.toml")
        config.write_text(config.read_text() + "[output]\ncareer = true\n")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    done = subprocess.run(
        [*VALUE, config], preexec_fn=limit, capture_output=True, text=True, check=False, timeout=120
    )
    assert done.returncode == 1
    assert "No run was stored" in done.stderr
    assert "Traceback" not in done.stderr
    assert Store().runs() == [earlier.path]
    assert pensiun.value(config).is_new
    assert not [*damage(earlier.path), *Path("valuations/staging").iterdir()]


def test_a_file_that_fails_in_the_background_stops_the_run(plan, monkeypatch):
    finish = ViewWriter.finish

    def finish_unless_members(writer):
        if writer._view == "members":
            raise OSError(errno.ENOSPC, "No space left on device")
        finish(writer)

    monkeypatch.setattr(ViewWriter, "finish", finish_unless_members)
    with pytest.raises(PensiunError, match="No run was stored"):
        pensiun.value(plan())
    assert not [*Store().runs(), *Path("valuations/staging").iterdir()]


def test_four_at_once_while_the_catalog_is_open(cli, plan):
    pensiun.value(plan())
    cli("catalog", "catalog.duckdb")
    configs = [
        plan("0.07", rate, name=f"{n}.toml")
        for n, rate in enumerate(["0.04", "0.05", "0.06", "0.06"])
    ]
    with duckdb.connect("catalog.duckdb", read_only=True) as reader:
        started = [subprocess.Popen([*VALUE, config], stdout=subprocess.PIPE) for config in configs]
        ids = [json.loads(process.communicate()[0])["run_id"] for process in started]
        assert [process.returncode for process in started] == [0] * 4
        assert ids[2] == ids[3]
        assert reader.execute(
            "SELECT count(*) FROM totals JOIN runs USING (run_id)"
        ).fetchall() == [(4,)]
    assert cli("verify").out.count("intact") == 4


def test_a_census_replaced_in_mid_run_is_not_the_one_valued(plan):
    config, original = plan(), Path("clean.csv").read_bytes()
    expected = pensiun.value(config, store="other")

    def perform(name, step, folder):
        result = step(folder)
        Path("clean.csv").write_bytes(original.replace(b"12500000", b"99000000"))
        return result

    run = steps.run_steps(Request(config, Store().path), perform)
    assert (run.path / "inputs/census.csv").read_bytes() == original
    assert parquet_hashes(run.path) == parquet_hashes(expected.path)


def test_a_store_can_be_moved_to_any_path(cli, plan):
    run, odd = pensiun.value(plan()), "it's [a] {b}*=; ü"
    total = run.totals["pvfb"][0]
    Path("valuations").rename(odd)
    assert pensiun.value(plan("0.07", "0.06"), store=odd).totals["pvfb"][0] > total
    output = cli(
        "sql",
        "SELECT pvfb FROM totals JOIN runs USING (run_id)",
        "--run",
        run.id,
        "--store",
        odd,
        "--format",
        "json",
    ).out
    assert json.loads(output) == [{"pvfb": total}]
    assert "identical" in cli("--store", odd, "rerun", run.id).out
    cli("catalog", "all.duckdb", "--store", odd)
    with duckdb.connect("all.duckdb") as reader:
        assert reader.execute("SELECT count(*) FROM members").fetchall() == [(10,)]


def test_verify_names_what_is_changed_missing_or_added(cli, plan):
    run = pensiun.value(plan())
    (run.path / "results.parquet").write_bytes(b"x")
    (run.path / "career.parquet").unlink()
    (run.path / "inputs/note.txt").touch()
    manifest = run.path / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"intake"', '"other"'))
    report = cli("verify", status=1).out
    for line in (
        "changed: results.parquet",
        "missing: career.parquet",
        "added: inputs/note.txt",
        "changed: manifest.json",
    ):
        assert line in report
    assert "verify" in cli("sql", "FROM results", status=1).err
    assert "damaged" in cli("value", plan(), "--direct", status=1).err


def test_a_newer_format_is_not_guessed_at(plan):
    manifest = pensiun.value(plan()).path / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format": 3', '"format": 4'))
    with pytest.raises(PensiunError, match="Upgrade"):
        pensiun.open_run()


def test_only_our_own_debris_is_cleared(plan):
    own = [Path("staging", name, "members.csv") for name in ("data", "2025", "backup")]
    for path in own:
        path.parent.mkdir(parents=True)
        path.write_text("kept")
    pensiun.value(plan(), store=".")
    assert [path.read_text() for path in own] == ["kept"] * 3


def test_findings_cannot_be_written_over_a_stored_file(cli, plan):
    run = pensiun.value(plan())
    assert (
        "never change"
        in cli("check", plan(), "--out", run.path / "inputs/census.csv", status=1).err
    )
    assert not list(damage(run.path))


def test_a_prior_run_that_was_copied_without_its_empty_folders(plan):
    no_tables = ('"tmi2019"', '"none"\nannuity_factor = 10')
    earlier = pensiun.value(plan(*no_tables), valuation_date=date(2024, 12, 31))
    (earlier.path / "inputs/tables").rmdir()
    run = pensiun.value(plan(*no_tables, more='[prior]\nrun = "intake"\n'))
    assert run.manifest["prior_run"] == earlier.id


def test_the_commutation_tables_are_stored_once(cli):
    cli("init", "client", "--example", "psak219")
    run = pensiun.value("client/valuation.toml")
    assert sum(path.stat().st_size for path in run.path.rglob("*")) < 3e6
    with duckdb.connect(run.path / "commutation.duckdb", read_only=True) as database:
        kept = database.sql("FROM commutation").pl()
    assert kept["valuation_age"].n_unique() > 30
    assert_frame_equal(kept, run.commutation.drop("run_id"), rel_tol=1e-13)
    assert_frame_equal(kept, run.sql("SELECT * EXCLUDE (run_id) FROM commutation"), rel_tol=1e-13)
