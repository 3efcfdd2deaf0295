"""Amendments, excess payments, takeovers and the fund's rules, each worked by hand."""

from datetime import date

import pytest
from plans import by
from pytest import approx
from test_accounts import (
    COST,
    EXPECTED,
    HALF,
    OPENING,
    SUM,
    a_year_on,
    case_of,
    member,
    moved,
    tables,
)

from pensiun import PensiunError

DOUBLED = SUM | {"pays": "20 * service"}
LEFT = {"status": "left", "exit_date": date(2026, 6, 30)}


def codes(run):
    return {each.code for each in run.diagnostics}


def amended(*members, **prior):
    case = case_of(member(), member("2"))
    case.value()
    case.plan["benefits"] = [DOUBLED]
    return a_year_on(case, *members, prior=prior)


@pytest.mark.parametrize("kind", [None, "past_service_cost", "financial", "demographic"])
def test_a_change_of_the_plan_goes_where_it_is_said_to_belong(kind):
    run = amended(plan_change=kind)
    item = f"remeasurement_{kind}" if kind in ("financial", "demographic") else "past_service_cost"
    assert moved(run) == approx({item: 2 * EXPECTED})
    assert any("plan.benefits.sum.pays" in each for each in run.warnings) == (kind is None)


def test_an_amendment_is_measured_on_its_day():
    run = amended(plan_changed_on=date(2026, 4, 1))
    cost = 2 * (OPENING + COST / 4) * 1.1**0.25
    assert moved(run) == approx({"past_service_cost": cost})
    found = tables(run.disclosures)["obligation"]
    assert found["opening"] == approx(2 * OPENING)
    assert found["current_service_cost"] == approx(2 * 1.1 * (COST / 4 + 2 * COST * 3 / 4))
    assert found["interest_cost"] == approx(0.2 * OPENING + cost * (1.1**0.75 - 1))


@pytest.mark.parametrize(("day", "members"), [(date(2026, 6, 30), 2), (date(2026, 7, 1), 1)])
def test_an_amendment_is_not_for_those_who_had_left(day, members):
    run = amended(member(), member("2", **LEFT, exit_reason="withdrawal"), plan_changed_on=day)
    years = (day.month - 1) / 12 + (day.day - 1) / 360
    assert moved(run)["past_service_cost"] == approx(
        members * (OPENING + years * COST) * 1.1**years
    )


@pytest.mark.parametrize("had_it", [True, False])
def test_an_amendment_needs_its_columns_in_the_prior_census(had_it):
    case = case_of(member(Faktor=2) if had_it else member())
    case.value()
    case.plan["benefits"] = [SUM | {"pays": "10 * [Faktor] * service"}]
    run = a_year_on(case, member(Faktor=2), prior={"plan_changed_on": date(2026, 1, 1)})
    assert moved(run) == approx({"past_service_cost": OPENING if had_it else EXPECTED})
    assert ("amendment-not-dated" in codes(run)) != had_it
    with pytest.raises(PensiunError, match="not within the period"):
        case.value(prior={"run": "case", "plan_changed_on": date(2025, 12, 31)})


@pytest.mark.parametrize("excess", [0, 50])
def test_a_payment_above_the_plan_is_an_expense(excess):
    case = case_of(member(), member("2"), benefits=[SUM | {"on": ["retirement", "withdrawal"]}])
    case.value()
    leaver = member("2", **LEFT, exit_reason="withdrawal", benefit_paid=125, excess_paid=excess)
    run = a_year_on(
        case, member(), leaver, prior={"benefits_paid": None}, output={"accounts_by": "unit"}
    )
    found = tables(run.disclosures)
    assert found["obligation"]["benefits_paid"] == excess - 125
    assert found["net_liability"]["benefits_paid"] == -125
    assert (
        found["expense"]["excess_payments"]
        == tables(run.accounts.filter(unit="A"))["expense"]["excess_payments"]
        == excess
    )
    assert found["remeasurements"]["total"] == approx((125 - excess) * (1 + HALF) - EXPECTED)
    # The plan pays 75 for seven and a half years.
    assert any("50 more was paid" in each for each in run.warnings) == (not excess)


def test_each_member_has_an_account_and_a_settlement_is_itemised():
    case = case_of(member(), member("2"), member("3"))
    case.value()
    leaver = member("2", **LEFT, exit_reason="redundancy", benefit_paid=90)
    later = member(exit_date=date(2027, 3, 1), exit_reason="redundancy")
    run = a_year_on(case, later, leaver, prior={"benefits_paid": 90})
    own = {key: row["amount"] for key, row in by(run.member_accounts, "member_id", "item").items()}
    assert (own["1", "opening"], own["1", "closing"]) == approx((OPENING, EXPECTED))
    assert own["2", "settlements"] == approx(90 * (1 + HALF) - EXPECTED)
    assert own["3", "remeasurement_experience"] == approx(-EXPECTED)
    (row,) = run.sql("settlements").to_dicts()
    assert (row["member_id"], row["paid"], row["released"]) == (
        "2",
        90,
        approx(EXPECTED - 90 * HALF),
    )
    assert codes(run) >= {"members-vanished", "redundancies-announced"}
    assert "same-census" not in codes(run)


def test_last_years_census_is_noticed():
    case = case_of()
    case.value()
    assert "same-census" in codes(a_year_on(case))


AUDITED = {"date": date(2024, 12, 31), "benefits_paid": 0}


def test_known_events_come_out_of_experience():
    prior = AUDITED | {"obligation": 30, "discount_rate": 0.1, "service_cost": 7}
    run = case_of().value(prior=prior | {"past_service_cost": 5, "settlements": -2})
    rest = OPENING - 33 - 7 - 3
    assert moved(run) == approx(
        {"past_service_cost": 5, "settlements": -2, "remeasurement_experience": rest}
    )
    assert (
        run.member_accounts.filter(item="settlements").drop_nulls("member_id")["amount"].sum() == 0
    )
    with pytest.raises(PensiunError, match="`transfers` comes from the prior run"):
        case_of().value(prior={"run": "case", "transfers": 1})


@pytest.mark.parametrize("to", [None, "experience", "past_service_cost", "transfer"])
def test_a_first_valuation(to):
    run = case_of().value(prior=AUDITED | {"obligation": 0, "earlier_service": to})
    item = {"past_service_cost": to, "transfer": "transfers"}.get(to, "remeasurement_experience")
    assert moved(run) == approx({item: OPENING - COST})
    assert ("first-valuation" in codes(run)) == (to is None)


def test_a_takeover_in_a_year_of_change():
    old = {"interest": 0.2, "plan": {"benefits": [SUM]}}
    prior = AUDITED | {"obligation": 30, "basis": "last year"}
    run = case_of(benefits=[DOUBLED]).value(prior=prior, scenarios={"last year": old})
    assert moved(run) == approx(
        {
            "past_service_cost": OPENING,
            "remeasurement_financial": OPENING - 70 / 1.2**3,
            "remeasurement_experience": 70 / 1.2**3 - 36 - 10 / 1.2**3,
        }
    )


def test_a_fund_taken_over_has_an_analysis_of_surplus():
    prior = AUDITED | {
        "assets": 40,
        "funding_liability": 60,
        "contributions": 9,
        "discount_rate": 0.1,
    }
    run = case_of().value(prior=prior, fund={"assets": 55})
    found = dict(run.surplus_changes.select("source", "amount").rows())
    assert (found["opening"], found["closing"]) == approx((-20, 55 - 70))
    assert found["return_beyond_interest"] == approx(55 - 49 * 1.1)
    assert sum(found.values()) == approx(2 * found["closing"])


def test_running_costs_do_not_hide_in_the_return():
    case = case_of()
    case.value(fund={"assets": 40})
    fund = {"assets": 44 - 3 * (1 + HALF), "asset_classes": {"Deposito": 44 - 3 * (1 + HALF)}}
    run = a_year_on(case, prior={"admin_expenses": 3, "contributions": 0}, fund=fund)
    found = tables(run.disclosures)
    assert (found["assets"]["admin_expenses"], found["expense"]["admin_expenses"]) == (-3, 3)
    assert found["remeasurements"]["total"] == approx(0, abs=1e-12)
    assert run.surplus_changes.filter(source="return_beyond_interest")["amount"].item() == approx(
        0, abs=1e-12
    )
    assert found["asset_classes"] == fund["asset_classes"]
    with pytest.raises(PensiunError, match="add up to 1"):
        case.value(fund={"assets": 2, "asset_classes": {"Deposito": 1}})


def pension_case(**assumed):
    """100 is paid in three years, so with no interest the solvency liability equals the AL."""
    return case_of(benefits=[{"name": "p", "pays": "10 * service"}], annuity_factor=1, **assumed)


def test_new_assumptions_shorten_the_instalments():
    case = pension_case(interest=0)
    first = case.value(fund={"assets": 34})
    assert first.funding["monthly_solvency_payment"].item() == approx(1)
    # A year on, 24 months are left, and the assets are as planned.
    case.assumed["annuity_factor"] = 66.5 / 80
    run = a_year_on(case, fund={"assets": 56, "supplementary": "instalments", "volatility": 0.1})
    (row,) = run.instalments.to_dicts()
    assert (row["months_left"], row["monthly"]) == (10, approx(1.05))
    assert run.projection["supplementary_contribution"].to_list()[:2] == approx([10.5, 0])
    assert run.simulation.filter(year=1)["contribution"].to_list() == approx([10 * 66.5 / 80] * 5)
    assert "instalments-fall" not in codes(run)
    # Good returns alone scale them down, as before.
    case.assumed["annuity_factor"] = 1
    (row,) = case.value(prior={"run": "case"}, fund={"assets": 68}).instalments.to_dicts()
    assert (row["months_left"], row["monthly"]) == (24, approx(0.5))


def test_a_surplus_from_new_assumptions_cannot_be_used():
    case = pension_case(interest=0)
    case.value(fund={"assets": 70})
    case.assumed["annuity_factor"] = 0.5
    (row,) = a_year_on(case, fund={"assets": 85}).funding.to_dicts()
    assert (row["surplus"], row["usable_surplus"], row["excess_surplus"]) == approx((45, 5, 5))


def test_a_new_method_counts_as_new_assumptions_do():
    case = pension_case(salary_growth=0.2)
    case.plan["benefits"][0]["pays"] = "service * pay_at_exit / 10"
    case.more["methods"] = ["puc", "tuc"]
    case.value(fund={"assets": 500, "method": "puc"})
    run = a_year_on(case, member(salary=120.0), fund={"assets": 500, "method": "tuc"})
    usable = run.funding["usable_surplus"].to_list()
    assert run.main_method == "tuc"
    assert usable == approx([500 - 8 * 12 * 1.2**2 / 1.1**2] * 2)


@pytest.mark.parametrize("vesting", [{"min_service": 10}, {"when": "service >= 10"}])
@pytest.mark.parametrize(("refund", "owed"), [(30, 70), (90, 90)])
def test_solvency_takes_the_greater_and_not_the_sum(vesting, refund, owed):
    leaving = SUM | {"on": ["withdrawal"]}
    benefits = [
        leaving | vesting,
        leaving | {"name": "refund", "pays": refund, "when": "service < 10"},
    ]
    run = case_of(benefits=benefits, withdrawal=0.1).value(fund={"assets": 0})
    assert run.funding["solvency_liability"].item() == approx(owed)


def test_the_early_retirement_age_may_differ_by_member():
    never = dict.fromkeys(range(58), 0.0) | {58: 1.0}
    benefit = {"name": "p", "on": ["retirement", "early_retirement"], "pays": "1"}
    members = member(), member("2", entry_date=date(2024, 1, 1))
    case = case_of(*members, benefits=[benefit], interest=0, mortality={"M": never, "F": never})
    case.plan["early_retirement_age"] = "=IF(entry_date < DATE(2023, 1, 12), 46, 55)"
    # One has six payments from 53, and the other three from 56.
    assert case.value(fund={"assets": 0}).funding["solvency_liability"].item() == approx(9)


def test_terms_beyond_the_rules_are_queried():
    assert {"term-needs-leave"} == codes(
        case_of().value(fund={"assets": 99, "solvency_months": 48})
    ) & {"term-needs-leave", "term-beyond-the-rules"}
    assert "term-beyond-the-rules" in codes(
        case_of().value(fund={"assets": 99, "deficit_months": 181})
    )


def test_exposure_and_expected_exits_by_hand():
    old = member("old", birth_date=date(1970, 7, 1))
    retired = member(
        "r", status="retired", pension=1.0, birth_date=date(1956, 1, 1), entry_date=None
    )
    rates = dict.fromkeys(range(70), 0.0) | {70: 0.2, 71: 1.0}
    members = [member(str(n), count=2) for n in range(4)]
    case = case_of(
        *members,
        old,
        retired,
        withdrawal=0.1,
        salary_growth=0.05,
        mortality={"M": rates, "F": rates},
    )
    case.value()
    gone = [
        members[n] | LEFT | {"exit_reason": why}
        for n, why in ((1, "retirement"), (2, "redundancy"))
    ]
    run = a_year_on(case, members[0] | {"salary": 110.0}, *gone)
    rows = by(run.experience, "member_id", "cause")
    found = {key: [row[c] for c in ("exposure", "expected", "actual")] for key, row in rows.items()}
    assert found["0", "withdrawal"] == approx([2, 0.2, 0])
    assert found["1", "early_retirement"] == [2, 0, 2]
    assert found["2", "withdrawal"] == approx([1, 0.1, 0])
    assert found["3", "unknown"] == [0, 0, 2]
    assert found["old", "withdrawal"] == approx([0.5, 0.05 / 0.95, 0])
    assert found["r", "death"] == approx([1, 0.2, 1])
    assert len(found) == 5 * 4 + 2
    assert run.pay_experience["prior_salary", "expected_salary", "salary"].row(0) == approx(
        (200, 210, 220)
    )
