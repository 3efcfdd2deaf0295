"""The reports to sign, read back from their Word files."""

import csv
import re
from pathlib import Path

import docx
import pytest
from docx.shared import Cm
from plans import simple_case
from stores import INTAKE
from word_files import Report, number, written

import pensiun
from pensiun.reports.diagnostics import ClientWording
from pensiun.reports.language import Language
from pensiun.schemas.diagnostics import as_stored, diagnose
from pensiun.schemas.places import Place


@pytest.mark.parametrize("lang", ["en", "id"])
def test_the_accounting_report_has_the_totals_of_sql(cli, company, lang):
    (run, store), say = company, Language(lang)
    report = written(cli, "--store", store, "--lang", lang)
    prior = pensiun.open_run(run.manifest["prior_run"], store)
    owed = "SELECT round(sum(actuarial_liability)) FROM results WHERE scenario = 'base'"
    label = {"en": "Present value of the obligation", "id": "Nilai kini kewajiban imbalan pasti"}[
        lang
    ]
    found = report.tables[say("results")][label]
    assert list(map(number, found)) == [each.sql(owed).item() for each in (run, prior)]

    for section in ("obligation", "expense", "remeasurements", "net_liability", "accumulated_oci"):
        table = report.tables[say.term("section", section)]
        query = "SELECT item, amount FROM disclosures WHERE section = ? AND abs(amount) > 0.5"
        for column, each in enumerate((run, prior)):
            for item, amount in each.sql(query, section).rows():
                assert number(table[say.item(section, item)][column]) == round(amount)
    for unit, closing in run.sql("accounts_by_unit").select("unit", "closing").rows():
        assert number(report.tables[say.term("section", "net_liability")][unit][-1]) == round(
            closing
        )
    for _, category, account, debit, credit in run.sql("journal").rows():
        entry = report.tables[say.term("category", category)][say.term("account", account)]
        assert list(map(number, entry)) == [round(debit), round(credit)]
    assert len(re.findall(r"[0-9a-f]{64}", report.text)) == 1
    assert say.term("setting", "pension_growth") not in report.text


@pytest.mark.parametrize(("lang", "method"), [("en", "puc"), ("id", "ean")])
def test_the_funding_report_has_the_totals_of_sql(cli, fund, lang, method):
    (run, store), say = fund, Language(lang)
    report = written(cli, "--store", store, "--lang", lang, "--method", method)
    position = run.funding.filter(scenario="base", method=method).row(0, named=True)
    by_kind = report.tables[say("by_member")]
    query = """
        SELECT status, sum(actuarial_liability) FROM results JOIN members USING (member_id)
        WHERE scenario = 'base' AND method = ? GROUP BY status
    """
    for status, owed in run.sql(query, method).rows():
        assert number(by_kind[say.term("status", status)][0]) == round(owed)
    totals = [round(position[column]) for column in ("funding_liability", "solvency_liability")]
    assert list(map(number, by_kind[say("total")])) == totals
    costs = report.tables[say.term("column", "normal_cost")]
    assert number(costs[say.term("column", "employer_cost")][0]) == round(position["employer_cost"])
    assert len(report.tables[say("monthly")]) == 1 + 36
    assert len(report.tables[say("adverse")]) == 1 + 7
    assert len(report.document.inline_shapes) == 4

    _, *moves, closing = report.tables[say("movements")].values()
    assert [sum(map(number, column)) for column in zip(*moves, strict=True)] == list(
        map(number, closing)
    )
    assert not [
        text
        for text in {*report.text.split("\n")}
        - {*report.styled("Formula"), *report.styled("Blank")}
        if "_" in text.strip("_")
    ]


def test_a_firms_template_and_details(cli, plan):
    firm = docx.Document()
    firm.styles["Heading 1"].font.name = "Garamond"
    firm.styles["List Bullet"].delete()
    firm.sections[0].left_margin = Cm(4)
    firm.sections[0].header.paragraphs[0].text = "Kop surat"
    firm.add_paragraph("Last year's opinion")
    firm.add_section()
    firm.save("firm.docx")
    Path("d.toml").write_text(
        'client = "PT <A> & B"\nactuary = "Penanda Tangan"\ndate = 2026-02-15'
    )
    run = pensiun.value(plan())
    shown = cli("report", "--out", "r.docx", "--template", "firm.docx", "--details", "d.toml").out
    assert f"accounting report of run {run.id}, intake at 2025-12-31" in shown
    report = Report("r.docx")
    (page,) = report.document.sections
    assert (page.header.paragraphs[0].text, round(page.left_margin.cm)) == ("Kop surat", 4)
    assert "PAGE" in page.footer._element.xml
    assert report.document.styles["Heading 1"].font.name == "Garamond"
    assert "PT <A> & B" in report.text
    assert "Last year's opinion" not in report.text
    assert "Penanda Tangan" in report.text
    assert "15 February 2026" in report.text
    assert (
        report.text.count("opinion")
        == sum("opinion" in blank for blank in report.styled("Blank"))
        == 2
    )

    Path("d.toml").write_text('client = "Café"', "cp1252")
    assert "d.toml was read as" in cli("report", "--out", "r.html", "--details", "d.toml").err
    Path("d.toml").write_text('klient = "x"')
    for arguments, cure in (
        (["--details", "d.toml"], 'd.toml, klient: unknown key. Did you mean "client"?'),
        (["--template", "d.toml"], "save it as a document"),
        (["--template", "r.docx"], "is an input itself"),
        (["--kind", "funding"], "has no fund"),
    ):
        assert cure in cli("report", "--out", "r.docx", *arguments, status=1).err


def test_a_named_formula_is_described_in_the_order_of_its_steps(cli):
    case = simple_case()
    case.plan["benefits"][0] |= {"multiple": 0.6, "max_fraction": 0.8, "min_amount": 5}
    case.value()
    text = written(cli).text
    assert text.index("capped at 80%") < text.index("multiplied by 0.6") < text.index("at least 5")


def test_leavers_past_the_retirement_age_are_shown_as_such(cli):
    case = simple_case()
    stays, age = case.members[0], case.plan["retirement_age"]
    case.members += [stays | {"member_id": f"old {n}", "age": age - 1} for n in range(3)]
    case.value()
    case.year, case.members = case.year + 1, [stays | {"age": stays["age"] + 1}]
    case.value(prior={"run": "case"})
    moves = written(cli).tables["Movements in the period"]
    assert moves["Left at the retirement age, no reason given"] == ["−3"]
    assert moves["Left, no reason given"] == ["−1"]


def test_findings_and_warnings_go_back_in_indonesian(cli):
    census = INTAKE / "refuse-bad-rows.csv"
    cli(
        "check",
        INTAKE / "valuation.toml",
        "--census",
        census,
        "--out",
        "f.csv",
        "--lang",
        "id",
        status=1,
    )
    rows = list(csv.DictReader(Path("f.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) >= 8
    assert {row["Jenis"] for row in rows} <= {"Kesalahan", "Peringatan"}
    assert not [row for row in rows if re.search(r"\b(the|is|it)\b|_", row["Pesan"], re.I)]
    wording, place = ClientWording(Language("id")), Place("a.xlsx", "Data", 12)
    found = diagnose("heading-of-leavers", place, text="Keluar", count=1200)
    said = wording(found.of_scenario("salary_up"))
    assert said == (
        'Skenario tingkat kenaikan gaji naik 1%: a.xlsx, lembar "Data", baris 12: di bawah '
        '"Keluar" ada 1.200 orang yang terbaca aktif.'
    )
    assert wording(as_stored("Something old.", "warning")).endswith(": Something old.")
