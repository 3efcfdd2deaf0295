"""Seeded random plans that also have named assumptions, increases, late retirement and the
conventions of other actuaries."""

import random

import naive
from plans import life_table, some_of
from real_plans import real_case

AMOUNTS = (
    *("claims * GROWTH(trend)", "claims * GROWTH(3%) * INTERPOLATE(ageing, spouse_age)"),
    *("(1 - married) * earned", "ACCOUNT([Saldo], 3%, yield_)", "pay * MOD(service + 0.013, 3)"),
    *("MAX(earnings / 9, earned * DEFERRED_ANNUITY(58))", "pay * ABS(INT(age / 7) - 6)"),
    'SWITCH([Kelompok], "Lain", 1, "Tetap", pay, claims)',
)
INCREASES = (
    *(0.025, "=MIN(pension_growth, 2%) + 1% * [Faktor]", '=IF(status = "active", 1%, 4%)'),
    "=(1 + LOOKUP(trend, MAX(years, 0)))"
    " * INTERPOLATE(ageing, age + 1) / INTERPOLATE(ageing, age) - 1",
    "=IF(spouse_age < 65, 3%, yield_)",
)


def _benefit(rng, name):
    form = rng.choice(["pension", "deferred_pension", "spouse_pension", "certain_pension"])
    causes = [c for c in ("retirement", *naive.CAUSES) if c != "death" or form[0] in "sc"]
    benefit = {"name": name, "on": rng.sample(causes, 2), "form": form, "pays": rng.choice(AMOUNTS)}
    options = {"pension_increase": rng.choice(INCREASES), "attribution": "retirement"}
    if form == "certain_pension":
        benefit["for_years"] = rng.choice([7, 2.5, "=MAX(0, MIN(25, 55 - age)) * [Faktor]"])
    elif form == "deferred_pension":
        benefit["starts_at"] = rng.choice([50, 62.5, "=IF(service > 10.01, 55, 60) + [Faktor]"])
    if form in ("pension", "deferred_pension"):
        options["spouse_fraction"] = rng.choice([0, 0.35])
    return benefit | some_of(rng, options | {"attribution_years": 12})


def wide_case(seed, members=4, exact=None):
    case, rng = real_case(seed, members, exact), random.Random(f"wide {seed}")
    plan, assumed = case.plan, case.assumed
    plan["tables"] = plan["tables"] | {"ageing": {30: 0.6, 60: 1, 80: 1.9}}
    assumed |= {
        "prices": {"claims": 2e7},
        "demographic": {"turnover": plan["tables"].pop("turnover")},
    }
    assumed["financial"] = {"yield_": 0.045, "trend": {0: 0.12, 1: 0.1, 4: 0.06}}
    plan["benefits"] = [*plan["benefits"][-2:], *(_benefit(rng, f"n{n}") for n in range(2))]
    in_payment = rng.choice(
        ["=pension * 13 / 12", "=claims * GROWTH(trend) * INTERPOLATE(ageing, age)"]
    )
    plan |= some_of(rng, {"pension_increase": rng.choice(INCREASES), "in_payment": in_payment})
    if rng.random() < 0.3:
        pairs = {"retirement": [2, 1], "death": [3, 1.5], "withdrawal": ["=[Faktor]", 0.15]}
        plan["statutory"] = {"law": rng.choice(["pp35-2021", "uu13-2003"])}
        plan["statutory"] |= some_of(
            rng, {"multiples": some_of(rng, pairs, 0.6), "attribution": "retirement"}, 0.7
        )
    options = {
        "married": '=IF(sex = "M", 85%, 50% * [Faktor])',
        "mortality_spouse": life_table(rng),
        "exit_timing": {"withdrawal": "start", "early_retirement": rng.choice(["start", "end"])},
        "contribution_timing": "middle",
        "unit_cost": "full_year",
    }
    assumed |= some_of(rng, options)
    if "annuity_factor" not in assumed and rng.random() < 0.5:
        assumed["last_retirement_age"] = rng.choice([64, "=ROUNDUP(retirement_age, 0) + 3"])
    return case
