"""valuation.toml into a Config, with errors that name the key and the cure."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pensiun.ingest.grids.text import to_utf8
from pensiun.schemas.config import Config
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import Invalid, PensiunError, describe, refusal, suggest
from pensiun.schemas.fields import WrittenFloat
from pensiun.schemas.limits import MAX_CONFIG_BYTES
from pensiun.schemas.merging import flat

TO_FILL = "?"  # in a draft, a value that only the user can give
# In TOML "data\new.csv" holds a line break, which nobody who types a path means.
_WINDOWS_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.(?:csv|tsv|txt|xls[xmb]?|ods|parquet|xml)"', re.I)
_BACKSLASHES = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
# Pasted from a document or a web page. Within quotation marks it is the user's own text.
_ODD_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u2000-\u200b\u202f\u3000]""")
_BARE_RATE = re.compile(
    r"""("[^"\n]*"|'[^'\n]*'|#.*)|(?<==)\s*(-?\d+(?:[.,]\d+)?\s*%|-?\d+,\d+(?=\s*(?:[,}#]|$)))""",
    re.M,
)


def read_limited(path: Path, limit: int, what: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise refusal("no-such-file", path, what=what) from None
    except OSError as error:
        raise PensiunError(describe(error)) from None
    except ValueError:
        raise refusal("not-a-path", repr(str(path)), what=what) from None
    if len(content) > limit:
        raise refusal("file-too-large", path, limit=limit >> 20, what=what)
    return content


def as_toml(content: bytes, path: Path) -> str:
    """With what people type, and TOML does not allow, put right."""
    text = re.sub(r"\r+\n|\r", "\n", to_utf8(content, str(path))[0].decode())
    text = _ODD_SPACE.sub(lambda found: found[1] or " ", text)
    text = _WINDOWS_PATH.sub(lambda found: _BACKSLASHES.sub("/", found[0]), text)
    return _BARE_RATE.sub(lambda found: found[1] or f' "{found[2]}"', text)


def read_config(path: Path, what: str = "the config") -> tuple[dict[str, Any], bytes]:
    """The settings as written, and the file's bytes."""
    content = read_limited(path, MAX_CONFIG_BYTES, what)
    text = as_toml(content, path)
    try:
        return tomllib.loads(text, parse_float=WrittenFloat), content
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        quoted = f"\n    {text.split(chr(10))[int(line[1]) - 1][:120]}" if line else ""
        raise refusal("not-toml", path, error=error, line=quoted) from None


def gives_name(path: Path, name: str) -> bool:
    """Whether a config that cannot be parsed gives itself this name."""
    try:
        text = to_utf8(read_limited(path, MAX_CONFIG_BYTES, "the config"), str(path))[0].decode()
    except PensiunError:
        return False
    return re.search(rf"name\W+{re.escape(name)}(?![\w-])", text) is not None


def encoding_doubts(content: bytes | None, what: str = "The config") -> list[Diagnostic]:
    encoding = to_utf8(content or b"", what)[1]
    return [] if "utf" in encoding else [diagnose("config-encoding", what=what, encoding=encoding)]


def parse_config(settings: dict[str, Any], label: str) -> Config:
    drafted = (key for key, value in flat(settings) if isinstance(value, str) and value == TO_FILL)
    if keys := [key for key in drafted if not key.startswith(("accept.", "currency"))]:
        raise refusal("left-to-fill", label, keys="".join(f"\n  {key}" for key in keys))
    try:
        return Config.model_validate(settings)
    except ValidationError as failure:
        errors = list(filter(None, map(_within_union, failure.errors())))
    # A scenario inherits the mistakes of [assumptions]; once is enough to hear of them.
    in_base = {(e["loc"][e["loc"][:1] == ("assumptions",) :], e["msg"]) for e in errors}
    problems = [
        _problem(error).within(f"{label}{', ' + _key(error['loc']) if error['loc'] else ''}")
        for error in errors
        if error["loc"][:1] != ("scenarios",) or (error["loc"][2:], error["msg"]) not in in_base
    ]
    raise PensiunError(*list(dict.fromkeys(problems))[:30])


def _within_union(error: Any) -> Any:
    """Pydantic tries plan.statutory as a table and as text, and names each try in the location."""
    location = error["loc"]
    at = location.index("statutory") + 1 if "statutory" in location else len(location)
    if location[at - 2 : at - 1] != ("plan",) or len(location) == at:
        return error
    is_table = isinstance(error["input"], dict) or len(location) > at + 1
    if (location[at] == "str") == is_table:
        return None
    return error | {"loc": (*location[:at], *location[at + 1 :])}


def _key(location: Sequence[int | str]) -> str:
    """Benefits count from 1, as a person would."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).lstrip(".")


def _problem(error: Any) -> Diagnostic:
    given = str(error["input"])
    match error["type"]:
        case "missing":
            return diagnose("missing-key")
        case "extra_forbidden":
            return diagnose("unknown-key", hint=_nearest_key(error["loc"]))
        case "value_error" if isinstance(invalid := error["ctx"]["error"], Invalid):
            return invalid.diagnostic
        case "literal_error":
            choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
            return diagnose("not-a-choice", value=given, hint=suggest(given, choices))
        case "model_type" | "dict_type":
            return diagnose("not-a-section")
        case "tuple_type":
            return diagnose("not-a-list")
    return diagnose("bad-value", value=repr(given[:60]), rule=error["msg"].replace("Input", "It"))


def _sections(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: inner
        for name, field in model.model_fields.items()
        for inner in (field.annotation, *get_args(field.annotation))
        if isinstance(inner, type) and issubclass(inner, BaseModel)
    }


def _nearest_key(location: Sequence[int | str]) -> str:
    model: type[BaseModel] = Config
    path = [
        part for index, part in enumerate(location[:-1]) if index != 1 or location[0] != "scenarios"
    ]
    for part in path:
        model = _sections(model).get(str(part), model)
    key = str(location[-1])
    if key in Config.model_fields:
        return "It belongs at the top of the file, before any [section]."
    for name, section in _sections(Config).items():
        if key in section.model_fields:
            return f"It belongs under [{name}]."
    return suggest(key, model.model_fields)
