"""The commands and the Python API, used as the docs describe them."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

import pensiun
from pensiun import data
from pensiun.cli.terminal import command_line
from pensiun.data import EXAMPLES
from pensiun.schemas.config import Config
from pensiun.schemas.views import VIEWS

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("example", EXAMPLES)
def test_each_example_checks_as_it_is_written(cli, example):
    cli("init", "x", "--example", example)
    assert "0 rejected" in cli("check", min(Path("x").rglob("valuation.toml"))).out
    assert not Path("valuations").exists()
    assert "already exists" in cli("init", "x", "--example", example, status=1).err


def test_value_prints_the_published_totals(cli, monkeypatch):
    published = pensiun.value(ROOT / "tests/published/candraningtyas/valuation.toml", store="other")
    monkeypatch.setenv("PENSIUN_DIRECT", "1")
    monkeypatch.setenv("PENSIUN_STORE", "kept")
    cli("init", "x")
    output = cli("value", "x/valuation.toml")
    assert all(f"{amount:,.0f}" in output.out for amount in published.totals["actuarial_liability"])
    assert "value members" in output.err
    facts = json.loads(cli("value", "x/valuation.toml", "--json", "--date", "2021-12-31").out)
    assert Path(facts["path"]) == Path("kept/runs", facts["run_id"]).absolute()
    assert re.search(
        rf"{facts['run_id']} +pelindo +2021-12-31 .* 10 +0 +0 +latest", cli("runs").out
    )


def test_value_prints_the_funding_position_only_with_a_fund(cli, plan):
    assert "Funding position" not in cli("value", plan(), "--direct").out
    printed = cli("value", plan(more="[fund]\nassets = 5e8\n"), "--direct").out
    position = printed[printed.index("Funding position: assets 500,000,000,") :]
    lines = {line.split()[0]: line.split() for line in position.splitlines() if line}
    for row in pensiun.open_run().funding.to_dicts():
        liability = row["funding_liability"]
        expected = [f"{liability:,.0f}", f"{5e8 / liability:.1%}", str(row["funding_level"])]
        assert lines[row["method"]][1:4] == expected


def test_many_plans_directly_with_last_year_first(cli):
    cli("init", "x", "--example", "psak219")
    output = cli(
        "value",
        "x/*-2025.toml",
        "gone.toml",
        "x/valuation.toml",
        "--direct",
        "--json",
        status=1,
    )
    later, failed, earlier = map(json.loads, output.out.splitlines())
    assert pensiun.open_run(later["run_id"]).manifest["prior_run"] == earlier["run_id"]
    assert "gone.toml does not exist" in failed["error"]


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("", 2, "COMMAND"),
        ("value a b --census c", 2, "one CONFIG"),
        ("value a --date 31/12/2025", 2, "2025-12-31"),
        ("value . --direct", 1, "Check the path"),
        ("sql methods", 1, "holds no runs"),
        ("tables tmi", 1, "tmi2019"),
        ("report --out a.pdf", 1, ".docx, .html or .xlsx"),
        ("report --out a.html --template b.docx", 1, "for a Word report"),
        ("value nothing/*.toml", 1, "no file matches"),
        ("serve a --cron daily", 1, "--cron"),
        ("serve a --cron x --timezone Jakarta", 1, "Asia/Jakarta"),
    ],
)
def test_wrong_use(cli, arguments, status, said):
    assert said in cli(*arguments.split(), status=status).err


def test_tables_name_their_sources(cli):
    assert "50013" in cli("tables").out
    assert re.search(r"\n0 +0.00524 +0.00266", cli("tables", "tmi2019").out)


def test_the_api_takes_config_objects_and_data_frames(plan):
    expected = pensiun.value(plan()).results["pvfb"].to_list()
    config = pensiun.Config(**tomllib.loads(plan().read_text()))
    frame = pl.read_csv("clean.csv", try_parse_dates=True)
    typed = frame.with_columns(
        pl.col("birth_date").cast(pl.Datetime), pl.col("salary").cast(pl.Decimal(18, 3))
    )
    frame.write_parquet("clean.parquet")
    for census in (
        None,
        frame,
        frame.lazy(),
        typed,
        frame.to_arrow(),
        pa.table(frame).to_reader(),
        Path("clean.parquet"),
    ):
        run = pensiun.value(config, census)
        assert run.results["pvfb"].to_list() == expected
    assert run.sql("SELECT sum(pvfb) FROM results WHERE method = ?", "puc").item() == approx(
        sum(expected)
    )
    for view, layout in VIEWS.items():
        assert getattr(run, view).columns[: len(layout.columns) + 1] == ["run_id", *layout.columns]
    assert run.results.select(pl.col(pl.String)).columns == [
        "run_id",
        "scenario",
        "method",
        "member_id",
    ]
    assert pq.read_table(run.path / "results.parquet")["method"].to_pylist() == ["puc"] * 5
    with pytest.raises(pensiun.PensiunError, match="data frame"):
        pensiun.value(config, 42)


def test_help_and_direct_runs_do_not_import_what_they_do_not_need(plan):
    def imported(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "pensiun", *arguments]
        lines = subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stderr.splitlines()
        return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}

    assert not imported("--help") & {"polars", "duckdb", "pydantic", "prefect"}
    assert imported("value", plan(), "--direct") & {"polars", "prefect", "altair"} == {"polars"}


def test_the_wheel_holds_one_package_that_works_by_itself(tmp_path):
    skipped = shutil.ignore_patterns(
        ".*", "build", "demo", "valuations", "tests", "*.egg-info", "__pycache__"
    )
    shutil.copytree(ROOT, "source", ignore=skipped)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "source"],
        capture_output=True,
        check=True,
    )
    with zipfile.ZipFile(next(Path("source/dist").iterdir())) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist() if ".dist-info" not in name} == {
            "pensiun"
        }
        wheel.extractall("site")
    script = f"""
import sys
sys.path.insert(0, {str(tmp_path / "site")!r})
import pensiun.cli
assert "site" in pensiun.cli.__file__
for command in ("init x", "value x/valuation.toml --direct", "sql methods", "report --out r.docx"):
    assert pensiun.cli.main(command.split()) == 0
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


def test_printed_commands_suit_cmd_exe():
    words = ["C:\\Dana Pensiun\\a.toml", "R&D\\b.toml", "plain\\c.toml"]
    assert command_line(words, "nt") == r'"C:\Dana Pensiun\a.toml" "R&D\b.toml" plain\c.toml'


def test_a_query_is_saved_in_each_format(cli, plan):
    owed = pensiun.value(plan()).results["actuarial_liability"].to_list()
    query = "SELECT actuarial_liability, '=1+1' AS t, 1.5 AS d, now() AS at, [1] AS l FROM results"
    for name in ("q.parquet", "q.csv", "q.xlsx"):
        assert "Wrote 5 rows" in cli("sql", query, "--out", name).out
    sheet = openpyxl.load_workbook("q.xlsx").active
    assert [cell.value for cell in sheet["A"][1:]] == approx(owed, rel=1e-15)
    assert (sheet["B2"].data_type, sheet["C2"].value, sheet["D2"].is_date) == ("s", 1.5, True)
    assert pl.read_parquet("q.parquet")["actuarial_liability"].to_list() == owed
    assert pl.read_csv("q.csv")["actuarial_liability"].to_list() == owed
    assert 'Did you mean "status"?' in cli("sql", "totals_by", "statsu", status=1).err


def documented(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def test_the_docs_name_every_key_and_column():
    sections = Config.model_json_schema()["$defs"].values()
    keys = {*Config.model_fields, *(key for section in sections for key in section["properties"])}
    assert not {key for key in keys if not re.search(rf"[`\[.]{key}[`\]]", documented("config.md"))}
    columns = {name for view, layout in VIEWS.items() for name in (view, *layout.columns)}
    assert not columns - set(re.findall(r"\w+", documented("views.md")))
    rows = dict(re.findall(r"(?m)^\| `(\w+)` \|(.*)", documented("views.md")))
    assert rows.keys() >= VIEWS.keys()


def test_the_docs_list_every_correction():
    for correction in data.load("corrections")["corrections"]:
        assert correction["name"] in documented("upgrading.md")


def test_the_guide_and_the_queries_in_the_docs_run(cli):
    guide = documented("guide.md")
    shutil.copy(ROOT / "tests/intake/same-hr-export.xlsx", "karyawan.xlsx")
    Path("previous-actuary.csv").write_text("NIK,DBO\n00101,300000000\n00102,90000000\n")
    *blocks, (_, for_the_accounts) = re.findall(r"```(sh|toml)\n(.*?)```", guide, re.DOTALL)
    for kind, block in blocks:
        first, *lines = block.splitlines()
        for line in [first, *lines] if kind == "sh" else ():
            cli(*shlex.split(line, comments=True)[1:])
        for line in lines if kind == "toml" else ():
            drafted = Path(first.removeprefix("# "))
            text, count = re.subn(rf'(?m)^{line.split()[0]} = "\??"', line, drafted.read_text())
            assert drafted.write_text(text) and count == 1
    cli("init", "fund", "--example", "pension-fund")
    Path("fund/psak.toml").write_text(for_the_accounts)
    pensiun.value("fund/psak.toml")
    assert "Warning" not in cli("report", "--out", "r.html", "--kind", "accounting").err
    cli("init", "company", "--example", "psak219")
    cli("value", "company/valuation.toml", "company/valuation-2025.toml", "--direct")
    queries = re.findall(r"```sql\n(.*?)```", documented("views.md"), re.DOTALL)
    assert queries
    for query in queries:
        assert len(pensiun.open_run().sql(query)) > 0, query
