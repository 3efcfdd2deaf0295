"""What says nothing in plain words, but looks as if it could change the answer, is a doubt."""

import re
import tomllib
from pathlib import Path

import pytest
from libreoffice import converted
from offices import (
    HEADER,
    PEOPLE,
    as_csv,
    as_xlsx,
    beside,
    beside_all,
    cure_in,
    reword,
    same_as,
    settings,
    value,
)

import pensiun
from pensiun import CensusError

COLUMNS = [
    ("EmpStatus", ["A", "T", "A"], "1 member valued as active may have left, as row 3"),
    ("Kondisi", ["Aktif", "MPP", "Aktif"], "may have left, as row 3"),
    ("Remarks", ["", "EOC", "cuti"], "may have left, as row 3"),
    ("Eligible", ["Y", "N", "Y"], "may have left, as row 3"),
    ("IsDeleted", [0, 1, 0], "may have left, as row 3"),
    ("DOL", ["", "30/06/2025", ""], "may have left, as row 3"),
    ("TMT Pensiun", ["", "30/06/2025", ""], "may have left, as row 3"),
    ("Akhir Kontrak", ["2026-06-30", "2025-06-30", "2027-01-31"], "may have left, as row 3"),
    ("Nama", ["Budi", "Siti (Almh.)", "Agus"], "may have left, as row 3"),
    ("Jabatan", ["Kasir", "Kasir - resign", "Staf"], "may have left, as row 3"),
    ("Pesangon Dibayar", ["", 50_000_000, 0], "severance for 1 member valued as active"),
    ("T. Jabatan", [2_000_000, "", 750_000], "If it counts as pay"),
    ("T. Istri", [1_250_000, 975_000, ""], "If it counts as pay"),
    ("Housing", [2_000_000, 1_500_000, 750_000], "If it counts as pay"),
    ("Upah BPJS", [14_000_000, 11_000_000, 8_000_000], "another or a newer salary"),
    ("Mata Uang", ["IDR", "USD", "IDR"], "another currency or period, as row 3"),
    ("Pay Frequency", ["Monthly", "Daily", "Monthly"], "another currency or period, as row 3"),
    ("Periode", ["2024-12"] * 3, "another year"),
    ("Masa Kerja Tambahan", ["", 5, ""], "more service"),
    ("Masa Kerja", ["25 th 9 bln", "RESIGN", "10 th 11 bln"], "may have left, as row 3"),
    ("Ket", ["", "MD", ""], "may have left, as row 3"),
    ("Keterangan", ["", "gaji dalam USD", "cuti"], "change the value of 1 member, as row 3"),
    ("Catatan", ["", "upah harian", "upah harian"], "change the value of 2 members, as row 3"),
    ("Notes", ["retires at 56", "retires at 60", ""], "change the value of 1 member, as row 3"),
    ("Catatan HRD", ["", "masa kerja diakui sejak 01/03/2001", ""], "change the value of 1"),
    ("Remark", ["", "duplikat", ""], "change the value of 1 member, as row 3"),
    ("Hubungan Keluarga", ["Karyawan", "Istri", "Anak 1"], "2 rows as a relative's, as row 3"),
    ("Tipe", ["Karyawan", "Pensiun Ditunda", "Karyawan"], "may have left, as row 3"),
    ("Rehire Date", ["2001-01-15", "2020-01-15", "2016-01-15"], "a later start, as row 2"),
    ("FTE", ["100%", "50%", "100%"], "part time, as row 3"),
    ("Periode Gaji", ["Juni 2025"] * 3, "another month"),
    ("Pension Age", [56, 58, 56], "1 member another retirement age"),
    ("Tgl Pensiun", ["2031-09-01", "2040-03-01", "2046-12-01"], "1 member another retirement"),
]


@pytest.mark.parametrize(("title", "cells", "said"), COLUMNS, ids=[each[0] for each in COLUMNS])
def test_a_column_is_a_doubt_until_it_is_ignored(title, cells, said):
    run = value(beside(title, cells))
    (doubt,) = run.doubts
    assert title in doubt
    assert said in doubt
    assert not value(beside(title, cells), ignore=[title], strict=True).doubts


def test_columns_that_only_look_like_those_raise_none():
    columns = {
        "Nama": ["Budi bin Alm. Amir", "Siti Keluarga", "Agus (Tono)"],
        "Status Kerja": ["PNS", "PNS", "PPPK"],
        "Status": ["K/1", "Janda", "TK"],
        "Kehadiran": ["Hadir", "Cuti", "Sakit"],
        "Status Rumah": ["Milik", "Sewa", "Milik"],
        "Keterangan": ["", "Cuti", "Pindah dari Medan"],
        "Tgl Menikah": ["2005-05-14", "", "2019-10-19"],
        "Tgl Promosi": ["", "2021-04-01", ""],
        "Akhir Percobaan": ["2000-06-21", "2008-10-14", "2015-04-05"],
        "Masa Berlaku KTP Sampai": ["2017-08-17", "", ""],
        "Tgl Pensiun": ["2031-12-31", "2038-03-01", "2046-11-23"],
        "Usia Pensiun Dini": [46, 46, 46],
        "Masa Kerja Golongan": [4, 2, 1],
        "Sisa Masa Kerja": [6, 12, 21],
        "No Absen": [1_000_231, 1_000_455, 1_000_872],
        "Cost Center": [410_000, 420_000, 410_000],
        "BPJS Kesehatan": [480_000, 390_000, 288_000],
        "Gaji Istri": [13_000_000, 10_000_000, 8_000_000],
        "Currency": ["IDR"] * 3,
        "Pay Frequency": ["Monthly"] * 3,
        "Periode": ["Des 2025"] * 3,
        "Eligible Bonus": ["Y", "N", "Y"],
        "Catatan": ["naik gaji 01/04/2025", "pinjaman Rp 5 juta", "usia pensiun 56"],
        "Gelar": ["SE", "MD", ""],
        "Hubungan": ["Istri", "Suami", "Anak"],
        "FTE": [1, 1, 1],
        "TMT Jabatan": ["2000-03-01", "2019-04-01", "2021-10-01"],
    }
    rows = beside_all(columns)
    titles = [["Daftar Gaji Bulan/Tahun: 12/2025"], ["Gaji tidak termasuk tunjangan tidak tetap"]]
    lists = {"Kode": [["Kode", "Arti"], ["R", "Resign"], ["USD"], ["Harian"]]}
    assert not value(as_xlsx({"Data": [*titles, *rows]} | lists)).doubts


@pytest.mark.parametrize(
    ("title", "cells", "field"),
    [
        ("Group Hire Date", ["1997-03-21", "2008-07-14", "2015-01-05"], "entry_date"),
        ("TMT Kontrak", ["1998-03-21", "2006-07-14", "2015-01-05"], "entry_date"),
        ("Masa Kerja Diakui", [30, 17, 11], "service"),
        ("Jumlah Karyawan", [3, 1, 2], "count"),
        ("Usia Pensiun Khusus", ["", 60, ""], "retirement_age"),
    ],
)
def test_the_cure_for_a_lookalike_reads_it(title, cells, field):
    (doubt,) = value(beside(title, cells)).doubts
    plain = [HEADER, *PEOPLE]
    if field in ("entry_date", "service"):
        plain = [[*row[:3], row[4]] for row in plain]
    cured = value(beside(title, cells), strict=True, **cure_in(doubt))
    assert cured.results.drop("run_id").equals(
        value(beside(field, cells, plain)).results.drop("run_id")
    )


def test_the_cure_for_dates_of_retirement_reads_them():
    rows = beside("Tgl Pensiun", ["2033-08-17", "2040-02-05", "2048-11-23"])
    config = settings(rows, strict=True)
    config["plan"] |= tomllib.loads(re.search('retirement_age = ".*?"', value(rows).doubts[0])[0])
    assert pensiun.value(config).members["retirement_age"].to_list() == [58] * 3


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("Ekspatriat (USD)", "another currency, USD"),
        ("Upah per hari", "not all pay is for one month"),
        ("Gaji 12 bulan", "not all pay is for one month"),
        ("Gaji belum termasuk tunjangan tetap", "not the whole, current wage"),
        ("Salaries before the increase of 1 December", "not the whole, current wage"),
        ("Posisi 31/12/24", "another year"),
        ("Data per 31 Des 24", "another year"),
        ("Posisi 30 Juni 2025", "another month"),
        ("As at 03/31/25", "another month"),
        ("Periode 2025-06", "another month"),
        ("Usia pensiun: 58 tahun", "another retirement age"),
        ("Jumlah karyawan: 1.250 orang", "counts 1,250, but the rows have 3"),
        ("Total 2 employees", "counts 2, but the rows have 3"),
        ("Showing 1 to 3 of 250 entries", "counts 250"),
        ("Jumlah karyawan resign: 1", "speaks of leavers"),
        ("Halaman 1 dari 4", "not whole"),
        ("Tidak termasuk direksi", "not whole"),
        ("Total gaji belum termasuk tunjangan", "not the whole, current wage"),
    ],
)
def test_a_title_or_a_footnote_is_a_doubt(line, said):
    for rows in ([[line], HEADER, *PEOPLE], [HEADER, *PEOPLE, [line]]):
        (doubt,) = value(rows).doubts
        assert said in doubt
    assert not value(rows, ignore=[line], strict=True).doubts


def test_lines_that_only_look_like_those_raise_none():
    titles = [
        "Data PSAK 219 Karyawan Tetap",
        "Jumlah Karyawan 2025",
        "Januari - Desember 2025, payroll 25/10/2025",
        "Gaji berlaku per 1 April 2025",
        "Usia pensiun 56 tahun",
    ]
    rows = [*([title] for title in titles), HEADER, *PEOPLE[:2], ["Jumlah karyawan: 2 orang"]]
    rows += [["Halaman 1 dari 2"], PEOPLE[2], ["Jumlah karyawan: 1 orang"], ["Halaman 2 dari 2"]]
    rows += [["Total Karyawan", "", "", "", 29_450_000], ["Jakarta, 15 Januari 2026"]]
    assert not value(rows).doubts
    assert not value([HEADER, *PEOPLE, ["Jumlah: 3 orang"], ["Jumlah pria: 2 orang"]]).doubts


def staff(**changed):
    """Twenty members. Each keyword gives a column by the member's number."""
    columns = {
        "born": lambda n: f"{1975 + n}-05-{n + 1:02}",
        "hired": lambda n: f"{2000 + n}-{n % 12 + 1:02}-01",
        "pay": lambda n: 5_000_000 + 250_000 * n,
    } | changed
    return [HEADER, *([f"A{n}", "L", *(of(n) for of in columns.values())] for n in range(20))]


@pytest.mark.parametrize(
    ("pay", "per", "said"),
    [
        (7_500, "month", "Rp7,500 a month"),
        (7_500_000, "year", "Rp625,000 a month"),
        (90_000_000, "month", 'set amounts_per = "year"'),
        (90_000_000, "year", None),
        (7_500_000, "month", None),
    ],
)
def test_pay_of_an_unlikely_size_in_rupiah_is_a_doubt(pay, per, said):
    rows = staff(pay=lambda n: pay)
    assert [said in doubt for doubt in value(rows, amounts_per=per).doubts] == [True] * bool(said)
    assert not pensiun.value(settings(rows, amounts_per=per) | {"currency": "USD"}).doubts


def test_a_birth_date_that_many_share_is_a_doubt():
    rows = staff(born=lambda n: "1970-01-01" if n % 4 == 0 else f"{1975 + n}-05-17")
    (doubt,) = value(rows).doubts
    assert "5 members have the birth date 1970-01-01" in doubt
    assert not value(staff(born=lambda n: f"{1975 + n % 2}-07-01")).doubts


@pytest.mark.parametrize(
    ("before", "at", "title", "hired", "is_doubt"),
    [
        ("Nama Istri", 2, "Tgl Lahir", "03-21", True),
        ("Nama Istri", 2, "Tgl Lahir Karyawan", "03-21", False),
        ("Nama Ibu Kandung", 2, "Tgl Lahir", "03-21", False),
        ("Pangkat", 3, "TMT", "04-01", True),
        ("Pangkat", 3, "TMT", "03-21", False),
        ("Pangkat", 3, "TMT Kerja", "04-01", False),
    ],
)
def test_a_bare_date_may_belong_to_the_column_before_it(before, at, title, hired, is_doubt):
    rows = [[*row[:at], "x", *row[at:]] for row in staff(hired=lambda n: f"{2000 + n}-{hired}")]
    rows[0][at : at + 2] = before, title
    assert [f'follows "{before}"' in doubt for doubt in value(rows).doubts] == [True] * is_doubt


def test_the_configs_own_currency_is_none():
    config = settings([["Salaries in USD"], HEADER, *PEOPLE], strict=True)
    assert same_as(pensiun.value(config | {"currency": "USD"}), PEOPLE)
    config = settings([["Salaries in USD"], HEADER, *PEOPLE], strict=True)
    with pytest.raises(CensusError, match="another currency"):
        pensiun.value(config | {"currency": "SGD"})


@pytest.mark.parametrize(
    ("titles", "cells", "said"),
    [
        (["Masa Kerja (thn.bln)"], ["10.06"], "may be 10 years and 6 months"),
        (["Masa Kerja", "Bulan"], [10, 6], "more service"),
    ],
)
def test_months_of_service_are_not_lost(titles, cells, said):
    rows = [[*HEADER[:3], HEADER[4], *titles], *([*row[:3], row[4], *cells] for row in PEOPLE)]
    assert said in value(rows).doubts[0]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Karyawan Keluar", [["No", "Nama"], [1, "Siti"]]),
        ("Lampiran", [["NIP", "Tunjangan Tetap"], ["A2", 1_000_000]]),
        ("Catatan", [["Gaji dalam ribuan rupiah"]]),
    ],
)
def test_a_sheet_that_is_no_census_can_still_bear_on_it(name, rows):
    book = as_xlsx({"Data": [HEADER, *PEOPLE], name: rows})
    assert name in value(book).doubts[0]
    assert same_as(value(book, ignore=[name], strict=True), PEOPLE)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_comment_on_a_cell_is_read(kind):
    def comment(book):
        book.worksheets()[0].write_comment(1, 4, "naik per April")
        book.worksheets()[0].write_comment(2, 0, "HRD:\nresign Juni 2025")
        book.worksheets()[0].write_comment(3, 4, "gaji setahun")

    book = Path("book.xlsx")
    book.write_bytes(as_xlsx({"Data": [HEADER, *PEOPLE]}, comment))
    (saved,) = [book] if kind == "xlsx" else converted([book], kind)
    left, yearly = value(saved.read_bytes()).doubts
    assert "1 member valued as active may have left, as row 3" in left
    assert "1 member may have another value, as row 4" in yearly


@pytest.mark.parametrize(
    ("key", "text", "said"),
    [
        ("withdrawal", "Usia,Retention\n18-60,94%", "may be something else"),
        ("withdrawal", "Usia,Tingkat per bulan\n18-60,0.5%", "may be something else"),
        ("interest", "Tenor,Forward rate\n1,6%\n10,7%", "may be something else"),
        ("interest", "Tenor,31-Dec-24\n1,6%\n10,7%", "dated 2024"),
        ("interest", "Per 29 Desember 2023\nTenor,Yield\n1,6%\n10,7%", "dated 2023"),
        ("withdrawal", "Tingkat resign bulanan\nUsia,Tingkat\n18-60,0.5%", "may be something else"),
        ("withdrawal", "Usia,Tingkat\n18-60,5%\nMenurun linier ke 0%", "may be something else"),
        ("withdrawal", "Usia,Golongan,Tingkat\n18-39,Staf,5%\n40-60,Direksi,1%", "for everyone"),
        ("withdrawal", "Usia,Tahun,Tingkat\n18-39,2024,5%\n40-60,2025,1%", "for everyone"),
        ("withdrawal", "15-17,9%\nUsia,Tingkat\n18-60,5%", "outside the table"),
        ("withdrawal", "Studi 2020-2024\nNo,Usia,Tingkat\n1,18-60,5%", None),
        ("interest", "0.5,0.03\nTenor,Yield\n1,6%\n10,7%", "outside the table"),
        ("interest", "Forward rates\nTenor,Rate\n1,6%\n10,7%", "may be something else"),
        ("interest", "IGSYC 30 Juni 2025\nTenor,Yield\n1,6%\n10,7%", "dated 2025-06"),
        ("interest", "Laporan bulanan, Nov 2025\nTenor,Seri,Yield\n1,FR81,6%\n10,FR100,7%", None),
        ("interest", "Per 2 Januari 2026\nTenor,Yield\n1,6%\n10,7%", None),
    ],
)
def test_rates_that_say_they_are_something_else_are_a_doubt(key, text, said):
    Path("rates.csv").write_text(text)
    config = settings([HEADER, *PEOPLE])
    config["assumptions"][key] = "rates.csv"
    reword(run := pensiun.value(config))
    assert [said in doubt for doubt in run.doubts] == [True] * bool(said)
    accepted = pensiun.value(config | {"accept": dict.fromkeys(run.tokens, "They are right")})
    assert not accepted.doubts


def test_a_total_above_the_rows_suggests_missing_members():
    total = ["Jumlah", "", "", "", 29_450_000]
    assert not value([HEADER, *PEOPLE, total]).doubts
    (doubt,) = value([HEADER, *PEOPLE[:2], total]).doubts
    assert "row 4: the total salary is 29,450,000, but the rows add up to 22,250,000" in doubt


def test_members_that_were_sorted_above_the_header_are_not_lost():
    with pytest.raises(CensusError, match="2 rows above the header, from row 1"):
        value([*PEOPLE[:2], HEADER, PEOPLE[2]])
    (doubt,) = value([["Data Karyawan"], PEOPLE[0], HEADER, *PEOPLE[1:]]).doubts
    assert "1 row above the header, from row 2" in doubt
    hints = [[1, 2, 3, 4, 5], ["teks", "L/P", "dd/mm/yyyy", "dd/mm/yyyy", "Rp"]]
    for hint in (*hints, ["Periode", ":", "31/12/2025"]):
        assert not value([hint, HEADER, *PEOPLE]).doubts


@pytest.mark.parametrize(
    ("write", "said"),
    [
        (lambda page: page.insert_textbox(1, 7, "Catatan:\nA2 sudah resign"), "speaks of leavers"),
        (lambda page: page.set_header('&C&"Arial,Bold"&12Gaji dalam ribuan'), "thousands"),
        (lambda page: page.set_footer("&LSalaries in USD&RPage &P of &N"), "another currency"),
        (lambda page: page.write_comment(0, 4, "gaji setahun"), "amounts are yearly"),
        (lambda page: page.set_header("&CPT Contoh &D&RPage &P of &N"), None),
    ],
)
def test_text_around_the_cells_is_read(write, said):
    book = as_xlsx({"Data": [HEADER, *PEOPLE]}, lambda book: write(book.worksheets()[0]))
    assert [said in doubt for doubt in value(book).doubts] == [True] * bool(said)
    assert not value(book, ignore=["comments"], strict=True).doubts


def test_a_column_that_a_formula_reads_may_still_mark_leavers():
    config = settings(beside("Jenis", ["Tetap", "Resign", "Kontrak"]))
    config["assumptions"]["withdrawal"] = '=IF([Jenis] = "Kontrak", 20%, 2%)'
    reword(run := pensiun.value(config))
    (doubt,) = run.doubts
    assert "1 member valued as active may have left, as row 3" in doubt


def test_a_named_column_in_another_currency_is_a_doubt():
    rows, columns = [[*HEADER[:4], "Pay (USD)"], *PEOPLE], {"salary": "Pay (USD)"}
    (doubt,) = value(rows, columns=columns).doubts
    assert "another currency, USD" in doubt
    assert not value(rows, columns=columns, statutory=False).doubts


@pytest.mark.parametrize(
    ("name", "is_doubt"),
    [("staf_2024.csv", True), ("staf 2024-2025.csv", False), ("export 2026-01-15.csv", False)],
)
def test_last_years_file_is_a_doubt(name, is_doubt):
    Path(name).write_bytes(as_csv([HEADER, *PEOPLE]))
    doubts = value(b"", path=name).doubts
    assert ["name has an earlier year" in doubt for doubt in doubts] == [True] * is_doubt
    assert not value(b"", path=name, ignore=[name], strict=True).doubts


def test_members_outside_the_columns_are_not_lost():
    stray = ["B1", "L", "1980-01-15", "2005-01-15", "Rp 8.000.000"]
    beside_them = [HEADER, *([*row, "", *stray] for row in PEOPLE)]
    for content, said in (
        (as_xlsx({"Data": [HEADER, *PEOPLE, [""] * 6 + stray]}), "1 row outside the columns"),
        ([HEADER, *PEOPLE, [";".join(stray)]], "1 row outside the columns, from row 5"),
        (as_xlsx({"Data": beside_them}), "column 9 has dates and no header"),
    ):
        assert said in value(content).doubts[0]
    assert not value([HEADER, *PEOPLE, ["Jakarta, 15/01/2026, Manajer HRD, Direktur"]]).doubts


@pytest.mark.parametrize("heading", ["B. Pensiun Ditunda", "Janda/Duda", "Peserta Pasif"])
def test_a_heading_or_a_name_for_pensioners_over_active_members_is_a_doubt(heading):
    (doubt,) = value([HEADER, *PEOPLE[:2], [heading], PEOPLE[2]]).doubts
    assert "stands over 1 member valued as active" in doubt
    (doubt,) = value(as_xlsx({heading.replace("/", " "): [HEADER, *PEOPLE]})).doubts
    assert "by its name the sheet has pensions" in doubt


def test_a_pensions_header_is_a_doubt_between_the_rows_and_none_as_a_title():
    (doubt,) = value([HEADER, *PEOPLE[:2], [""] * 4 + ["Manfaat Pensiun"], PEOPLE[2]]).doubts
    assert "stands over 1 member valued as active" in doubt
    assert not value([["Manfaat Pensiun"], HEADER, *PEOPLE]).doubts


def test_a_heading_over_contract_staff_gets_a_warning():
    run = value([HEADER, *PEOPLE[:2], ["II. Karyawan Kontrak"], PEOPLE[2]], strict=True)
    assert any("valued alike" in text for text in run.warnings)


@pytest.mark.parametrize(("name", "said"), [("Gaji (Rp 000)", "thousands"), ("Expat USD", "USD")])
def test_a_sheets_name_may_give_the_unit(name, said):
    (doubt,) = value(as_xlsx({name: [HEADER, *PEOPLE]})).doubts
    assert said in doubt


def test_those_outside_a_pension_plan_are_still_within_the_law():
    rows = beside("Peserta Dana Pensiun", ["Ya", "Tidak", "Ya"])
    assert "1 row as outside a plan, as row 3" in value(rows, statutory=False).doubts[0]
    assert not value(rows).doubts


def with_contracts(kinds, ends, rows=(HEADER, *PEOPLE), **census):
    config = settings(beside("Akhir Kontrak", ends, beside("Jenis", kinds, rows)), **census)
    config["plan"]["retirement_age"] = '=IF([Jenis] = "Kontrak", AGE_ON([Akhir Kontrak]), 56)'
    config["assumptions"]["age_basis"] = "exact"
    run = pensiun.value(config)
    reword(run)
    return run


def test_a_formula_for_contract_staff_misses_none_in_silence():
    kinds, ends = ["Tetap", "Kontrak", "Tetap"], ["9999-12-31", "2026-06-30", "0000-00-00"]
    ages = [56, 44, 56]
    assert with_contracts(kinds, ends, strict=True).members["retirement_age"].to_list() == ages
    (doubt,) = with_contracts(["Tetap", "Kontrak", "PKWT"], ends).doubts
    assert 'also has "PKWT"' in doubt
    rows = beside("Usia Pensiun", [56] * 3)
    (doubt,) = with_contracts(kinds, ends, rows).doubts
    cured = with_contracts(kinds, ends, rows, strict=True, **cure_in(doubt))
    assert cured.members["retirement_age"].to_list() == ages
