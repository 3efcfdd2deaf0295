"""Seeded random plans with formulas, awards and forms of pension, on whole or exact ages."""

import random
from datetime import date, timedelta

import naive
from plans import random_case, some_of

TABLES = {"early": {46: 0.42, 51: 0.64, 56: 1}, "turnover": {20: 0.1, 35: 0.04, 48: 0}}
TERMS = {"share": "MIN(2.5% * service, 70%)", "earned": "share * AVERAGE_PAY(3)"}
TESTS = (
    *("service >= 3", "age < 50.3", '[Kelompok] = "TETAP"', 'cause <> "death"', 'sex = "F"'),
    *("AND(years >= 0, age + service > 70.1)", "OR(entry_age > 30.2, NOT([Faktor] > 1))"),
)
SHARES = (
    *("share", "2% * service", "INTERPOLATE(early, age)", "LOOKUP(pp35_upmk, service) / 12"),
    *("[Faktor]", "1.01 ^ years", "service_at_retirement / 40", "ROUNDDOWN(service, 0) / 30"),
    *("ROUNDUP(service / 7.3, 1)", "(retirement_age - entry_age + 1) / 50", "annuity / 14"),
)
PAY = ("pay", "pay_at_exit", "earned", "earnings / 20", "AVERAGE_PAY(5)", "ACCOUNT(0, 4%, 5%)")
MONEY = ("12e6", "[Saldo]", "ACCOUNT([Saldo], 3%, [Faktor] / 20)")


def random_formula(rng, depth=2, in_proportion=False):
    if not depth:
        return rng.choice(PAY if in_proportion or rng.random() < 0.7 else MONEY)
    a, b = (random_formula(rng, rng.randint(0, depth - 1), in_proportion) for _ in "ab")
    shapes = [f"{rng.choice(SHARES)} * ({a})"] * 3
    shapes += [f"{a} + {b}", f"MIN({a}, {b})", f"max({a}, {b})", f"MAX(0, {a} - ({b}))"]
    shapes += [f"IF({rng.choice(TESTS)}, {a}, {b})"]
    if not in_proportion:
        shapes += [f"GROSS_UP(pph21_pesangon, {a})", f"TAX(pph21_pesangon, {a}) + {b}"]
    return rng.choice(shapes)


def _written_benefit(rng, name, in_proportion, has_terms):
    on = rng.sample(["retirement", *naive.CAUSES], rng.randint(1, 3))
    form = rng.choice(["pension", "deferred_pension", "lump_sum"])
    if "death" in on:
        on, form = rng.choice([(on, "lump_sum"), (["death"], "spouse_pension")])
    benefit = {"name": name, "on": on, "form": form, "pays": random_formula(rng, 2, in_proportion)}
    benefit |= some_of(
        rng, {"when": rng.choice(TESTS), "min_service": 2, "early_reduction": 0.02}, 0.3
    )
    if form != "lump_sum" and has_terms:
        benefit |= some_of(
            rng, {"guaranteed_years": rng.choice([5, 15]), "until_age": rng.choice([60, 75])}
        )
    return benefit | rng.choice([{}, {"attribution": "formula"}, {"attribution_years": 10}])


def _with_dates(rng, row):
    born = date(2025 - row.pop("age"), 12, 20) - timedelta(days=rng.randint(0, 360))
    service = row.pop("service", None)
    row.pop("entry_age", None)
    if row["status"] == "active":
        most = (date(2025, 12, 31) - born).days - 18 * 366
        days = rng.choice([rng.randint(0, 400), rng.randint(0, most), rng.randint(0, most)])
        row["entry_date"] = date(2025, 12, 31) - timedelta(days=days)
        if "past_earnings" in row:
            row["past_earnings"] = days * 1e5 + (service or 0)
    return row | {"birth_date": born}


def real_case(seed, members=6, exact=None, lump_sums=False):
    case, rng = random_case(seed, members), random.Random(-seed)
    plan, assumed, in_proportion = case.plan, case.assumed, rng.random() < 0.4
    has_terms = "annuity_factor" not in assumed
    plan |= {"tables": TABLES, "terms": TERMS}
    written = (
        _written_benefit(rng, f"w{n}", in_proportion, has_terms) for n in range(rng.randint(1, 3))
    )
    plan["benefits"] = [*plan["benefits"][-2:], *written]
    if rng.random() < 0.6:
        dates = rng.choice([{"at_service": [5, 12.5, 25]}, {"every": rng.choice([1, 6])}])
        award = {
            "name": "award",
            "on": ["anniversary"],
            "pays": random_formula(rng, 1, in_proportion),
        }
        plan["benefits"].append(award | dates | some_of(rng, {"attribution_years": 3}))
    if not in_proportion and rng.random() < 0.4:
        options = {"when": TESTS[2], "less": MONEY[2], "tax": rng.choice(["added", "gross_up"])}
        plan["statutory"] = {
            "law": rng.choice(["pp35-2021", "uu13-2003"]),
            **some_of(rng, options, 0.7),
        }
    if lump_sums:
        for benefit in plan["benefits"]:
            benefit["form"] = "lump_sum"
            benefit.pop("guaranteed_years", None), benefit.pop("until_age", None)

    rates = {
        "withdrawal": '=IF([Kelompok] = "Kontrak", 0, IF(service < 3, 15%, LOOKUP(turnover, age)))',
        "early_retirement": "=IF(age + service >= 80, 30%, 1% * (age > 45))",
        "salary_growth": '=IF(AND(years >= 0, years < 2), 8%, 5%) + 1% * (sex = "F")',
        "pay_rises": rng.choice(["evenly", "evenly", 1, 4, 12]),
    }
    assumed |= some_of(rng, rates, 0.5)
    if rng.random() < 0.35:
        by_year = {year: rng.uniform(-0.005, 0.02) for year in range(2018, 2031)}
        assumed["improvement"] = {
            age: {y: r * age / 90 for y, r in by_year.items()} for age in range(30, 91)
        }
        assumed["base_year"] = rng.choice([2015, 2025, 2030])
    assumed |= some_of(rng, {"age_shift": rng.choice([1, {"male": -2, "female": 0}])}, 0.3)

    for row in case.members:
        row |= {"Kelompok": rng.choice(["Tetap", "Kontrak"]), "Faktor": rng.choice([0.5, 1.25])}
        row |= {"Saldo": rng.choice([0.0, rng.uniform(1e6, 2e8)])}
        if row["status"] == "survivor" and rng.random() < 0.5:
            row |= {"status": "child", "age": rng.randint(5, 24)}
        if row["status"] != "active" and has_terms:
            row |= some_of(
                rng, {"guaranteed_years": rng.randint(1, 9), "until_age": row["age"] + 30}
            )
        if row["status"] in ("retired", "deferred", "disabled"):
            row |= rng.choice(
                [{}, {"married": "no"}, {"spouse_age": row["age"] + rng.randint(-9, 1)}]
            )
    if seed % 2 if exact is None else exact:
        assumed["age_basis"] = "exact"
        plan["retirement_age"] = rng.choice([56, 57.5, '=IF([Kelompok] = "Tetap", 58, 55.25)'])
        case.members = [_with_dates(rng, row) for row in case.members]
    return case
