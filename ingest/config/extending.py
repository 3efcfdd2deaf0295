"""A file that starts from others, which its `extends` names."""

import re
from collections.abc import Callable, Collection, Iterator, MutableMapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from pensiun import data
from pensiun.ingest.config.file import read_config
from pensiun.schemas.assumptions import FILE_KEYS, MORTALITY_KEYS, NAMED_KEYS
from pensiun.schemas.errors import Invalid, PensiunError, refusal
from pensiun.schemas.fields import is_formula
from pensiun.schemas.merging import Settings, merged, without

DEEPEST, MOST_FILES = 10, 100
NEVER_INHERITED = ("name", "valuation_date", "prior", "accept")
_NO_PATH = re.compile(r"[-+\d\s.,%eE_?]*")
Table = MutableMapping[str, Any]


@dataclass(frozen=True)
class Layer:
    """`folder` is the file's, as seen from the file that the user named."""

    path: Path
    folder: PurePosixPath
    settings: Settings
    content: bytes


@dataclass(frozen=True)
class Extended:
    """`layers` are in the order in which they apply, so the file itself is the last."""

    settings: Settings
    layers: list[Layer]


def read_extended(
    path: Path,
    what: str = "the config",
    own: Collection[str] = NEVER_INHERITED,
    tidy: Callable[[Settings], Settings] = dict,
) -> Extended:
    """`own` are the keys that are never inherited. `tidy` sees each file before it is merged."""
    layers: list[Layer] = []
    _gather(path, PurePosixPath(), what, (), layers)
    settings: Settings = {}
    for layer in layers:
        removed = layer.settings.pop("without", ())
        for key in own if layer is not layers[-1] else ():
            layer.settings.pop(key, None)
        move_paths(layer.settings, layer.folder)
        try:
            settings = merged(without(settings, removed), tidy(layer.settings))
        except Invalid as invalid:
            raise PensiunError(invalid.diagnostic.within(str(layer.path))) from None
    return Extended(settings, layers)


def _gather(
    path: Path, folder: PurePosixPath, what: str, chain: tuple[Path, ...], layers: list[Layer]
) -> None:
    settings, content = read_config(path, what)
    shown = " → ".join(map(str, (*chain, path)))
    if any(map(path.samefile, chain)):
        raise refusal("extends-itself", chain=shown)
    if len(chain) > DEEPEST or len(layers) > MOST_FILES:
        raise refusal("extends-too-deep", chain=shown, limit=DEEPEST, files=MOST_FILES)
    names = settings.pop("extends", [])
    for name in names if isinstance(names, list) else [names]:
        if not isinstance(name, str) or not name.strip():
            raise refusal("bad-extends", path)
        written = _as_path(name)
        base, inner = path.parent / written, folder / PurePosixPath(written.as_posix()).parent
        _gather(base, inner, f"extends in {path}", (*chain, path), layers)
    layers.append(Layer(path, folder, settings, content))


def _as_path(text: str) -> Path:
    return Path(text.replace("\\", "/")).expanduser()


def move_paths(settings: Table, folder: PurePosixPath) -> None:
    """Each relative path is in `folder`."""
    for table, key in paths_in(settings) if folder.parts else ():
        table[key] = seen_from(folder, table[key])


def seen_from(folder: PurePosixPath, path: str) -> str:
    return path if _as_path(path).is_absolute() else str(folder / path.replace("\\", "/"))


def paths_in(settings: Table) -> Iterator[tuple[Table, str]]:
    """Each table and key whose value is the path of a file."""
    if isinstance(_table(settings, "census").get("path"), str):
        yield settings["census"], "path"
    scenarios = _table(settings, "scenarios")
    for section in (settings, *(_table(scenarios, name) for name in scenarios)):
        assumed = _table(section, "assumptions") if section is settings else section
        for key in FILE_KEYS:
            yield from _files(assumed, key, key in MORTALITY_KEYS)
        groups = [_table(assumed, key) for key in NAMED_KEYS]
        for named in (*groups, _table(_table(section, "plan"), "tables")):
            for name in named:
                yield from _files(named, name, False)


def _table(settings: Table, key: str) -> Table:
    return found if isinstance(found := settings.get(key), dict) else {}


def _files(table: Table, key: str, is_mortality: bool) -> Iterator[tuple[Table, str]]:
    value = table.get(key)
    if is_mortality and value in (*data.mortality_tables(), "none"):
        return
    if isinstance(value, dict):
        for inner in ("file", "male", "female"):
            yield from _files(value, inner, is_mortality)
    elif isinstance(value, str) and not is_formula(value) and not _NO_PATH.fullmatch(value):
        yield table, key
