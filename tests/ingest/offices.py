"""One small synthetic census, and the ways in which offices save it."""

import csv
import io
import re
import tomllib
from datetime import date
from html import escape
from pathlib import Path

import xlsxwriter
import xlwt
from pytest import approx

import pensiun
from pensiun.reports.diagnostics import ClientWording
from pensiun.reports.language import Language

HEADER = ["NIP", "JK", "Tgl Lahir", "Tgl Masuk", "Gaji Pokok"]
PEOPLE = [
    ["A1", "L", "1975-08-17", "2000-03-21", 12_500_000],
    ["A2", "P", "1982-02-05", "2008-07-14", 9_750_000],
    ["A3", "L", "1990-11-23", "2015-01-05", 7_200_000],
]


def beside(title, cells, rows=(HEADER, *PEOPLE)):
    return [[*row, cell] for row, cell in zip(rows, [title, *cells], strict=True)]


def beside_all(columns, rows=(HEADER, *PEOPLE)):
    for title, cells in columns.items():
        rows = beside(title, cells, rows)
    return rows


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode()


def as_xlsx(sheets, change=lambda book: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for index, row in enumerate(rows):
                page.write_row(index, 0, row)
        change(book)
    return content.getvalue()


def as_xls(rows, change=lambda page: None):
    book, content = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Data", cell_overwrite_ok=True)
    for index, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell != "":
                page.write(index, column, cell)
    change(page)
    book.save(content)
    return content.getvalue()


def as_html(rows):
    lines = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<html><style>td {{}}</style><body><table>{table}</table></body></html>".encode()


def as_xml(rows):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    table = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    sheet = f'<Worksheet ss:Name="Data"><Table>{table}</Table></Worksheet>'
    return f'<Workbook xmlns="{space}" xmlns:ss="{space}">{sheet}</Workbook>'.encode()


def settings(content, strict=False, statutory=True, **census):
    Path("census.xls").write_bytes(content if isinstance(content, bytes) else as_csv(content))
    pension = {"name": "pension", "formula": "final_salary", "rate": 0.02}
    plan = {"statutory": "pp35-2021"} if statutory else {"benefits": [pension]}
    return {
        "name": "office",
        "valuation_date": date(2025, 12, 31),
        "methods": ["puc"],
        "strict": strict,
        "census": {"path": "census.xls", "amounts_per": "month"} | census,
        "plan": {"retirement_age": 56} | plan,
        "assumptions": {"interest": 0.07, "salary_growth": 0.05, "mortality": "tmi2019"},
    }


def value(content, **more):
    run = pensiun.value(settings(content, **more))
    reword(run)
    return run


def reword(run):
    """Each diagnostic has the values that its wording needs, in both languages."""
    for found in run.diagnostics:
        english, indonesian = (ClientWording(Language(code))(found) for code in ("en", "id"))
        assert english != indonesian


def codes(run):
    return [found.code for found in run.diagnostics]


def cure_in(message):
    """The setting that a message suggests."""
    return tomllib.loads(re.search(r"columns = \{.*?\}|sheet = (\[.*?\]|\".*?\")", message)[0])


def same_as(run, rows):
    """Whether a run has the liability of a tidy file of these rows."""
    tidy = pensiun.value(settings([HEADER, *rows]), store="tidy").totals["actuarial_liability"][0]
    return run.totals["actuarial_liability"][0] == approx(tidy, rel=1e-12)
