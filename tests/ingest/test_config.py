"""A bad config or table gets exit status 1, the place and the cure, and leaves no run."""

from pathlib import Path

import pytest
from plans import by

import pensiun

BENEFIT = '[[plan.benefits]]\nname = "other"\nformula = "flat"\namount = 1\n'


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("interest = 0.07", "interest = 7", ["assumptions.interest", "0.07", '"7%"']),
        ("interest = 0.07", "intrest = 0.07", ["assumptions.intrest", '"interest"']),
        ("interest = 0.07", "interest = true", ["assumptions.interest"]),
        ("interest = 0.07", "interest = nan", ["assumptions.interest"]),
        ("interest = 0.07", 'interest = "curve.csv"', ["curve.csv", "assumptions.interest"]),
        ("interest = 0.07", "interest = = 7", ["line 18", "interest = = 7"]),
        ("rate = 0.025", "rate = 2.5", ["plan.benefits[1]", "0.025"]),
        ("rate = 0.025", "", ["plan.benefits[1]", "`rate`"]),
        ("rate = 0.025", "rate = 0.025\nyears = 3", ["`years`", "final_salary"]),
        ("rate = 0.025", 'rate = 0.025\non = ["death"]', ["`form`", "spouse_pension"]),
        ("rate = 0.025", "rate = 0.025\nmin_amount = 2\nmax_amount = 1", ["`min_amount`"]),
        (
            "rate = 0.025",
            'rate = 0.025\nattribution = "formula"\nattribution_years = 5',
            ["attribution_years"],
        ),
        ("final_salary", "final_salry", ["formula", '"final_salary"']),
        ('["puc"]', '["pucc"]', ["methods", '"puc"']),
        ("tmi2019", "tmi2018", ["assumptions.mortality", '"tmi2019"']),
        ("tmi2019", "none", ["assumptions.mortality", "annuity_factor"]),
        ("clean.csv", "gone.csv", ["gone.csv", "census.path"]),
        ('amounts_per = "month"', "", ["amounts_per"]),
        ("retirement_age = 56", "", ["plan.retirement_age", "required"]),
        (
            "retirement_age = 56",
            "retirement_age = 56\ninterest = 0.1",
            ["plan.interest", "[assumptions]"],
        ),
        (
            "retirement_age = 56",
            'retirement_age = 56\nstatutory = "pp35"',
            ["plan.statutory", "pp35-2021"],
        ),
        (
            "retirement_age = 56",
            "retirement_age = 56\neffective_date = 2026-01-01",
            ["effective_date"],
        ),
        ("salary_growth = 0.05", "withdrawal = { 18 = 6 }", ["withdrawal", "at 18", "6%"]),
        ("salary_growth = 0.05", "disability = 0.1\ndisability_of_mortality = 0.1", ["Keep one"]),
        (
            "salary_growth = 0.05",
            'withdrawal = 0.6\ndisability = 0.5\ndecrement_rates = "dependent"',
            ["decrement_rates", "more than 1"],
        ),
        ("[plan]", "[scenarios.base]\n[plan]", ["scenarios.base"]),
        (
            "[plan]",
            "[scenarios.low]\nintrest = 0.05\n[plan]",
            ["scenarios.low.intrest", '"interest"'],
        ),
        ("[plan]", "".join(f"[scenarios.s{n}]\n" for n in range(201)) + "[plan]", ["200"]),
        ("[plan]", "#" * 2**20 + "\n[plan]", ["1 MB"]),
        ("[plan]", "[fund]\nassets = 950.000\n[plan]", ["fund.assets", "950000"]),
        ("[plan]", "[fund]\nassets = -1\n[plan]", ["fund.assets"]),
        ("[plan]", "[fund]\nassets = 1\nreturns = [0.1, -1]\n[plan]", ["fund.returns[2]", "-100%"]),
        (
            "[plan]",
            "[fund]\nassets = 1\nspread_years = 5\nspread_factor = 0.2\n[plan]",
            ["spread_years", "spread_factor"],
        ),
        ("[plan]", '[prior]\nrun = "intake"\n[plan]', ["prior.run"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refused_before_prefect_starts(cli, plan, old, new, said):
    message = cli("value", plan(old, new), status=1).err
    for words in said:
        assert words in message
    assert "Prefect" not in message
    assert not Path("valuations").exists()


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("0.07", '"7%"', "utf-8-sig"),
        ("0.07", '"7,0 %"', "utf-16"),
        ("0.07", "0,07 # diskonto é", "cp1252"),
        ("0.07", "7%", "utf-8"),
        (" = 0.07", "\u00a0=\u00a00.07", "utf-8"),
        ('"clean.csv"', r'".\new\table.csv"', "utf-8"),
        ('"clean.csv"', r"'new\table.csv'", "utf-8"),
    ],
)
def test_the_config_as_people_type_it(plan, old, new, encoding):
    config = plan()
    expected = pensiun.value(config).id
    Path("new").mkdir()
    Path("new/table.csv").write_bytes(Path("clean.csv").read_bytes())
    config.write_bytes(config.read_text().replace(old, new).replace("\n", "\r\n").encode(encoding))
    run = pensiun.value(config, store="other")
    assert run.id == expected
    assert any("UTF-8" in warning for warning in run.warnings) == (encoding == "cp1252")


def test_doubtful_settings_get_warnings(plan):
    other = f'{BENEFIT}on = ["withdrawal"]\n'
    config = plan("retirement_age = 56", f'retirement_age = 56\nstatutory = "pp35-2021"\n{other}')
    warnings = " ".join(pensiun.value(config).warnings)
    for words in ('"other" is paid on withdrawal', "Pasal 58", "overstates service"):
        assert words in warnings


def test_a_scenario_inherits_all_but_what_it_changes(plan):
    more = '[scenarios.gam]\nmortality = "gam1983"\n'
    varied = by(pensiun.value(plan(more=more)).totals, "scenario")
    alone = pensiun.value(plan("tmi2019", "gam1983")).totals
    assert varied["gam"]["pvfb"] == alone["pvfb"][0] != varied["base"]["pvfb"]


def test_pay_methods_are_left_out_where_there_is_no_pay():
    case = Path(__file__).parent.parent / "published" / "miasary-flat"
    Path("flat.toml").write_text(
        (case / "valuation.toml").read_text().replace('methods = ["tuc"]', "")
    )
    totals = pensiun.value("flat.toml", case / "members.csv").totals
    assert totals["method"].to_list() == ["tuc", "puc", "ean", "ilp", "aan", "aan_entry"]
    assert set(totals["members"]) == {10}
