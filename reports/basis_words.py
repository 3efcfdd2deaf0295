"""A run's settings in words: only those that can move one of its figures."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from pensiun.reports.blocks import Code
from pensiun.reports.language import Language
from pensiun.schemas.assumptions import FILE_KEYS
from pensiun.store.parquet import read_view
from pensiun.store.run import Run

RATES = {
    *("interest", "salary_growth", "withdrawal", "disability", "early_retirement", "married"),
    *("spouse_fraction", "mortality_scale", "disability_of_mortality", "pension_growth"),
    *("returns", "spread_factor", "volatility", "max_fraction", "early_reduction", "improvement"),
    *("member_contribution", "pension_increase_granted", "discount_rate", "pension_increase"),
}
_AS_IT_IS = ("base_year", "seed")
_DECREMENTS = ("withdrawal", "disability", "early_retirement", "disability_of_mortality")
_SAID_ELSEWHERE = (
    "benefits",
    "tables",
    "terms",
    "run",
    "instalments",
    "plan",
    "without",
    "asset_classes",
)
_NAMED = ("prices", "financial", "demographic")
_USUAL = {"contribution_timing": "start", "unit_cost": "earned"}
_NOTHING_AT_ZERO = (
    *(*_DECREMENTS, "spouse_fraction", "member_contribution", "age_shift", "excluded_assets"),
    *(
        "expected_contributions",
        "member_contributions",
        "pension_increase_granted",
        "admin_expenses",
    ),
)


class Setting(NamedTuple):
    """`plain` is `words` without a formula or a file's name."""

    key: str
    label: str
    words: str
    value: Any
    plain: str
    is_named: bool = False


class Uses:
    """What a run's plan and members depend on."""

    def __init__(self, run: Run) -> None:
        self._run, self._benefits = run, run.facts.benefits
        self._assumed, self._plan = run.settings["assumptions"], run.settings["plan"]
        self.words = set(run.facts.reads)

    @cached_property
    def statuses(self) -> set[str]:
        return set(read_view(self._run.path, "members", ["status"])["status"].unique())

    @property
    def pensions(self) -> bool:
        has_pension = any(each["form"] != "lump_sum" for each in self._benefits)
        return has_pension or "annuity" in self.words or self.statuses != {"active"}

    @property
    def pay(self) -> bool:
        by_method = any(name.endswith("_pct") for name in self._run.facts.methods)
        written = self.words & {"pay", "pay_at_exit", "earnings", "average_pay", "account"}
        return by_method or bool(written)

    @property
    def exits(self) -> bool:
        return any(self._assumed.get(key) for key in _DECREMENTS)

    @cached_property
    def unused(self) -> set[str]:
        assumed, fund = self._assumed, self._run.settings["fund"] or {}
        widows = any(
            each["form"] == "spouse_pension" or each.get("spouse_fraction")
            for each in self._benefits
        )
        dies = assumed["mortality_in_service"] != "none"
        is_used = {
            ("salary_growth", "pay_rises"): self.pay,
            ("payments_per_year", "annuity_factor"): self.pensions,
            ("pension_growth",): self.pensions
            and (self._plan.get("pension_increase") is None or assumed["pension_growth"]),
            ("spouse_fraction",): self.pensions,
            ("married", "husband_older_by"): self.pensions
            and (widows or self._plan["spouse_fraction"] or "married" in self.words),
            ("mortality",): self.pensions
            or assumed["mortality_in_service"] == assumed["mortality"],
            ("mortality_in_service",): assumed["mortality_in_service"] != assumed["mortality"],
            ("mortality_disabled",): self.pensions
            and assumed["mortality_disabled"] != assumed["mortality"],
            ("mortality_spouse",): self.pensions
            and assumed.get("mortality_spouse") != assumed["mortality"],
            ("mortality_scale",): assumed["mortality_scale"] != 1,
            ("base_year",): assumed.get("improvement") is not None,
            ("decrement_rates",): self.exits,
            ("exit_timing",): self.exits or dies,
            ("child_until_age",): "child" in self.statuses,
            ("spread_years", "spread_factor"): fund.get("supplementary") != "instalments",
            ("paths", "seed"): fund.get("volatility") is not None,
        }
        return {key for keys, used in is_used.items() if not used for key in keys}


def in_words(key: str, value: Any, say: Language) -> str:
    if isinstance(value, dict) and "male" in value:
        return say("by_sex", **{sex: in_words(key, name, say) for sex, name in value.items()})
    if isinstance(value, dict) and "file" in value:
        picked = [str(name) for key, name in value.items() if name and key != "file"]
        return in_words(key, value["file"], say) + "".join(f", {name}" for name in picked)
    if isinstance(value, dict) and "law" in value:
        return in_words(key, value["law"], say)
    if isinstance(value, dict) and key == "exit_timing":
        return "; ".join(
            f"{say.term('cause', c)}: {say.term('choice', when)}" for c, when in value.items()
        )
    if isinstance(value, dict) and key in _NAMED:
        shown = say.exact if key == "prices" or max(map(abs, value.values())) > 1 else say.rate
        return "; ".join(f"{say.exact(float(at))}: {shown(each)}" for at, each in value.items())
    if key in _NAMED and not isinstance(value, str | dict):
        return say.exact(value) if key == "prices" or abs(value) > 1 else say.rate(value)
    if isinstance(value, dict):
        steps = (say("from_age", rate=say.rate(rate), age=age) for age, rate in value.items())
        return "; ".join(steps)
    if isinstance(value, list):
        return "; ".join(in_words(key, item, say) for item in value)
    if not isinstance(value, str):
        if key == "pay_rises":
            return say("each_month", month=say.month_after("2000-01", value - 1).split()[0])
        return (
            say.rate(value)
            if key in RATES
            else str(value)
            if key in _AS_IT_IS
            else say.exact(value)
        )
    if value.lstrip().startswith("=") or key == "in_payment":
        return formula(value)
    if key in ("effective_date", "date", "plan_changed_on"):
        return say.day(value)
    if key in ("method", "basis"):
        return say.term("method", value)
    if value in say.words["choice"]:
        return say.term("choice", value)
    # A report is passed around, and a path may say more than it should.
    name = value.replace("\\", "/").rpartition("/")[2]
    return say("curve_in" if key == "interest" else "in_file", name=name)


def in_plain_words(key: str, value: Any, say: Language) -> str:
    is_rate = key in (*_DECREMENTS, "salary_growth")
    if isinstance(value, dict) and "male" in value:
        each = {sex: in_plain_words(key, inner, say) for sex, inner in value.items()}
        return each["male"] if each["male"] == each["female"] else say("by_sex", **each)
    words = in_words(key, value, say)
    name = value.get("file") if isinstance(value, dict) else value
    is_file = (
        key in (*FILE_KEYS, *_NAMED) and isinstance(name, str) and name not in say.words["choice"]
    )
    if is_rate and (is_file or isinstance(value, dict)):
        return say("by_age_below")
    if isinstance(words, Code):
        return say("by_formula")
    return say("by_curve" if key == "interest" else "by_table") if is_file else words


def formula(text: str) -> Code:
    return Code(" ".join(text.strip().removeprefix("=").split()))


def _setting(key: str, value: Any, say: Language, year: str) -> list[Setting]:
    """Each named assumption is a setting of its own."""
    found = []
    for name, each in (value if key in _NAMED else {key: value}).items():
        words, label = in_words(key, each, say), name if key in _NAMED else say.term("setting", key)
        plain = in_plain_words(key, each, say)
        found.append(
            Setting(
                name, label, type(words)(words.replace("{year}", year)), each, plain, key in _NAMED
            )
        )
    return found


def settings(section: dict[str, Any], say: Language, unused: set[str], year: str) -> list[Setting]:
    found = []
    for key, value in section.items():
        is_nothing = value in (None, []) or (key in _NOTHING_AT_ZERO and value == 0)
        if not (is_nothing or key in unused or key in _SAID_ELSEWHERE or _USUAL.get(key) == value):
            found += _setting(key, value, say, year)
    return found


def scenario_settings(run: Run, say: Language) -> dict[str, list[Setting]]:
    """What each of the user's scenarios changes, even to nothing."""
    base, year = run.settings["assumptions"] | run.settings["plan"], run.facts.valuation_date[:4]

    def changed(keys: dict[str, Any]) -> Iterator[Setting]:
        plan = keys.get("plan") or {}
        for key, value in (keys | plan).items():
            if key in _NAMED:
                value = {name: each for name, each in value.items() if base[key].get(name) != each}
            if key not in _SAID_ELSEWHERE and value not in (base[key], None):
                yield from _setting(key, value, say, year)
        if any(plan[key] != base[key] for key in ("benefits", "tables", "terms") if plan):
            yield Setting("benefits", say("plan"), say("other_rules"), None, say("other_rules"))

    return {name: list(changed(keys)) for name, keys in run.settings["scenarios"].items()}
