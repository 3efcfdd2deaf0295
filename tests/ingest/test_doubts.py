"""Every column, sheet and remark is used, harmless, or put to the user."""

import gzip
import io
import random
import re
import zipfile
from pathlib import Path

import pytest
import xlwt
from offices import (
    HEADER,
    PEOPLE,
    as_csv,
    as_html,
    as_xls,
    as_xlsx,
    as_xml,
    beside,
    beside_all,
    cure_in,
    same_as,
    value,
)

from pensiun import CensusError

ALLOWANCES = [3_000_000, "", 1_500_000]
WITH_ALLOWANCES = [
    [*row[:4], row[4] + (more or 0)] for row, more in zip(PEOPLE, ALLOWANCES, strict=True)
]


@pytest.mark.parametrize(
    ("title", "cells", "reason"),
    [
        ("Tanggal Berhenti", ["-", "0000-00-00", "30/06/2025"], None),
        ("DateofTermination", ["1/15/26", "9999-12-31", "12/31/25"], None),
        ("Status", ["Aktif", "Aktif", "Meninggal dunia"], "death"),
        ("Status Karyawan", ["Tetap", "Tetap", "PHK"], "redundancy"),
        ("EmployeeStatus", ["Active", "Leave of Absence", "Voluntarily Terminated"], "withdrawal"),
        ("status", ["", "", "left"], None),
    ],
)
def test_leavers_are_counted_and_not_valued(title, cells, reason):
    run = value(beside(title, cells), strict=True)
    assert same_as(run, PEOPLE[:2])
    assert run.leavers.select("member_id", "exit_reason").rows() == [("A3", reason)]
    assert run.runs.select("rows_read", "members", "left").row(0) == (3, 2, 1)


def test_a_leaver_needs_only_an_id_and_a_rehire_is_valued():
    rows = beside("Manfaat Dibayar", [""] * 3, beside("Tgl Keluar", ["1999-01-01", "", ""]))
    rows += [["B1", "?", "", "", "", "2025-03-01", 5e7], ["A2", "", "", "", "", "2007-01-01", ""]]
    run = value(rows)
    assert same_as(run, PEOPLE)
    assert run.leavers.select("member_id", "benefit_paid").rows() == [("B1", 5e7), ("A2", None)]
    assert run.findings.select("member_id", "kind").rows() == [("A1", "rehired")]
    assert run.members["Tgl Keluar"][0] == "1999-01-01"
    with pytest.raises(CensusError, match="another row"):
        value([*rows, ["A3", "", "", "", "", "2025-01-01", ""]])


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Catatan", ["", "sudah resign per Juni", ""]),
        ("Ket", ["", "Pensiun 1 Juli 2025", "cuti"]),
        ("Attrition", ["No", "Yes", "No"]),
        ("Termd", [0, 1, 0]),
        ("IsActive", [1, 0, 1]),
        ("Aktif?", ["Y", "T", "Y"]),
        ("Tgl Meninggal", ["", "2025-04-01", ""]),
        ("Keterangan", ["", "Purnabakti", ""]),
        ("Notes", ["", "no longer employed", ""]),
    ],
)
def test_signs_of_leaving_in_an_unread_column_stop_the_run(title, cells):
    with pytest.raises(CensusError, match=rf"{re.escape(title)}.*1 member.*row 3"):
        value(beside(title, cells))
    assert same_as(value(beside(title, cells), ignore=[title], strict=True), PEOPLE)


@pytest.mark.parametrize("heading", ["II. Resigned", "B. PESERTA PENSIUN", "Karyawan Non-Aktif"])
def test_a_heading_over_leavers_stops_the_run(heading):
    with pytest.raises(CensusError, match=f"{heading}.*1 member"):
        value([HEADER, *PEOPLE[:2], [heading], PEOPLE[2]])


def test_contract_staff_get_a_warning_and_no_unsafe_cure():
    run = value(beside("Status", ["Tetap", "PKWT", "Tetap"]), strict=True, statutory=False)
    assert "valued alike" in run.warnings[0]
    assert not value(beside("Status", ["Tetap"] * 3), statutory=False).warnings


def test_an_unknown_status_is_not_asked_for_a_salary():
    rows = beside("Status", ["Aktif", "Aktif", "P1"])
    rows[3][3:5] = "", ""
    with pytest.raises(CensusError) as caught:
        value(rows)
    assert caught.value.findings["field"].to_list() == ["status"]


@pytest.mark.parametrize("title", ["Tunj. Tetap", "Fixed Allowance", "TUNJANGANTETAP"])
def test_the_cure_for_an_allowance_adds_it(title):
    rows = beside("Total", [row[4] for row in WITH_ALLOWANCES], beside(title, ALLOWANCES))
    with pytest.raises(CensusError, match="statutory wage") as caught:
        value(rows)
    run = value(rows, strict=True, **cure_in(str(caught.value)))
    assert same_as(run, WITH_ALLOWANCES)
    assert run.pay_columns == [f"Gaji Pokok + {title}"]
    assert same_as(value(rows, strict=True, columns={"salary": "Total"}), WITH_ALLOWANCES)
    assert len(value(rows, statutory=False).doubts) == 2


def test_a_bad_cell_among_added_columns_is_an_error():
    with pytest.raises(CensusError, match=r"row 3.*lihat SK is not a number"):
        value(beside("T", [1, "lihat SK", 2]), columns={"salary": ["Gaji Pokok", "T"]})


def test_doubts_are_shown_settled_or_refused(cli, plan):
    Path("clean.csv").write_bytes(as_csv(beside("Tunjangan", ALLOWANCES)))
    checked = cli("check", plan())
    assert "Ready to value" not in checked.out
    assert "DOUBT" in checked.err
    valued = cli("value", plan(), "--direct")
    assert "Tunjangan" in valued.err.splitlines()[-1]
    assert "Pay is taken from: Gaji Pokok" in valued.out
    cli("report", "--out", "r.html")
    assert "Tunjangan" in Path("r.html").read_text().partition('class="answer"')[0]
    for place in ("[census]", "amounts_per"):
        assert "strict" in cli("check", plan(place, f"strict = true\n{place}"), status=1).err
    assert (
        "Ready" in cli("check", plan("[plan]", 'strict = true\nignore = ["tunjangan"]\n[plan]')).out
    )


def test_an_ordinary_file_raises_no_doubt():
    columns = {
        "Nama": ["Budi", "Alm. Siti", "Agus Keluar"],
        "Golongan": ["III/a", "IV/b", "II/c"],
        "Alamat": ["Jl. Pintu Keluar 1", "Jl. Mawar", "Jl. Melati"],
        "No. HP": ["081234567890", "085712345678", "02112345678"],
        "No. Rekening": [13_500_000, 9_950_000, 8_200_000],
        "Unit": ["Dana Pensiun", "Operasi", "Keuangan"],
        "Jumlah Anak": [2, 0, 3],
        "Status Perkawinan": ["Kawin", "Cerai Mati", "Lajang"],
        "Gaji Lama": [12_000_000, 9_000_000, 7_000_000],
        "Tanggal Pensiun": ["2031-09-01", "2038-03-01", "2046-12-01"],
        "Kode Pos": [40115, 60271, 10110],
    }
    rows = beside_all(columns)
    titles = [["Laporan Tahunan Dana Pensiun 1995"], ["Sesuai PP 35/2021, UMR Rp 5.000.000"]]
    assert not value([*titles, *rows, ["Dicetak 15 Januari 2026"]], statutory=False).warnings


@pytest.mark.parametrize(
    "line",
    [
        "Rp'000",
        "(x 1.000)",
        "ribuan rupiah",
        "Salaries are annual",
        "* upah setahun",
        "Amounts in 000s",
        "IDR k",
        "Gaji (Rp/thn)",
        "Gaji disetahunkan",
        "Jumlah dalam ribuan",
        "Total (Rp 000): 29.450",
        "Total gaji adalah gaji setahun",
    ],
)
def test_a_unit_counts_in_a_title_or_a_footnote(line):
    for rows in ([[line], HEADER, *PEOPLE], [HEADER, *PEOPLE, [line]]):
        with pytest.raises(CensusError, match=re.escape(line)):
            value(rows)


def test_sheets_are_valued_together_and_may_give_the_status(cli):
    retired = [["No. Pensiun", "L/P", "Tgl Lahir", "MP"], ["P1", "L", "1958-03-14", 6e6]]
    sheets = {"Jakarta": [HEADER, *PEOPLE[:2]], "Medan": [HEADER, PEOPLE[2]], "Pensiunan": retired}
    book = as_xlsx(sheets | {"Keluar": [["NIP", "Tgl Keluar"], ["Z", "2025-02-20"]]})
    assert len(value(book, sheet="Jakarta").doubts) == 3
    assert same_as(value(book, sheet=["Jakarta", "Medan"]), PEOPLE)
    run = value(book, sheet=[*sheets, "Keluar"], strict=True)
    assert run.members.select("sheet", "row", "status").rows() == [
        ("Jakarta", 2, "active"),
        ("Jakarta", 3, "active"),
        ("Medan", 2, "active"),
        ("Pensiunan", 2, "retired"),
    ]
    assert 'Row 2 of census.xls, sheet "Medan"' in cli("explain", "A3").out
    sheets["Medan"][1] = [*PEOPLE[2][:4], "x"]
    with pytest.raises(CensusError, match=r'1 row cannot(.|\n)*"Medan", row 2'):
        value(as_xlsx(sheets), sheet=list(sheets))


def test_the_cure_names_the_valuations_year():
    book = as_xlsx(
        {f"Data {year}": [HEADER, *PEOPLE[: year - 2022]] for year in (2023, 2024, 2025)}
    )
    with pytest.raises(CensusError) as caught:
        value(book)
    assert same_as(value(book, strict=True, **cure_in(str(caught.value))), PEOPLE)
    assert "another year" in value(book, sheet="Data 2024").doubts[0]
    assert "another year" in value([["Per 31 Desember 2024"], HEADER, *PEOPLE]).doubts[0]
    rows = [[*HEADER[:4], "Gaji 2024", "Gaji 2025"], *([*row[:4], 1e6, row[4]] for row in PEOPLE)]
    with pytest.raises(CensusError) as caught:
        value(rows)
    assert same_as(value(rows, strict=True, **cure_in(str(caught.value))), PEOPLE)


@pytest.mark.parametrize(
    ("group", "title", "cells"),
    [
        ("Pangkat", "TMT", ["2020-04-01"] * 3),
        ("Istri", "Tgl Lahir", ["1990-04-01"] * 3),
        ("Tanggungan", "Jumlah Orang", [2, 3, 4]),
        ("Anak", "Usia", [12, 3, 4]),
    ],
)
def test_a_group_header_qualifies_what_is_under_it(group, title, cells):
    rows = [["Data Pribadi", "", "", "", "", group], *beside(title, cells)]
    for content in (as_csv(rows), as_xlsx({"Data": rows})):
        assert same_as(value(content, strict=True), PEOPLE)


def test_marks_in_each_kind_of_workbook():
    rows = [["", *row] for row in beside("Usia Pensiun", [58, "", ""])]

    def in_xlsx(book):
        page = book.worksheets()[0]
        page.merge_range(1, 6, 3, 6, 58)
        page.set_row(2, options={"hidden": True})
        page.write(3, 1, "A3", book.add_format({"font_strikeout": True}))

    def in_xls(page):
        page.write_merge(1, 3, 6, 6, 58)
        page.row(2).hidden = True
        page.write(3, 1, "A3", xlwt.easyxf("font: struck_out on"))

    html = as_html(rows).replace(b"<td>58", b'<td rowspan="3">58').replace(b">A3<", b"><s>A3</s><")
    html = html.replace(b"<td></td></tr>", b"</tr>")
    html = html.replace(b"<tr><td></td><td>A2", b'<tr style="display: none"><td></td><td>A2')
    for content in (as_xlsx({"Data": rows}, in_xlsx), as_xls(rows, in_xls), html):
        run = value(content)
        assert run.members["retirement_age"].to_list() == [58] * 3
        assert "hidden or filtered out, from row 3" in run.doubts[0]
        assert "struck through, from row 4" in run.doubts[1]


def test_failed_formulas_are_errors_that_say_so():
    uncalculated = as_xlsx({"Data": [HEADER, *PEOPLE[:2], [*PEOPLE[2][:4], "=E2+1"]]})
    with pytest.raises(CensusError, match=r"row 4.*no saved value"):
        value(uncalculated)
    failed = as_xls([HEADER, *PEOPLE], lambda page: page.row(3).set_cell_error(4, "#N/A!"))
    with pytest.raises(CensusError, match=r"row 4.*#N/A is a spreadsheet's error"):
        value(failed)


def test_members_beyond_a_wide_gap_are_still_read():
    book = as_xlsx(
        {"Data": [HEADER, *PEOPLE[:2]]},
        lambda b: b.worksheets()[0].write_row(900_000, 0, PEOPLE[2]),
    )
    assert value(book).members["row"].to_list() == [2, 3, 900_001]


def test_an_archive_is_named_as_one():
    content, archive = as_csv([HEADER, *PEOPLE]), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as package:
        package.writestr("census.csv", content)
    for packed, kind in ((archive.getvalue(), "zip"), (gzip.compress(content), "gzip")):
        with pytest.raises(CensusError, match=f"is a {kind} archive"):
            value(packed)


def test_swapped_dates_are_noticed_in_a_csv_too():
    born = ["1980-03-04", "1981-07-02", "1979-01-09", "23/05/1981", "17/08/1975", "30/01/1977"]
    rows = [[f"A{n}", "L", day, "2010-01-20", 9e6] for n, day in enumerate(born)]
    assert "swapped" in value([HEADER, *rows]).doubts[0]


LAYOUTS = [
    as_csv,
    lambda rows: as_csv(rows, delimiter=";", quotechar="'", quoting=1),
    lambda rows: as_xlsx({"Data": rows}),
    as_xls,
    as_html,
    as_xml,
]
SPELLINGS = [
    ["NIP", "EmpID", "No. Karyawan"],
    ["JK", "GENDER"],
    ["Tgl Lahir", "DATEOFBIRTH", "Tempat, Tanggal Lahir"],
    ["TMT", "hireDate", "Tgl Diterima"],
    ["Gaji Pokok", "MonthlyIncome", "BASICSALARY"],
]
MARKS_OF_LEAVING = [
    ("Tgl Keluar", "", "2025-05-20"),
    ("TerminationDate", "-", "20 Mei 2024"),
    ("Status", "Aktif", "Resign"),
    ("Status Pegawai", "Tetap", "Berhenti"),
    ("Employment Status", "Active", "Terminated"),
    ("Keterangan", "", "wafat Mei 2025"),
    ("Remarks", "ok", "Left"),
    ("Is Active", "Yes", "No"),
    ("Attrition", "0", "1"),
    ("Status", "Aktif", ""),
    ("EmpStatus", "A", "T"),
    ("DOL", "", "2025-05-20"),
    ("Valid To", "9999-12-31", "2025-05-20"),
    ("Dihitung", "Ya", "Tidak"),
]
HARMLESS = {"Nama": "Budi", "Grade": "III/a", "Telepon": "081234567890", "Unit": "Medan"}


@pytest.mark.parametrize("seed", range(60))
def test_no_layout_gives_another_liability_in_silence(seed):
    rng = random.Random(seed)
    header = [rng.choice(names) for names in SPELLINGS]
    leavers = [[f"B{n}", "P", "1979-04-19", "2001-09-18", 8e6] for n in range(rng.randint(0, 2))]
    people = [list(row) for row in PEOPLE + leavers]
    if header[2].startswith("Tempat"):
        people = [[*row[:2], f"Bogor, {row[2]}", *row[3:]] for row in people]
    rows, pay_title = [header, *people], None
    if rng.random() < 0.3:
        pay_title = rng.choice(["Tunjangan Tetap", "Allowance", "T. Jabatan", "Gaji Baru", "2025"])
        whole = [row[4] for row in people]
        for row in people:
            row[4] -= 1_000_000
        is_total = pay_title in ("Gaji Baru", "2025")
        rows = beside(pay_title, whole if is_total else [10**6] * len(whole), rows)
    by_heading = rng.random() < 0.2
    if not by_heading:
        title, stays, left = rng.choice(MARKS_OF_LEAVING)
        rows = beside(title, [stays] * len(PEOPLE) + [left] * len(leavers), rows)
    for title in rng.sample(sorted(HARMLESS), rng.randint(0, 4)):
        rows = beside(title, [HARMLESS[title]] * len(people), rows)
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    rows = [[row[index] for index in order] for row in rows]
    if by_heading and leavers:
        rows.insert(1 + len(PEOPLE), [rng.choice(["KARYAWAN KELUAR", "Leavers"])])
    rows = rng.choice([[], [["DATA KARYAWAN 2025"], [""]]]) + rows
    expected = {"rival-columns", "pay-not-counted", "wage-not-counted", "other-salary"}
    expected = expected if pay_title else set()
    if leavers:
        expected |= {"leaver-words", "heading-of-leavers", "blank-status", "outside-the-plan"}
    try:
        run = value(rng.choice(LAYOUTS)(rows))
    except CensusError as error:
        assert error.code in expected
        assert {found.code for found in error.diagnostics} <= {*expected, "how-to-accept"}
    else:
        assert {found.code for found in run.diagnostics if found.is_doubt} <= expected
        assert same_as(run, PEOPLE) or run.doubts
