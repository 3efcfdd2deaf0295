"""The tables of PSAK 219: each rule by hand, one event at a time, and the ties between them."""

import random
from collections import defaultdict
from datetime import date

import polars as pl
import pytest
from plans import Case, by
from pytest import approx
from real_plans import real_case
from wide_plans import wide_case

from pensiun import PensiunError

SUM = {"name": "sum", "form": "lump_sum", "pays": "10 * service"}
AWARD = {"name": "award", "on": ["anniversary"], "at_service": [9], "pays": "90"}
# One member has 7 years of service at 53, and gets 100 at 56. Interest is 10%.
OPENING, COST, EXPECTED = 70 / 1.1**3, 10 / 1.1**3, 80 / 1.1**2
HALF = 1.1**0.5 - 1


def member(name="1", **more):
    dates = {"birth_date": date(1973, 1, 1), "entry_date": date(2019, 1, 1)}
    return {"member_id": name, "sex": "M", "salary": 100.0, "unit": "A"} | dates | more


def case_of(*members, benefits=(SUM,), **assumed):
    plain = {
        "interest": 0.1,
        "salary_growth": 0,
        "mortality": "none",
        "age_basis": "exact",
        "pay_rises": "evenly",
    }
    plan = {"retirement_age": 56, "benefits": list(benefits)}
    return Case(plan, plain | assumed, list(members) or [member()], more={"methods": ["puc"]})


def a_year_on(case, *members, prior=None, **more):
    case.year += 1
    case.members = list(members) or case.members
    return case.value(prior={"run": "case", "benefits_paid": 0} | (prior or {}), **more)


def tables(rows):
    found = defaultdict(lambda: defaultdict(float))
    for section, item, amount in rows.select("section", "item", "amount").rows():
        found[section][item] += amount
    return found


def moved(run):
    """The items of the obligation that only an event moves."""
    steady = ("opening", "closing", "current_service_cost", "interest_cost")
    items = tables(run.disclosures)["obligation"].items()
    return {item: amount for item, amount in items if item not in steady and abs(amount) > 1e-9}


def has_warning(run, *words):
    return any(all(word in warning for word in words) for warning in run.warnings)


def test_a_year_with_a_fund_by_hand():
    case = case_of()
    case.plan["member_contribution"] = 0.02
    first = tables(case.value(fund={"assets": 40, "expected_contributions": 6}).disclosures)
    assert first["next_year"] == approx(
        {
            "current_service_cost": 1.1 * COST - 2,
            "net_interest": (interest := 0.1 * (OPENING - 40) - 8 * HALF),
            "total": 1.1 * COST - 2 + interest,
        }
    )
    assert (first["duration"]["years"], first["maturity"]["2_to_5_years"]) == approx((3, 70))
    case.assumed["interest"] = 0.05
    paid_in = {"contributions": 8, "member_contributions": 2, "accumulated_oci": 5}
    run = a_year_on(case, prior=paid_in, fund={"assets": 58}, output={"sensitivities": True})
    second, closing, income = tables(run.disclosures), 80 / 1.05**2, 4 + 10 * HALF
    assert moved(run) == approx(
        {"member_contributions": 2, "remeasurement_financial": closing - EXPECTED}
    )
    assert second["expense"]["current_service_cost"] == approx(1.1 * COST - 2)
    assert second["expense"]["net_interest"] == approx(0.1 * OPENING - income)
    assert second["assets"]["return_beyond_interest"] == approx(8 - income)
    assert second["net_liability"]["closing"] == approx(closing - 58)
    assert second["accumulated_oci"]["closing"] == approx(5 + closing - EXPECTED - 8 + income)
    assert second["sensitivity"]["interest_up"] == approx(80 / 1.06**2)
    assert second["discount_rate"]["single"] == 0.05
    third = tables(a_year_on(case, fund={"assets": 60}).disclosures)
    assert third["accumulated_oci"]["opening"] == second["accumulated_oci"]["closing"]


@pytest.mark.parametrize("seed", range(820, 824))
def test_the_single_rate_is_the_nearest_to_five_decimals(seed):
    case = real_case(seed)
    case.assumed["interest"] = {1: 0.02, 5: 0.06, 20: 0.11}

    def obligation():
        return sum(m.count * m.costs(m.x)[1]["puc"][1] for m in case.naive_members())

    on_the_curve, rows = obligation(), case.value(methods=["puc"]).disclosures
    rate = tables(rows)["discount_rate"]["single"]
    case.assumed["interest"] = rate - 0.5e-5
    below = obligation()
    case.assumed["interest"] = rate + 0.5e-5
    assert below > on_the_curve > obligation()


def test_interest_on_a_curve_is_at_the_single_rate():
    case = case_of(interest={1: 0.04, 3: 0.1})
    assert tables(case.value().disclosures)["discount_rate"]["single"] == approx(0.1, abs=1e-5)
    case.assumed["interest"] = (1.1**3 / 1.04) ** 0.5 - 1  # as the first curve expects
    run = a_year_on(case)
    assert tables(run.disclosures)["obligation"]["interest_cost"] == approx(0.1 * OPENING)
    assert moved(run) == approx({"remeasurement_financial": (0.04 - 0.1) * (OPENING + COST)})


def test_a_half_year_and_three_years():
    case = case_of()
    case.value()
    prior = {"run": "case", "date": date(2025, 12, 31), "benefits_paid": 0}
    half = case.value(valuation_date=date(2026, 6, 30), prior=prior)
    obligation = tables(half.disclosures)["obligation"]
    assert obligation["current_service_cost"] == approx(COST / 2 * (1 + HALF))
    assert (obligation["interest_cost"], moved(half)) == (approx(HALF * OPENING), {})
    third = case.value(valuation_date=date(2028, 12, 31), prior=prior)
    steps = {step: row["amount"] for step, row in by(third.changes, "step").items()}
    assert steps["normal_cost"] == approx(COST * (1 + 1.1 + 1.21))
    assert steps["opening"] + steps["normal_cost"] + steps["interest"] == approx(100)
    assert "obligation" not in tables(third.disclosures)
    assert has_warning(third, "no tables of movements")
    with pytest.raises(PensiunError, match="3 years at most"):
        case.value(valuation_date=date(2029, 6, 30), prior=prior)


@pytest.mark.parametrize(
    ("reason", "item"),
    [
        ("redundancy", "settlements"),
        ("transfer", "transfers"),
        ("withdrawal", "remeasurement_experience"),
    ],
)
def test_a_leaver_goes_where_the_reason_says(reason, item):
    case = case_of(member(), member("2"))
    case.value()
    left = member("2", exit_date=date(2026, 7, 1), exit_reason=reason, benefit_paid=90.0)
    case.year, case.members = 2026, [member(), left]
    run = case.value(prior={"run": "case"})
    assert moved(run) == approx({"benefits_paid": -90, item: 90 * (1 + HALF) - EXPECTED})
    assert run.headcount.select("left", f"left_{reason}").rows() == [(1, 1)]


@pytest.mark.parametrize(
    ("choice", "item"),
    [
        (None, "remeasurement_experience"),
        ("past_service_cost", "past_service_cost"),
        ("transfer", "transfers"),
    ],
)
def test_a_new_members_earlier_service_is_not_this_years_cost(choice, item):
    case = case_of()
    case.value()
    run = a_year_on(case, member(), member("2"), prior=choice and {"earlier_service": choice})
    assert moved(run) == approx({item: EXPECTED * 7 / 8})
    assert tables(run.disclosures)["expense"]["current_service_cost"] == approx(2 * EXPECTED / 8)
    assert has_warning(run, "earlier service", "58") == (choice is None)


def test_a_new_id_changes_nothing():
    case = case_of()
    case.value()
    run = a_year_on(case, member("P1", previous_id="1"))
    assert moved(run) == {}
    assert run.movements["member_id"].to_list() == ["P1"]


def test_a_plan_change_and_a_granted_increase_are_past_service_cost():
    pensioner = member("p", status="retired", pension=10.0, until_age=56)
    case = case_of(member(retirement_age=56), pensioner, mortality="tmi2019", mortality_scale=0)
    case.value()
    paid = {"benefits_paid": 11 / 1.1**0.5, "pension_increase_granted": "20%"}
    case.plan["retirement_age"] = 57
    run = a_year_on(case, member(retirement_age=57), pensioner | {"pension": 12.0}, prior=paid)
    granted, delayed = 2 * (1 + 1 / 1.1), 80 / 1.1**3 - EXPECTED
    assert moved(run) == approx(
        {"benefits_paid": -paid["benefits_paid"], "past_service_cost": granted + delayed}
    )


def test_awards_are_remeasured_through_the_expense_and_not_funded():
    case = case_of(benefits=[SUM, AWARD])
    case.value(fund={"assets": 0})
    case.assumed["interest"] = 0
    run = a_year_on(case, fund={"assets": 0})
    found = tables(run.disclosures)
    assert found["expense"]["long_term_remeasurements"] == approx(80 - 80 / 1.1)
    assert found["remeasurements"]["total"] == approx(80 - EXPECTED)
    assert found["obligation"]["closing"] == approx(160)
    assert run.funding["funding_liability"][0] == approx(80)


def test_the_asset_ceiling_of_the_acca_workbook():
    """An opening surplus of 15 under a ceiling of 10 earns 0.6 at 6%, not 0.9."""
    prior = {"date": date(2024, 12, 31), "obligation": 50, "discount_rate": 0.06, "assets": 65}
    prior |= {"asset_ceiling": 10, "benefits_paid": 0, "contributions": 0}
    found = tables(
        case_of().value(prior=prior, fund={"assets": 80, "asset_ceiling": 12}).disclosures
    )
    assert found["expense"]["net_interest"] == approx(-0.6)
    effect = 80 - OPENING - 12
    assert found["asset_ceiling"] == approx(
        {"opening": 5, "interest": 0.3, "remeasurement": effect - 5.3, "closing": effect}
    )
    assert found["balance_sheet"]["net_liability"] == approx(-12)
    assert has_warning(case_of().value(fund={"assets": 80}), "asset_ceiling")


def test_a_client_from_another_actuary():
    prior = {"date": date(2024, 12, 31), "obligation": 45, "discount_rate": 0.08, "service_cost": 7}
    run = case_of().value(prior=prior | {"benefits_paid": 2})
    interest, on_old_rate = 0.08 * 45 - 2 * (1.08**0.5 - 1), 70 / 1.08**3
    assert tables(run.disclosures)["expense"]["total"] == approx(7 + interest)
    assert moved(run) == approx(
        {
            "benefits_paid": -2,
            "remeasurement_financial": OPENING - on_old_rate,
            "remeasurement_experience": on_old_rate - (45 + 7 + interest - 2),
        }
    )


def test_a_mover_takes_the_expected_obligation_to_the_new_unit():
    case = case_of()
    case.value()
    case.assumed["interest"] = 0
    run = a_year_on(case, member(unit="B"), output={"accounts_by": "unit"})
    old, new = (tables(run.accounts.filter(unit=unit))["obligation"] for unit in "AB")
    assert (old["opening"], old["transfers"], old["closing"]) == approx((OPENING, -EXPECTED, 0))
    assert (new["transfers"], new["remeasurement_financial"]) == approx((EXPECTED, 80 - EXPECTED))
    entries = by(run.journal.filter(unit="B"), "account")
    assert (entries["oci"]["debit"], entries["net_liability"]["credit"]) == approx(
        (80 - EXPECTED, 80)
    )


def test_what_could_hide_a_mistake_is_warned_of():
    case = case_of(member(), member("2", birth_date=date(1970, 1, 1)))
    first = case.value(fund={"assets": 1})
    case.assumed["interest"] = 0.2
    what_if = case.value(fund={"assets": 1})
    case.year, case.members = 2026, [member()]
    run = case.value(prior={"run": "case"}, fund={"assets": 1})
    assert has_warning(run, first.id, what_if.id, "123")
    assert has_warning(run, "benefits_paid is left out", "70")
    assert has_warning(run, "contributions is left out")
    assert has_warning(run, "over 10% of the opening", "exits")


def later_census(rng, members, day):
    for row in members:
        row, fate = dict(row), rng.random()
        if fate < 0.3 and row["status"] == "active":
            reason = rng.choice(["redundancy", "transfer", "death"])
            row |= {
                "status": "left",
                "exit_date": day,
                "exit_reason": reason,
                "benefit_paid": 2e7,
                "excess_paid": 1e6,
            }
        elif fate < 0.5:
            row |= {
                "member_id": f"new {row['member_id']}",
                "previous_id": rng.choice([row["member_id"], None]),
            }
        yield row | {"unit": rng.choice(["A", "B", None]), "Saldo": row["Saldo"] * 1.1}


@pytest.mark.parametrize("seed", range(800, 816))
def test_every_table_ties_on_random_pairs_of_periods(seed):
    rng, case = (
        random.Random(seed),
        (real_case if seed < 810 else wide_case)(seed, members=8, exact=True),
    )
    case.members = [row | {"unit": rng.choice("AB")} for row in case.members]
    fund = rng.choice([{}, {"fund": {"assets": 9e9, "asset_ceiling": 1e8, "years": 0}}])
    opening = tables(case.value(methods=["puc"], **fund).disclosures)["balance_sheet"]
    day = rng.choice([date(2026, 3, 31), date(2026, 12, 31), date(2027, 6, 30)])
    case.members = [case.members[0], *later_census(rng, case.members[1:], day)]
    case.assumed |= {"interest": 0.06, "mortality_scale": 1.1}
    case.plan["benefits"] = [*case.plan["benefits"], SUM]
    prior = {
        "run": "case",
        "date": date(2025, 12, 31),
        "benefits_paid": 3e8,
        "member_contributions": 1e6,
    }
    prior |= {"paid_by_employer": 1e7, "contributions": 5e7, "admin_expenses": 2e6} if fund else {}
    prior |= [{}, {"plan_changed_on": date(2026, 2, 1)}, {"plan_change": "financial"}][seed % 3]
    run = case.value(
        methods=["puc"], valuation_date=day, prior=prior, output={"accounts_by": "unit"}, **fund
    )

    whole, close = tables(run.disclosures), {"rel": 1e-9, "abs": 1e-4}
    assert whole["obligation"]["closing"] == approx(run.totals["actuarial_liability"][0])
    assert whole["net_liability"]["opening"] == approx(opening["net_liability"])
    assert whole["net_liability"]["closing"] == approx(whole["balance_sheet"]["net_liability"])
    for section, table in tables(run.accounts).items():
        assert table == approx(whole[section], **close), section
    for found in (whole, *map(tables, run.accounts.partition_by("category", "unit"))):
        for section, table in found.items():
            if last := next((item for item in ("closing", "total") if item in table), None):
                assert sum(table.values()) - table[last] == approx(table[last], **close), section
        for section in {"expense", "remeasurements"} & found.keys():
            assert found["net_liability"][section] == approx(found[section]["total"], **close)
    members = run.member_accounts
    by_item = dict(members.group_by("item").agg(pl.col("amount").sum()).rows())
    assert by_item == approx(dict(whole["obligation"]), **close)
    signed = pl.col("amount") * pl.when(item="closing").then(-1).otherwise(1)
    gaps = members.group_by("category", "member_id").agg(signed.sum())["amount"]
    assert gaps.abs().max() < 1e-12 * whole["obligation"]["closing"]
    closing = dict(
        members.filter(item="closing").group_by("member_id").agg(pl.col("amount").sum()).rows()
    )
    for row in run.results.to_dicts():
        assert closing.get(row["member_id"], 0) == approx(row["actuarial_liability"], **close)
    entries = run.journal.group_by("category", "unit").agg(pl.col("debit", "credit").sum())
    assert entries["debit"].to_list() == approx(entries["credit"].to_list(), **close)


@pytest.mark.parametrize("months", [6, 12, 24])
def test_a_period_as_assumed_on_exact_ages_shows_no_gain_or_loss(months):
    dates = {"birth_date": date(1980, 4, 17), "entry_date": date(2003, 9, 5)}
    benefit = SUM | {"pays": "MIN(service * pay_at_exit, 4000)"}
    case = case_of(
        member(**dates),
        benefits=[benefit],
        salary_growth=0.05,
        withdrawal="=IF(years >= 1, 2%, 8%)",
    )
    case.value()
    (life,), years = case.naive_members(), months / 12
    case.members[0] |= {
        "salary": life.pay_at_exit(life.x + years),
        "count": life.stays(life.x, life.x + years),
    }
    case.assumed["withdrawal"] = f"=IF(years >= {1 - int(years)}, 2%, 8%)"
    day = {6: date(2026, 6, 30), 12: date(2026, 12, 31), 24: date(2027, 12, 31)}[months]
    run = case.value(
        valuation_date=day, prior={"run": "case", "date": date(2025, 12, 31), "benefits_paid": 0}
    )
    steps = {step: row["amount"] for step, row in by(run.changes, "step").items()}
    surprise = sum(abs(steps[step]) for step in ("salary", "data", "exits"))
    assert surprise < (0.005 if months == 6 else 1e-9) * steps["closing"]
