"""A report that goes out with nothing typed into Word."""

import re
import tomllib
import zipfile
from pathlib import Path

import docx
import pytest
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from plans import simple_case
from word_files import Report, number, written

import pensiun
from pensiun import data
from pensiun.reports.language import Language
from pensiun.schemas.details import TEXTS, Details

LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def body(report, say):
    return report.text[: report.text.rindex(say("technical"))]


@pytest.mark.parametrize("lang", ["en", "id", "id,en"])
@pytest.mark.parametrize("example", ["company", "fund"])
def test_the_examples_leave_no_blank_and_no_formula_in_the_body(cli, request, example, lang):
    run, folder = request.getfixturevalue(example)
    assert run.report("r.docx", lang=lang, details=folder / "details.toml") == []
    report, say = Report("r.docx"), Language(lang[:2])
    assert not report.styled("Blank")
    assert not re.findall(r"[a-z]_[a-z]|\.csv|\.toml|[A-Z]{2,}\(|\[\w", body(report, say))
    assert "LOOKUP(" in report.text or "INTERPOLATE(" in report.text
    assert say("draft") in report.document.sections[0].header.paragraphs[0].text
    targets = set(report.document.element.xpath("//w:hyperlink/@w:anchor"))
    assert targets == set(report.document.element.xpath("//w:bookmarkStart/@w:name"))
    assert len(targets) > 10
    assert "updateFields" not in report.document.settings.element.xml


def test_both_languages_have_each_table_once(cli, company):
    run, store = company
    one, both = (written(cli, "--store", store, "--lang", lang) for lang in ("id", "id,en"))
    owed = Language("id").number(run.totals["actuarial_liability"][0])
    assert one.text.count(owed) == both.text.count(owed) > 3
    assert all(Language(code)("risk_interest") in both.text for code in ("id", "en"))


def test_every_blank_has_its_key_in_the_file_that_init_writes(cli, plan):
    keys = tomllib.loads((data.FOLDER / "details.toml").read_text("utf-8"))
    assert set(keys["text"]) == set(TEXTS)
    assert set(Details.model_fields) - set(keys) == {"purpose", "sections"}
    run = pensiun.value(plan())
    said = cli("report", "--out", "r.docx", "--details", data.FOLDER / "details.toml").err
    left = run.report("r.docx")
    assert ", ".join(left) in said
    assert {blank[1:].partition(":")[0] for blank in Report("r.docx").styled("Blank")} == set(left)
    Path("d.toml").write_text(
        "".join(f'{key} = "{"2026-01-31" if key == "date" else "x"}"\n' for key in left)
    )
    cli("approve", "intake", "--by", "A")
    assert run.report("r.docx", details="d.toml") == []
    assert b"DRAFT" not in b"".join(
        map(zipfile.ZipFile("r.docx").read, zipfile.ZipFile("r.docx").namelist())
    )


def test_a_firms_text_comes_through_whole(cli, plan):
    run, long = pensiun.value(plan()), " ".join(f"kata{n}" for n in range(5000))
    odd = """<b>a < b</b> & {not a name} { {{client}} "q" 'r' """
    odd += """[x](http://127.0.0.1/) ![i](a.png) 2 * 3"""
    Path("firm.toml").write_text(
        f"[text]\nbasis = '''{odd} {long}'''\nrisks = 'the house text'\n"
        "on_data = { en = 'only English' }"
    )
    Path("d.toml").write_text(
        'extends = "firm.toml"\nclient = "PT *A*"\nomit = ["letter"]\n[text]\nrisks = ""\n'
        'purpose = """**{client}** owes *{obligation}*.\n\n- one\n- two\n\n3. three\n4. four"""\n'
        '[[sections]]\ntitle = "Scope"\ntext = "At {valuation_date}."\nafter = "summary"'
    )
    report = written(cli, "--details", "d.toml")
    lines = [p.text for p in report.document.paragraphs]
    assert f"{odd.replace('{{client}}', '{client}')} {long}" in lines
    owed = f"{run.totals['actuarial_liability'][0]:,.0f}"
    (opening,) = (p for p in report.document.paragraphs if p.text == f"PT *A* owes {owed}.")
    assert [(r.text, bool(r.bold), bool(r.italic)) for r in opening.runs if r.bold or r.italic] == [
        ("PT *A*", True, False),
        (owed, False, True),
    ]
    assert {"one", "4.\tfour", "2. Scope", "At 31 December 2025.", "the house text"} <= set(lines)
    assert Language("en")("letter_accounting") not in report.text
    assert "text.on_data.id" in run.report("r.html", lang="en,id", details="d.toml")
    html = Path("r.html").read_text()
    assert "&lt;b&gt;a &lt; b" in html
    assert not re.search(r'<b>|<img|href="http', html)


@pytest.mark.parametrize(
    ("details", "said"),
    [
        ('text.basis = "{obligaton}"', 'Did you mean "obligation"?'),
        ('text.basis = "{funded_ratio}"', "does not have"),
        ('text.bases = "x"', 'Did you mean "basis"?'),
        ('basis = "x"', "under [text]"),
        ('text.basis = { fr = "x" }', 'en = "…"'),
        ('omit = ["statement"]', "no optional section"),
        ('sections = [{ title = "a", text = "b", after = "sumary" }]', 'Did you mean "summary"?'),
    ],
)
def test_bad_details(cli, plan, details, said):
    pensiun.value(plan())
    Path("d.toml").write_text(details)
    assert said in cli("report", "--out", "r.html", "--details", "d.toml", status=1).err


def test_a_formula_is_shown_by_what_it_pays_before_and_after_an_amendment(cli):
    case = simple_case(salary_growth=0, withdrawal=0.02, exit_timing="start")
    case.members = [case.members[0] | {"member_id": str(n)} for n in range(3)]
    case.plan["benefits"] = [
        {"name": "pisah", "on": ["withdrawal"], "form": "lump_sum", "pays": "service * pay / 12"}
    ]
    case.value(methods=["puc"])
    case.year, case.members = case.year + 1, [row | {"age": 41} for row in case.members]
    case.plan["benefits"][0]["pays"] = "service * pay / 6"
    case.value(methods=["puc"], prior={"run": "case"}, scenarios={"low": {"interest": 0.05}})
    Path("d.toml").write_text('scenarios.low = "Yields of 5%"\nbenefits.psiah = "x"')
    assert "psiah" in cli("report", "--out", "r.docx", "--details", "d.toml", "--members").err
    report = Report("r.docx")
    _, *rows = report.tables["Pisah, before and after"].items()
    assert len(rows) == 5
    for age, (service, before, after) in rows:
        assert (float(age) - 25, number(before), number(after)) == (
            float(service),
            float(service) * 1e7,
            float(service) * 2e7,
        )
    assert report.tables["Yearly rates at sample ages"]["45"][2] == "2.00%"
    low = pensiun.open_run().totals.filter(scenario="low")["actuarial_liability"][0]
    assert number(
        report.tables["The obligation under other assumptions"]["Yields of 5%"][0]
    ) == round(low)
    assert list(report.tables["Each member's figures"])[1:] == ["0", "1", "2", "Total"]
    assert re.search(r"The obligation rose from .*?\. Past service cost added", report.text)


def test_the_offset_and_the_redundancies(cli, tmp_path):
    cli("init", ".", "--example", "psak219")
    pensiun.value("valuation.toml")
    run, folder, say = pensiun.value("valuation-2025.toml"), tmp_path, Language("en")
    report = written(cli)
    gross = folder / "gross.toml"
    gross.write_text(
        re.sub(
            r"(?m)^less = .*|^\[prior\][^\[]*|^sensitivities.*|^strict.*",
            "",
            (folder / "valuation-2025.toml").read_text(),
        )
    )
    before = pensiun.value(gross, store=tmp_path).totals["actuarial_liability"][0]
    assert number(report.tables[say("offset")][say("before_offset")][0]) == round(before)
    assert f"total {run.members['Saldo DPLK'].sum():,.0f}." in report.text
    table, gone = report.tables[say("curtailment")], run.leavers.filter(exit_reason="redundancy")
    assert number(table[say("made_redundant")][0]) == len(gone) > 0
    assert number(table[say("paid_to_them")][0]) == gone["benefit_paid"].sum()
    cost = run.disclosures.filter(section="expense", item="settlements")["amount"][0]
    assert number(table[say.term("item", "settlements")][0]) == round(cost)


@pytest.mark.parametrize("method", ["aan_pct", "tuc"])
def test_the_statement_affirms_the_figures_and_the_maturity_adds_up(cli, fund, method):
    (run, store), say = fund, Language("en")
    report, row = (
        written(cli, "--store", store, "--method", method),
        run.funding.filter(scenario="base", method=method).row(0, named=True),
    )
    affirmed = report.tables[say("statement")]
    for column in ("funding_liability", "solvency_liability", "surplus", "funding_level"):
        assert number(affirmed[say.term("column", column)][0]) == round(row[column])
    (cost,) = (
        cells[0] for label, cells in affirmed.items() if re.match("Employer.*December 2026", label)
    )
    assert number(cost) == round(row["employer_cost"])
    monthly = sum(number(cells[0]) for label, cells in affirmed.items() if "each month" in label)
    assert monthly == pytest.approx(
        row["monthly_solvency_payment"] + row["monthly_deficit_payment"], abs=2
    )
    _, *bands, total = (
        number(cells[0]) if label else 0
        for label, cells in report.tables[say("by_maturity")].items()
    )
    assert total == round(row["funding_liability"]) == pytest.approx(sum(bands), abs=3)
    assert (
        "set up for funding"
        in cli("report", "--store", store, "--out", "r.html", "--kind", "accounting").err
    )


def test_several_plans_are_not_set_against_each_other(cli):
    case = simple_case()
    owed = case.value(name="law").disclosures.filter(section="balance_sheet")["amount"][0]
    case.value(name="pension", fund={"assets": 3 * owed})
    table = written(cli, "law", "pension", "--kind", "accounting").tables["As presented"]
    assert list(map(number, table["Net liabilities"])) == [round(owed), 0, round(owed)]
    assert list(map(number, table["Net assets"])) == [0, round(2 * owed), round(2 * owed)]
    case.value(
        name="second", fund={"assets": 0}, scenarios={"richer": {"plan": {"retirement_age": 55}}}
    )
    assert written(cli, "pension", "second").tables["Actuary's statement"][""] == [
        "pension",
        "second",
        "second Richer",
    ]
    case.value(name="dollars", currency="USD")
    case.year += 1
    case.value(name="later")
    for other, said in (("dollars", "currencies"), ("later", "dates"), ("law", "count twice")):
        assert (
            said
            in cli("report", "law", other, "--kind", "accounting", "--out", "r.html", status=1).err
        )


def test_a_fund_taken_over_has_its_prior_column(cli):
    prior = {
        "date": "2024-12-31",
        "assets": 9e8,
        "funding_liability": 1e9,
        "solvency_liability": 6e8,
    }
    simple_case().value(fund={"assets": 1e9}, prior=prior)
    table = written(cli).tables["Main results"]
    assert [table[label][1] for label in ("Funded ratio", "Funding level")] == ["90.0%", "2"]


def test_a_template_gives_its_letterhead_and_nothing_else(cli, plan):
    firm = docx.Document()
    firm.sections[0].header.paragraphs[0].text = "HOMEPAGE: kka.example"
    firm.sections[0].different_first_page_header_footer = True
    firm.core_properties.subject = "RAHASIA"
    for owner, kind in (
        (firm.part, "package"),
        (firm.part, "footnotes"),
        (firm.sections[0].header.part, "oleObject"),
        (firm.part.package, "custom-properties"),
    ):
        part = Part(
            PackURI(f"/word/embeddings/{kind}.bin"),
            "application/octet-stream",
            b"RAHASIA",
            firm.part.package,
        )
        owner.relate_to(part, f"{LINKS}/{kind}")
    firm.save("firm.docx")
    pensiun.value(plan())
    (page,) = written(cli, "--template", "firm.docx").document.sections
    with zipfile.ZipFile("r.docx") as parts:
        assert not [name for name in parts.namelist() if b"RAHASIA" in parts.read(name)]
        assert re.search(rb'compatibilityMode"[^>]*w:val="15"', parts.read("word/settings.xml"))
    assert [p.text for p in page.header.paragraphs] == ["HOMEPAGE: kka.example", "DRAFT"]
    assert page.first_page_header.paragraphs[0].text == "DRAFT"
    assert page.footer._element.xpath(".//w:fldSimple/@w:instr") == ["PAGE"]


def test_explain_takes_an_auditors_sample(cli, plan):
    pensiun.value(plan())
    assert cli("explain", "00101", "00103").out.count("Member 0010") == 2
    cli("explain", "00101", "00103", "--out", "m.xlsx")
    assert sorted(path.name for path in Path().glob("*.xlsx")) == ["m-00101.xlsx", "m-00103.xlsx"]
