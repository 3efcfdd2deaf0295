"""Census files as people save them: the same members, or a refusal that names the cause."""

import csv
import io
import random
import zipfile
from datetime import date, datetime, timedelta
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from stores import INTAKE

import pensiun
from pensiun import CensusError
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.read import read_census
from pensiun.ingest.grids import sheet
from pensiun.schemas.config import CensusSettings
from pensiun.schemas.frames import together

CONFIG = INTAKE / "valuation.toml"
HEADER = "member_id,sex,birth_date,entry_date,salary\n"
GOOD = "1,M,1980-05-17,2005-03-21,9000000\n"
FIELDS = ["member_id", "sex", "birth_date", "entry_date", "salary"]


def read(content, **settings):
    path = Path("census")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    chosen = CensusSettings(**{"amounts_per": "year"} | settings)
    census = read_census(path, "census", chosen, Engagement(date(2025, 12, 31)))
    return census.rows, together(census.findings)


def column(title, cells, **settings):
    text = io.StringIO()
    csv.writer(text).writerows(
        [["id", "usia", title], *([n, 40, cell] for n, cell in enumerate(cells))]
    )
    return read(text.getvalue(), **settings)[0]


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for index, row in enumerate(rows):
                page.write_row(index, 0, row)
    return content.getvalue()


def ods(rows):
    names = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as package:
        package.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        package.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="S">{body}</table:table>'
        table = f"<office:spreadsheet>{table}</office:spreadsheet>"
        package.writestr(
            "content.xml",
            "<office:document-content "
            f"{names}><office:body>{table}</office:body></office:document-content>",
        )
    return content.getvalue()


@pytest.mark.parametrize("sample", sorted(INTAKE.glob("same-*")), ids=lambda path: path.name)
def test_samples_give_the_clean_files_results(sample):
    clean, run = pensiun.value(CONFIG), pensiun.value(CONFIG, sample)
    assert run.results.drop("run_id").equals(clean.results.drop("run_id"))
    has_totals = sample.name in ("same-indonesian.csv", "same-hr-export.xlsx")
    assert ("dropped: a totals row" in run.findings["kind"]) == has_totals
    counts = run.manifest["counts"]
    assert counts["read"] == 5 + counts["dropped"] == 5 + len(run.findings)


@pytest.mark.parametrize(
    ("sample", "said"),
    [("date-order", ["date_order"]), ("two-salaries", ["Gaji Pokok", "PhDP", "columns"])],
)
def test_ambiguous_samples_are_refused(cli, sample, said):
    message = cli("check", CONFIG, "--census", INTAKE / f"refuse-{sample}.csv", status=1).err
    assert all(words in message for words in said)


def test_every_bad_row_is_reported_at_once(cli):
    bad = ("--census", INTAKE / "refuse-bad-rows.csv")
    message = cli("value", CONFIG, *bad, status=1).err
    assert all(f"row {row}," in message for row in range(3, 11))
    assert 'row 3, column "birth_date": 1988-02-30 is not a date' in message
    assert not Path("valuations").exists()

    cli("check", CONFIG, *bad, "--out", "findings.csv", status=1)
    cli("check", CONFIG, *bad, "--out", "findings.xlsx", status=1)
    assert pl.read_csv("findings.csv")["row"].to_list() == list(range(3, 11))
    assert [row[:2] for row in openpyxl.load_workbook("findings.xlsx").active.values][1] == (
        3,
        "00102",
    )

    assert "8 rows rejected" in cli("value", CONFIG, *bad, "--skip-invalid", "--direct").out
    run = pensiun.open_run()
    assert run.members["member_id"].to_list() == ["00101"]
    assert run.runs.select("rows_read", "members", "rejected", "dropped").row(0) == (9, 1, 8, 0)
    cli("value", CONFIG, *bad, "--direct", status=1)


def test_check_shows_how_the_file_was_read(cli):
    shown = " ".join(cli("check", CONFIG, "--census", INTAKE / "same-us-dates.csv").out.split())
    assert "Tanggal Lahir birth_date date order mdy" in shown
    assert '(Rupiah) salary decimal mark ",", per month' in shown


BULAN = [
    "Januari",
    "Pebruari",
    "Maret",
    "April",
    "Mei",
    "Juni",
    "Juli",
    "Agustus",
    "September",
    "Oktober",
    "Nopember",
    "Desember",
]
DATE_FORMS = [
    lambda day: day.isoformat(),
    lambda day: f"{day:%Y%m%d}",
    lambda day: f"{day:%Y/%m/%d} 00:00:00",
    lambda day: f"{day.day} {BULAN[day.month - 1]} {day.year}",
    lambda day: f"{day:%d-%b-%y}",
    lambda day: f"{day:%B} {day.day}, {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]
ORDERED_FORMS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%d%m%Y", "%m/%d/%Y 12:00:00 AM"]
MONEY_FORMS = [
    lambda amount: f"{amount:.2f}",
    lambda amount: f"IDR {amount:,.2f}",
    lambda amount: f"{amount:.2f}".replace(".", ","),
    lambda amount: (
        "Rp" + f"{amount:,.2f}".translate(str.maketrans(",.", ".,")).replace(",00", ",-")
    ),
    lambda amount: f"{amount:,.2f}".replace(",", "\u00a0"),
]
HEADERS = [
    ["NIP", "No. Peserta", "Employee ID", "member_id", "NPK"],
    ["Jenis Kelamin", "SEX", "Gender", "JK"],
    ["Tgl. Lahir", "Date of Birth", "BirthDate", "TANGGAL_LAHIR (dd/mm/yyyy)"],
    ["TMT", "Hire Date", "Tanggal  Masuk Kerja", "entry-date"],
    ["Gaji Pokok (Rp)", "PhDP", "Annual Salary", "Upah per Tahun 2025"],
]


@pytest.mark.parametrize("seed", range(150))
def test_a_census_in_random_forms_reads_back(seed):
    rng = random.Random(seed)
    members = [("007", "M", date(1975, 8, 17), date(2000, 3, 21), 12500000.5)]
    for number in range(rng.randint(2, 9)):
        born = date(1965, 1, 1) + timedelta(days=rng.randrange(11000))
        member_id = rng.choice([f"{number:05}", f"19800101200501{number}001"])
        entered = born + timedelta(days=rng.randrange(7000, 10000))
        members.append(
            (member_id, "FM"[number % 2], born, entered, float(rng.randrange(10**6, 10**9)))
        )
    ordered, money = rng.choice(ORDERED_FORMS), rng.choice(MONEY_FORMS)
    forms = rng.sample(DATE_FORMS, 2)
    sexes = dict(
        zip(
            "MF",
            rng.choice(["MF", "LP", "PW", ("Pria", "wanita "), ("Laki-laki", "Perempuan")]),
            strict=True,
        )
    )

    def day(value, first):
        return value.strftime(ordered) if first or rng.random() < 0.5 else rng.choice(forms)(value)

    rows = [[rng.choice(names) for names in HEADERS]]
    rows += [
        [i, sexes[s], day(b, i == "007"), day(e, i == "007"), money(p)] for i, s, b, e, p in members
    ]
    footers = [
        ["Jumlah", "", "", "", money(1e9)],
        ["", "", "", "", money(sum(m[4] for m in members))],
    ]
    extras = rng.sample(
        [rng.choice(footers), ["Dicetak oleh bagian SDM", "", "", "", ""]], rng.randint(0, 2)
    )
    titles = rng.choice([[], [["DANA PENSIUN – Data 2025", "", "", "", ""], [""] * 5]])
    rows.insert(rng.randint(2, len(rows)), [""] * 5)
    order = rng.sample(range(5), 5)
    margin = [""] * rng.randint(0, 1)
    rows = [margin + [row[i] for i in order] for row in titles + rows + extras]

    if (kind := rng.choice(["text", "text", "text", "xlsx", "ods"])) == "text":
        text, separator = io.StringIO(), rng.choice(",;\t|")
        end = rng.choice(["\n", "\r\n", "\r"])
        text.write(rng.choice(["", f"sep={separator}{end}"]))
        csv.writer(text, delimiter=separator, lineterminator=end).writerows(rows)
        content = text.getvalue().encode(
            rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
        )
    else:
        content = workbook(Catatan=[["Data sintetis"]], Data=rows) if kind == "xlsx" else ods(rows)
    found, findings = read(content)
    assert found.select(FIELDS).rows() == members
    assert findings["severity"].to_list() == ["warning"] * (len(extras) + bool(titles))


@pytest.mark.parametrize("seed", range(200))
def test_arbitrary_bytes_are_read_or_refused_clearly(seed):
    rng = random.Random(seed)
    samples = [path.read_bytes() for path in sorted(INTAKE.glob("[cs]*"))]
    parquet = io.BytesIO()
    pl.read_csv(INTAKE / "clean.csv").write_parquet(parquet)
    content = bytearray(rng.choice([*samples, parquet.getvalue(), rng.randbytes(300)]))
    for _ in range(cuts := rng.randint(1, 6)):
        at = rng.randrange(len(content))
        content[at : at + rng.choice([0, 1, 30])] = rng.choice(
            [rng.randbytes(3), b'"', b"\n", b",", b"9" * 25]
        )
    try:
        rows, _ = read(bytes(content))
    except CensusError as error:
        assert str(error).startswith("census")
        assert error.diagnostics[0].record.subject in ("census", "files")
    else:
        # A cut spoils the rows that it touches, or a column. All else is read as before.
        clean = read((INTAKE / "clean.csv").read_bytes())[0]
        whole = [field for field in FIELDS if set(rows[field]) & set(clean[field])]
        kept = set(clean.select(whole).rows()) & set(rows.select(whole).rows())
        assert len([field for field in FIELDS if rows[field].count()]) <= len(whole) + cuts
        assert len(kept) >= len(clean) - 2 * cuts


@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        (["5.000", "12.500.000"], {}, [5000, 12500000]),
        (["5.000", "7.25"], {}, [5, 7.25]),
        (["5.000,-", "7.000"], {}, [5000, 7000]),
        (["Rp5.000.-", "7.000"], {}, [5000, 7000]),
        (["5.000", "7000"], {"decimal": ","}, [5000, 7000]),
        (["5,000", "7000"], {"decimal": "."}, [5000, 7000]),
        (["1.5"], {"decimal": ","}, [None]),
        (
            ["(1,000.50)", "1.25E+07", "1 000", "5 jt", "inf", "12,34,567"],
            {},
            [-1000.5, 1.25e7, 1000, None, None, None],
        ),
        (["1.000.000", "2.000.000", "3.50"], {}, [1e6, 2e6, None]),
    ],
)
def test_money(cells, settings, expected):
    assert column("gaji", cells, **settings)["salary"].to_list() == expected


@pytest.mark.parametrize(
    ("title", "cells", "settings", "said"),
    [
        ("gaji", ["5.000", "7000"], {}, "row 2.*decimal"),
        ("gaji", ["Rp 5,000"], {}, "decimal"),
        ("gaji per bulan", ["5000"], {}, "amounts_per"),
        ("Annual Salary", ["5000"], {"amounts_per": "month"}, "amounts_per"),
        ("Salary p.m.", ["5000"], {}, "amounts_per"),
        ("Gaji (Rp juta)", ["5"], {}, "in full"),
        ("dob", ["13/01/1980", "01/13/1980"], {}, "one order.*date_order"),
        ("dob", ["01/02/1980", "17 Mei 1980"], {}, "ambiguous.*date_order"),
        ("dob", ["17/08/15"], {}, "date_order"),
        ("sex", ["P", "P"], {}, "sex_codes"),
        ("sex", ["L", "P", "W"], {}, "sex_codes"),
        ("sex", ["M", "P"], {}, "sex_codes"),
        ("NIP", ["1"], {}, '"id" and "NIP"'),
        ("gaji", ["1"], {"columns": {"salary": "upah"}}, 'no column "upah"'),
    ],
)
def test_an_ambiguous_column_is_refused(title, cells, settings, said):
    with pytest.raises(CensusError, match=said):
        column(title, cells, **settings)


def test_the_keys_that_settle_an_ambiguity():
    assert column("dob", ["01/02/1980"], date_order="mdy")["birth_date"][0] == date(1980, 1, 2)
    assert column("dob", ["80/02/01"], date_order="ymd")["birth_date"][0] == date(1980, 2, 1)
    assert column("sex", ["P", "2"], sex_codes={"P": "M", "2": "F"})["sex"].to_list() == ["M", "F"]
    assert column("L/P", ["P"])["sex"][0] == "F"
    assert column("status", ["Aktif"], columns={"status": ""})["status"][0] is None
    assert read("id,usia,status\n1,40,K/1\n2,40,TK\n")[1].is_empty()
    mixed = read("id,usia,status\n1,40,Tetap\n2,60,Pensiun\n3,50,Lain\n")
    assert mixed[1].select("row", "severity").rows() == [(4, "error")]
    assert column("Masa Kerja (bulan)", ["30"])["service"][0] == 2.5
    statuses = column("Status Peserta", ["Aktif", "PENSIUNAN", "janda", "Tunda", "cacat"])["status"]
    assert statuses.to_list() == ["active", "retired", "survivor", "deferred", "disabled"]


def test_a_code_that_first_appears_far_down_is_read():
    assert column("jk", ["P"] * 1500 + ["L"])["sex"].to_list() == ["F"] * 1500 + ["M"]
    assert column("status", ["Aktif"] * 1500 + ["Pensiunan"])["status"][-1] == "retired"


def test_what_is_no_date_is_not_guessed():
    cells = ["1980", "31 Februari 1980", "1980-05-16T17:00:00Z", "Mei 1980", "1980-13-01"]
    assert column("dob", cells)["birth_date"].null_count() == len(cells)


def test_stored_numbers_and_dates_keep_their_meaning():
    rows = [
        ["NIP", "DOB", "Gaji", "Masa Kerja"],
        [7, datetime(1980, 2, 1), 5.125, 3.125],
        ["08", "20/03/1981", "6.000.000", "2,5"],
    ]
    found, _ = read(workbook(Data=rows))
    assert found.select("member_id", "birth_date", "salary", "service").rows() == [
        ("7", date(1980, 2, 1), 5.125, 3.125),
        ("08", date(1981, 3, 20), 6e6, 2.5),
    ]


def test_a_formulas_error_is_not_an_empty_cell():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        page = book.add_worksheet()
        page.write_row(1, 1, ["NIP", "Usia", "Usia Pensiun"])
        page.write_row(2, 1, ["1", 40])
        page.write_formula(2, 3, "=1/0", None, "#DIV/0!")
    assert read(content.getvalue())[1].select("row", "field", "severity").rows() == [
        (3, "retirement_age", "error")
    ]


def test_dates_that_a_spreadsheet_may_have_swapped_are_pointed_out():
    born = [datetime(1980, month, 3) for month in (1, 2, 4)] + [f"2{n}/05/1981" for n in range(3)]
    for cells, is_doubtful in (
        (born, True),
        ([*born, datetime(1982, 1, 25)], True),
        ([*born, "03/05/1981", datetime(1982, 1, 25)], False),
    ):
        rows = [[n, "L", day, 25, 9000000] for n, day in enumerate(cells)]
        Path("c.xlsx").write_bytes(
            workbook(Data=[["NIP", "JK", "DOB", "Usia Masuk", "Gaji"], *rows])
        )
        assert (
            any("swapped" in text for text in pensiun.value(CONFIG, "c.xlsx").warnings)
            == is_doubtful
        )


def test_rounded_ids_are_findings():
    rows = [
        ["NIP", "Usia"],
        [198001012005011001, 40],
        ["1.98E+17", 40],
        ["198001012005011000", 40],
        ["198001012005011001", 40],
    ]
    _, findings = read(workbook(Data=rows))
    assert findings.select("row", "severity").rows() == [(2, "error"), (3, "error"), (4, "warning")]


def test_several_sheets_must_be_chosen_from():
    active, retired = (
        [["NIP", "JK", "Usia", "Gaji"], ["1", "L", 40, 5]],
        [["NIP", "Usia", "Pensiun"], ["2", 70, 5]],
    )
    with pytest.raises(CensusError, match=r'"Aktif" and "Pensiunan".*sheet'):
        read(workbook(Aktif=active, Pensiunan=retired))
    assert read(workbook(Aktif=active, Pensiunan=retired), sheet="Pensiunan")[0]["age"][0] == 70


def test_a_header_over_three_rows():
    rows = [
        ["No", "Peserta", "", "Tanggal", "", "Gaji", ""],
        ["", "NIP", "L/P", "Lahir", "Masuk", "Pokok", "Tunjangan"],
        ["", "", "", "", "", "per bulan", ""],
        [1, 2, 3, 4, 5, 6, 7],
        [1, "009", "P", "17/08/1975", "01/03/2000", 100, 5],
    ]
    found, _ = read(workbook(Data=rows), amounts_per="month")
    assert found.select(FIELDS).rows() == [("009", "F", date(1975, 8, 17), date(2000, 3, 1), 100)]
    with pytest.raises(CensusError, match="says monthly"):
        read(workbook(Data=rows))


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (",M,1980-05-17,2005-03-21,9000000", "member_id is missing"),
        (",,,,1234567", "member_id is missing"),
        (",,,,9000000", "member_id is missing"),
        ("Total,M,1980-05-17,2005-03-21,", "salary is missing"),
        ("2,,,,", "sex is missing"),
        ("2,M,1980-05-17,2005-03-21,9,000,000", "more cells than headers"),
        ("2,M,2030-05-17,2005-03-21,9000000", "birth_date is out of range"),
        ("2,M,1980-05-17,1980-05-17,9000000", "entry is not after birth"),
    ],
)
def test_a_row_that_could_be_a_member_is_an_error(line, kind):
    Path("c.csv").write_text(f"{HEADER}{GOOD}{line}\n")
    with pytest.raises(CensusError) as caught:
        pensiun.value(CONFIG, "c.csv")
    assert (3, kind) in caught.value.findings.select("row", "kind").rows()


def test_a_sum_with_an_unreadable_date_is_not_a_totals_row():
    rows, _ = read(f"{HEADER}{GOOD}2{GOOD[1:]},,31/02/1980,,18000000\n")
    assert len(rows) == 3


def test_spaces_and_invisible_marks_around_cells():
    rows, _ = read('id, usia, gaji\n\u200b07\u00a0, 40, "9,000,000"\n')
    assert rows.select("member_id", "age", "salary").row(0) == ("07", 40, 9e6)


def test_a_second_column_of_pay_is_pointed_out():
    Path("c.csv").write_text(f"{HEADER[:-1]},Gaji Baru\n{GOOD[:-1]},9500000\n")
    assert "Gaji Baru" in pensiun.value(CONFIG, "c.csv").warnings[-1]


@pytest.mark.parametrize("line", ["(dalam ribuan rupiah)", "Amounts in IDR '000", "Dalam Rp juta"])
def test_a_title_or_note_that_scales_the_amounts_is_refused(line):
    for text in (f"{line}\n{HEADER}{GOOD}", f"{HEADER}{GOOD}{line}\n"):
        Path("c.csv").write_text(text)
        with pytest.raises(CensusError, match="in full"):
            pensiun.value(CONFIG, "c.csv")


def test_an_open_quote_cannot_swallow_members():
    rows = ['1,M,40,"Pusat', "2,F,41,Bali", '3,F,42,Bali"']
    with pytest.raises(CensusError, match=r"row 2.*quotation mark"):
        read("\n".join(["id,sex,age,unit", *rows]))
    assert len(read('id,sex,age,unit\n1,M,40,pipa 5"\n2,F,41,pipa 6"\n3,F,42,"a\nb"\n')[0]) == 3


def test_what_an_actuary_would_query(plan):
    lines = [
        "2,M,1980-05-17,1992-03-21,9000000",
        "3,F,1960-05-17,2005-03-21,9000000",
        "4,F,1981-05-17,2005-03-21,900000000",
        "5,,1982-05-17,2005-03-21,9000000",
        "6" + GOOD[1:],
    ]
    Path("c.csv").write_text(HEADER + GOOD + "\n".join(lines))
    run = pensiun.value(plan("[plan]", 'defaults = { sex = "F" }\n[plan]'), "c.csv")
    assert run.findings.select("member_id", "kind").rows() == [
        ("1", "same person twice"),
        ("2", "entry before 15"),
        ("3", "past retirement age"),
        ("4", "salary is far from the others"),
        ("5", "default sex applied"),
        ("6", "same person twice"),
    ]
    assert run.members.filter(member_id="3")["retirement_age"][0] == 65


def test_a_missing_column_is_one_message(cli):
    Path("c.csv").write_text("member_id,sex,birth_date,entry_date,Remunerasi\n" + GOOD)
    message = cli("check", CONFIG, "--census", "c.csv", status=1).err
    assert "no column for salary" in message
    assert "Remunerasi" in message


def test_other_columns_are_carried_as_text():
    Path("c.csv").write_text(f"{HEADER[:-1]},Unit,unit,run_id,^a$\n{GOOD[:-1]},007,b,c,d\n")
    members = pensiun.value(CONFIG, "c.csv").sql(
        'SELECT "Unit", unit_2, run_id_2, "a$" FROM members'
    )
    assert members.row(0) == ("007", "b", "c", "d")


def test_limits(monkeypatch):
    with pytest.raises(CensusError, match="1,000 columns"):
        read("id,age" + ",x" * 999 + "\n1,40\n")
    far = io.BytesIO()
    with xlsxwriter.Workbook(far) as book:
        page = book.add_worksheet()
        page.write_row("A1", ["id", "age"])
        page.write_row("A2", ["1", 40])
        page.write("XFD1048576", "x")
    assert read(far.getvalue())[0]["row"].to_list() == [2]

    def package(xml, size=None):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr("xl/sharedStrings.xml", xml)
            archive.filelist[0].file_size = size or len(xml)
        return content.getvalue()

    with pytest.raises(CensusError, match="entities"):
        read(package('<!DOCTYPE x [<!ENTITY a "b">]><x>&a;</x>'))
    with pytest.raises(CensusError, match="2 GB"):
        read(package("<x/>", size=3 * 2**30))
    with pytest.raises(CensusError, match=f"{sheet.MAX_ROWS:,} rows"):
        read(b"id,age\n" + b"1\n" * (sheet.MAX_ROWS + 1))
