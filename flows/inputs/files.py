"""A valuation's inputs: gathered from the user's files, kept in a run, and loaded from there."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from pensiun import data
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.read import filled_for_active
from pensiun.ingest.config import bases, doubts
from pensiun.ingest.config.extending import read_extended
from pensiun.ingest.config.file import parse_config, read_limited
from pensiun.ingest.config.plan import IN_BENEFITS
from pensiun.schemas.assumptions import MORTALITY_KEYS
from pensiun.schemas.basis import Basis
from pensiun.schemas.config import Config
from pensiun.schemas.diagnostics import Diagnostic, as_stored, diagnose
from pensiun.schemas.errors import CensusError, CensusMissingError, PensiunError, refusal, suggest
from pensiun.schemas.limits import MAX_TABLE_BYTES
from pensiun.store.manifest import write_json
from pensiun.transforms.model import METHODS


@dataclass(frozen=True)
class Request:
    """What to value. `census` is a path or a data frame; it and the date override the config's."""

    config: Path | Config | dict[str, Any]
    store: Path
    census: Any = None
    valuation_date: date | None = None
    skip_invalid: bool = False


@dataclass(frozen=True)
class Inputs:
    """`census_label` is the census's name in messages. `source` is valuation.toml as it was.
    `extended` has the files that it extends, by name.
    `columns` are the census's own among the names that a benefit's formula may have."""

    config: Config
    tables: dict[str, bytes]
    census: Path
    census_label: str
    source: bytes | None = None
    typing_doubts: tuple[Diagnostic, ...] = ()
    columns: tuple[str, ...] = ()
    extended: tuple[tuple[str, bytes], ...] = ()

    @cached_property
    def bases(self) -> list[Basis]:
        return bases.bases(self.config, self.tables, self.columns)


class Loaded(NamedTuple):
    """`files` are the config's and those that it extends, its own last."""

    config: Config
    files: list[tuple[str, bytes]]
    typing_doubts: list[Diagnostic]


def load_config(request: Request) -> Loaded:
    given, written, label = request.config, [], "config"
    if isinstance(given, Path):
        read, label = read_extended(given), str(given)
        settings, written = read.settings, [(each.path.name, each.content) for each in read.layers]
    else:
        settings = given.model_dump() if isinstance(given, Config) else given
    if request.valuation_date:
        settings = settings | {"valuation_date": request.valuation_date}
    config = parse_config(settings, label)
    for name in filter(
        None, (*(config.methods or ()), config.fund.method if config.fund else None)
    ):
        if name not in METHODS:
            raise refusal("unknown-method", label, name=name, hint=suggest(name, METHODS))
    return Loaded(config, written, [] if isinstance(given, Config) else doubts.as_typed(settings))


def gather(
    request: Request,
    scratch: Path,
    on_found: Callable[[Inputs], None] | None = None,
    parses: bool = True,
) -> Inputs:
    """Reads the config and its tables. A data frame is saved in `scratch`, as Parquet.

    `on_found` can start on the census while the plan's formulas and the tables are parsed, which
    they are not without `parses`.
    """
    config, written, typing_doubts = load_config(request)
    from_file = isinstance(request.config, Path)
    label = str(request.config) if from_file else "config"
    home = Path(label).parent

    def locate(name: object, folder: Path = home) -> Path:
        text = str(name).replace("{year}", str(config.valuation_date.year))
        return (
            folder
            / Path(text if (folder / text).exists() else text.replace("\\", "/")).expanduser()
        )

    try:
        tables: dict[str, bytes] = {}
        for key, name in bases.named_files(config):
            if name not in tables:
                tables[name] = _read_table(key, name, locate(name))
        if isinstance(request.census, str | Path):
            census = locate(request.census, Path())
        elif request.census is not None:
            census = _save_frame(request.census, scratch / "frame.parquet")
        elif config.census.path:
            census = locate(config.census.path)
        else:
            raise refusal("no-census-path")
        inputs = Inputs(
            config,
            tables,
            census,
            "the data frame" if census.parent == scratch else str(census),
            written[-1][1] if written else None,
            tuple(typing_doubts),
            extended=tuple(written[:-1]),
        )
        if parses and census.is_file():
            if on_found:
                on_found(inputs)
            inputs = replace(inputs, columns=_own_columns(inputs))
        if parses:
            inputs.bases  # noqa: B018  Bad tables are reported here, with the config's name.
    except CensusError:
        raise
    except PensiunError as error:
        first, *others = error.diagnostics
        raise PensiunError(first.within(label), *others) from None
    if census.is_dir():
        raise refusal("census-is-folder", census)
    if not census.exists():
        raise CensusMissingError(diagnose("no-census", census, path=label))
    return inputs


def _own_columns(inputs: Inputs) -> tuple[str, ...]:
    """Those that benefits mention, and that the census fills in for some active member."""
    config = inputs.config
    plans = (config.of_scenario(name)[0] for name in ("base", *config.scenarios))
    texts = [
        t
        for p in plans
        for t in (*p.terms.values(), str(p.statutory), *(f"{b.pays} {b.when}" for b in p.benefits))
    ]
    written = " ".join(texts).lower()
    if not (names := [name for name in IN_BENEFITS if re.search(rf"\b{name}\b", written)]):
        return ()
    source = inputs.census, inputs.census_label, config.census, Engagement.of(config)
    filled = filled_for_active(names, *source)
    tested = (n for n in filled if re.search(rf'isblank\(\s*{n}|{n}\s*(=|<>)\s*"', written))
    return tuple(dict.fromkeys([*(name for name in filled if filled[name]), *tested]))


def _read_table(key: str, name: str, path: Path) -> bytes:
    if key.rpartition(".")[2] in MORTALITY_KEYS:
        if name in data.mortality_tables():
            return data.mortality_file(name).read_bytes()
        if re.fullmatch(r"(?i)tmi\W*(2011|iii|3)", name) and not path.exists():
            raise refusal("tmi-2011", key)
        if not path.suffix and not path.exists():
            choices = [*data.mortality_tables(), "none"]
            raise refusal("unknown-table", key, name=name, hint=suggest(name, choices))
    return read_limited(path, MAX_TABLE_BYTES, key)


def _save_frame(frame: Any, path: Path) -> Path:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        if isinstance(frame, pl.LazyFrame):
            frame = frame.collect()
        table = frame.to_arrow() if isinstance(frame, pl.DataFrame) else pa.table(frame)
        # The chunks and a pandas index are no part of the data, and must not change the run id.
        table = table.drop_columns(
            [c for c in table.column_names if c.startswith("__index_level_")]
        )
        table = table.combine_chunks().replace_schema_metadata()
        with path.open("wb") as file:
            pq.write_table(table, file)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise refusal("not-a-frame", error=error) from None
    return path


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "_", Path(name).name)[-80:]


def census_in(folder: Path, inputs: Inputs) -> Path:
    return folder / f"census{_plain(inputs.census.suffix)}"


def keep(inputs: Inputs, folder: Path) -> Inputs:
    """Copies the other inputs beside the census. From here on only the copies are read."""
    (folder / "tables").mkdir()
    census = census_in(folder, inputs)
    names = {}
    for number, (name, content) in enumerate(inputs.tables.items(), 1):
        suffix = ".csv" if name in data.mortality_tables() else ""
        names[name] = f"tables/{number}-{_plain(name)}{suffix}"
        (folder / names[name]).write_bytes(content)
    if inputs.source is not None:
        (folder / "valuation.toml").write_bytes(inputs.source)
    for number, (name, content) in enumerate(inputs.extended, 1):
        (folder / f"extends-{number}-{_plain(name)}").write_bytes(content)
    index: dict[str, Any] = {
        "census": census.name,
        "census_was": inputs.census_label,
        "tables": names,
        "columns": inputs.columns,
    }
    index |= {"typing_doubts": [doubt.to_json() for doubt in inputs.typing_doubts]}
    write_json(folder / "index.json", index)
    keep_config(inputs.config, folder)
    return replace(inputs, census=census)


def keep_config(config: Config, folder: Path) -> None:
    write_json(folder / "config.json", config.filled().model_dump(mode="json"))


def load(folder: Path) -> Inputs:
    try:
        index, settings = (
            json.loads((folder / f"{n}.json").read_bytes()) for n in ("index", "config")
        )
        tables = {name: (folder / file).read_bytes() for name, file in index["tables"].items()}
    except (OSError, ValueError, KeyError):
        raise refusal("damaged-inputs", folder) from None
    config = parse_config(settings, str(folder / "config.json"))
    source = folder / "valuation.toml"
    written = source.read_bytes() if source.exists() else None
    typing_doubts = tuple(
        as_stored(doubt, "doubt") if isinstance(doubt, str) else Diagnostic.from_json(doubt)
        for doubt in index.get("typing_doubts", ())
    )
    return Inputs(
        config,
        tables,
        folder / index["census"],
        index["census_was"],
        written,
        typing_doubts,
        tuple(index.get("columns", IN_BENEFITS)),
    )
