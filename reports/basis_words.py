"""The plan and every assumption of a run, in words."""

from collections.abc import Iterator
from typing import Any

from pensiun.reports.language import Language
from pensiun.store.run import Run

_RATES = {
    *("interest", "salary_growth", "withdrawal", "disability", "early_retirement", "married"),
    *("spouse_fraction", "mortality_scale", "disability_of_mortality", "pension_growth"),
    *("returns", "spread_factor", "volatility", "max_fraction", "early_reduction"),
}
_LIMITS = (
    "min_service",
    "max_service",
    "max_fraction",
    "min_amount",
    "max_amount",
    "early_reduction",
    "attribution_years",
)

Setting = tuple[str, str, Any]  # its label, its value in words, and its value as it is


def _in_words(key: str, value: Any, say: Language) -> str:
    if isinstance(value, dict) and "male" in value:
        return say("by_sex", **{sex: _in_words(key, name, say) for sex, name in value.items()})
    if isinstance(value, dict) and "file" in value:
        picked = [str(name) for key, name in value.items() if name and key != "file"]
        return _in_words(key, value["file"], say) + "".join(f", {name}" for name in picked)
    if isinstance(value, dict):
        return "; ".join(
            say("from_age", rate=say.rate(rate), age=age) for age, rate in value.items()
        )
    if isinstance(value, list):
        return "; ".join(_in_words(key, item, say) for item in value)
    if not isinstance(value, str):
        return say.rate(value) if key in _RATES else say.exact(value)
    if key == "effective_date":
        return say.day(value)
    if value in say.words["choice"]:
        return say.term("choice", value)
    # A report is passed around, and a path may say more than it should.
    name = value.replace("\\", "/").rpartition("/")[2]
    return say("curve_in" if key == "interest" else "in_file", name=name)


def _settings(section: dict[str, Any], say: Language) -> list[Setting]:
    unused = {"benefits", "run"}
    if section.get("disability_of_mortality") is not None:
        unused.add("disability")
    if "volatility" in section and section["volatility"] is None:
        unused |= {"paths", "seed"}
    return [
        (say.term("setting", key), _in_words(key, value, say), value)
        for key, value in section.items()
        if key not in unused and value not in (None, [])
    ]


def _benefit(benefit: dict[str, Any], say: Language) -> str:
    steps = (benefit["scale"] or {}).items()
    formula = say(
        benefit["formula"],
        rate=say.rate(benefit["rate"] or 0),
        years=benefit["years"],
        amount=say.exact(benefit["amount"] or 0),
        scale="; ".join(
            say("from_years", months=say.exact(months), years=years) for years, months in steps
        ),
    )
    causes = say.listed([say.term("cause", cause) for cause in benefit["on"]])
    sentences = [
        say("paid_on", form=say.term("form", benefit["form"]), causes=causes, formula=formula)
    ]
    if benefit["pay_at_exit"]:
        sentences.append(say("pay_at_exit"))
    if benefit["multiple"] != 1:
        sentences.append(say("multiple", value=say.exact(benefit["multiple"])))
    given = [
        key for key in _LIMITS if benefit[key] or (key.startswith("max") and benefit[key] == 0)
    ]
    sentences += [say(key, value=_in_words(key, benefit[key], say)) for key in given]
    if benefit["attribution"] == "formula":
        sentences.append(say("attribution"))
    return " ".join(sentences)


def basis_in_words(run: Run, say: Language) -> Iterator[tuple[str, list[Setting]]]:
    """Each group of settings, under its heading."""
    settings, year = run.settings, run.manifest["valuation_date"][:4]
    benefits = [
        (say.term("benefit", b["name"]), _benefit(b, say), None) for b in run.manifest["benefits"]
    ]
    yield say("plan"), _settings(settings["plan"], say) + benefits

    def assumed(keys: dict[str, Any]) -> list[Setting]:
        return [
            (label, words.replace("{year}", year), value)
            for label, words, value in _settings(keys, say)
        ]

    base = assumed(settings["assumptions"])
    if curve := run.manifest["curve"]:
        points = "; ".join(
            say("at_term", rate=say.rate(rate), term=say.exact(term)) for term, rate in curve
        )
        base[0] = (base[0][0], f"{base[0][1]}: {points}", None)
    yield say("assumptions"), base
    for name, scenario in settings["scenarios"].items():
        changed = {
            key: value for key, value in scenario.items() if value != settings["assumptions"][key]
        }
        yield say("scenario_named", name=name), assumed(changed)
    for key, heading in (("fund", "fund_settings"), ("prior", "last_year")):
        if settings[key]:
            yield say(heading), _settings(settings[key], say)
