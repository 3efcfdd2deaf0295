"""The file that `report --details` names."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pensiun.ingest.config.extending import read_extended
from pensiun.ingest.config.file import encoding_doubts
from pensiun.schemas.details import FIGURE, FIGURES, TEXTS, Details, OwnSection
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import refusal, suggest

_CURES = {
    "date": "write a date as 2026-02-15.",
    "omit": 'write a list, as ["journal", "units"].',
    "sections": "give each [[sections]] a `title` and a `text`, and perhaps an `after`.",
}


def _given(settings: Any) -> Any:
    """An empty value is one that is not given, so it does not hide the firm's."""
    if not isinstance(settings, dict):
        return settings
    found = {key: _given(value) for key, value in settings.items()}
    return {key: value for key, value in found.items() if value not in ("", [], {})}


def _as_text(settings: dict[str, Any]) -> dict[str, Any]:
    """`purpose` may stand at the top, or under [text]."""
    given = _given(settings)
    if "purpose" in given and isinstance(texts := given.setdefault("text", {}), dict):
        texts.setdefault("purpose", given.pop("purpose"))
    return dict(given)


def read_details(path: Path) -> tuple[Details, list[Diagnostic]]:
    """With any warning about an encoding."""
    read = read_extended(path, "the details", own=(), tidy=_as_text)
    try:
        details = Details.model_validate(read.settings)
    except ValidationError as failure:
        error = failure.errors()[0]
        first, key = str(error["loc"][0]), ".".join(map(str, error["loc"][:2]))
        if error["type"] == "extra_forbidden":
            known = Details.model_fields if len(error["loc"]) == 1 else OwnSection.model_fields
            cure = f"unknown key. {suggest(str(error['loc'][-1]), known)}"
            cure = "it belongs under [text]." if first in TEXTS else cure
        else:
            cure = _CURES.get(first, 'write it as text, in "quotes", or as { en = "…", id = "…" }.')
        raise refusal("bad-details", path, key=key, problem=cure) from None
    for key in (key for key in details.text if key not in TEXTS):
        cure = "It belongs above [text]." if key in Details.model_fields else suggest(key, TEXTS)
        raise refusal("bad-details", path, key=f"text.{key}", problem=f"unknown key. {cure}")
    for key, words in details.prose():
        for found in FIGURE.finditer("\n".join(words.values())):
            if (name := found["name"]) and name not in FIGURES:
                raise refusal(
                    "unknown-figure", path, key=key, name=name, hint=suggest(name, FIGURES)
                )
    return details, [
        d for each in read.layers for d in encoding_doubts(each.content, str(each.path))
    ]
