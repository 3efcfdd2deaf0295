"""What a file says of those with a pension is judged too."""

import pytest
from offices import as_xlsx, beside, beside_all, cure_in, settings, value
from pytest import approx

import pensiun

PENSIONERS = [
    ["NIP", "JK", "Tgl Lahir", "Status", "Manfaat Pensiun"],
    ["P1", "L", "1955-08-17", "pensiunan", 5_000_000],
    ["P2", "P", "1958-02-05", "janda", 2_000_000],
    ["P3", "L", "1960-11-23", "pensiunan", 3_000_000],
]
COLUMNS = [
    ("Keterangan", ["meninggal 3 Mei 2025", "", ""], "1 pension may have ended, as row 2"),
    ("Ket", ["", "", "MD"], "1 pension may have ended, as row 4"),
    ("Catatan", ["", "menikah lagi", ""], "1 pension may have ended, as row 3"),
    ("Tgl Meninggal", ["2025-05-03", "2020-01-20", ""], "1 pension may have ended, as row 2"),
    ("Masih Hidup", ["Y", "T", "Y"], "1 pension may have ended, as row 3"),
    ("Status Bayar", ["Aktif", "Stop", "Aktif"], "1 pension may have ended, as row 3"),
    ("Nama", ["Budi (Alm.)", "Siti (Alm. Amir)", "Agus"], "1 pension may have ended, as row 2"),
    ("Alasan Keluar", ["Meninggal", "Meninggal", "Pensiun"], "a death for 1 member"),
    ("Remarks", ["MP per tahun", "", ""], "change the value of 1 member"),
    ("Mata Uang", ["IDR", "USD", "IDR"], "another currency"),
    ("Periode", ["2023-12"] * 3, "another year"),
]


@pytest.mark.parametrize(("title", "cells", "said"), COLUMNS, ids=[each[0] for each in COLUMNS])
def test_a_column_is_a_doubt_until_it_is_ignored(title, cells, said):
    rows = beside(title, cells, PENSIONERS)
    (doubt,) = value(rows, statutory=False).doubts
    assert said in doubt
    assert not value(rows, statutory=False, ignore=[title], strict=True).doubts


def test_an_ordinary_list_of_pensioners_raises_none():
    columns = {
        "Nama": ["Budi bin Alm. Amir", "Siti", "Agus"],
        "Keterangan": ["pensiun usia 50", "janda alm. Amir, meninggal 2020", "Pensiun Normal"],
        "No. Pensiun": [5_000_231, 5_000_455, 5_000_872],
        "Tgl Pensiun": ["2011-09-01", "2013-01-01", "2016-12-01"],
        "MP Awal": [4_000_000, 1_000_000, 2_000_000],
        "MP Bersih": [4_750_000, 1_900_000, 2_850_000],
        "MP Setahun Lalu": [57_000_000, 22_800_000, 34_200_000],
        "PhDP Akhir": [8_000_000, 4_000_000, 5_000_000],
        "Potongan": [250_000, 100_000, 150_000],
        "State": ["MD", "VA", "MD"],
        "Tgl Lahir Istri": ["1965-01-20", "", "1962-07-14"],
    }
    rows = beside_all(columns, PENSIONERS)
    rows = [["Daftar Pensiunan"], *rows[:2], rows[3], ["Ahli waris peserta meninggal"], rows[2]]
    assert not value(rows, statutory=False).doubts


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Tunjangan Pensiun", [500_000, 200_000, 300_000]),
        ("Kenaikan", [500_000, 200_000, 300_000]),
        ("MP Baru", [5_500_000, 2_200_000, 3_300_000]),
        ("Total", [5_500_000, 2_200_000, 3_300_000]),
    ],
)
def test_the_cure_for_a_tenth_more_pension_adds_a_tenth(title, cells):
    rows = beside(title, cells, PENSIONERS)
    run = value(rows, statutory=False)
    cured = value(rows, statutory=False, strict=True, **cure_in(run.doubts[0]))
    assert cured.totals["pvfb"][0] == approx(1.1 * run.totals["pvfb"][0])


def test_a_heading_a_sheets_name_or_a_comment_may_tell_of_a_death():
    def comment(book):
        book.worksheets()[0].write_comment(3, 0, "wafat Juni")

    for content, said in (
        ([*PENSIONERS[:3], ["Meninggal dunia"], PENSIONERS[3]], "row 4"),
        ([*PENSIONERS, ["P1 meninggal bulan Mei"]], "row 5"),
        (as_xlsx({"Meninggal": PENSIONERS}), "its name"),
        (as_xlsx({"Data": PENSIONERS}, comment), "no pension any more, as row 4"),
    ):
        (doubt,) = value(content, statutory=False).doubts
        assert said in doubt


@pytest.mark.parametrize(
    ("title", "cells", "field"),
    [
        ("Tgl Lahir Istri", ["1975-01-20", "", "1982-07-14"], "spouse_birth_date"),
        ("Status Kawin", ["Kawin", "Cerai", "Lajang"], "married"),
    ],
)
def test_a_spouse_matters_where_the_plan_pays_one(title, cells, field):
    def valued(title, **census):
        config = settings(beside(title, cells, PENSIONERS), statutory=False, **census)
        config["plan"]["spouse_fraction"] = 0.6
        return pensiun.value(config)

    run = valued(title)
    cured = valued(title, strict=True, **cure_in(run.doubts[0]))
    assert cured.totals["pvfb"][0] == valued(field).totals["pvfb"][0] != run.totals["pvfb"][0]
