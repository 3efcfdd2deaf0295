"""One decision on every column, and one on every doubt: census.unused and [accept]."""

import json
import re
from pathlib import Path

import docx
import openpyxl
import pytest
from offices import HEADER, PEOPLE, as_csv, as_xlsx, beside, beside_all, codes, same_as, settings

import pensiun
from pensiun import CensusError
from pensiun.cli import main

LEAVING = beside("Kondisi", ["Aktif", "MPP", "Aktif"])
CONFIG = """
name = "office"
valuation_date = 2025-12-31
methods = ["puc"]
strict = true
census = { path = "census.csv", amounts_per = "month" }
plan = { retirement_age = 56, statutory = "pp35-2021" }
assumptions = { interest = 0.07, salary_growth = 0.05, mortality = "tmi2019", age_basis = "exact" }
"""


def value(rows, accept=None, strict=False, **census):
    config = settings(rows, strict=strict, statutory=False, **census)
    return pensiun.value(config | {"accept": accept or {}})


def command(capsys, *words):
    status = main(list(words))
    return status, *capsys.readouterr()


def test_one_doubt_names_each_undecided_column_and_sheet_with_its_values():
    rows = beside_all(
        {"Nama": list("abc"), "Tgl SK Jabatan": ["", "2020-01-01", ""], "Poin": [3, 9, 4]}
    )
    book = as_xlsx({"Data": rows, "Kode": [["a", "b"], ["c", "d"]]})
    *_, doubt = value(book, unused=["nama"]).diagnostics
    assert (doubt.code, doubt.values["names"]) == (
        "unlisted-columns",
        ["Tgl SK Jabatan", "Poin", "Kode"],
    )
    assert '"Tgl SK Jabatan": dates; filled for 1 of 3; all after entry' in doubt.message
    assert not value(
        book, unused=["Nama", "Tgl SK Jabatan", "Poin", "Kode"], strict=True
    ).diagnostics
    assert "unlisted-columns" not in codes(value(book))


def test_an_empty_list_asks_for_every_column():
    with pytest.raises(CensusError, match="unlisted-columns"):
        value(beside("Nama", list("abc")), unused=[], strict=True)
    assert not value([HEADER, *PEOPLE], unused=[], strict=True).diagnostics


def test_listing_settles_what_a_column_is_but_never_who_has_left():
    allowances = beside("Tunjangan Tetap", [10**6] * 3)
    assert codes(value(allowances)) == ["pay-not-counted"]
    assert not value(allowances, unused=["Tunjangan Tetap"]).diagnostics
    assert codes(value(LEAVING, unused=["Kondisi"])) == ["leaver-words"]


def test_listing_a_column_that_is_read_or_gone_is_told():
    run = value([HEADER, *PEOPLE], unused=["Gaji Pokok", "Bonus"])
    assert codes(run) == ["unused-but-read", "unused-absent"]
    assert same_as(pensiun.value(settings([HEADER, *PEOPLE], unused=["Gaji Pokok"])), PEOPLE)


def test_the_column_of_units_is_read():
    config = settings(beside("Cabang", list("aab")), statutory=False, unused=[])
    assert not pensiun.value(config | {"output": {"accounts_by": "Cabang"}}).diagnostics


def test_a_token_holds_while_its_evidence_does():
    (token,) = value(LEAVING).tokens
    assert re.fullmatch(r"leaver-words:[0-9a-f]{6}", token)
    accept = {token: "HR confirms"}
    run = value(LEAVING, accept, strict=True)
    assert (run.doubts, run.tokens, run.diagnostics[0].accepted) == ([], [], "HR confirms")
    resorted = [["Daftar"], [""], LEAVING[0], *LEAVING[:0:-1]]
    assert not value(resorted, accept, strict=True).doubts
    for cells in (
        ["MPP", "Aktif", "Aktif"],
        ["Aktif", "Skorsing", "Aktif"],
        ["Aktif", "MPP", "MPP"],
    ):
        run = value(beside("Kondisi", cells), accept)
        assert codes(run) == ["leaver-words", "token-unmatched"]
        assert run.tokens != [token]


def test_a_warning_about_results_can_be_accepted():
    config = settings([HEADER, *PEOPLE], statutory=False)
    config["prior"] = {
        "date": "2024-12-31",
        "obligation": 1e9,
        "discount_rate": 0.07,
        "service_cost": 1e7,
    }
    said = {found.code: found.token for found in pensiun.value(config).diagnostics}
    run = pensiun.value(config | {"accept": {said["no-benefits-paid"]: "Nobody left"}})
    assert "benefits_paid is left out" not in " ".join(run.warnings)
    assert "token-unmatched" not in codes(run)


@pytest.mark.parametrize(
    ("accept", "code"),
    [({"leaver-words": "ok"}, "not-a-token"), ({"a-b:123abc": " "}, "no-reason")],
)
def test_accepting_takes_a_token_and_a_reason(accept, code):
    with pytest.raises(pensiun.PensiunError) as refused:
        value(LEAVING, accept)
    assert refused.value.code == code


def test_ignore_still_works_and_shows_whom_it_silences():
    run = value(LEAVING, ignore=["Kondisi"], strict=True)
    (warning,) = run.diagnostics
    assert (warning.code, warning.severity, warning.members) == (
        "ignored-doubt",
        "warning",
        ("A2",),
    )
    assert "A2" in run.warnings[0]


def test_from_a_refusal_to_a_report_by_the_command_line(capsys):
    Path("census.csv").write_bytes(as_csv(LEAVING))
    Path("v.toml").write_text(CONFIG)
    status, out, _ = command(capsys, "check", "v.toml", "--json")
    (token,) = json.loads(out)["tokens"]
    assert status == 1
    Path("v.toml").write_text(CONFIG.replace("strict = true", ""))
    status, out, _ = command(capsys, "value", "v.toml", "--json", "--direct")
    assert (status, json.loads(out)["tokens"]) == (0, [token])

    Path("v.toml").write_text(f'{CONFIG}[accept]\n"{token}" = "=Surat HR <7>"')
    status, out, _ = command(capsys, "check", "v.toml", "--json")
    assert (status, json.loads(out)["tokens"]) == (0, [])
    assert 'census.unused = ["Kondisi"]' in command(capsys, "check", "v.toml")[1]
    assert command(capsys, "value", "v.toml", "--direct")[0] == 0
    for name in ("r.xlsx", "r.docx"):
        assert command(capsys, "report", "latest", "--out", name)[0] == 0
    summary = [str(cell) for row in openpyxl.load_workbook("r.xlsx").active.values for cell in row]
    assert any("Kondisi" in cell and "=Surat HR <7>" in cell for cell in summary)
    assert not re.search("Kondisi|Surat HR", docx.Document("r.docx").element.xml)


def test_check_prints_one_object_when_nothing_can_be_read(capsys):
    status, out, _ = command(capsys, "check", "absent.toml", "--json")
    facts = json.loads(out)
    assert (status, facts["tokens"], len(facts["diagnostics"])) == (1, [], 1)


def test_check_counts_the_members_that_each_tested_value_matches(capsys):
    Path("census.csv").write_bytes(as_csv(beside("Jenis", ["Staf", "staf", "Direksi"])))
    rate = """withdrawal = '=IF([Jenis] = "Staf", 2%, 1%)', age_basis"""
    Path("v.toml").write_text(CONFIG.replace("age_basis", rate))
    assert '"Jenis" for "staf": 2 members' in command(capsys, "check", "v.toml")[1]
