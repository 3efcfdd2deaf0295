"""The report in a real browser, and the workbook read back."""

import re
import shutil
from datetime import datetime
from pathlib import Path

import docx
import openpyxl
import pytest
from plans import random_case, simple_case
from playwright.sync_api import sync_playwright
from pytest import approx
from stores import INTAKE

import pensiun
from pensiun.reports import sheets, workbook
from pensiun.reports.language import Language

HOSTILE = '</text></svg><script>throw 1</script><img src="x"> & {0}'
ON_THE_SCREEN = "\x1b[2J\x07"


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("Chromium is not on PATH, so the report was not opened in a browser.")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=found, args=quiet)


def opened(browser, path, width=1000):
    """The page, with no network. Any error or request fails the test."""
    page, trouble = browser.new_page(offline=True, viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url),
    )
    page.goto(Path(path).absolute().as_uri())
    assert not trouble
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    return page


@pytest.mark.parametrize(("lang", "mark", "width"), [("en", ",", 1000), ("id", ".", 390)])
def test_the_report_in_a_browser(cli, browser, fund, lang, mark, width):
    run, store = fund
    cli("report", "--store", store, "--out", "report.html", "--lang", lang, "--kind", "methods")
    page = opened(browser, "report.html", width)
    marks = page.evaluate(
        """[...document.querySelectorAll('figure')].map(figure =>
             [...figure.querySelectorAll('svg .role-mark path')].filter(path => {
                 const box = path.getBoundingClientRect(); return box.width > 1 && box.height > 1
             }).length)"""
    )
    assert len(marks) == 12
    assert min(marks) >= 2
    assert not any(
        re.search(r"\d{5}", label.replace(mark, ""))
        for label in page.locator("svg text").all_text_contents()
    )
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)"
    )

    text = page.inner_text("body")
    query = """
        SELECT unnest([sum(actuarial_liability), sum(normal_cost)])
        FROM results WHERE scenario = 'base' GROUP BY method
        UNION ALL SELECT amount FROM disclosures WHERE section IN ('obligation', 'expense')
    """
    for (amount,) in run.sql(query).rows():
        assert f"{abs(amount):,.0f}".replace(",", mark) in text
    assert f"pensiun rerun {run.id}" in text
    assert ("Kewajiban aktuaria" if lang == "id" else "Actuarial liability") in page.inner_text(
        ".answer"
    )


def test_users_text_stays_text_in_every_file(cli, browser):
    case = simple_case()
    case.plan["benefits"][0]["name"] = HOSTILE
    ids = ["=1+1", "<r><t>x</t></r>"]
    case.members = [row | {"member_id": name} for row, name in zip(case.members, ids, strict=True)]
    case.value(
        name=HOSTILE, currency="<b>", scenarios={HOSTILE + ON_THE_SCREEN: {"interest": 0.05}}
    )
    cli("report", "--out", "report.html")
    page = opened(browser, "report.html")
    assert page.inner_text("h1") == HOSTILE
    assert page.locator("script, img, b").count() == 0
    assert any(
        label.startswith(HOSTILE[:15]) for label in page.locator("svg text").all_text_contents()
    )
    cli("report", "--out", "report.xlsx")
    book = openpyxl.load_workbook("report.xlsx")
    assert [cell.value for cell in book["Members"]["A"][1:3]] == ids
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    cli("report", "--out", "report.docx")
    assert docx.Document("report.docx").paragraphs[1].text == HOSTILE
    assert "\\x1b[2J\\x07" in cli("sql", "FROM totals", "--format", "csv").out


def test_skipped_members_are_prominent_and_nobody_is_named(cli):
    pensiun.value(INTAKE / "valuation.toml", INTAKE / "refuse-bad-rows.csv", skip_invalid=True)
    cli("report", "--out", "report.html", "--lang", "id")
    html = Path("report.html").read_text()
    assert "8 dari 9 baris" in html[: html.index('class="answer"')]
    assert "Tanggal lahir tidak terbaca" in html
    words = re.sub(r"<[^>]*>|\b[0-9a-f]{16,}\b", " ", html)
    assert not re.search(r"0010\d|12\.500\.000|150\.000\.000", words)
    assert "Proyeksi dana" not in html


@pytest.mark.parametrize("status", ["active", "retired"])
def test_a_run_with_little_in_it_still_reports(cli, status):
    case = random_case(2, members=0)
    case.members = [
        {
            "member_id": "1",
            "sex": "F",
            "age": 70,
            "entry_age": 70,
            "salary": 0,
            "status": status,
            "pension": 0,
        }
    ]
    case.value(fund={"assets": 0, "years": 2, "volatility": 0.1}, output={"sensitivities": True})
    case.year += 1
    case.value(prior={"run": "case"}, fund={"assets": 0})
    cli("report", "--out", "report.xlsx")
    for kind in ("accounting", "funding", "methods"):
        cli("report", "--out", "report.html", "--kind", kind)
        assert not re.search(r"\b(nan|NaN|None|undefined)\b", Path("report.html").read_text())


@pytest.mark.parametrize("lang", ["en", "id"])
def test_the_workbook_has_the_same_totals(cli, fund, lang, monkeypatch):
    monkeypatch.setattr(sheets, "ROWS_PER_SHEET", 100)
    monkeypatch.setattr(workbook, "MOST_CELLS", 1000)
    (run, store), say = fund, Language(lang)
    cli("report", "--store", store, "--out", "report.xlsx", "--lang", lang)
    book, name = openpyxl.load_workbook("report.xlsx"), say.term("sheet", "members")
    header, *rows = book[name].values
    rows += list(book[f"{name} (2)"].values)[1:]
    assert [row[0] for row in rows] == run.members["member_id"].to_list()
    assert [row[header.index("unit")] for row in rows] == run.members["unit"].to_list()
    assert isinstance(rows[0][header.index(say.term("column", "entry_date"))], datetime)
    for total in run.totals.filter(scenario="base").to_dicts():
        for column in ("normal_cost", "actuarial_liability"):
            index = header.index(f"{say.term('column', column)} ({total['method']})")
            assert sum(row[index] for row in rows) == approx(total[column], rel=1e-12)
    summary = dict(book.worksheets[0].values)
    assert summary[say.term("column", "valuation_date")] == datetime(2025, 12, 31)
    assert "FROM results" in summary[name]
    amounts = [row[2] for row in book[say.term("sheet", "disclosures")].values][1:]
    assert amounts == approx(run.disclosures["amount"].to_list(), rel=1e-12)
    assert all(sheet.freeze_panes == "A2" and sheet.auto_filter.ref for sheet in book)


def test_a_printed_workbook_keeps_figures_beside_their_labels(cli, fund):
    cli("report", "--store", fund[1], "--out", "report.xlsx")
    book = openpyxl.load_workbook("report.xlsx")
    assert all(sheet.print_title_rows == "$1:$1" for sheet in book)
    for name in ("Summary", "Assumptions", "Totals"):
        assert book[name].sheet_properties.pageSetUpPr.fitToPage
        assert book[name].page_setup.fitToHeight == 0
    assert book["Members"].print_title_cols == "$A:$A"
    assert book["Commutation"].print_area.endswith("$41")
    interest = next(b for a, b in book["Assumptions"] if a.value.endswith(": Interest"))
    assert (interest.value, interest.number_format[-1]) == (0.0675, "%")


def test_both_languages_have_every_word():
    english, indonesian = (Language(code).words for code in ("en", "id"))
    for group in english.keys() - {"units"}:
        assert english[group].keys() == indonesian[group].keys()
        for key, text in english[group].items():
            assert sorted(re.findall(r"{\w+}", text)) == sorted(
                re.findall(r"{\w+}", indonesian[group][key])
            )


@pytest.mark.parametrize(("lang", "width"), [("en", 390), ("id", 1000)])
@pytest.mark.parametrize("example", ["fund", "company"])
def test_a_report_to_sign_fits_the_screen(cli, browser, request, example, lang, width):
    cli("report", "--store", request.getfixturevalue(example)[1], "--out", "r.html", "--lang", lang)
    page = opened(browser, "r.html", width)
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)"
    )
    assert page.locator("mark").count() > 8
