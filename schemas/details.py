"""What a report says of its client and its author, and the firm's words. None is part of a run."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pensiun.schemas.fields import Date, Section

LANGUAGES = ("en", "id")
TEXTS = (
    *(
        "purpose",
        "rules",
        "basis",
        "method",
        "curve_source",
        "risks",
        "asset_classes",
        "sensitivities",
    ),
    *("scenarios", "adverse", "surplus", "on_data", "on_assumptions", "on_standards", "on_events"),
    "on_independence",
)
FIGURES = (
    *("client", "name", "firm", "actuary", "date", "valuation_date", "prior_date", "currency"),
    *("members", "method", "obligation", "net_liability", "expense", "discount_rate", "liability"),
    *("normal_cost", "assets", "funding_liability", "solvency_liability", "surplus"),
    *("funded_ratio", "solvency_ratio", "funding_level"),
)
# {{name}} stands for itself, in single braces. Any other brace is text.
FIGURE = re.compile(r"\{\{(?P<literal>[A-Za-z_]\w*)\}\}|\{(?P<name>[A-Za-z_]\w*)\}")


def _in_each_language(value: Any) -> Any:
    if isinstance(value, dict) and not set(value) <= set(LANGUAGES):
        raise ValueError("languages")
    return dict.fromkeys(LANGUAGES, value) if isinstance(value, str) else value


Words = Annotated[dict[str, str], BeforeValidator(_in_each_language)]  # by language


class OwnSection(Section):
    title: Words
    text: Words
    after: str | None = None


class Details(Section):
    client: str | None = None
    purpose: Words | None = None
    actuary: str | None = None
    registration: str | None = None
    firm: str | None = None
    address: str | None = None
    previous_actuary: str | None = None
    signatory: str | None = None
    reference: str | None = None
    place: str | None = None
    date: Date | None = None
    omit: tuple[str, ...] = ()
    text: dict[str, Words] = Field(default_factory=dict)
    sections: tuple[OwnSection, ...] = ()
    benefits: dict[str, Words] = Field(default_factory=dict)
    scenarios: dict[str, Words] = Field(default_factory=dict)
    assumptions: dict[str, Words] = Field(default_factory=dict)

    def prose(self) -> Iterator[tuple[str, Words]]:
        """Each text that may hold figures, by its key."""
        yield from ((f"text.{key}", words) for key, words in self.text.items())
        yield from ((f"benefits.{key}", words) for key, words in self.benefits.items())
        yield from ((f"sections[{n}].text", own.text) for n, own in enumerate(self.sections, 1))
