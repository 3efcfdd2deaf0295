"""The configs that the benchmarks value."""

_HEAD = """
name = "bench"
valuation_date = 2025-12-31
[census]
amounts_per = "month"
[plan]
retirement_age = 56
"""
_PENSION = '[[plan.benefits]]\nname = "pension"\nformula = "final_salary"\nrate = 0.025\n'
_ASSUMED = '[assumptions]\ninterest = 0.07\nsalary_growth = 0.05\nmortality = "tmi2019"\n'


def _rich(limit: str = "") -> str:
    return f"""{_HEAD}statutory = "pp35-2021"
spouse_fraction = 0.6
payments_per_year = 12
{_PENSION}on = ["retirement", "early_retirement", "disability"]
early_reduction = 0.02
{limit}
[[plan.benefits]]
name = "spouse"
on = ["death"]
form = "spouse_pension"
formula = "final_salary"
rate = 0.015
[[plan.benefits]]
name = "deferred"
on = ["withdrawal"]
form = "deferred_pension"
formula = "final_salary"
rate = 0.025
min_service = 3
{_ASSUMED}withdrawal = {{ 18 = 0.06, 30 = 0.03, 50 = 0 }}
early_retirement = {{ 46 = 0.02 }}
disability_of_mortality = 0.1
age_basis = "nearest"
service_basis = "months"
"""


_FUND = "[fund]\nassets = 5e13\nvolatility = 0.1\n"
FURTHER_SCENARIOS = 2

PLANS = {
    "simple": _HEAD + _PENSION + _ASSUMED,
    "rich": _rich(),
    "limited": _rich("max_amount = 150e6"),
}
PLANS["scenarios"] = PLANS["simple"] + "".join(
    f"[scenarios.s{n}]\ninterest = 0.0{5 + n}\n" for n in range(FURTHER_SCENARIOS)
)
PLANS["simple_fund"] = PLANS["simple"] + _FUND
PLANS["rich_fund"] = PLANS["rich"] + _FUND


def _lump_sum(pays: str) -> str:
    return f"""methods = ["puc"]{_HEAD}
[[plan.benefits]]
name = "lump sum"
on = ["retirement", "death", "disability", "withdrawal"]
form = "lump_sum"
pays = "{pays}"
{_ASSUMED}withdrawal = {{ 18 = 0.06, 30 = 0.03, 50 = 0 }}
disability_of_mortality = 0.1
decrement_rates = "dependent"
exit_timing = "start"
"""


PLANS["uncapped"] = _lump_sum("10% * service * pay_at_exit")
PLANS["capped"] = _lump_sum("MIN(10% * service * pay_at_exit, 900e6)")
