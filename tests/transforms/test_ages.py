import calendar
import random
from datetime import date, timedelta

import polars as pl
import pytest
from plans import by, simple_case

import pensiun
from pensiun.transforms.model.members.dates import completed_months


def months_by_counting(start, end):
    count = 0
    while True:
        year, month = divmod(start.year * 12 + start.month + count, 12)
        last = calendar.monthrange(year, month + 1)[1]
        due = date(year, month + 1, min(start.day, last)) + timedelta(days=start.day > last)
        if due > end:
            return count
        count += 1


def test_completed_months_agree_with_counting_them():
    rng = random.Random(1)
    edges = [
        date(y, m, 1) - timedelta(days=d)
        for y in (2000, 2003, 2004)
        for m in range(1, 13)
        for d in range(4)
    ]
    pairs = [sorted(rng.sample(edges, 2)) for _ in range(3000)]
    frame = pl.DataFrame(pairs, ["start", "end"], orient="row")
    months = frame.select(completed_months(pl.col("start"), pl.col("end"))).to_series()
    assert months.to_list() == [months_by_counting(*pair) for pair in pairs]


@pytest.mark.parametrize(
    ("today", "bases", "given", "expected"),
    [
        ("2025-02-28", {}, {}, (36, 24, 12)),
        ("2025-03-01", {}, {}, (37, 24, 13)),
        ("2024-02-29", {}, {}, (36, 24, 12)),
        ("2025-08-28", {"age_basis": "nearest"}, {}, (37, 25, 12)),
        ("2025-08-29", {"age_basis": "nearest"}, {}, (38, 25, 13)),
        ("2025-11-30", {"service_basis": "months"}, {}, (37, 24, 13)),
        ("2025-11-29", {"service_basis": "months"}, {}, (37, 24, 155 / 12)),
        ("2025-12-31", {}, {"age": 40}, (40, 24, 16)),
        ("2025-12-31", {}, {"service": 10.5}, (37, 26, 10.5)),
        ("2025-12-31", {"service_basis": "months"}, {"entry_age": 30}, (37, 30, 7)),
        ("2025-12-31", {}, {"entry_age": 30, "service": 9.25}, (37, 30, 9.25)),
    ],
)
def test_age_entry_age_and_service(today, bases, given, expected):
    member = {
        "member_id": "1",
        "sex": "F",
        "birth_date": "1988-02-29",
        "entry_date": "2012-12-01",
        "salary": 1e8,
    }
    settings = simple_case(**bases).settings() | {"valuation_date": today}
    run = pensiun.value(settings, pl.DataFrame([member | given]))
    assert run.members.select("age", "entry_age", "service").row(0) == expected
    assert any("disagrees" in kind for kind in run.findings["kind"]) == bool(given)


def test_a_scenario_may_change_the_age_basis():
    case = simple_case()
    case.members = [
        {"member_id": "1", "sex": "M", "birth_date": "1980-03-01", "entry_age": 25, "salary": 1e8}
    ]
    both = by(case.value(scenarios={"near": {"age_basis": "nearest"}}).totals, "scenario", "method")
    for scenario, age in (("base", 45), ("near", 46)):
        row = both[scenario, "puc"]
        assert row["actuarial_liability"] == pytest.approx(row["pvfb"] * (age - 25) / 31)
