"""The ledger's tables: their schemas, their sums, and the manual's picture of them."""

import re
from pathlib import Path

import polars as pl
import pytest
from plans import Case, random_case
from pytest import approx
from real_plans import real_case

from pensiun.audit.member import Member
from pensiun.schemas import ledger as schemas
from pensiun.transforms.model import METHODS, factors, ledger_tables

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_every_figure_is_a_sum_over_the_rows(seed):
    case = (real_case if seed % 2 else random_case)(seed, members=2)
    run = case.value()
    for naive in (each for each in case.naive_members() if each.status == "active"):
        ledger = Member(run, naive.row["member_id"], "base", None).ledger
        periods = schemas.PERIODS.validate(ledger_tables.periods(ledger))
        exits = schemas.EXITS.validate(ledger_tables.exits(ledger))
        sums = schemas.FACTORS.validate(factors.table(ledger, list(METHODS)))
        pvfb, costs = naive.costs(naive.x)
        terms = pl.col("chance", "amount", "share", "value_of_one", "v")
        by_row = exits.select(pl.reduce(lambda a, b: a * b, terms)).to_series()
        assert [by_row.sum(), sums["pvfb"].sum()] == approx([pvfb, pvfb], rel=1e-9)
        assert exits["attributed"].sum() == approx(costs["puc"][1], rel=1e-9, abs=1e-13 * pvfb)
        leaving = pl.sum_horizontal(
            "death", "disability", "withdrawal", "early_retirement", "retirement"
        )
        assert periods.select((leaving * pl.col("in_service")).sum()).item() == approx(1, rel=1e-9)


def example_tables():
    pays = "MIN(service * pay_at_exit / 12, 250e6)"
    benefit = {
        "name": "severance",
        "on": ["withdrawal", "retirement"],
        "form": "lump_sum",
        "pays": pays,
    }
    assumed = {"interest": 0.07, "salary_growth": 0.06, "pay_rises": "evenly", "age_basis": "exact"}
    assumed |= {"mortality": "tmi2019", "withdrawal": 0.02}
    member = {"member_id": "1", "sex": "M", "age": 53.25, "service": 20, "salary": 120e6}
    run = Case({"retirement_age": 56, "benefits": [benefit]}, assumed, [member]).value(
        methods=["puc"]
    )
    ledger = Member(run, "1", "base", None).ledger
    return (
        ledger_tables.periods(ledger),
        ledger_tables.exits(ledger),
        factors.table(ledger, ["puc"]),
    )


def test_the_manual_shows_real_rows():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    for name, real in zip(("periods", "exits", "factors"), example_tables(), strict=True):
        lines = re.search(rf"\*\*`{name}`\*\*.*?\n\n(.*?)\n\n", text, re.S)[1].splitlines()
        header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
        for shown, row in zip(rows, real[header].rows(), strict=True):
            for cell, value in zip(shown, row, strict=True):
                digits = len(cell.partition(".")[2])
                assert cell == (value if isinstance(value, str) else f"{value:,.{digits}f}")


def test_the_manual_names_each_file_of_the_model():
    text, model = (ROOT / "docs" / "methods.md").read_text("utf-8"), ROOT / "transforms" / "model"
    files = {path.relative_to(model).as_posix() for path in model.rglob("[a-z]*.py")}
    assert set(re.findall(r"`([\w/]+\.py)`", text)) == files
    assert all(".py`" in line for line in text.splitlines() if line.startswith("##"))
