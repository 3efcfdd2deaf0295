"""A benefit's rule in words, each step in the order in which it is applied."""

from collections.abc import Iterator
from typing import Any

from pensiun.reports.basis_words import formula, in_words
from pensiun.reports.language import Language

_LIMITS = ("max_service", "max_fraction", "multiple", "min_amount", "max_amount")
_TERMS = ("min_service", "early_reduction", "guaranteed_years", "until_age", "attribution_years")


def benefit_rows(
    benefit: dict[str, Any], statutory: Any, say: Language
) -> Iterator[tuple[str, str]]:
    """A label and its text. `statutory` is the plan's key of that name."""
    if every := benefit.get("every"):
        causes = say("every", years=say.exact(every))
    elif services := benefit.get("at_service"):
        causes = say("at_service", years=say.listed(list(map(say.exact, services))))
    else:
        causes = say("on", causes=say.listed([say.term("cause", c) for c in benefit["on"]], "or"))
    yield say("paid"), f"{say.term('form', benefit['form'])}, {causes}"
    if benefit.get("when"):
        yield say("paid_when"), formula(benefit["when"])
    if statutory and benefit["name"] in say.words["law"]:
        yield say("pays"), say.term("law", benefit["name"])
        keys = statutory if isinstance(statutory, dict) else {}
        if keys.get("less"):
            yield say("less"), formula(keys["less"])
        if keys.get("tax"):
            yield say("tax"), say(f"tax_{keys['tax']}")
    else:
        yield say("pays"), formula(benefit["pays"]) if benefit.get("pays") else _named(benefit, say)
    terms = [say(key, value=in_words(key, benefit[key], say)) for key in _TERMS if benefit.get(key)]
    terms += [say("attribution")] * (benefit["attribution"] == "formula")
    terms += [say("is_long_term")] * (benefit.get("category") == "other_long_term")
    if terms:
        yield say("terms"), " ".join(terms)


def _named(benefit: dict[str, Any], say: Language) -> str:
    scale = benefit["scale"] or {}
    if isinstance(scale, dict):
        scale = say.steps((int(years), months) for years, months in scale.items())
    amount = say(
        benefit["formula"],
        rate=say.rate(benefit["rate"] or 0),
        years=benefit["years"],
        amount=say.exact(benefit["amount"] or 0),
        scale=say.term("table", scale),
    )
    sentences = [f"{amount}.", *[say("pay_at_exit")] * benefit["pay_at_exit"]]
    for key in _LIMITS:
        if benefit[key] is not None and (key, benefit[key]) != ("multiple", 1):
            sentences.append(say(key, value=in_words(key, benefit[key], say)))
    return " ".join(sentences)
