"""A config that starts from a house basis."""

import shutil
from pathlib import Path

import pytest
from stores import INTAKE

import pensiun

HOUSE = """
name = "house"
valuation_date = 2000-12-31
methods = ["puc"]
census.amounts_per = "month"
prior.run = "house"

[plan]
retirement_age = 55
benefits = [
    { name = "pension", formula = "final_salary", rate = 0.01 },
    { name = "gift", formula = "flat", amount = 1e6 },
]

[assumptions]
interest = "curve.csv"
salary_growth = 0.05
mortality = "tmi2019"
service_basis = "months"
"""
CLIENT = """
extends = ["../../firm/house.toml", "../../firm/more/later.toml"]
without = ["plan.benefits.gift"]
name = "intake"
valuation_date = 2025-12-31
census.path = "clean.csv"
plan.benefits = [{ name = "pension", rate = 0.025 }]
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def test_it_is_the_run_of_the_merged_settings(cli, plan):
    curve = "term,rate\n1,0.06\n30,0.07\n"
    write({"firm/house.toml": HOUSE, "firm/curve.csv": curve, "curve.csv": curve})
    write({"firm/more/later.toml": "plan.retirement_age = 56", "clients/a/v.toml": CLIENT})
    write({"clients/a/curve.csv": "not the one that the house means"})
    shutil.copy(INTAKE / "clean.csv", "clients/a")
    run = pensiun.value("clients/a/v.toml")
    assert pensiun.value(plan("0.07", '"curve.csv"')).id == run.id
    rows = {
        line.split()[0]: line
        for line in cli("check", "clients/a/v.toml", "--settings").out.splitlines()
    }
    assert "later.toml" in rows["plan.retirement_age"]
    assert "house.toml" in rows["plan.benefits.pension.formula"]
    assert "v.toml" in rows["plan.benefits.pension.rate"]
    shutil.rmtree("firm")
    assert (run.path / "inputs" / "extends-1-house.toml").read_text() == HOUSE
    assert "identical" in cli("rerun", run.id).out


@pytest.mark.parametrize(
    ("files", "code"),
    [
        (
            {"a.toml": 'extends = "x/../b.toml"', "b.toml": 'extends = "a.toml"', "x/c": ""},
            "extends-itself",
        ),
        (
            {"a.toml": 'extends = "0.toml"'}
            | {f"{n}.toml": f'extends = "{n + 1}.toml"' for n in range(11)},
            "extends-too-deep",
        ),
        ({"a.toml": "extends = 3"}, "bad-extends"),
        ({"a.toml": 'extends = "gone.toml"'}, "no-such-file"),
        ({"a.toml": 'extends = "b.toml"\nwithout = ["fund"]', "b.toml": ""}, "nothing-to-remove"),
    ],
)
def test_refusals(files, code):
    write(files)
    assert pensiun.check("a.toml").error.code == code


def test_a_chain_may_be_ten_deep(plan):
    plan(name="10.toml")
    write(
        {
            f"{n}.toml": f'extends = "{n + 1}.toml"\nname = "n"\nvaluation_date = 2025-12-31'
            for n in range(10)
        }
    )
    assert pensiun.check("0.toml").counts["valued"] == 5
