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
    keys = statutory if isinstance(statutory, dict) else {}
    is_law = statutory and benefit["name"].startswith(("pp35_", "uu13_"))
    pair = keys.get("multiples", {}).get(benefit["on"][0])
    if is_law and (pair or benefit["name"] in say.words["law"]):
        own = [in_words("multiples", each, say) for each in pair or ()]
        yield (
            say("pays"),
            say("own_multiples", p=own[0], u=own[1]) if own else say.term("law", benefit["name"]),
        )
        if keys.get("less"):
            yield say("less"), formula(keys["less"])
        if keys.get("tax"):
            yield say("tax"), say(f"tax_{keys['tax']}")
    else:
        yield say("pays"), formula(benefit["pays"]) if benefit.get("pays") else _named(benefit, say)
    terms = [say(key, value=in_words(key, benefit[key], say)) for key in _TERMS if benefit.get(key)]
    for key in ("starts_at", "for_years", "pension_increase", "spouse_fraction"):
        if (value := benefit.get(key)) is not None:
            is_plain = not isinstance(value, str) or value.replace(".", "", 1).isdigit()
            yield (
                say.term("setting", key),
                in_words(key, float(value), say) if is_plain else formula(value),
            )
    terms += [say("to_retirement")] * (benefit["attribution"] == "retirement")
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
