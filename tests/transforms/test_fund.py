"""Cash flows, the projection, the simulation and the funding position."""

import math
from collections import defaultdict
from statistics import NormalDist

import polars as pl
import pytest
from plans import by, makeham, random_case, simple_case
from pytest import approx

import pensiun

ROLL_FORWARD = ("tuc", "puc", "ean", "ean_pct", "ilp")


@pytest.mark.parametrize("seed", range(400, 418))
def test_cash_flows_projection_and_solvency_on_random_plans(seed):
    case = random_case(seed, members=5)
    case.plan["payments_per_year"] = 12
    run = case.value(fund={"assets": 1e9, "years": 60})
    members, totals = case.naive_members(), by(run.totals, "method")
    dust = 1e-12 * totals["puc"]["pvfb"]

    paid, worth = defaultdict(float), defaultdict(float)
    for member in members:
        for year, payment, present_value in member.cashflows():
            paid[year, member.status] += payment * member.count
            worth[year, member.status] += present_value * member.count
    flows = by(run.cashflows, "year", "status")
    for key in {*paid, *flows}:
        row = flows.get(key, {"payments": 0, "present_value": 0})
        assert (row["payments"], row["present_value"]) == approx(
            (paid[key], worth[key]), rel=1e-9, abs=dust
        )
    assert run.cashflows["present_value"].sum() == approx(totals["puc"]["pvfb"], rel=1e-9)
    assert run.cashflows["accrued_present_value"].sum() == approx(
        totals["puc"]["actuarial_liability"], rel=1e-9, abs=dust
    )

    path, first = by(run.projection, "method", "year"), members[0]
    for method, total in totals.items():
        assert path[method, 0]["actuarial_liability"] == approx(
            total["actuarial_liability"], rel=1e-9, abs=dust
        )
        for year in range(60):
            now, then = path[method, year], path[method, year + 1]
            growth = first.v(first.x + year) / first.v(first.x + year + 1)
            rolled = (now["actuarial_liability"] + now["normal_cost"] - now["benefits"]) * growth
            if method in ROLL_FORWARD:
                assert then["actuarial_liability"] == approx(rolled, rel=1e-9, abs=dust)
            assert then["loss"] == 0

    active = [member for member in members if member.status == "active"]
    later = [
        (m.count * m.stays(m.x, m.x + 2), m.costs(m.x + 2)[1]) for m in active if m.x + 2 <= m.r
    ]
    for method in totals:
        expected = sum(weight * costs[method][0] for weight, costs in later)
        assert path[method, 2]["normal_cost"] == approx(expected, rel=1e-9, abs=dust)

    monthly = by(run.monthly_liabilities, "method", "month")
    solvency = sum(m.count * (m.solvency(m.x) if m in active else m.costs(m.x)[0]) for m in members)
    assert monthly["puc", 0]["solvency_liability"] == approx(solvency, rel=1e-9)
    others = path["puc", 2]["actuarial_liability"] - sum(
        weight * costs["puc"][1] for weight, costs in later
    )
    staying = sum(
        m.count * m.stays(m.x, m.x + 2) * m.solvency(m.x + 2) for m in active if m.x + 2 <= m.r
    )
    assert monthly["puc", 24]["solvency_liability"] == approx(others + staying, rel=1e-9, abs=dust)
    salaries = sum(m.count * m.future(m.x, m.s) for m in active)
    rate = run.funding["aggregate_cost_rate"][0]
    assert rate == (approx((totals["puc"]["pvfb"] - 1e9) / salaries) if salaries else None)


def test_duration_is_the_slope_of_the_liability():
    case = random_case(1)
    case.plan["payments_per_year"] = 12
    case.assumed |= {"interest": 0.06, "exit_timing": "middle"}
    run = case.value(scenarios={"up": {"interest": 0.060001}, "down": {"interest": 0.059999}})
    totals, durations = (
        by(run.totals.filter(method="puc"), "scenario"),
        by(run.durations, "scenario"),
    )
    for column, duration in (("pvfb", "duration"), ("actuarial_liability", "accrued_duration")):
        slope = (totals["down"][column] - totals["up"][column]) / 2e-6
        assert durations["base"][duration] == approx(
            1.06 * slope / totals["base"][column], rel=1e-6
        )


def test_certain_survival_follows_one_life_to_the_tables_end():
    table = makeham(1, 100)
    case = simple_case(mortality={"M": table, "F": table}, pension_growth=0.02, withdrawal=0.05)
    case.plan["benefits"].append(
        {"name": "gift", "formula": "flat", "amount": 1e6, "form": "lump_sum"}
    )
    case.members = case.members[:1]
    path = by(
        case.value(fund={"assets": 0, "years": 70, "survival": "certain"}).projection,
        "method",
        "year",
    )
    (member,) = case.naive_members()
    pension = member.projected_pension()
    for year in (0, 5, 16):
        row = path["ean", year]
        assert (row["normal_cost"], row["actuarial_liability"]) == approx(
            member.costs(40 + year)[1]["ean"]
        )
        assert row["benefits"] == approx(pension + 31e6 if year == 16 else 0)
    for year in (17, 60):
        grown = pension * 1.02 ** (year - 16)
        assert path["ean", year]["benefits"] == approx(grown)
        assert path["ean", year]["actuarial_liability"] == approx(
            grown * member.annuity("retired", 40 + year)
        )
    assert path["ean", 61]["benefits"] == path["ean", 61]["actuarial_liability"] == 0


def lump_sum_case():
    """Owed 100 on leaving today; the liability is 200 × 1.21 / 1.21 / 2 = 100 before pay growth."""
    case = simple_case(interest=0.1, salary_growth=0.2, mortality="none")
    case.plan["benefits"] = [
        {
            "name": "sum",
            "formula": "final_salary",
            "rate": 0.1,
            "form": "lump_sum",
            "pay_at_exit": True,
        }
    ]
    case.members = [{"member_id": "1", "age": 52, "entry_age": 42, "salary": 100.0}]
    return case


@pytest.mark.parametrize(("assets", "level"), [(150, 1), (100, 2), (40, 3)])
def test_funding_position_by_hand(assets, level):
    run = lump_sum_case().value(methods=["puc"], fund={"assets": assets, "deficit_months": 120})
    row, liability = run.funding.row(0, named=True), 100 * (1.2 / 1.1) ** 4
    assert (row["solvency_liability"], row["funding_liability"]) == approx((100, liability))
    assert (row["solvency_ratio"], row["funded_ratio"]) == approx(
        (assets / 100, assets / liability)
    )
    assert row["funding_level"] == level
    assert row["normal_cost_rate"] == approx(liability / 10 / 100)
    month = 1 - 1.1 ** (-1 / 12)
    assert row["monthly_solvency_payment"] * (1 - 1.1**-3) / month == approx(max(0, 100 - assets))
    rest = max(0, liability - max(assets, 100))
    assert row["monthly_deficit_payment"] * (1 - 1.1**-10) / month == approx(rest)
    months = run.monthly_liabilities["solvency_liability"]
    assert (len(months), months[3], months[12]) == approx((37, 108, 132))
    spread = (1 - 1 / 1.1) / (1 - 1.1**-15)
    assert run.projection["supplementary_contribution"][0] == approx(spread * (liability - assets))


def test_negative_contributions_and_assets_are_warned_of():
    rich = lump_sum_case().value(methods=["puc"], fund={"assets": 1e4})
    poor = lump_sum_case().value(methods=["puc"], fund={"assets": 0, "spread_factor": 0})
    assert "`contribution` is first negative in year 0 under puc" in rich.warnings[0]
    assert "`assets` is first negative in year 5 under puc" in poor.warnings[0]


def test_zero_volatility_gives_the_deterministic_path():
    run = random_case(3).value(
        fund={"assets": 5e8, "years": 8, "returns": [0.2, -0.1], "volatility": 0, "paths": 7}
    )
    both = run.simulation.join(run.projection, on=["method", "year"], suffix="_sure")
    assert len(both) == 8 * 9 * 5
    assert both["contribution"].to_list() == approx(both["contribution_sure"].to_list())
    assert both["funded_ratio"].to_list() == approx(
        (both["assets"] / both["actuarial_liability"]).to_list()
    )
    assert both["chance_underfunded"].equals((both["unfunded_liability"] > 0).cast(pl.Float64))


def test_returns_are_lognormal_with_the_mean_assumed_and_seeded():
    fund = {"assets": 140, "years": 1, "volatility": 0.2, "paths": 40_000}
    run = lump_sum_case().value(methods=["puc"], fund=fund)
    mean = run.projection["assets"][1] / run.projection["actuarial_liability"][1]
    for row in run.simulation.filter(year=1).to_dicts():
        z = NormalDist().inv_cdf(row["percentile"] / 100)
        # Three standard errors of the 5th percentile of 40,000 draws.
        assert row["funded_ratio"] == approx(mean * math.exp(0.2 * z - 0.02), rel=0.0065)
        assert row["chance_underfunded"] == approx(
            NormalDist(-0.02, 0.2).cdf(-math.log(mean)), abs=0.0075
        )
    other = lump_sum_case().value(methods=["puc"], fund=fund | {"seed": 1})
    assert not other.simulation["funded_ratio"].equals(run.simulation["funded_ratio"])


def test_solvency_rests_on_rights_and_not_on_assumed_rates():
    case = simple_case()
    case.plan["early_retirement_age"] = 40
    case.plan["benefits"][0] |= {"on": ["retirement", "early_retirement"], "early_reduction": 0.01}
    owed = []
    for rate in (0, 0.05):
        case.assumed["early_retirement"] = rate
        owed.append(case.value(fund={"assets": 0}).funding["solvency_liability"][0])
    table = pensiun.open_run().commutation.filter(table="retired", sex="M", age=40)
    case.members = case.members[:1]
    alone = case.value(fund={"assets": 0}).funding["solvency_liability"][0]
    assert owed[0] == approx(owed[1], rel=1e-12)
    assert alone == approx(0.025 * 15 * 1.2e8 * 0.84 * table["annuity"][0])


def test_surplus_and_the_split_of_the_normal_cost():
    case = lump_sum_case()
    case.plan["member_contribution"] = 0.05
    fund, liability = {"assets": 300, "excluded_assets": 20}, 100 * (1.2 / 1.1) ** 4
    row = case.value(methods=["puc"], fund=fund).funding.row(0, named=True)
    assert (row["assets"], row["surplus"]) == approx((280, 280 - liability))
    assert (row["member_cost"], row["employer_cost"]) == approx((5, liability / 10 - 5))
    assert row["excess_surplus"] == approx(280 - 1.2 * liability)


def test_instalments_carry_forward():
    def worth(months):
        return (1 - 1.1 ** (-months / 12)) / (1 - 1.1 ** (-1 / 12))

    def listed(run):
        return run.instalments.select("kind", "monthly", "months_left").rows()

    case, liability = lump_sum_case(), 100 * (1.2 / 1.1) ** 4
    running = [{"kind": "deficit", "monthly": 0.5, "months_left": 24}]
    fund = {"assets": 110, "deficit_months": 120}
    first = case.value(methods=["puc"], fund=fund | {"instalments": running})
    new = (liability - 110 - 0.5 * worth(24)) / worth(120)
    assert listed(first) == [("deficit", 0.5, 24), ("deficit", approx(new), 120)]
    assert first.funding["monthly_deficit_payment"][0] == approx(0.5 + new)

    case.year, case.members[0] = 2026, case.members[0] | {"age": 53, "salary": 120.0}
    assets = 1.1 * 1.1 * liability - 10
    second = case.value(methods=["puc"], fund=fund | {"assets": assets}, prior={"run": "case"})
    share = 10 / (0.5 * worth(12) + new * worth(108))
    assert listed(second) == [
        ("deficit", approx(0.5 * share), 12),
        ("deficit", approx(new * share), 108),
    ]


def test_sensitivities_move_an_annuity_factor_with_the_table():
    case = simple_case(annuity_factor=12)
    case.members = [case.members[0] | {"age": 56}]
    run = case.value(methods=["puc"], output={"sensitivities": True})
    owed = by(run.totals, "scenario")
    annuities = by(run.commutation.filter(table="retired", sex="M", age=56), "scenario")
    for name in ("interest_up", "mortality_down"):
        assert owed[name]["pvfb"] / owed["base"]["pvfb"] == approx(
            annuities[name]["annuity"] / annuities["base"]["annuity"]
        )
        assert owed[name]["pvfb"] != owed["base"]["pvfb"]
