"""Each recipe of docs/plans.md, against a figure worked by hand."""

import re
import tomllib
from datetime import date
from pathlib import Path

import pytest
from plans import Case, by
from pytest import approx

PAGE = (Path(__file__).parents[2] / "docs" / "plans.md").read_text("utf-8")
RECIPES = dict(re.findall(r"(?ms)^(?:###|#) ([^\n]+)$(?:(?!^#).)*?```toml\n(.*?)```", PAGE))
MONTH = 10e6


def member(name, born, entered, **more):
    row = {"member_id": name, "sex": "M", "salary": 12 * MONTH, "Jenis": "Tetap", "Saldo": 20e6}
    return row | {"birth_date": date(born, 1, 1), "entry_date": date(entered, 1, 1)} | more


# With no interest, pay rises or exits, a PVFB is what is paid. "old" retires in 2 years with 30 of
# service, and "new" in 1 with 2.
OLD, NEW = member("old", 1972, 1998), member("new", 1971, 2025)
HIRED = NEW | {"Jenis": "Kontrak", "Akhir Kontrak": date(2026, 7, 1), "Warga": "WNI"}
HIRED |= {"Awal Kontrak": date(2025, 7, 1)}
RETIRED = {
    "member_id": "r",
    "sex": "M",
    "status": "retired",
    "birth_date": date(1970, 1, 1),
    "pension": 12e6,
}
# Nobody dies until 58, and nobody lives to 59.
SHORT = {"mortality": {sex: dict.fromkeys(range(58), 0.0) | {58: 1.0} for sex in "MF"}}
EXPECTED = {
    "Writing a plan": (
        {"annuity_factor": 10, "mortality": "tmi2019", "mortality_scale": 0},
        [OLD, NEW],
        [0.75 * 120e6 * 10, 0],
    ),
    "The law, less a DPLK balance, with the tax borne": (
        {},
        [OLD, HIRED],
        [237.5e6 + 0.05 * 50e6 + 0.15 * 137.5e6, 0],
    ),
    "The greater of the law and a collective agreement": ({}, [OLD, NEW], [360e6, 52.5e6]),
    "A closed plan beside new hires": ({}, [OLD, NEW], [600e6, 20e6]),
    "Frozen service": ({}, [OLD, NEW], [180e6, 0]),
    "A fixed funeral grant": ({"mortality": "tmi2019"}, [NEW], [0.00789 * 15e6]),
    "A refund of contributions": (
        {"withdrawal": 0.1, "exit_timing": "end"},
        [OLD, NEW],
        [0, 0.1 * (20e6 * 1.04 + 6e6)],
    ),
    "A cash balance plan": ({}, [OLD], [(20e6 * 1.05 + 9.6e6) * 1.05 + 9.6e6]),
    "Small pensions paid as a lump sum": ({"annuity_factor": 10}, [OLD, NEW], [720e6, 60e6]),
    "Contract staff": ({}, [OLD, HIRED], [0, 10e6]),
    "Awards and long leave": ({}, [OLD, NEW], [40e6, 0]),
    "Forms of pension": ({"mortality": "tmi2019"}, [NEW], [(1 - 0.00789) * 4 * 12e6]),
    "A collective agreement's multiples": ({}, [OLD], [(2 * 9 + 10) * MONTH]),
    # One death at 55.5, with 1.5 years of service and 4.5 years to pay.
    "A child's pension": (
        {"mortality": "tmi2019", "married": 0.75},
        [NEW],
        [0.00789 * 0.25 * 0.6 * 0.03 * 120e6 * 4.5],
    ),
    # Paid monthly at 56 and 57, and for 13/24 of the year of age 58.
    "A 13th pension": (SHORT, [OLD, RETIRED], [78e6 * (2 + 13 / 24), 13e6 * (2 + 13 / 24)]),
    "Medical care after retirement": (
        SHORT,
        [OLD, NEW, RETIRED],
        [
            20e6 * 1.12 * 1.1 * (1 + 1.08 * 1.05 + 1.08**2 * 1.1),
            0,
            20e6 * (1 + 1.12 * 1.05 + 1.12 * 1.1 * 1.1),
        ],
    ),
    "The greater of a refund and a deferred pension": (
        SHORT | {"withdrawal": 0.1, "exit_timing": "end"},
        [OLD, NEW],
        [2 * 2.4e6 * (0.1 * 29 + 0.09 * 30), 0.1 * 20e6],
    ),
    "The law's excess over a pension plan": (SHORT, [OLD], [257.5e6 - 0.7 * 72e6 * 3]),
    "Retirement past the normal age": ({}, [OLD], [(0.5 * 30 + 0.25 * 31 + 0.25 * 32) * MONTH]),
}


@pytest.mark.parametrize("title", RECIPES | EXPECTED)
def test_recipe(title):
    assumed, members, expected = EXPECTED[title]
    recipe = tomllib.loads(RECIPES[title])
    plan, assumed = {"retirement_age": 56} | recipe["plan"], assumed | recipe.get("assumptions", {})
    plain = {"interest": 0, "salary_growth": 0, "mortality": "none", "age_basis": "exact"}
    results = by(Case(plan, plain | assumed, members).value(methods=["puc"]).results, "member_id")
    assert [results[row["member_id"]]["pvfb"] for row in members] == approx(expected)
