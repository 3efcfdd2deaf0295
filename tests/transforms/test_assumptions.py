"""Exact ages, pay rises, rates as formulas, and improving mortality."""

from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl
import pytest
from plans import Case, by, simple_case
from pytest import approx
from real_plans import real_case

import pensiun
from pensiun import PensiunError
from pensiun.transforms.model.members import rate_sets

SOA = Path(__file__).parents[1] / "published" / "soa"
FIGURES = ["pvfb", "normal_cost", "actuarial_liability"]


@pytest.mark.parametrize(
    ("table", "scale", "base_year", "published"),
    [("pubg2010", "mp2017", 2010, 10.6096), ("rp2000", "scale-bb", 2000, 10.4576)],
)
def test_the_annuities_of_the_pub_2010_report(table, scale, base_year, published):
    files = {"mortality": str(SOA / f"{table}.csv"), "improvement": str(SOA / f"{scale}.csv")}
    case = simple_case()
    case.year, case.plan["payments_per_year"] = 2017, 12
    case.members = [{"member_id": "1", "sex": "M", "age": 65, "status": "retired", "pension": 1.0}]
    settings = case.settings()
    settings["assumptions"] |= files | {"base_year": base_year}
    run = pensiun.value(settings, pl.from_dicts(case.members))
    assert run.totals["pvfb"][0] == approx(published, abs=0.00005)


def test_the_improved_rate_of_29_cfr_4044():
    """4044.53(c)(3): 0.01288, and a factor of 0.9867 since 2012, give 0.01271."""
    rates = dict.fromkeys(range(110), 0.01288) | {110: 1}
    yearly = 1 - 0.9867 ** (1 / 12)
    case = simple_case(mortality={"M": rates, "F": rates}, base_year=2012)
    case.assumed["improvement"] = {age: {2013: yearly, 2014: yearly} for age in (66, 67, 68)}
    case.year, case.members = (
        2023,
        [{"member_id": "1", "sex": "M", "age": 67, "status": "retired", "pension": 1e6}],
    )
    row = case.value().commutation.filter(table="retired", sex="M", age=67).row(0, named=True)
    assert 1 - row["p"] == approx(0.01271, abs=0.000005)


@pytest.mark.parametrize("seed", range(700, 706))
def test_on_a_birthday_and_an_anniversary_exact_ages_are_the_nearest(seed):
    case = real_case(seed, exact=True)
    case.plan["retirement_age"] = 56
    for row in case.members:
        row |= {
            key: date(row[key].year, 1, 1) for key in ("birth_date", "entry_date") if key in row
        }
    exact = case.value().results
    case.assumed |= {"age_basis": "nearest", "service_basis": "months"}
    nearest = case.value().results
    for column in FIGURES:
        assert exact[column].to_list() == approx(nearest[column].to_list(), rel=1e-12, abs=1e-4)


def test_a_plain_lump_sum_moves_smoothly_from_day_to_day():
    """Across a birthday, a half-birthday and an anniversary. A day is 1/360 of a year's growth."""
    case = simple_case(age_basis="exact", pay_rises="evenly", withdrawal={18: 0.1, 41: 0.02})
    on = ["retirement", "death", "withdrawal"]
    case.plan["benefits"] = [
        {"name": "b", "on": on, "form": "lump_sum", "pays": "service * pay_at_exit"}
    ]
    case.members = [
        {
            "member_id": str(n),
            "sex": "M",
            "birth_date": born,
            "entry_date": date(2010, 6, 13),
            "salary": 1e8,
        }
        for n, born in enumerate([date(1985, 6, 12), date(1984, 12, 12)])
    ]
    days = [date(2025, 6, 9) + timedelta(days=n) for n in range(6)]
    values = [
        case.value(valuation_date=day).results.filter(method="puc")["actuarial_liability"]
        for day in days
    ]
    for today, tomorrow in pairwise(values):
        assert (tomorrow / today - 1).is_between(0, 0.1 / 360).all()


@pytest.mark.parametrize("seed", range(720, 730))
def test_the_liability_rolls_forward(seed):
    """AL + NC is what the coming period's exits are worth, and next year's AL for those who
    stay."""
    case = real_case(seed, members=2, lump_sums=True)
    careers = by(case.value(output={"career": True}).career, "member_id", "method", "age")
    for member in (each for each in case.naive_members() if each.status == "active"):
        for k, (start, end) in enumerate(member.periods(member.x)[:-1]):
            paid = member.pvfb(start, only_year=start) * member.count
            carried = member.stays(start, end) * member.v(end) / member.v(start)
            for method in ("tuc", "puc", "ean", "ean_pct", "ilp"):
                now, then = (
                    careers[member.row["member_id"], method, member.X + k + n] for n in (0, 1)
                )
                assert now["actuarial_liability"] + now["normal_cost"] == approx(
                    paid + carried * then["actuarial_liability"], rel=1e-9, abs=1e-3
                )


def test_members_with_the_same_rates_share_a_service_table(monkeypatch):
    case = simple_case(withdrawal="=IF(service < 3, 15%, 2%)")
    case.members += [case.members[0] | {"member_id": "c", "age": 45}]
    run = case.value()
    first, second, third = run.members["rate_set"]
    assert first == third != second
    rates = by(run.commutation.filter(table="service", sex="M", rate_set=first), "age")
    assert [round(rates[age]["q_withdrawal"], 3) for age in (27, 28)] == [0.15, 0.02]
    monkeypatch.setattr(rate_sets, "MAX_RATE_SETS", 1)
    with pytest.raises(PensiunError, match="more than 1 different sets"):
        case.value(name="other")


def test_a_rate_out_of_range_names_the_member_and_the_age():
    with pytest.raises(PensiunError, match=r"withdrawal gives 1.02.* at age 51, for member"):
        simple_case(withdrawal="=age / 50").value()


def test_a_select_table_is_used_by_age_and_service():
    lines = [f"{age},{n},{0.2 if n < 2 else 0.03}" for age in range(20, 57) for n in range(3)]
    Path("select.csv").write_text("\n".join(["age,service,rate", *lines]))
    from_file = simple_case(withdrawal="select.csv").value().results
    written = simple_case(withdrawal="=IF(service < 2, 20%, 3%)").value().results
    assert from_file["normal_cost"].to_list() == approx(written["normal_cost"].to_list())


@pytest.mark.parametrize(
    ("assumed", "plan", "words"),
    [
        ({"salary_growth": "=IF(years < 2, 8%, 6%)"}, {}, "years"),
        ({}, {"statutory": "pp35-2021"}, "exact"),
        (
            {},
            {"benefits": [{"name": "a", "on": ["anniversary"], "every": 5, "pays": "1"}]},
            "exact",
        ),
    ],
)
def test_warnings_about_the_basis(assumed, plan, words):
    dates = {"birth_date": date(1980, 5, 20), "entry_date": date(2005, 9, 21)}
    case = Case(
        simple_case().plan | plan,
        simple_case(**assumed).assumed,
        [{"member_id": "1", "sex": "M", "salary": 1e8} | dates],
    )
    assert any(words in warning for warning in case.value().warnings)


def test_a_formula_without_its_sign_is_not_looked_for_as_a_file():
    with pytest.raises(PensiunError, match=r"withdrawal.*starts with ="):
        simple_case(withdrawal="IF(service < 3, 15%, 2%)").value()


def test_the_built_in_tables_have_their_published_rates():
    for name, age, male, female in (
        ("cso1958", 40, 0.00353, 0.00280),
        ("cso1980", 40, 0.00302, 0.00242),
        ("a1949", 65, 0.023066, 0.012406),
        ("gam1994", 65, 0.014535, 0.008636),
    ):
        rows = by(
            simple_case(mortality=name).value().commutation.filter(table="retired", age=age), "sex"
        )
        assert (1 - rows["M"]["p"], 1 - rows["F"]["p"]) == approx((male, female))
    with pytest.raises(PensiunError, match="your own file"):
        simple_case(mortality="tmi2011").value()
