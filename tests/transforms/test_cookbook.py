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
HIRED = NEW | {"Jenis": "Kontrak", "Akhir Kontrak": date(2026, 7, 1)}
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
    "Contract staff": ({}, [OLD, HIRED], [0, 15e6]),
    "Awards and long leave": ({}, [OLD, NEW], [40e6, 0]),
    "Forms of pension": ({"mortality": "tmi2019"}, [NEW], [(1 - 0.00789) * 4 * 12e6]),
}


@pytest.mark.parametrize("title", RECIPES | EXPECTED)
def test_recipe(title):
    assumed, members, expected = EXPECTED[title]
    plan = {"retirement_age": 56} | tomllib.loads(RECIPES[title])["plan"]
    plain = {"interest": 0, "salary_growth": 0, "mortality": "none", "age_basis": "exact"}
    results = by(Case(plan, plain | assumed, members).value(methods=["puc"]).results, "member_id")
    assert [results[row["member_id"]]["pvfb"] for row in members] == approx(expected)
