"""The commands of a season: drafts, status, many configs, and another actuary's list."""

import json
import os
import pty
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from stores import INTAKE

import pensiun

ANSWERS = {
    "amounts_per": '"month"',
    "retirement_age": "56",
    "interest": '"7%"',
    "salary_growth": '"5%"',
    "mortality": '"tmi2019"',
    "withdrawal": '"2%"',
    "disability_of_mortality": '"10%"',
    "valuation_date": "2025-12-31",
    "date_order": '"dmy"',
    "columns": '{ salary = "PhDP" }',
}


def answer(path, /, **more):
    text = re.sub(
        r'(\w+) = "\?"', lambda m: f"{m[1]} = {(ANSWERS | more)[m[1]]}", Path(path).read_text()
    )
    Path(path).write_text(text)


@pytest.mark.parametrize("census", sorted(INTAKE.glob("same-*")), ids=lambda path: path.name)
def test_a_draft_values_the_same_members_in_any_form(cli, census):
    for folder, file in (("a", census), ("b", INTAKE / "clean.csv")):
        cli("init", folder, "--from", file, "--date", "2025-12-31")
        refused = cli("check", f"{folder}/valuation.toml", status=1).err
        assert all(
            key in refused
            for key in ("census.amounts_per", "assumptions.interest", "plan.retirement_age")
        )
        answer(f"{folder}/valuation.toml")
    first, second = (pensiun.value(f"{folder}/valuation.toml") for folder in "ab")
    assert first.totals["actuarial_liability"][0] == pytest.approx(
        second.totals["actuarial_liability"][0], rel=1e-12
    )
    assert not first.doubts


@pytest.mark.parametrize(
    ("name", "key"), [("two-salaries", "columns"), ("date-order", "date_order")]
)
def test_a_draft_asks_what_the_file_does_not_say(cli, name, key):
    cli("init", "a", "--from", INTAKE / f"refuse-{name}.csv")
    assert f"census.{key}" in cli("check", "a/valuation.toml", status=1).err
    answer("a/valuation.toml")
    assert pensiun.check("a/valuation.toml").counts["valued"]


def test_a_draft_leaves_a_doubtful_column_undecided(cli):
    head, *rows = (INTAKE / "clean.csv").read_text().splitlines()
    Path("hr.csv").write_text(
        "\n".join([f"{head},Tunjangan Tetap", *(f"{row},150000{n}" for n, row in enumerate(rows))])
    )
    cli("init", "a", "--from", "hr.csv")
    assert tomllib.loads(Path("a/valuation.toml").read_text())["census"]["unused"] == ["unit"]
    answer("a/valuation.toml")
    assert "Tunjangan Tetap" in cli("check", "a/valuation.toml", status=1).err


def test_next_keeps_the_comments_and_asks_for_the_new_figures(cli, plan):
    opening = '[prior]\ndate = 2024-12-31\nobligation = 1e9\ndiscount_rate = "7%"\n'
    opening += '[accept]\n"a:123456" = "x"\n'
    config = plan("rate = 0.025", "rate = 2.5%  # Pasal 12", more=opening)
    first = pensiun.value(config)
    cli("next", config, "--out", "later/v.toml")
    text = Path("later/v.toml").read_text()
    drafted = tomllib.loads(text)
    assert "# Pasal 12" in text
    assert (drafted["valuation_date"], "accept" in drafted) == (date(2026, 12, 31), False)
    assert drafted["prior"] == {"run": "intake", "benefits_paid": "?"}
    assert (drafted["census"]["path"], drafted["assumptions"]["interest"]) == ("?", "?")
    answer("later/v.toml", path='"../clean.csv"', benefits_paid="0")
    assert pensiun.value("later/v.toml").manifest["prior_run"] == first.id
    assert "would be lost" in cli("next", config, "--out", "later/v.toml", status=1).err

    cli("next", plan("clean.csv", "m-{year}.csv"), "--date", "2026-06-30", "--out", "june/v.toml")
    drafted = tomllib.loads(Path("june/v.toml").read_text())
    assert (drafted["census"]["path"], drafted["prior"]["date"]) == (
        "../m-{year}.csv",
        date(2025, 12, 31),
    )


def test_a_new_client_on_the_house_basis(cli):
    cli("init", "firm", "--example", "firm")
    census = "firm/pt-beta/members-2024.csv"
    cli("init", "new", "--from", census, "--extends", "firm/house.toml", "--date", "2024-12-31")
    drafted, own = (pensiun.value(f"{name}/valuation.toml") for name in ("new", "firm/pt-beta"))
    assert drafted.totals["actuarial_liability"][0] == own.totals["actuarial_liability"][0]


@pytest.mark.parametrize("is_inherited", [False, True])
def test_next_drops_the_opening_instalments_however_they_are_written(cli, plan, is_inherited):
    fund = '[[fund.instalments]]\nkind = "deficit"\nmonthly = 5\nmonths_left = 3\n'
    fund += "[output]\n[fund]\nassets = 1"
    config = plan(more=fund)
    if is_inherited:
        (config := Path("own.toml")).write_text(
            'extends = "valuation.toml"\nname = "intake"\nvaluation_date = 2025-12-31'
        )
    pensiun.value(config)
    cli("next", config, "--out", "v.toml")
    answer("v.toml", path='"clean.csv"', benefits_paid="0", contributions="0", assets="2")
    assert pensiun.value("v.toml").settings["fund"]["instalments"] is None


def test_each_state(cli, plan, monkeypatch):
    def own(name, old="", new=""):
        config = plan(old, new, name=f"{name}.toml")
        config.write_text(config.read_text().replace('"intake"', f'"{name}"'))
        return config

    states = ["waiting", "refused", "new", "stale", "draft", "final"]
    configs = [own("waiting", "clean", "late"), own("refused", "0.07", "7"), *map(own, states[2:])]
    runs = [pensiun.value(config) for config in (*configs[3:], own("changed"))]
    for name in ("final", "changed"):
        cli("approve", name, "--by", "A")
    own("stale", "0.07", "0.06")
    configs.append(own("changed", "0.07", "7"))
    monkeypatch.setattr("pensiun.flows.inputs.identity.model_digest", lambda: "a new release")
    rows = json.loads(cli("status", *configs, "--json", "--out", "s.xlsx").out)
    assert [row["state"] for row in rows] == [*states, "final"]
    assert [row["inputs_changed"] for row in rows[3:]] == [True, False, False, True]
    assert rows[4]["liability"] == runs[1].totals["actuarial_liability"][0]
    assert [cell.value for cell in openpyxl.load_workbook("s.xlsx").active["C"][1:]] == [
        *states,
        "final",
    ]
    cli("status", *configs, "--out", "s.html")
    assert "late.csv" in Path("s.html").read_text()

    Path("clean.csv").write_text(Path("clean.csv").read_text().replace("12500000", "12600000"))
    assert json.loads(cli("status", configs[4], "--json").out)[0]["state"] == "stale"
    said = cli("check", *configs[:3], status=1)
    assert [line.split()[1] for line in said.out.splitlines()[2:]] == [
        "refused",
        "refused",
        "ready",
    ]
    assert "{name}" in cli("report", *configs[4:6], "--out", "r.html", status=1).err
    Path("details.toml").write_text('client = "PT Klien"')
    assert (
        "present inputs have no run"
        in cli("report", *configs[4:6], "--out", "out/{name}.html", status=1).err
    )
    assert [path.name for path in Path("out").iterdir()] == ["final.html"]
    assert "PT Klien" in Path("out/final.html").read_text()


def test_a_name_cannot_lead_out_of_the_folder(cli, plan):
    config = plan('"intake"', '"../up"')
    pensiun.value(config)
    Path("out").mkdir()
    cli("report", config, "--out", "out/{name}.xlsx")
    assert [path.name for path in Path("out").iterdir()] == ["__up.xlsx"]


def test_another_actuarys_list(cli, plan):
    owed = pensiun.value(plan()).results["actuarial_liability"].round().to_list()
    theirs = {
        "00101": owed[0],
        "00102": round(owed[1] * 1.03),
        "00103": round(owed[2] * 1.2),
        "00104": owed[3],
        "00999": 5e6,
    }
    rows = [
        f"{member};Nama;{amount:,.0f};1.000.000".replace(",", ".")
        for member, amount in theirs.items()
    ]
    total = f"Jumlah;;{sum(theirs.values()):,.0f};5.000.000".replace(",", ".")
    Path("theirs.csv").write_text(
        "\n".join(
            ["Hasil per peserta", "NIK;Nama;Nilai Kini Kewajiban;Biaya Jasa Kini", *rows, total]
        )
    )
    said = cli("diff", "intake", "theirs.csv").out
    assert f"{sum(theirs.values()):,.0f}" in said
    assert re.search(r"Only in ours: 1\n.*\n.*\n +00105", said)
    assert re.search(r"Only in theirs: 1\n.*\n.*\n +00999", said)
    assert "50.0% are within 1% and 75.0% are within 5%" in said
    assert re.search(r"largest gaps\n.*\n.*\n +00103 .* -16.7%", said)

    Path("two.csv").write_text("member_id,DBO 2024,DBO 2025\n00101,1000,2000\n00101,1,2\n")
    assert '"DBO 2024", "DBO 2025"' in cli("diff", "intake", "two.csv", status=1).err
    assert "rows: 2, 3" in cli("diff", "intake", "two.csv", "--liability", "DBO 2025", status=1).err


def test_from_python(plan):
    found = pensiun.check(plan(), INTAKE / "refuse-bad-rows.csv")
    assert (found.error.code, found.counts["rejected"]) == ("rows-rejected", 8)
    run = pensiun.value(plan('"intake"', '"<i>"'))
    assert "text.purpose" in run.report("r.html", lang="id")
    assert "Laporan" in Path("r.html").read_text()
    assert f"{run.results['actuarial_liability'][0]:,.2f}" in run.explain("00101")
    assert "&lt;i&gt;" in run._repr_html_()
    assert f"{run.totals['actuarial_liability'][0]:,.0f}" in run._repr_html_()


def test_a_terminal_gets_a_bar_and_a_table(plan):
    configs = [plan('"intake"', f'"{name}"', name=f"[red]{name}.toml").name for name in "ab"]
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "pensiun", "value", *configs, "--direct"]
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as valuing:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    assert valuing.returncode == 0
    assert all(part in shown.decode() for part in ("Plans", "───", "[red]a.toml"))
    assert b"[1/2]" not in shown
