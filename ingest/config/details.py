"""The file that `report --details` names."""

from pathlib import Path

from pydantic import ValidationError

from pensiun.ingest.config.file import encoding_doubts, read_config
from pensiun.schemas.details import Details
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.errors import refusal, suggest


def read_details(path: Path) -> tuple[Details, list[Diagnostic]]:
    """With any warning about its encoding."""
    given, content = read_config(path, "the details")
    try:
        return Details.model_validate(given), encoding_doubts(content, str(path))
    except ValidationError as failure:
        error = failure.errors()[0]
    key = str(error["loc"][0])
    if key not in Details.model_fields:
        cure = f"unknown key. {suggest(key, Details.model_fields)}"
    else:
        cure = "write a date as 2026-02-15." if key == "date" else 'write it as text, in "quotes".'
    raise refusal("bad-details", path, key=key, problem=cure)
