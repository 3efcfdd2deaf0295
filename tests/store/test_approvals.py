"""Final runs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import pensiun

FINAL = "SELECT run_id, approved_by FROM runs WHERE is_final"
STORED = sorted((Path(__file__).parents[1] / "stored").glob("format-*"))


def finals():
    return pensiun.open_run().sql(FINAL).rows()


def test_a_final_run_is_what_its_name_means(cli, plan):
    sent = pensiun.value(plan("2025", "2024"))
    cli("catalog", "all.duckdb")
    assert finals() == []
    cli("approve", "intake", "--by", "O'Reviewer")
    trial = pensiun.value(plan("2025-12-31", '2024-12-31\ncurrency = "IDR"'))
    assert finals() == [(sent.id, "O'Reviewer")]
    with duckdb.connect("all.duckdb") as catalog:
        assert catalog.sql(FINAL).fetchall() == finals()
    assert pensiun.open_run("latest").id == trial.id
    said = cli("sql", "SELECT run_id FROM totals", "--run", "intake")
    assert (sent.id in said.out, f"newer draft exists: {trial.id}" in said.err) == (True, True)

    following = pensiun.value(plan(more='[prior]\nrun = "intake"\n'))
    assert following.manifest["prior_run"] == sent.id
    assert pensiun.open_run("intake").id == following.id
    assert trial.id not in cli("sql", "year_ends").out

    assert "--replace" in cli("approve", trial.id, "--by", "B", status=1).err
    assert following.id in cli("approve", trial.id, "--by", "B", "--replace", "wrong data").err
    assert finals() == [(trial.id, "B")]
    records = [json.loads(p.read_text()) for p in sorted(Path("valuations/approvals").iterdir())]
    assert [(r["run_id"], r["reason"]) for r in records] == [
        (sent.id, None),
        (trial.id, "wrong data"),
    ]
    cli("verify")


def test_what_cannot_be_approved(cli, plan):
    doubtful = pensiun.value(plan('amounts_per = "month"', 'amounts_per = "month"\nunused = []'))
    assert doubtful.tokens[0] in cli("approve", doubtful.id, "--by", "A", status=1).err
    run = pensiun.value(plan())
    assert "needs a name" in cli("approve", run.id, "--by", " ", status=1).err
    assert "no final run" in cli("approve", run.id, "--by", "A", "--replace", "x", status=1).err
    (run.path / "career.parquet").unlink()
    assert "career.parquet" in cli("approve", run.id, "--by", "A", status=1).err
    assert finals() == []


def test_people_who_approve_at_once_leave_one_final_run(plan):
    runs = [pensiun.value(plan("0.07", f"0.0{rate}")) for rate in range(4, 8)]
    command = [sys.executable, "-m", "pensiun", "approve", "--by", "A"]
    racing = [subprocess.Popen([*command, run.id]) for run in runs]
    winners = [run.id for run, process in zip(runs, racing, strict=True) if process.wait() == 0]
    assert len(winners) == 1
    assert finals() == [(winners[0], "A")]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: text.replace('"B"', '"C"')]
)
def test_a_damaged_record_neither_hides_a_final_run_nor_makes_two(cli, plan, damage):
    first, second = (pensiun.value(plan("0.07", rate)) for rate in ("0.06", "0.07"))
    cli("approve", first.id, "--by", "A")
    cli("approve", second.id, "--by", "B", "--replace", "why")
    earlier, record = sorted(Path("valuations/approvals").iterdir())
    record.write_text(damage(record.read_text()))
    assert "it is damaged" in cli("verify", status=1).out
    assert [run for run, _ in finals()] == [second.id]
    assert "is damaged" in cli("sql", "FROM totals", "--run", "intake").err
    cli("approve", first.id, "--by", "A", status=1)
    cli("approve", second.id, "--by", "B", "--replace", "the record was damaged")
    assert finals() == [(second.id, "B")]
    assert earlier.exists()


def test_a_final_run_that_has_gone_is_not_replaced_by_a_draft(cli, plan):
    run = pensiun.value(plan("0.07", "0.06"))
    cli("approve", run.id, "--by", "A")
    pensiun.value(plan())
    shutil.rmtree(run.path)
    assert "its run is missing" in cli("verify", status=1).out
    assert run.id in cli("report", "intake", "--out", "r.xlsx", status=1).err


@pytest.mark.parametrize("store", STORED, ids=lambda path: path.name)
def test_runs_of_released_formats_can_be_approved_studied_and_reported(cli, store):
    shutil.copytree(store, "valuations")
    run = pensiun.open_run()
    assert run.is_final == (run.manifest["format"] >= 3)
    cli("approve", run.id, "--by", "A", *["--replace", "again"] * run.is_final)
    assert finals() == [(run.id, "A")]
    found = json.loads(cli("study", run.id, "--years", "1", "--json").out)
    before = run.movements["prior_status"].count()
    assert 0 < sum(row["expected"] for row in found) < before
    for kind in ("accounting", "funding"):
        cli("report", "--out", "r.html", "--kind", kind, "--lang", "id,en")
    cli("verify")
