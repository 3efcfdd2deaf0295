"""Members' workbooks, stripped of their saved values and worked out again by LibreOffice."""

import csv
import re
from pathlib import Path

import openpyxl
from libreoffice import converted
from plans import random_case, simple_case
from pytest import approx
from real_plans import real_case
from wide_plans import wide_case

from pensiun.audit.member import Member
from pensiun.audit.workbook.book import write_member_book
from pensiun.reports.language import Language

FIRST_SHEET = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,false"  # unrounded
SEEDS = range(900, 912)


def recalculated(paths):
    return {
        path: {row[0]: row[1] for row in csv.reader(saved.read_text("utf-8").splitlines())}
        for path, saved in zip(paths, converted(paths, FIRST_SHEET), strict=True)
    }


def saved_results(path):
    book = openpyxl.load_workbook(path, data_only=True, read_only=True)
    return {row[0]: row[1:] for row in book["Result"].iter_rows(min_row=6, values_only=True) if row}


def without_values(source, target, rise=1):
    """openpyxl keeps a formula, and drops its saved value."""
    book = openpyxl.load_workbook(source)
    for label, cell in book["Member"].iter_rows(max_col=2):
        if label.value in ("Yearly salary", "Yearly pension"):
            cell.value *= rise
    book.save(target)


def figures_of(member):
    pvfb, costs = member.costs(member.x)
    named = {"Present value of benefits": pvfb}
    for method, (cost, owed) in costs.items():
        named |= {f"Normal cost ({method})": cost, f"Actuarial liability ({method})": owed}
    return {label: figure * member.count for label, figure in named.items()}


def test_libreoffice_gets_the_same_figures_also_on_another_salary():
    expected, saved, forms = {}, {}, set()
    for seed in SEEDS:
        case = (wide_case if seed > 903 else real_case if seed % 6 else random_case)(
            seed, members=2
        )
        run = case.value()
        forms |= {(b["form"], "starts_at" in b) for b in case.plan["benefits"] if "form" in b}
        for row, member in zip(case.members, case.naive_members(), strict=True):
            name = f"{seed}-{row['member_id']}"
            write_member_book(
                Member(run, row["member_id"], "base", None), Language("en"), Path("m.xlsx")
            )
            saved[f"{name}.xlsx"], expected[f"{name}.xlsx"] = (
                saved_results("m.xlsx"),
                figures_of(member),
            )
            without_values("m.xlsx", f"{name}.xlsx")
            without_values("m.xlsx", f"{name}-raised.xlsx", 2.7)
        for row in case.members:
            row["salary" if row["status"] == "active" else "pension"] *= 2.7
        for member in case.naive_members():
            expected[f"{seed}-{member.row['member_id']}-raised.xlsx"] = figures_of(member)

    assert forms > {
        ("certain_pension", False),
        ("spouse_pension", False),
        ("deferred_pension", True),
    }
    for name, found in recalculated(list(expected)).items():
        assert found["The rows fit the ages"] == "Yes"
        noise = 1e-13 * expected[name]["Present value of benefits"] + 1e-9
        for label, figure in expected[name].items():
            assert float(found[label]) == approx(figure, rel=1e-9, abs=noise), (name, label)
            if name in saved:  # What a viewer shows, and the engine's own figure beside it.
                assert saved[name][label][:2] == approx((figure, figure), rel=1e-9, abs=noise)


def test_a_census_cell_stays_text_and_other_dates_are_noticed(cli):
    case, trap = simple_case(), '=HYPERLINK("x","y")'
    when = f'[Kode] = "{trap.replace(chr(34), 2 * chr(34))}"'
    case.plan["benefits"][0] |= {"name": "=a'[b]/\x1b", "when": when}
    case.members = [
        row | {"member_id": f"={n}+1", "Kode": trap} for n, row in enumerate(case.members)
    ]
    owed = case.value().results.filter(method="puc")["actuarial_liability"][0]
    cli("explain", "=0+1", "--out", "m.xlsx", "--method", "puc")
    book = openpyxl.load_workbook("m.xlsx")
    cells = {label.value: cell for label, cell in book["Member"].iter_rows(max_col=2)}
    assert [(cells[name].value, cells[name].data_type) for name in ("Member id", "Kode")] == [
        ("=0+1", "s"),
        (trap, "s"),
    ]
    book.save("same.xlsx")
    cells["Age"].value += 1
    book.save("older.xlsx")
    found = recalculated(["same.xlsx", "older.xlsx"])
    assert float(found["same.xlsx"]["Actuarial liability (puc)"]) == approx(owed, rel=1e-9)
    assert owed > 0
    assert found["older.xlsx"]["The rows fit the ages"].startswith("NO")


def test_a_long_list_of_ids_and_float_noise_are_as_in_the_engine(cli):
    case, ids = simple_case(salary_growth=0), ["a", *(f"member {n:04}" for n in range(259))]
    case.plan["benefits"] = [
        {
            "name": "listed",
            "form": "lump_sum",
            "when": f"OR({', '.join(f'[Kode] = {chr(34)}{each}{chr(34)}' for each in ids)})",
            "pays": "IF(pay_at_exit * 1.1 > 132e6, 2, 1) * 1e6",
        }
    ]
    case.members = [row | {"Kode": row["member_id"]} for row in case.members]
    case.assumed["mortality_in_service"] = "none"
    case.value(methods=["puc"])
    cli("explain", "a", "--out", "m.xlsx")
    cells = (cell for sheet in openpyxl.load_workbook("m.xlsx") for row in sheet for cell in row)
    formulas = [cell.value for cell in cells if cell.data_type == "f"]
    assert max(map(len, formulas)) <= 8192
    assert (
        max(call.count(",") for text in formulas for call in re.findall(r"OR\([^()]*", text)) < 255
    )
    without_values("m.xlsx", "again.xlsx")
    found = recalculated(["again.xlsx"])["again.xlsx"]["Present value of benefits"]
    assert float(found) == approx(1e6 / 1.07**16, rel=1e-12)
