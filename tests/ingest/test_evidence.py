"""What values give away under headers that no list has, and that each cure is safe to follow."""

import re
import tomllib
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from offices import HEADER, as_xlsx, beside, beside_all, codes, cure_in, reword, settings
from pytest import approx

import pensiun

STAFF = [
    [f"K{n:04}", "LP"[n % 2], f"{1972 + 2 * n}-0{1 + n % 9}-15", f"{2000 + 2 * n}-03-2{n % 9}", pay]
    for n, pay in enumerate(range(6_000_000, 12_000_000, 500_000))
]
ROWS = [HEADER, *STAFF]
PAYS = "2% * service * pay"


def config_for(rows=ROWS, pays=PAYS, census=None, **assumptions):
    config = settings(rows, **census or {})
    config["plan"] = {"retirement_age": 56, "benefits": [{"name": "pension", "pays": pays}]}
    config["assumptions"] |= assumptions
    return config


def value(*arguments, **more):
    reword(run := pensiun.value(config_for(*arguments, **more)))
    return run


def owed(run):
    return approx(run.totals["actuarial_liability"][0], rel=1e-12)


def liability(*arguments, **more):
    return value(*arguments, **more).totals["actuarial_liability"][0]


def said(run, code):
    (found,) = (found for found in run.diagnostics if found.code == code)
    return found


def refusal(*arguments, **more):
    with pytest.raises(pensiun.PensiunError) as refused:
        value(*arguments, **more)
    return refused.value


def moved(column, years):
    return [f"{int(row[column][:4]) + years}{row[column][4:]}" for row in STAFF]


def with_column(column, cells):
    rows = zip(STAFF, cells, strict=True)
    return [HEADER, *([*row[:column], cell, *row[column + 1 :]] for row, cell in rows)]


def for_two(usual, other):
    return [other if n in (2, 7) else usual for n in range(len(STAFF))]


def test_an_ordinary_export_raises_nothing():
    each = range(len(STAFF))
    harmless = {
        "Nama Lengkap": [f"Pegawai {chr(65 + n)}" for n in each],
        "Departemen": [("Produksi", "Keuangan", "Gudang")[n % 3] for n in each],
        "Jabatan": for_two("Operator", "Supervisor"),
        "Email": [f"p{n}@example.com" for n in each],
        "No. HP": [f"08123456{n:04}" for n in each],
        "NPWP": [f"09.254.294.{n % 10}-407.000" for n in each],
        "Agama": for_two("Islam", "Katolik"),
        "Pendidikan": [("SMA", "S1")[n % 2] for n in each],
        "Bank": for_two("BCA", "Mandiri"),
        "No. Rekening": [f"52100{n:05}" for n in each],
        "Status PTKP": [("K/1", "TK/0", "K/2")[n % 3] for n in each],
        "Kode Pos": [f"401{n:02}" for n in each],
        "Jumlah Anak": [n % 4 for n in each],
        "Tempat Lahir": for_two("Bogor", "Medan"),
    }
    for content in (rows := beside_all(harmless, ROWS), as_xlsx({"Data": rows})):
        assert value(content).warnings == []


@pytest.mark.parametrize(("title", "years"), [("DOC_2", -3), ("Awal", -2), ("Bergabung DP", 1)])
def test_another_start_of_service(title, years):
    rows = beside(title, moved(3, years), ROWS)
    (found,) = value(rows).diagnostics
    cured = value(rows, census=cure_in(found.message))
    assert liability(with_column(3, moved(3, years))) == owed(cured)
    assert not cured.doubts


@pytest.mark.parametrize("title", ["TNP", "Z9", "Target"])
def test_birth_plus_a_fixed_age(title):
    config = config_for(beside(title, moved(2, 60), ROWS))
    cure = said(pensiun.value(config), "other-retirement-age").message
    config["plan"] |= tomllib.loads(re.search(r'retirement_age = ".*?"', cure)[0])
    cured = pensiun.value(config)
    at_60 = config_for()
    at_60["plan"]["retirement_age"] = 60
    assert pensiun.value(at_60).totals["actuarial_liability"][0] == owed(cured)
    assert not value(beside(title, moved(2, 56), ROWS)).warnings


@pytest.mark.parametrize(
    ("title", "usual", "other", "code"),
    [
        ("Flag3", "", "x", "few-set-apart"),
        ("Hitung?", "Y", "N", None),
        ("Z", 1, 0, "few-set-apart"),
        ("HK", 21, 6, "part-of-a-month"),
        ("Jeda (bln)", 0, 18, "time-away"),
    ],
)
def test_a_few_rows_set_apart(title, usual, other, code):
    (found,) = value(beside(title, for_two(usual, other), ROWS)).diagnostics
    assert found.members == ("K0002", "K0007")
    assert code in (None, found.code)


@pytest.mark.parametrize(
    ("look", "column", "code"),
    [
        ({"font_color": "red"}, 0, "coloured-rows"),
        ({"bg_color": "yellow"}, 1, "coloured-rows"),
        ({"num_format": "[$USD] #,##0"}, 4, "format-currency"),
    ],
)
def test_a_few_rows_look_different(look, column, code):
    def paint(book):
        for n in (2, 7):
            book.worksheets()[0].write(n + 1, column, STAFF[n][column], book.add_format(look))

    config = config_for(as_xlsx({"Data": ROWS}, paint)) | {"currency": "IDR"}
    assert said(pensiun.value(config), code).members == ("K0002", "K0007")


@pytest.mark.parametrize("frequency", ["Weekly", "Dua mingguan", "Bi-weekly", "Harian"])
def test_pay_of_another_period(frequency):
    assert "unlike-amounts" in codes(value(beside("Siklus", for_two("Monthly", frequency), ROWS)))


def test_service_of_another_date():
    service = [2025 - int(row[3][:4]) - 2 for row in STAFF]
    rows = beside("Masa Kerja", service, ROWS)
    cure = cure_in(said(value(rows), "service-of-other-date").message)
    assert liability() == owed(value(rows, census=cure))


def test_a_leaver_of_next_year_stays_when_the_cure_is_followed():
    rows = beside("Status", for_two("Aktif", "Keluar"), ROWS)
    rows = beside("Efektif", for_two("", "2026-02-01"), rows)
    cure = cure_in(said(value(rows), "leaves-later").message)
    assert liability() == owed(value(rows, census=cure))


def test_an_allowance_counts_when_the_cure_is_followed():
    rows = beside("Tunj. Tetap", [10**6] * len(STAFF), ROWS)
    cure = cure_in(said(value(rows), "pay-not-counted").message)
    whole = with_column(4, [row[4] + 10**6 for row in STAFF])
    assert liability(whole) == owed(value(rows, census=cure))


def test_a_second_sheet_counts_when_the_cure_is_followed():
    book = as_xlsx({"Pusat": ROWS[:9], "Medan": [HEADER, *ROWS[9:]]})
    run = value(book, census={"sheet": "Pusat"})
    cure = cure_in(said(run, "sheet-may-hold-members").message)
    assert liability() == owed(value(book, census=cure))


def test_a_row_of_hints_is_no_member():
    hints = ["(required)", "M or F", "DD/MM/YYYY", "DD/MM/YYYY", "numbers only"]
    assert liability() == owed(value([HEADER, hints, *STAFF]))


def test_ids_are_no_running_number_and_lose_both_quotes():
    rows = [["No. Peserta", *HEADER[1:]], *with_column(0, [f"'{r[0]}'" for r in STAFF])[1:]]
    run = value(rows)
    assert (run.members["member_id"][0], run.warnings) == ("K0000", [])
    numbered = [["No", *HEADER[1:]], *with_column(0, range(1, 13))[1:]]
    assert codes(value(numbered)) == ["running-number"]


@pytest.mark.parametrize(
    "pays",
    [
        "MAX(1,75 * service, 12) * pay",
        "MIN(service * 2,5, 80) * pay",
        "MAX(0,5*service,3)*pay",
        "MIN(2,5*service,40)*pay",
        "MIN(pay, 5,000,000)",
    ],
)
def test_a_comma_within_a_number_is_refused(pays):
    assert "decimal-comma" in str(refusal(pays=pays))


def test_commas_with_no_spaces_still_run():
    spaced = liability(pays="IF(service >= 10, 1, 0) * MIN(30, 2 * service) * pay")
    assert spaced == owed(value(pays="IF(service>=10,1,0)*MIN(30,2*service)*pay"))


@pytest.mark.parametrize(
    ("first", "second"), [("9", "10"), ("950000", "1.200.000"), ("31/12/2019", "15/01/2020")]
)
def test_two_columns_are_compared_by_value(first, second):
    rows = beside_all({"Ka": [first] * 12, "Kb": [second] * 12}, ROWS)
    assert liability() == owed(value(rows, f"IF([Ka] < [Kb], {PAYS}, 0)"))


def test_a_long_id_without_quotes_matches_only_its_own():
    ids = [f"99710123456789{n:02}" for n in range(12)]
    rows = beside("KTP", ids, ROWS)
    bare, quoted = (f"IF([KTP] = {text}, pay, 0)" for text in (ids[4], f'"{ids[4]}"'))
    assert liability(rows, quoted) == owed(run := value(rows, bare))
    assert (run.results["actuarial_liability"] > 0).sum() == 1


def test_round_keeps_a_large_amounts_fraction():
    assert liability(pays="1 + ROUND(1234567890123.4, 0) - 1234567890123") == owed(value(pays="1"))


def test_a_slip_in_a_tested_column_names_its_member():
    rows = beside("Gol", ["Bulanan"] * 11 + ["Bulanna"], ROWS)
    run = value(rows, f'IF([Gol] = "Bulanan", {PAYS}, 0)')
    assert said(run, "near-miss").members == ("K0011",)


def test_a_column_of_shares_in_per_cent_is_refused():
    rows = beside("Iuran", [3] * 12, ROWS)
    assert "account-column" in str(refusal(rows, "ACCOUNT(0, [Iuran], 5%)"))


def rates(text, name="t.csv"):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize(
    "text",
    [
        "Masa Kerja;Tingkat\n0;10%\n5;4%\n",
        "Turnover\nCompleted service,q\n0-4,0.1\n5+,0.04\n",
    ],
)
def test_rates_by_service_alone(text):
    assert liability(withdrawal="=IF(service < 5, 10%, 4%)") == owed(value(withdrawal=rates(text)))


def test_rates_by_sex_under_any_headers():
    text = "usia,Resign Pria,Resign Wanita\n15-55,0.02,0.05\n"
    by_formula = liability(withdrawal='=IF(sex = "M", 2%, 5%)')
    assert by_formula == owed(value(withdrawal=rates(text)))


@pytest.mark.parametrize(
    "text",
    ["Tenor,1,10,30\nYield,5%,6%,7%\n", "term,rate\n1E+00,5E-02\n1.0E+01,6E-02\n3E+01,7E-02\n"],
)
def test_a_curve_in_other_shapes(text):
    tidy = liability(interest=rates("term,rate\n1,0.05\n10,0.06\n30,0.07\n", "tidy.csv"))
    assert tidy == owed(value(interest=rates(text)))


@pytest.mark.parametrize("line", ["3O,0.07", "30,", "30,n/a"])
def test_a_curves_last_row_is_never_dropped(line):
    assert "row 4" in str(refusal(interest=rates(f"term,rate\n1,0.05\n10,0.06\n{line}\n")))


def test_a_line_above_a_tables_header_is_passed_over():
    table = "age,rate\n15-55,0.02\n"
    assert liability(withdrawal=0.02) == owed(value(withdrawal=rates(f"x,y\n{table}")))


def test_text_around_rates_is_quoted():
    run = value(withdrawal=rates("age,rate\n15-55,0.02\nKali dua untuk operator\n"))
    assert "Kali dua untuk operator" in " ".join(run.warnings)


def test_an_unknown_name_in_a_rate_is_not_offered_pay():
    assert '"pay"' not in str(refusal(withdrawal="=IF(pai > 1, 1%, 2%)"))


def test_the_statutory_preset_is_silent_about_its_own_benefits():
    config = settings(ROWS) | {"valuation_date": date(2025, 12, 31)}
    config["assumptions"] |= {"age_basis": "exact"}
    assert pensiun.value(config).warnings == []


@pytest.mark.parametrize("spelling", ["hidden='1'", 'hidden = "true"', 'hidden="1"'])
def test_a_hidden_row_is_seen_however_its_xml_is_spelt(plan, spelling):
    config, book = plan(), openpyxl.Workbook()
    for line in Path("clean.csv").read_text().splitlines():
        book.active.append(line.split(","))
    book.active.row_dimensions[3].hidden = True
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("spelt.xlsx", "w") as target:
        for part in source.namelist():
            target.writestr(part, re.sub(b'hidden="1"', spelling.encode(), source.read(part)))
    run = pensiun.value(config, "spelt.xlsx")
    assert "hidden-rows" in [each.code for each in run.diagnostics]
    assert run.counts["valued"] == 5
