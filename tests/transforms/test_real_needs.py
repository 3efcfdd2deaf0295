"""Named assumptions, increases, late retirement and what-ifs, beyond one valuation's figures."""

import re

import pytest
from plans import Case, by, simple_case
from pytest import approx
from wide_plans import INCREASES, wide_case

import pensiun
from pensiun import PensiunError
from pensiun.audit.rerun import rerun

SURPRISES = ("entrants", "salary", "data", "demographic", "financial", "plan_change")


def codes(run):
    return {each.code for each in run.diagnostics}


def owed(run, scenario="base"):
    return run.totals.filter(scenario=scenario, method="puc")["actuarial_liability"].item()


@pytest.mark.parametrize("seed", range(1100, 1112))
def test_later_years_and_the_fund_agree_with_the_naive_sum(seed, cli):
    case = wide_case(seed, members=2)
    fund = {"assets": 1e9, "years": 4, "survival": "certain" if seed % 3 == 0 else "expected"}
    run = case.value(output={"career": True}, fund=fund)
    careers = by(run.career, "member_id", "method", "age")
    for member in case.naive_members():
        cli("explain", member.row["member_id"])
        years = [k for k in (0, 1, 7) if member.status == "active" and member.x + k < member.end]
        for k in years:
            pvfb, costs = member.costs(member.x + k)
            for method, figures in costs.items():
                row = careers[member.row["member_id"], method, member.X + k]
                found = [
                    row[name] / member.count for name in ("normal_cost", "actuarial_liability")
                ]
                assert found == approx(figures, rel=1e-9, abs=1e-13 * pvfb), (method, k)
    has_awards = any("anniversary" in b.get("on", ()) for b in case.plan["benefits"])
    if fund["survival"] == "expected" and not has_awards:
        today = run.projection.filter(year=0)["actuarial_liability"]
        assert today.to_list() == approx(run.totals["actuarial_liability"].to_list(), rel=1e-9)


def priced(year=2025, claims=2e7, trend=None, balance=5e7):
    """Nobody dies or leaves, so that a year can go just as assumed."""
    k, never = year - 2025, dict.fromkeys(range(95), 0.0) | {95: 1.0}
    increase = INCREASES[3]
    plan = {
        "retirement_age": 56,
        "pension_increase": increase,
        "in_payment": "=pension + claims * GROWTH(trend) * INTERPOLATE(ageing, age)",
        "benefits": [
            {"name": "care", "pays": "claims * GROWTH(trend) * INTERPOLATE(ageing, age)"},
            {"name": "saved", "form": "lump_sum", "pays": "ACCOUNT([Saldo], 4%, dplk)"},
        ],
    }
    assumed = {"interest": 0.07, "salary_growth": 0.05, "mortality": {"M": never, "F": never}}
    assumed |= {"prices": {"claims": claims}, "demographic": {"ageing": {60: 1, 80: 2}}}
    assumed["financial"] = {"dplk": 0.06, "trend": trend or {0: 0.12, 1: 0.1, 3: 0.05}}
    members = [
        {
            "member_id": "a",
            "sex": "M",
            "age": 40 + k,
            "entry_age": 25,
            "salary": 1e8 * 1.05**k,
            "Saldo": balance,
        },
        {
            "member_id": "r",
            "sex": "F",
            "age": 60 + k,
            "status": "retired",
            "pension": 1e7 * (1.12 * 1.05) ** k,
        },
    ]
    more = {
        "methods": ["puc", "tuc"],
        **({"prior": {"run": "case", "benefits_paid": 3e7}} if k else {}),
    }
    return Case(plan, assumed, members, year, more)


def next_year(**changes):
    return priced(
        2026, **{"claims": 2.24e7, "trend": {0: 0.1, 2: 0.05}, "balance": 5.7e7} | changes
    )


def steps(run):
    return dict(run.changes.filter(method="puc").select("step", "amount").rows())


def test_a_year_as_assumed_shows_no_gain_or_loss():
    priced().value()
    found = steps(next_year().value())
    assert [found[step] for step in (*SURPRISES, "exits", "method")] == approx([0] * 8, abs=1e-3)


@pytest.mark.parametrize(
    ("section", "keys", "step"),
    [
        ("prices", {"claims": 2.5e7}, "exits"),
        ("financial", {"dplk": 0.04}, "financial"),
        ("financial", {"trend": 0.09}, "financial"),
        ("demographic", {"ageing": {60: 1, 80: 3}}, "demographic"),
    ],
)
def test_a_named_assumption_moves_its_own_step(section, keys, step):
    priced().value()
    case = next_year()
    case.assumed[section] |= keys
    found = steps(case.value())
    assert [name for name in (*SURPRISES, "exits") if abs(found[name]) > 1e-3] == [step]


def test_an_assumption_that_is_typed_into_the_plan_holds_until_the_plan_changes():
    priced().value()
    case = next_year()
    del case.assumed["financial"]["dplk"]
    case.plan["benefits"][1]["pays"] = "ACCOUNT([Saldo], 4%, 3%)"
    found = steps(case.value())
    assert [name for name in SURPRISES if abs(found[name]) > 1e-3] == ["plan_change"]


def test_the_gap_of_a_full_years_cost_is_the_step_method():
    def case(year):
        k, keys = year - 2025, {"unit_cost": "full_year", "withdrawal": 0.1, "mortality": "none"}
        made = simple_case(**keys, salary_growth=0, interest=0)
        made.plan["benefits"] = [
            {"name": "b", "on": ["withdrawal"], "form": "lump_sum", "pays": "1000 * service"}
        ]
        made.members = [
            {"member_id": "a", "sex": "M", "age": 40 + k, "entry_age": 25, "count": 0.9**k}
        ]
        made.year, made.more = year, {"prior": {"run": "case", "benefits_paid": 1550}} if k else {}
        return made

    case(2025).value(methods=["puc"])
    found = steps(case(2026).value(methods=["puc"]))
    # A tenth leave in mid-year, and were charged for the other half of it too.
    assert (found["method"], found["exits"]) == approx((-50, 0), abs=1e-6)


def test_a_sensitivity_is_the_scenario_written_out():
    scenario = {"financial": {"trend": {0: 0.13, 1: 0.11, 3: 0.06}}}
    run = priced().value(output={"sensitivity_of": ["trend"]}, scenarios={"higher": scenario})
    assert owed(run, "trend_up") == approx(owed(run, "higher"), rel=1e-12)
    assert owed(run, "trend_down") < owed(run) < owed(run, "trend_up")
    assert run.disclosures.filter(section="sensitivity")["item"].to_list() == [
        "trend_up",
        "trend_down",
    ]
    for name, why in (("claims", "is a price"), ("ageing", "above 1"), ("x", "not assumed")):
        with pytest.raises(PensiunError, match=why):
            priced().value(output={"sensitivity_of": [name]})


def test_a_scenarios_plan_is_the_plan_written_out(cli):
    case = simple_case(withdrawal=0.05)
    case.plan["benefits"].append({"name": "gold 2.0", "form": "lump_sum", "pays": "5e7"})
    changes = {"retirement_age": 58, "benefits": [{"name": "pension", "rate": 0.03}]}
    what_if = {"plan": changes, "without": ["plan.benefits.gold 2.0", "assumptions.withdrawal"]}
    run = case.value(scenarios={"later": what_if})
    other = simple_case()
    other.plan["retirement_age"], other.plan["benefits"][0]["rate"] = 58, 0.03
    assert owed(run, "later") == approx(owed(other.value(name="other")), rel=1e-12)
    beside = run.sql("scenarios").filter(method="puc")["liability_change"]
    assert beside.to_list() == approx([0, owed(run, "later") - owed(run)])
    assert rerun(run).same_bytes
    cli("explain", "a", "--run", run.id, "--scenario", "later")
    cli("report", run.id, "--kind", "methods", "--out", "r.html")
    with pytest.raises(PensiunError, match=r'names "plan.benefits.silver"'):
        case.value(scenarios={"x": {"without": ["plan.benefits.silver"]}})
    with pytest.raises(PensiunError, match=r"Scenario bad: .*negative amount"):
        case.value(
            scenarios={"bad": {"plan": {"benefits": [{"name": "gold 2.0", "pays": "-pay"}]}}}
        )


@pytest.mark.parametrize("word", ["married", "spouse_age"])
def test_a_census_column_keeps_a_name_that_benefits_now_have(word):
    case = simple_case(interest=0, mortality="none", married=0.5)
    case.plan["benefits"] = [{"name": "b", "form": "lump_sum", "pays": f"1000 * {word}"}]
    assumed = {"married": [500, 500], "spouse_age": [53_000, 59_000]}[word]
    assert case.value().results.filter(method="puc")["pvfb"].to_list() == approx(assumed)
    own = 1 if word == "married" else 33
    case.members = [row | {word: own} for row in case.members]
    run = case.value()
    assert run.results.filter(method="puc")["pvfb"].to_list() == approx([1000 * own] * 2)
    assert rerun(run).same_bytes


@pytest.mark.parametrize(
    ("benefit", "assumed", "message"),
    [
        ({"starts_at": 60}, {}, "`starts_at` means nothing"),
        ({"form": "certain_pension"}, {}, "needs `for_years`"),
        (
            {"form": "certain_pension", "for_years": "=50 - age"},
            {},
            "for_years gives -6 for member a",
        ),
        ({"form": "lump_sum", "pension_increase": 0.02}, {}, "`pension_increase` means nothing"),
        ({"pension_increase": "=pay / 1e9"}, {}, "pay"),
        ({"pension_increase": "=1 / (age - 70)"}, {}, "at age 69"),
        ({"pays": 'SWITCH(sex, "M", 1)'}, {}, "member b"),
        ({}, {"last_retirement_age": 60, "annuity_factor": 10}, "does not go with"),
        ({}, {"last_retirement_age": "=retirement_age + 0.5"}, "a whole number"),
        ({}, {"married": "=entry_age / 26"}, "married gives 1.07692 for member b"),
        ({}, {"exit_timing": {"withdrawl": "start"}}, 'Did you mean "withdrawal"'),
        ({}, {"financial": {"pay": 0.1}}, "mean nothing else"),
    ],
)
def test_what_makes_no_sense_is_refused(benefit, assumed, message):
    case = simple_case(**assumed)
    case.plan["benefits"] = [{"name": "b", "pays": "pay"} | benefit]
    with pytest.raises(PensiunError, match=re.escape(message)):
        case.value()


@pytest.mark.parametrize(
    ("plan", "assumed", "code"),
    [
        ({"payments_per_year": 13}, {}, "extra-payment"),
        ({}, {"early_retirement": {50: 0.1, 58: 0.3}}, "rates-past-retirement"),
        ({}, {"early_retirement": "=IF(age >= 56, 40%, 0)"}, "rates-past-retirement"),
        ({}, {"financial": {"trend": 0.1}}, "named-unused"),
        (
            {"statutory": {"law": "pp35-2021", "multiples": {"death": [1.75, 1]}}},
            {},
            "below-the-law",
        ),
        (
            {"statutory": {"law": "pp35-2021", "attribution": "retirement"}},
            {},
            "attributed-to-retirement",
        ),
    ],
)
def test_what_is_probably_not_meant_is_said(plan, assumed, code):
    assert code not in codes(simple_case(early_retirement={50: 0.1, 56: 1}).value())
    case = simple_case(**assumed)
    case.plan |= plan
    assert code in codes(case.value())


def test_the_tax_tables_are_in_rupiah():
    case = simple_case()
    case.plan["statutory"] = {"law": "pp35-2021", "tax": "added"}
    assert "tax-in-rupiah" not in codes(case.value(currency="Rupiah"))
    with pytest.raises(PensiunError, match="in rupiah, but the currency is USD"):
        case.value(currency="USD")


def test_members_pay_in_on_the_coming_years_pay():
    case = simple_case(pay_rises=1)
    case.plan["member_contribution"] = 0.05
    run = case.value(fund={"assets": 0}, methods=["puc"])
    (funding,), cost = run.funding.to_dicts(), run.totals["normal_cost"].item()
    assert funding["member_cost"] == approx(0.05 * 1.9e8 * 1.05)
    assert funding["normal_cost_rate"] == approx(cost / (1.9e8 * 1.05))


def test_the_medical_example_runs_strictly_and_reports(cli):
    cli("init", "care", "--example", "medical")
    cli("value", "care/valuation.toml", "care/valuation-2025.toml", "--direct")
    run = pensiun.open_run()
    assert set(run.members["status"]) == {"active", "retired", "survivor"}
    assert owed(run, "trend_up") > 1.1 * owed(run)
    assert abs(steps(run)["exits"]) < 0.05 * owed(run)
    for name in ("r.html", "r.xlsx"):
        cli("report", "--out", name, "--lang", "id")
