"""Experience studies."""

import json
import random

import pytest
from plans import simple_case
from pytest import approx

from pensiun.transforms.accounts.poisson import interval

TRUE = {"death": 0.01, "disability": 0.004, "withdrawal": 0.08}


@pytest.mark.parametrize(
    ("count", "low", "high"),
    # Tables of χ²: its 5% point with 2A degrees of freedom, and its 95% point with 2A + 2.
    [
        (0, 0, 5.991),
        (1, 0.103, 9.488),
        (5, 3.940, 21.026),
        (10, 10.851, 33.924),
        (50, 77.929, 126.574),
    ],
)
def test_the_interval_is_the_published_one(count, low, high):
    assert [2 * end for end in interval(count)] == approx([low, high], abs=5e-4)


def simulate(name, seed):
    """Three years of a population that leaves at the true rates, valued on others."""
    rng, case = (
        random.Random(seed),
        simple_case(withdrawal=0.04, disability=0.004, decrement_rates="dependent"),
    )
    case.assumed["mortality"] = {sex: dict.fromkeys(range(110), 0.01) | {110: 1} for sex in "MF"}
    case.members = [
        {
            "member_id": str(n),
            "sex": "M",
            "age": rng.randint(22, 50),
            "entry_age": 20,
            "salary": 1e8,
            "exit_reason": None,
        }
        for n in range(4000)
    ]
    case.value(name=name, methods=["puc"])
    left, exposure = dict.fromkeys(TRUE, 0), 0
    for _ in range(3):
        staying = [row for row in case.members if not row["exit_reason"]]
        causes = rng.choices(
            [*TRUE, None], [*TRUE.values(), 1 - sum(TRUE.values())], k=len(staying)
        )
        case.year, exposure = case.year + 1, exposure + len(staying)
        case.members = [
            row
            | {
                "age": row["age"] + 1,
                "salary": row["salary"] * 1.08,
                "exit_reason": cause,
                "exit_date": cause and f"{case.year}-06-30",
            }
            for row, cause in zip(staying, causes, strict=True)
        ]
        left = {cause: count + causes.count(cause) for cause, count in left.items()}
        case.value(name=name, methods=["puc"], prior={"run": name})
    return left, exposure


def test_known_rates_are_recovered_from_two_clients(cli):
    (first, one), (second, other) = simulate("a", 1), simulate("b", 2)
    found = {row["cause"]: row for row in json.loads(cli("study", "a", "b", "a", "--json").out)}
    for cause, assumed in {"death": 0.01, "disability": 0.004, "withdrawal": 0.04}.items():
        row = found[cause]
        assert (row["actual"], row["exposure"]) == (first[cause] + second[cause], one + other)
        assert row["expected"] == approx(assumed * (one + other), rel=1e-9)
        assert row["low"] < TRUE[cause] / assumed < row["high"]
    assert found["withdrawal"]["low"] > 1
    assert (found["early_retirement"]["low"], found["early_retirement"]["high"]) == (None, None)
    said = cli("study", "a", "--years", "2", "--out", "s.html").out
    assert said.count("-12-31") == 4
    assert "Pay rose by 8.00% a year, and 5.00% was assumed." in said


def test_one_valuation_shows_nothing(cli):
    simple_case().value()
    assert "prior run" in cli("study", "case", status=1).err
