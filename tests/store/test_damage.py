"""No answer comes from a damaged run, and nothing is left behind."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import pensiun
from pensiun.store import commutation, files
from pensiun.store.folders import without_long_prefix

SUM = "SELECT sum(actuarial_liability) FROM results"


def zero_eight_bytes(path):
    content = bytearray(path.read_bytes())
    at = next(i for i in range(len(content) // 4, len(content)) if any(content[i : i + 8]))
    content[at : at + 8] = bytes(8)
    path.write_bytes(content)


def test_changed_bytes_are_never_summed(cli, plan):
    sound, run = pensiun.value(plan("0.07", "0.06")), pensiun.value(plan())
    zero_eight_bytes(run.path / "results.parquet")
    for command in (["sql", SUM], ["diff", sound.id, run.id], ["explain", "00101"]):
        assert "pensiun verify" in cli(*command, status=1).err
    for read in (lambda: run.results, lambda: run.sql(SUM)):
        with pytest.raises(pensiun.PensiunError, match=r"results\.parquet"):
            read()
    assert len(run.totals) == 1
    assert "pensiun verify" in cli("catalog", "all.duckdb").err
    with duckdb.connect("all.duckdb") as catalog:
        assert catalog.sql("SELECT DISTINCT run_id FROM results").fetchall() == [(sound.id,)]


def test_changed_settings_are_not_believed(plan):
    settings = pensiun.value(plan()).path / "inputs" / "config.json"
    settings.write_text(settings.read_text().replace("0.07", "0.08"))
    with pytest.raises(pensiun.PensiunError, match=r"config\.json"):
        pensiun.open_run().settings  # noqa: B018


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("results.parquet", "SELECT count(*) FROM results"),
        ("totals.parquet", "SELECT sum(pvfb) FROM totals WHERE scenario = 'base'"),
        ("survivors.parquet", "SELECT count(*) FROM commutation"),
        ("manifest.json", "SELECT count(*) FROM runs"),
    ],
)
def test_an_earlier_catalog_fails_when_a_file_has_gone(cli, plan, name, query):
    run = pensiun.value(plan())
    cli("catalog", "all.duckdb")
    pensiun.value(plan("0.07", "0.06"))
    with duckdb.connect("all.duckdb") as catalog:
        assert catalog.sql(query).fetchall()[0][0] > 1
        (run.path / name).unlink()
        with pytest.raises(duckdb.Error, match=f"{run.id} has lost {name}"):
            catalog.sql(query).fetchall()


def test_last_years_run_does_not_stand_in_for_one_that_is_cut(cli, plan):
    other = pensiun.value(plan('"intake"', '"other"'))
    earlier, newest = pensiun.value(plan("2025", "2024")), pensiun.value(plan())
    (newest.path / "manifest.json").write_text('{"format": 3, "run_')
    for name in ("intake", "latest"):
        assert newest.id in cli("report", name, "--out", "r.xlsx", status=1).err
    assert not Path("r.xlsx").exists()
    assert (pensiun.open_run(earlier.id).id, pensiun.open_run("other").id) == (earlier.id, other.id)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_charts_under_a_limit_on_address_space(plan):
    import resource

    pensiun.value(plan())
    done = subprocess.run(
        [sys.executable, "-m", "pensiun", "report", "--out", "r.docx"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.startswith("Error: The charts cannot be drawn under this limit")
    assert len(done.stderr.splitlines()) == 2


def test_ctrl_c_inside_duckdb_has_no_traceback(cli, plan, monkeypatch):
    def interrupted(*_):
        raise RuntimeError("Query interrupted")

    monkeypatch.setattr(commutation, "keep", interrupted)
    assert cli("value", plan(), "--direct", status=1).err.endswith("Interrupted.\n")


@pytest.mark.skipif(os.name != "posix", reason="kills a process")
def test_the_next_report_clears_what_a_killed_one_left(cli, plan, monkeypatch, tmp_path):
    pensiun.value(plan())
    for folder in ("temporary", "out"):
        Path(folder).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    script = (
        "import os; from pathlib import Path; from pensiun.reports.sheets import Book\n"
        "from pensiun.store.files import whole_file\n"
        "with Book(Path('out/a.xlsx')) as book, whole_file(Path('out/b')) as draft:\n"
        "    book.plain_sheet('Pay', [9]); draft.write_text('x'); os.kill(os.getpid(), 9)"
    )
    killed = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"TMPDIR": "temporary"}
    )
    assert killed.returncode == -signal.SIGKILL
    assert all(any(Path(folder).iterdir()) for folder in ("temporary", "out"))
    with files.scratch(Path("out")) as in_use:
        cli("report", "--out", "out/r.xlsx")
        assert in_use.exists()
    assert [path.name for folder in ("temporary", "out") for path in Path(folder).iterdir()] == [
        "r.xlsx"
    ]


def test_init_on_a_full_disk_can_be_tried_again(cli, monkeypatch):
    room = iter([True])

    def flush(path):
        if not next(room, False):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(files, "flush", flush)
        assert "No space left" in cli("init", "x", status=1).err
    assert not any(Path("x").iterdir())
    cli("init", "x")


def test_an_output_that_is_open_is_to_be_closed(cli, plan, monkeypatch):
    def held(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    pensiun.value(plan())
    monkeypatch.setattr(files, "_WAITS", ())
    monkeypatch.setattr(Path, "replace", held)
    assert "open in Excel or Word. Close it" in cli("report", "--out", "r.xlsx", status=1).err


def test_the_prefix_of_a_long_path_on_windows():
    assert without_long_prefix(r"\\?\C:\Dana Pensiun") == r"C:\Dana Pensiun"
    assert without_long_prefix(r"\\?\UNC\server\share") == r"\\server\share"
    assert without_long_prefix("what?") == "what?"
