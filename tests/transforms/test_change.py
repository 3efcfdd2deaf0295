"""From one year-end to the next."""

import copy
import os
import random
import shutil
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
from plans import Case, by, life_table, random_case, random_member, simple_case
from pytest import approx
from stores import reseal

import pensiun
from pensiun import PensiunError
from pensiun.audit.rerun import rerun
from pensiun.transforms.runs import is_a_year_before

SURPRISES = ("entrants", "salary", "data", "exits", "demographic", "financial", "plan_change")
FLAT, CURVE = 0.07, {1: 0.05, 5: 0.06, 20: 0.075}


def first_year(interest=FLAT):
    rng = random.Random(1)
    lump_sum = {"name": "sum", "on": ["withdrawal", "death"], "form": "lump_sum"}
    return Case(
        plan={
            "retirement_age": 56,
            "payments_per_year": 12,
            "benefits": [
                {"name": "pension", "formula": "final_salary", "rate": 0.02},
                {"name": "career", "formula": "career_average", "rate": 0.005},
                lump_sum | {"formula": "final_average", "years": 3, "rate": 0.1},
            ],
        },
        assumed={
            "interest": interest,
            "salary_growth": {20: 0.08, 40: 0.04},
            "pension_growth": 0.02,
            "mortality": life_table(rng),
            "withdrawal": 0.04,
        },
        members=[
            {
                "member_id": "a",
                "sex": "M",
                "age": 39,
                "service": 14.25,
                "salary": 1.2e8,
                "past_earnings": 9e8,
            },
            {
                "member_id": "b",
                "sex": "F",
                "age": 55,
                "entry_age": 30,
                "salary": 2e8,
                "past_earnings": 3e9,
            },
            {
                "member_id": "c",
                "sex": "F",
                "age": 56,
                "entry_age": 26,
                "salary": 9e7,
                "past_earnings": 2e9,
            },
            {"member_id": "d", "sex": "M", "age": 70, "status": "retired", "pension": 4e7},
            {"member_id": "e", "sex": "F", "age": 45, "status": "deferred", "pension": 1e7},
        ],
    )


def as_assumed(case):
    """Next year's census with the expected survivors as counts, and the benefits expected."""
    later, paid = copy.deepcopy(case), 0
    later.year += 1
    for row, member in zip(later.members, case.naive_members(), strict=True):
        paid += sum(payment for year, payment, _ in member.cashflows() if year == 0)
        row |= {
            "age": member.x + 1,
            "count": member.alive("mortality", member.sex, member.x, 1, member.x),
        }
        if member.status == "active" and member.x < member.r:
            row |= {"salary": member.s(member.x + 1), "count": member.stays(member.x, member.x + 1)}
            row["past_earnings"] += member.s(member.x)
            if "service" in row:
                row["service"] += 1
        elif member.status != "deferred":
            row |= {"status": "retired", "pension": member.projected_pension() * 1.02}
    if case.assumed["interest"] == CURVE:
        # The forward curve at every half term. Term 0 gives the rate for past terms.
        v, x = member.v, member.x
        terms = [half / 2 for half in range(1, 200)]
        later.assumed["interest"] = {0: CURVE[1]} | {
            t: (v(x + 1 + t) / v(x + 1)) ** (-1 / t) - 1 for t in terms
        }
    later.more = {"prior": {"run": "case", "benefits_paid": paid}}
    return later


def steps_of(run):
    steps = {}
    for method, step, amount in run.changes.select("method", "step", "amount").rows():
        steps.setdefault(method, {})[step] = amount
    return steps


def total(case, method):
    return sum(m.count * m.costs(m.x)[1][method][1] for m in case.naive_members())


@pytest.mark.parametrize("interest", [FLAT, CURVE], ids=["flat", "curve"])
def test_a_year_as_assumed_shows_no_gain_or_loss(interest):
    case = first_year(interest)
    opening = case.value(fund={"assets": 2e9})
    later = as_assumed(case)
    year = by(opening.projection.filter(method="puc"), "year")
    later.more["prior"]["contributions"] = year[0]["contribution"]
    run = later.value(fund={"assets": year[1]["assets"]})
    for method, steps in steps_of(run).items():
        for step in SURPRISES:
            assert abs(steps[step]) < 1e-9 * steps["closing"], (method, step)
        assert (steps["method"] != 0) == method.startswith("aan")
    assert run.member_changes["amount"].abs().max() < 1e-3


def raise_pay(case):
    case.members[0]["salary"] *= 1.2


def lose_a_member(case):
    del case.members[0]


def hire(case):
    case.members.append({"member_id": "z", "sex": "M", "age": 30, "service": 0.75, "salary": 6e7})


def correct_data(case):
    case.members[0] |= {"sex": "F", "age": 42, "retirement_age": 58}
    case.members[3]["age"] = 75


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("salary", raise_pay),
        ("exits", lose_a_member),
        ("entrants", hire),
        ("data", correct_data),
        ("financial", lambda case: case.assumed.update(interest=0.06)),
        ("demographic", lambda case: case.assumed.update(mortality_scale=0.8)),
        ("plan_change", lambda case: case.plan["benefits"][0].update(rate=0.025)),
        ("plan_change", lambda case: case.plan.update(retirement_age=58)),
    ],
)
def test_one_change_lands_on_its_own_step(step, change):
    case = first_year()
    case.value()
    expected, later = as_assumed(case), as_assumed(case)
    change(later)
    run = later.value()
    for method, steps in steps_of(run).items():
        surprise = total(later, method) - total(expected, method)
        assert surprise != 0
        for name in SURPRISES:
            assert steps[name] == approx(
                surprise if name == step else 0, abs=1e-9 * steps["closing"]
            ), (method, name)
    movers = set(run.member_changes.filter(pl.col("amount").abs() > 1e-3)["member_id"])
    assert movers == {"salary": {"a"}, "exits": {"a"}, "entrants": {"z"}, "data": {"a", "d"}}.get(
        step, set()
    )


@pytest.mark.parametrize("seed", range(500, 508))
def test_steps_add_up_on_random_pairs_of_years(seed):
    rng, case, later = (
        random.Random(seed),
        random_case(seed, members=8),
        random_case(seed + 50, members=0),
    )
    before = by(case.value(fund={"assets": 1e9, "years": 0}).totals, "method")
    later.year = 2026
    for number, row in enumerate(case.members[1:], 1):
        aged = row | {"age": row["age"] + 1}
        later.members.append(aged if rng.random() < 0.6 else random_member(rng, number, 56))
    later.members.append(random_member(rng, 99, 56))
    run = later.value(
        prior={"run": "case", "benefits_paid": 7e7, "contributions": 5e7},
        fund={"assets": 9e8, "years": 0},
    )
    by_member = by(
        run.member_changes.group_by("method", "step").agg(pl.col("amount").sum()), "method", "step"
    )
    for method, steps in steps_of(run).items():
        closing = steps.pop("closing")
        assert closing == approx(total(later, method), rel=1e-9) == sum(steps.values())
        assert steps["opening"] == before[method]["actuarial_liability"]
        for step in SURPRISES[:4]:
            assert by_member[method, step]["amount"] == approx(steps[step], abs=1e-9 * abs(closing))
    rolled = [
        run.disclosures.filter(section=name) for name in ("obligation", "assets", "net_liability")
    ]
    for rows in (*rolled, *run.surplus_changes.partition_by("method")):
        assert rows["amount"][:-1].sum() == approx(rows["amount"][-1])
    for row in run.headcount.to_dicts():
        assert (
            row["opening"] + row["joined"] - row["left"] + row["retired"] + row["transferred"]
            == row["closing"]
        )


def test_movements_and_doubtful_moves():
    def member(name, **changes):
        return {
            "member_id": name,
            "sex": "M",
            "birth_date": f"1975-01-0{len(name)}",
            "entry_date": "2000-01-01",
            "salary": 1e8,
            "status": "active",
        } | changes

    case, pensioner = simple_case(), {"status": "retired", "pension": 1e7}
    case.members = [
        member("b"),
        member("se"),
        member("pay"),
        member("back", **pensioner),
        member("leave"),
        member("retire"),
    ]
    case.value()
    case.year = 2026
    case.members = [
        member("b", birth_date="1976-01-01"),
        member("se", sex="F"),
        member("pay", salary=1.6e8),
        member("back"),
        member("retire", **pensioner),
        member("veteran"),
    ]
    run = case.value(prior={"run": "case"})
    assert run.findings.select("member_id", "kind").rows() == [
        ("b", "birth date changed"),
        ("se", "sex changed"),
        ("pay", "pay changed by more than half"),
        ("back", "active again"),
        ("veteran", "new member with years of service"),
    ]
    assert run.movements.filter(member_id="leave").drop("run_id").row(0) == (
        "leave",
        "active",
        None,
        None,
    )
    assert run.headcount.drop("run_id", "^left_.*$").rows() == [
        ("active", 5, 1, 1, -1, 1, 5),
        ("retired", 1, 0, 0, 1, -1, 1),
    ]


def test_the_prior_run_must_be_a_year_older_and_is_kept():
    case = simple_case()
    opening = case.value()
    for year, name in ((2027, "case"), (2029, opening.id), (2026, "other")):
        case.year = year
        with pytest.raises(PensiunError, match=rf"(?s)prior\.run.*{opening.id}  2025-12-31  case"):
            case.value(prior={"run": name})
    run = case.value(prior={"run": opening.id[:6]})
    assert case.value(prior={"run": "case"}).id == run.id
    shutil.rmtree(opening.path)
    assert rerun(pensiun.open_run(run.id)).same_bytes


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        ("2024-12-31", "2025-12-31", True),
        ("2024-02-29", "2025-02-28", True),
        ("2023-02-28", "2024-02-29", True),
        ("2024-02-28", "2025-02-28", True),
        ("2024-02-29", "2025-03-01", False),
        ("2024-06-30", "2025-12-31", False),
    ],
)
def test_what_counts_as_a_year_before(earlier, later, expected):
    assert is_a_year_before(date.fromisoformat(earlier), date.fromisoformat(later)) == expected


def test_a_prior_run_that_another_release_valued_differently():
    case = first_year()
    opening = case.value(methods=["puc"])
    stored = opening.totals.with_columns(pl.col("actuarial_liability") + 1000)
    stored.write_parquet(opening.path / "totals.parquet")
    later = as_assumed(case)
    with pytest.raises(PensiunError, match=r"prior\.run.*changed: totals\.parquet"):
        later.value(methods=["puc"])
    reseal(opening.path)
    run = later.value(methods=["puc"])
    steps = steps_of(run)["puc"]
    assert steps["opening"] == stored["actuarial_liability"][0]
    assert (steps["method"], steps["exits"]) == approx((-1070, 0), abs=1e-3)
    assert "values the prior run differently" in " ".join(run.warnings)


def last_year_and_this(plan, cli):
    """Two configs, and a run of last year already in the store for the second to fall back on."""
    before = plan("2025", "2024", name="before.toml")
    cli("value", before, "--direct")
    return before, plan(more='[prior]\nrun = "intake"\n', name="now.toml")


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("clean.csv", "missing.csv", ["--direct"]),
        ("clean.csv", "missing.csv", []),
        ("interest", "intrest", ["--direct"]),
        ("[census]", "[census", ["--direct"]),
    ],
)
def test_a_failed_last_year_is_not_replaced_by_an_older_run(plan, cli, old, new, flags):
    before, now = last_year_and_this(plan, cli)
    before.write_text(before.read_text().replace(old, new))
    done = subprocess.run(
        [sys.executable, "-m", "pensiun", "value", now, before, *flags],
        capture_output=True,
        text=True,
        env=os.environ | {"PREFECT_HOME": str(now.parent / "prefect")},
    )
    assert done.returncode == 1
    assert f'"intake" was to come from {before}, which failed' in done.stderr
    assert "2025-12-31" not in cli("runs").out


def test_two_last_years_of_one_name_are_ambiguous(plan, cli):
    before, now = last_year_and_this(plan, cli)
    rival = before.with_name("rival.toml")
    rival.write_text(before.read_text())
    cli("value", now, before, rival, "--direct")
    rival.write_text(before.read_text() + "[output]\nsensitivities = true\n")
    error = cli("value", now, before, rival, "--direct", status=1).err
    assert f'"intake" could mean {before} or {rival}' in error


def test_another_plans_failure_does_not_hold_a_plan_back(plan, cli):
    before, now = last_year_and_this(plan, cli)
    before.write_text(before.read_text().replace('"intake"', '"intake-b"') + "[broken")
    cli("value", now, before, "--direct", status=1)
    assert "2025-12-31" in cli("runs").out


def test_rival_prior_runs_are_shown_by_what_differs():
    case = simple_case()
    for assets in (1e9, 2e9):
        case.value(fund={"assets": assets})
    case.year += 1
    run = case.value(prior={"run": "case"})
    (found,) = (each for each in run.diagnostics if each.code == "rival-prior-runs")
    first, second = found.values["runs"]
    assert first.endswith("assets 1,000,000,000)")
    assert second.endswith("assets 2,000,000,000)")
