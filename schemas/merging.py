"""One config's keys on top of another's: a scenario on the base, or a client on the house's."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from pensiun.schemas.errors import Invalid

Settings = dict[str, Any]

# These merge key by key. Any other value is replaced whole, even a list or a table of steps.
_SECTION = re.compile(
    r"(scenarios\.[^.]+\.)?(plan(\.(tables|terms|statutory(\.multiples)?|benefits(\..+)?))?"
    r"|(assumptions\.)?(prices|financial|demographic))|scenarios(\.[^.]+)?|assumptions|fund|output"
    r"|census(\.(columns|defaults|\w+_codes))?|text|benefits"
)
_RIVALS = ({"disability", "disability_of_mortality"}, {"spread_years", "spread_factor"})


def merged(base: Settings, changes: Settings, path: str = "") -> Settings:
    """`path` is that of both, such as "plan"."""
    replaced = {key for rivals in _RIVALS if rivals & set(changes) for key in rivals}
    if "age_basis" in changes and "exact" in (changes["age_basis"], base.get("age_basis")):
        replaced.add("service_basis")
    result = {k: v for k, v in base.items() if k not in replaced or path.endswith("multiples")}
    for key, new in changes.items():
        old, inner = result.get(key), f"{path}.{key}".lstrip(".")
        if inner.endswith("plan.statutory") and isinstance(old, str):
            old = {"law": old}
        if inner.endswith("plan.benefits") and (was := _by_name(old)) and (now := _by_name(new)):
            new = [{**was.get(name, {}), **now.get(name, {})} for name in was | now]
        elif isinstance(old, dict) and isinstance(new, dict) and _SECTION.fullmatch(inner):
            new = merged(old, new, inner)
        result[key] = new
    return result


def _by_name(benefits: Any) -> dict[str, Settings] | None:
    """None for what is no list of benefits with different names, which is refused later."""
    if not isinstance(benefits, list | tuple) or not all(isinstance(b, dict) for b in benefits):
        return None
    named = {each["name"]: each for each in benefits if isinstance(each.get("name"), str)}
    return named if len(named) == len(benefits) else None


def without(settings: Settings, paths: Any) -> Settings:
    listed: Iterable[Any] = paths if isinstance(paths, list | tuple) else [paths]
    for path in map(str, listed):
        if (settings := _less(settings, path)) is None:
            raise Invalid("nothing-to-remove", path=path)
    return settings


def _less(settings: Any, path: str) -> Any:
    if benefits := _by_name(settings):
        left = _less(benefits, path)
        return left if left is None else list(left.values())
    if not isinstance(settings, dict):
        return None
    if path in settings:
        return {key: value for key, value in settings.items() if key != path}
    for key, value in settings.items():  # A benefit's name may have a point in it.
        if path.startswith(f"{key}.") and (left := _less(value, path[len(key) + 1 :])) is not None:
            return settings | {key: left}
    return None


def flat(settings: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value by its dotted key. A benefit goes by its name, and a table of steps is one
    value."""
    if isinstance(settings, list) and settings and all(isinstance(each, dict) for each in settings):
        settings = {each.get("name") or f"no. {n}": each for n, each in enumerate(settings, 1)}
    if isinstance(settings, dict) and not all(
        str(name).replace(".", "").isdigit() for name in settings
    ):
        for name, value in settings.items():
            yield from flat(value, f"{key}.{name}" if key else str(name))
    else:
        yield key, settings
