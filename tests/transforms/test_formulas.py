"""The formula language: what it means, what it refuses, and the figures that the law prints."""

import random
import re
from datetime import date

import pytest
from plans import Case, by, simple_case
from pytest import approx
from real_plans import TABLES, TERMS, random_formula

from pensiun import CensusError, PensiunError
from pensiun.ingest.config.bases import bases
from pensiun.ingest.config.file import parse_config

AT_56 = {"member_id": "1", "sex": "F", "age": 56, "entry_age": 26, "salary": 1.2e8}
PLAIN = {"interest": 0, "salary_growth": 0, "mortality": "none"}


def case_of(pays, *members, **plan):
    benefit = {"name": "b", "form": "lump_sum", "pays": pays}
    return Case(
        {"retirement_age": 56, "benefits": [benefit]} | plan, PLAIN, list(members) or [AT_56]
    )


def paid(case):
    return case.value(methods=["puc"]).results["pvfb"].to_list()


def read(case):
    return bases(parse_config(case.settings(), "config"), {})


def test_formulas_mean_what_they_do_in_excel():
    meanings = {
        "=1 + 2 * 3 ^ 2": 19,
        "10 - 4 - 3": 3,
        "(-2) ^ 2 + 2 ^ -1": 4.5,
        "50% * 12e2 + 1.075 + 0.020": 601.095,
        "ROUND(2.5, 0) + ROUND(1.005, 2) + ROUND(1250, -2) + ROUND(-0.5, 0)": 1303.01,
        "ROUNDUP(0.1 + 0.2, 1) + ROUNDDOWN(0.3 / 0.1, 0)": 3.3,
        '(0.1 + 0.2 = 0.3) + ("a" = "A") + (sex <> "m") + AND(2, 1) + OR(0, 0) + NOT(5)': 4,
        "DATE(2024, 3, 1) - DATE(2023, 14, 1)": 29,
        "IF(service > 1, 7, 1 / 0)": 7,
        "LOOKUP(early, 45) + LOOKUP(early, 55.9)": 0.64,
        "INTERPOLATE(early, 48.5) + INTERPOLATE(early, 0)": 0.95,
        "GROSS_UP(pph21_pensiun, 145e6)": 150e6,
    }
    case = case_of("1", tables=TABLES)
    case.plan["benefits"] = [{"name": text, "form": "lump_sum", "pays": text} for text in meanings]
    found = by(case.value(methods=["puc"]).benefit_totals, "benefit")
    assert {text: found[text]["pvfb"] for text in meanings} == approx(meanings, rel=1e-12)


def test_the_examples_in_the_elucidations_of_the_law():
    # PP 35/2021 Pasal 58: 15m, less the employer's 60% of a pension of 10m.
    assert paid(case_of("MAX(0, 15e6 - 60% * [Dana])", AT_56 | {"Dana": 10e6})) == [9e6]
    # POJK 27/2023 Pasal 32: 2.5% for each of 30 years, on 5m a month.
    assert paid(case_of("2.5% * service * pay / 12", AT_56 | {"salary": 6e7})) == approx([3.75e6])
    # PP 68/2009, on the 257.5m of 30 years at 10m a month.
    law = {"law": "pp35-2021", "tax": "added"}
    assert paid(case_of("0", statutory=law)) == approx([283.625e6])


@pytest.mark.parametrize(
    ("pays", "at", "words"),
    [
        ("2% * MAXX(pay, 1)", 5, "MAX"),
        ("LOOKUP(erly, age)", 7, "early"),
        ("-age^2", None, "two ways"),
        ("2^3^2", None, "two ways"),
        ("MIN(1; 2)", 5, "comma"),
        ("1.500.000", 0, "1.500.000"),
        ("pay + 1.500", 6, "1.500"),
        ("MIN(pay, 1", None, ""),
        ('cause = "deth"', 8, "death"),
        ('"a" + 1', 0, "text"),
        ("ACCOUNT(pay, 1%, 1%)", 8, "over time"),
        ("__import__('os')", None, ""),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_a_caret(pays, at, words):
    with pytest.raises(PensiunError) as refusal:
        read(case_of(pays, tables=TABLES))
    *problem, line, caret = str(refusal.value).splitlines()
    assert "pays" in problem[0]
    assert words in " ".join(problem)
    assert line.strip() == pays
    assert caret.strip() == "^"
    assert at is None or caret.index("^") - line.index(pays) == at


@pytest.mark.parametrize(
    ("pays", "terms"),
    [
        ("a", {"a": "b + 1", "b": "a"}),
        ("t0", {f"t{n}": f"t{n + 1} + t{n + 1}" for n in range(60)} | {"t60": "1"}),
        ("MIN(1, " * 500 + "1" + ")" * 500, {}),
        ("1+" * 5000 + "1", {}),
        ("1", {"pay": "2"}),
    ],
    ids=["circle", "doubling", "deep", "long", "clash"],
)
def test_limits_circles_and_clashes(pays, terms):
    with pytest.raises(PensiunError, match=r"plan\."):
        read(case_of(pays, terms=terms))


@pytest.mark.parametrize("seed", range(4))
def test_any_text_is_read_or_refused_in_words(seed):
    rng, outcomes = random.Random(seed), set()
    pieces = [*'()[],;"^%-+*/=<>.e1 \n\t\x00é', "IF(", "pay", "1e999", "early", "DATE(", "[]"]
    for _ in range(400):
        text = random_formula(rng)
        for _ in range(rng.randint(0, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.randint(0, 3) :]
        try:
            read(case_of(text or " ", tables=TABLES, terms=TERMS))
            outcomes.add("read")
        except PensiunError as error:
            outcomes.add("refused" if re.match("plan|assumptions.mortality", str(error)) else text)
    assert outcomes == {"read", "refused"}


def test_a_misspelt_name_is_told_from_a_column():
    with pytest.raises(PensiunError, match=r"(?s)servce.*service.*\^"):
        case_of("2% * servce * pay").value()
    with pytest.raises(PensiunError, match=r"(?s)bonus.*\[bonus\]"):
        case_of("bonus", AT_56 | {"bonus": 1.0}, terms={"bonus": "2"}).value()


@pytest.mark.parametrize("pays", ["pay - 2e8", "pay / (service - 30)"])
def test_an_impossible_amount_names_the_member_the_age_and_the_formula(pays):
    with pytest.raises(CensusError) as refusal:
        case_of(pays).value()
    assert all(part in str(refusal.value) for part in ("member 1 ", "age 56", pays))


def test_a_cell_is_needed_only_where_the_formula_gets_to_it():
    members = [
        AT_56 | {"member_id": str(n), "Grade": grade, "Bonus": bonus}
        for n, (grade, bonus) in enumerate([(" a ", "Rp 1.500.000"), ("B", None), (None, None)])
    ]
    case = case_of('IF(grade = "A", [Bonus], 7)', *members)
    run = case.value()
    assert run.results.filter(method="puc")["pvfb"].to_list() == [1.5e6, 7, 7]
    assert run.members["Bonus"].to_list() == [1.5e6, None, None]
    members[1]["Grade"], members[2]["Bonus"] = "a", "lots"
    with pytest.raises(CensusError, match="Bonus") as refusal:
        case.value()
    assert str(refusal.value).count('column "Bonus"') == 2


def test_a_changed_column_is_data_and_a_lost_one_is_refused():
    case = case_of("[Bonus]", AT_56 | {"age": 50, "Bonus": 30.0})
    case.value()
    case.year, case.members = 2026, [AT_56 | {"age": 51, "Bonus": 60.0}]
    steps = by(case.value(prior={"run": "case"}).changes.filter(method="puc"), "step")
    assert (steps["data"]["amount"], steps["salary"]["amount"]) == approx((25, 0))
    del case.members[0]["Bonus"]
    case.plan["benefits"][0]["pays"] = "60"
    with pytest.raises(PensiunError, match="Bonus"):
        case.value(prior={"run": "case"})


def test_a_retirement_age_from_the_members_own_data():
    case = simple_case()
    case.plan["retirement_age"] = "=IF(entry_date < DATE(2023, 1, 12), 56, 58)"
    case.members = [
        {
            "member_id": str(day),
            "sex": "M",
            "age": 30,
            "entry_date": date(2023, 1, day),
            "birth_date": date(1995, 6, 1),
            "salary": 1e8,
        }
        for day in (11, 12)
    ]
    assert case.value().members["retirement_age"].to_list() == [56, 58]
    case.plan["retirement_age"] = "=56.5"
    with pytest.raises(PensiunError, match="exact"):
        case.value()
