"""The engine against the naive calculation, and the identities that any valuation must keep."""

from itertools import product

import naive
import polars as pl
import pytest
from plans import by, random_case, simple_case
from pytest import approx
from real_plans import real_case
from wide_plans import wide_case

from pensiun.transforms.model.ledger import book
from pensiun.transforms.model.results import career, valuation

ROLL_FORWARD = ("tuc", "puc", "ean", "ean_pct", "ilp")


def close(expected, scale):
    """To 1e-9, except that a difference of two large sums is as exact as they are."""
    return approx(expected, rel=1e-9, abs=1e-13 * scale + 1e-12)


@pytest.mark.parametrize("kind", [random_case, real_case, wide_case])
@pytest.mark.parametrize("seed", range(60))
def test_results_agree_with_the_naive_sum(seed, kind):
    case = kind(seed)
    run = case.value()
    assert "no-illustration" not in [each.code for each in run.diagnostics]
    results = by(run.results, "member_id", "method")
    for member in case.naive_members():
        pvfb, costs = member.costs(member.x)
        for method, (normal_cost, liability) in costs.items():
            expected = {
                "projected_pension": member.projected_pension(),
                "pvfb": pvfb,
                "pvfnc": pvfb - liability,
                "normal_cost": normal_cost,
                "actuarial_liability": liability,
            }
            row = results[member.row["member_id"], method]
            for column, figure in expected.items():
                assert row[column] == close(figure * member.count, pvfb), (
                    member.row,
                    method,
                    column,
                )

    figures = ["pvfb", "normal_cost", "actuarial_liability"]
    for view in (run.results, run.benefit_totals):
        sums = by(view.group_by("method").agg(pl.col(figures).sum()), "method")
        for total in run.totals.to_dicts():
            for column in figures:
                assert sums[total["method"]][column] == close(total[column], total["pvfb"])
    puc = run.totals.filter(method="puc").row(0, named=True)
    active = [m for m in case.naive_members() if m.status == "active" and m.periods(m.x)]
    pvfs = sum(m.count * m.future(m.x, m.s) for m in active)
    first = sum(m.count * m.s(m.X) * m.paying(m.x, *m.periods(m.x)[0]) for m in active)
    assert (puc["pvfs"], puc["coming_pay"]) == approx((pvfs, first), rel=1e-9)
    for flow, column in (
        ("present_value", "pvfb"),
        ("accrued_present_value", "actuarial_liability"),
    ):
        assert run.cashflows[flow].sum() == close(puc[column], puc["pvfb"])


@pytest.mark.parametrize("seed", range(100, 112))
def test_careers_agree_with_the_naive_sum_and_roll_forward(seed):
    case = random_case(seed, members=2)
    careers = by(case.value(output={"career": True}).career, "member_id", "method", "age")
    active = [member for member in case.naive_members() if member.status == "active"]
    assert len(careers) == 8 * sum(member.r - member.e + 1 for member in active)
    for member in active:
        accumulated = dict.fromkeys(naive.METHODS, 0)
        for age in range(member.e, member.r + 1):
            pvfb, costs = member.costs(age)
            for method, (normal_cost, liability) in costs.items():
                row = careers[member.row["member_id"], method, age]
                assert row["normal_cost"] == close(normal_cost * member.count, pvfb)
                assert row["actuarial_liability"] == close(liability * member.count, pvfb)
                assert row["accumulated_cost"] == close(accumulated[method], pvfb)
                growth = member.v(age) / member.v(age + 1)
                accumulated[method] = (accumulated[method] + normal_cost * member.count) * growth
                if (
                    method in ROLL_FORWARD
                    and age < member.r
                    and (method != "ilp" or age >= member.a)
                ):
                    later = careers[member.row["member_id"], method, age + 1]["actuarial_liability"]
                    exits = member.pvfb(age, only_year=age) * member.count
                    carried = member.stays(age, age + 1) * later / growth
                    assert row["actuarial_liability"] + row["normal_cost"] == close(
                        exits + carried, pvfb
                    )


@pytest.mark.parametrize("seed", range(150, 153))
def test_the_illustration_is_the_average_member_at_three_rates(seed):
    case = random_case(seed, members=0)
    case.assumed["interest"] = 0.06
    case.members = [
        {"member_id": "a", "sex": "M", "age": 46, "entry_age": 30, "salary": 1.51e8},
        {"member_id": "b", "sex": "F", "age": 38, "entry_age": 26, "salary": 7e7, "count": 3},
    ]
    rows = by(case.value().illustration, "sex", "interest", "method", "age")
    ages = range(27, case.plan["retirement_age"] + 1)
    assert len(rows) == 2 * 3 * 8 * len(ages)
    case.members = [{"sex": sex, "age": 40, "entry_age": 27, "salary": 9e7} for sex in "MF"]
    for rate in (0.05, 0.06, 0.07):
        case.assumed["interest"] = rate
        for member, age in product(case.naive_members(), (27, 40, ages[-1])):
            pvfb, costs = member.costs(age)
            for method, expected in costs.items():
                row = rows[member.row["sex"], rate, method, age]
                assert row["pvfb"] == close(pvfb, pvfb)
                assert (row["normal_cost"], row["actuarial_liability"]) == close(expected, pvfb)


@pytest.mark.parametrize("seed", range(200, 206))
def test_exit_probabilities_add_up_to_one(seed):
    case = random_case(seed)
    one = {"formula": "flat", "amount": 0, "min_amount": 1, "form": "lump_sum"}
    case.plan = {
        "retirement_age": 58,
        "benefits": [{"name": "one", "on": ["retirement", *naive.CAUSES], **one}],
    }
    case.assumed["interest"] = 0
    case.members = [row | {"count": 1} for row in case.members if row["status"] == "active"]
    assert case.value().results["pvfb"].to_list() == approx([1] * 8 * len(case.members), rel=1e-12)


@pytest.mark.parametrize("seed", range(300, 304))
def test_results_are_linear_in_pay_without_money_limits(seed):
    case = random_case(seed, members=1, limits=False)
    member = case.members[0]
    case.members = [
        member | {"member_id": str(k), "salary": 5e7 * (1 + k), "past_earnings": 3e8 * k}
        for k in range(3)
    ]
    for (_, _), rows in case.value().results.group_by("scenario", "method"):
        low, middle, high = rows["actuarial_liability"]
        assert middle == close((low + high) / 2, rows["pvfb"].max())


def test_members_older_than_a_certain_exit_are_still_valued():
    case = random_case(7, members=0)
    case.assumed["early_retirement"] = {45: 0.1, 50: 1, 51: 0.2}
    case.assumed.pop("decrement_rates", None)
    case.members = [
        {"member_id": str(x), "sex": "F", "age": x, "entry_age": 30, "salary": 1e8}
        for x in (48, 50, 53)
    ]
    results = by(case.value().results, "member_id", "method")
    for member in case.naive_members():
        pvfb, costs = member.costs(member.x)
        for method, expected in costs.items():
            row = results[member.row["member_id"], method]
            assert (row["normal_cost"], row["actuarial_liability"]) == close(expected, pvfb)


def test_batches_do_not_change_a_figure(monkeypatch, tmp_path):
    case = random_case(11, members=40)
    whole = case.value(output={"career": True}, fund={"assets": 1e9})
    monkeypatch.setattr(book, "BATCH_SIZE", 2_000)
    for module in (valuation, career):
        monkeypatch.setattr(module, "MEMBERS_PER_BATCH", 9)
    monkeypatch.setenv("PENSIUN_STORE", str(tmp_path / "batched"))
    batched = case.value(output={"career": True}, fund={"assets": 1e9})
    for column in ("normal_cost", "actuarial_liability"):
        assert list(batched.projection[column]) == approx(list(whole.projection[column]), rel=1e-9)
    for view, keys in (("results", []), ("career", ["age"])):
        first, second = (
            getattr(run, view).sort("method", "member_id", *keys) for run in (whole, batched)
        )
        assert first.equals(second)


def test_pay_splits_cells_only_under_a_money_limit(monkeypatch):
    sizes = []
    ledger = valuation.Ledger
    monkeypatch.setattr(
        valuation,
        "Ledger",
        lambda stack, *more: sizes.append(len(stack.cells)) or ledger(stack, *more),
    )
    case = simple_case(withdrawal=0.05, disability=0.01)
    case.plan["statutory"] = "pp35-2021"
    case.members = [case.members[0] | {"member_id": str(n), "salary": 1e8 + n} for n in range(50)]
    case.value()
    case.plan["benefits"].append(
        {"name": "written", "pays": "MAX(pay, AVERAGE_PAY(3)) * service / 50"}
    )
    case.value()
    case.plan["benefits"][0]["max_amount"] = 5e7
    case.value()
    assert sizes == [1, 1, 50]


def test_sensitivities_shift_a_curve_and_a_table_by_age():
    case = random_case(5)
    case.assumed |= {
        "interest": {1: 0.05, 20: 0.07},
        "salary_growth": {20: 0.08, 40: 0.04},
        "mortality_scale": 0.9,
    }
    totals = by(case.value(output={"sensitivities": True}).totals, "scenario", "method")
    base = case.assumed
    for way, sign in (("up", 1), ("down", -1)):
        for name, change in {
            "interest": {"interest": {1: 0.05 + sign * 0.01, 20: 0.07 + sign * 0.01}},
            "salary": {"salary_growth": {20: 0.08 + sign * 0.01, 40: 0.04 + sign * 0.01}},
            "mortality": {"mortality_scale": 0.9 * (1 + sign * 0.1)},
        }.items():
            case.assumed = base | change
            expected = sum(m.count * m.costs(m.x)[1]["puc"][1] for m in case.naive_members())
            assert totals[f"{name}_{way}", "puc"]["actuarial_liability"] == approx(
                expected, rel=1e-9
            )


def test_statutory_benefits_by_hand():
    """30 years at 56 on Rp 10 million a month: 1.75 × 9 + 10 months, earned over the last 24."""
    case = simple_case(interest=0, salary_growth=0, mortality="none")
    case.plan = {"retirement_age": 56, "statutory": "pp35-2021"}
    case.members = [
        {"member_id": str(x), "age": x, "entry_age": 26, "salary": 1.2e8} for x in (30, 44)
    ]
    results = by(case.value().results, "member_id", "method")
    assert results["44", "puc"]["pvfb"] == approx(257.5e6)
    assert results["44", "puc"]["actuarial_liability"] == approx(257.5e6 * 12 / 24)
    assert results["44", "puc"]["normal_cost"] == approx(257.5e6 / 24)
    assert (results["30", "puc"]["normal_cost"], results["30", "puc"]["actuarial_liability"]) == (
        0,
        0,
    )


def test_commutation_columns_start_from_the_radix():
    rows = by(simple_case().value().commutation, "table", "sex", "age")
    for table in ("service", "retired"):
        assert rows[table, "M", 0]["l"] == 100_000
        assert rows[table, "M", 2]["l"] == approx(100_000 * (1 - 0.00524) * (1 - 0.00053))
        assert rows[table, "M", 2]["D"] == approx(rows[table, "M", 2]["l"] / 1.07**2)
    assert rows["retired", "F", 56]["N"] == approx(
        sum(rows["retired", "F", y]["D"] for y in range(56, 112))
    )


@pytest.mark.parametrize("seed", range(400, 402))
def test_several_awards_can_fall_in_one_year(seed):
    case = real_case(seed, exact=True)
    services = [whole + part for whole in (5, 20, 30) for part in (0.5, 0, 0.25)]
    case.plan["benefits"] = [
        {"name": "award", "on": ["anniversary"], "at_service": services, "pays": "MIN(pay, 1e8)"}
    ]
    case.plan.pop("statutory", None)
    results = by(case.value().results, "member_id", "method")
    for member in case.naive_members():
        pvfb, costs = member.costs(member.x)
        for method, expected in costs.items():
            row = results[member.row["member_id"], method]
            found = (row[name] / member.count for name in ("normal_cost", "actuarial_liability"))
            assert tuple(found) == close(expected, pvfb)
    assert any(row["normal_cost"] > 0 for row in results.values())
