"""What file managers, colleagues, full disks and older releases do to a store."""

import resource
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest
from pytest import approx
from stores import reseal

import pensiun
from pensiun.flows.inputs.identity import model_files
from pensiun.store import files

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"
TOTAL = (
    "SELECT sum(actuarial_liability) AS owed FROM totals WHERE (scenario, method) = ('base', 'puc')"
)


def total_over_all(cli):
    output = cli("sql", TOTAL, "--run", "all", "--format", "csv")
    return float(output.out.split()[1]), output.err


def test_the_systems_own_files_are_no_damage(cli, plan):
    run = pensiun.value(plan("2025", "2024"))
    for name in (".DS_Store", "inputs/Thumbs.db", "desktop.ini", "inputs/tables/._1-tmi2019.csv"):
        (run.path / name).write_text("x")
    (run.path.parent / ".DS_Store").write_text("x")
    cli("verify")
    cli("rerun", run.id)
    cli("value", plan(more='[prior]\nrun = "intake"\n'), "--direct")
    (run.path / "notes.txt").write_text("x")
    assert "notes.txt). Remove that file" in cli("report", run.id, "--out", "r.xlsx", status=1).err


def test_sound_runs_are_served_and_the_others_named(cli, plan):
    sound, cut, sealed = (pensiun.value(plan("2025", year)) for year in ("2024", "2026", "2027"))
    shutil.copytree(sound.path, sound.path.with_name(f"{sound.id} - Copy"))
    (sound.path.parent / "New folder").mkdir()
    (cut.path / "totals.parquet").write_bytes(b"PAR1 and no more")
    (sealed.path / "manifest.json").write_text("{")
    others = ["- Copy", "New folder", cut.id, sealed.id]

    owed, said = total_over_all(cli)
    assert owed == sound.totals["actuarial_liability"][0]
    assert all(name in said for name in others)
    said = cli("catalog", "all.duckdb").err
    assert all(name in said for name in [*others, "Write it again"])
    with duckdb.connect("all.duckdb", read_only=True) as catalog:
        assert catalog.sql(TOTAL).fetchall() == [(owed,)]
    listed = cli("runs")
    assert listed.out.count(sound.id) == 1
    assert sealed.id in listed.err
    assert cli("verify", status=1).out.count("DAMAGED") == len(others)
    later = pensiun.value(plan(more='[prior]\nrun = "intake"\n'))
    assert later.manifest["prior_run"] == sound.id
    assert sealed.id in " ".join(later.warnings)


def test_kept_databases_are_in_the_format_of_duckdb_1(cli, plan):
    run = pensiun.value(plan())
    cli("catalog", "all.duckdb")
    for path in (run.path / "commutation.duckdb", Path("all.duckdb")):
        assert int.from_bytes(path.read_bytes()[12:20], "little") == 64  # as 0.9 to 1.1 write


@pytest.mark.parametrize(
    "command",
    [
        "report --out out.xlsx",
        "report --out out.docx",
        "explain 00102 --out out.xlsx",
        "sql 'FROM commutation' --out out.parquet",
        "sql 'FROM commutation' --out out.csv",
    ],
)
def test_a_full_disk_leaves_the_old_file_as_it_was(plan, command):
    pensiun.value(plan())
    arguments = shlex.split(command)
    Path(arguments[-1]).write_text("old")
    before = sorted(Path().iterdir())
    done = subprocess.run(
        [sys.executable, "-B", "-m", "pensiun", *arguments],  # The limit would cut a .pyc short.
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert "free space" in done.stderr
    assert Path(arguments[-1]).read_text() == "old"
    assert sorted(Path().iterdir()) == before


def test_a_rename_that_is_briefly_blocked_is_tried_again(plan, monkeypatch):
    refusals, rename = [PermissionError(13, "in use")] * 3, Path.rename

    def blocked(path, target):
        if refusals:
            raise refusals.pop()
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", blocked)
    monkeypatch.setattr(files, "_WAITS", (0, 0, 0))
    assert pensiun.value(plan()).is_new
    assert not refusals


def test_a_run_of_format_1_serves_as_a_prior_and_beside_new_runs(cli):
    shutil.copytree(FORMAT_1, "valuations")
    old = pensiun.open_run()
    cli("catalog", "all.duckdb")
    settings = old.settings | {"prior": {"run": old.id}, "valuation_date": "2026-12-31"}
    new = pensiun.value(settings, old.path / "inputs" / "census.csv")
    figures = [run.sql(TOTAL).item() for run in (old, new)]
    assert new.disclosures.filter(section="obligation", item="opening")["amount"][0] == approx(
        figures[0]
    )
    owed, said = total_over_all(cli)
    assert owed == approx(sum(figures))
    assert "left out" not in said
    query = "SELECT run_id, count(surplus) > 0 FROM funding GROUP BY ALL"
    with duckdb.connect("all.duckdb", read_only=True) as catalog:
        assert dict(catalog.sql(query).fetchall()) == {old.id: False, new.id: True}
        assert catalog.sql("SELECT DISTINCT run_id FROM journal").fetchall() == [(new.id,)]
    for run in (old, new):
        for kind in ("accounting", "funding"):
            cli("report", run.id, "--kind", kind, "--out", "r.html")
            assert f"{run.sql(TOTAL).item():,.0f}" in Path("r.html").read_text()


def test_a_correction_is_listed_and_hides_no_other_difference(cli):
    shutil.copytree(FORMAT_1, "valuations")
    run = pensiun.open_run()
    shown = cli("rerun", run.id).out
    assert "follow PSAK 219. Release 0.1.0 reproduces" in shown
    assert "current_service_cost" in shown

    is_closing = (pl.col("section") == "obligation") & (pl.col("item") == "closing")
    changed = run.disclosures.with_columns(pl.col("amount") * (1 + 1e-6 * is_closing))
    changed.write_parquet(run.path / "disclosures.parquet")
    reseal(run.path)
    assert "closing" in cli("rerun", run.id, status=1).out.partition("Corrected since")[0]


def test_the_models_digest_covers_every_module_that_a_valuation_loads(plan):
    script = (
        "import sys, pensiun; pensiun.value(sys.argv[1]); "
        "[print(m.__file__) for n, m in sys.modules.items() if n.startswith('pensiun.')]"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, plan()], capture_output=True, text=True, check=True
    )
    loaded = {
        Path(name).relative_to(Path(pensiun.__file__).parent).as_posix()
        for name in done.stdout.splitlines()
    }
    assert "transforms/model/ledger/book.py" in loaded
    assert loaded | {"sql/commutation.sql", "data/formulas.toml"} <= set(model_files())
