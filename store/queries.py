"""SQL over stored runs, in a DuckDB that lives in memory and can write nowhere."""

import glob
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb

from pensiun import sql
from pensiun.schemas.errors import refusal
from pensiun.schemas.views import (
    COMMUTATION_PARTS,
    FILES,
    VIEWS,
    WIDENED,
    is_always_stored,
    is_stored,
)
from pensiun.sql import STORAGE_VERSION, quoted
from pensiun.store import approvals
from pensiun.store.files import whole_file
from pensiun.store.manifest import ID_LENGTH, MANIFEST, read_manifest

# A PIVOT is a MULTI statement, which may also hide a COPY: hence the check of keywords.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)
_WRITING = re.compile(rb"(copy|export|attach|create|insert|update|delete)\b", re.IGNORECASE)
_NO_DOWNLOADS = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}


Files = Callable[[str], list[str]]  # the paths or patterns of the files of one name


def _list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quoted, texts))}]"


def _create(
    connection: duckdb.DuckDBPyConnection,
    views: Iterable[str],
    files: Files,
    is_by_pattern: bool = False,
) -> None:
    """Each view has today's columns, whichever of them its runs were stored with."""

    def stored(name: str) -> str:
        source = _stored(name, files)
        return (
            f"FROM ({source}) WHERE ({_vanished(name, files)}) IS NULL" if is_by_pattern else source
        )

    for view in views:
        if view == "runs":
            source = sql.statement("runs")
            source = _filled(
                source, manifests=_list(files(MANIFEST)), approvals=_list(files(approvals.FOLDER))
            )
            if is_by_pattern:
                source = f"FROM ({source}) WHERE ({_unlisted(files)}) IS NULL"
        else:
            source = stored(view)
        if view == "commutation":
            parts = ", ".join(f"{part} AS ({stored(part)})" for part in COMMUTATION_PARTS)
            source = f"({source})\nUNION ALL BY NAME (WITH {parts} FROM (\n{sql.statement(view)}))"
        connection.execute(f"CREATE VIEW {view} AS\n{source}")


def _filled(statement: str, **values: str) -> str:
    """In one pass, since a path may hold a $ of its own. Comments are left out."""
    return re.sub(r"--.*|\$(\w+)", lambda found: values[found[1]] if found[1] else "", statement)


def _vanished(name: str, files: Files) -> str:
    """A pattern would pass over a run whose file has gone."""
    file = f"{name}.parquet"
    lists = {"manifests": _list(files(MANIFEST)), "files": _list(files(file))}
    return _filled(sql.statement("vanished"), name=quoted(file), **lists)


def _unlisted(files: Files) -> str:
    lists = {"manifests": _list(files(MANIFEST)), "totals": _list(files("totals.parquet"))}
    return _filled(sql.statement("unlisted"), **lists)


def _stored(name: str, files: Files) -> str:
    # Each census also brings its own further columns.
    options = f"hive_partitioning = false, union_by_name = {name in WIDENED}"
    paths = files(f"{name}.parquet")
    sources = [_layout(name)] * (name in WIDENED or not paths)
    sources += [f"FROM read_parquet({_list(paths)}, {options})"] * bool(paths)
    return "\nUNION ALL BY NAME ".join(sources)


def _layout(view: str) -> str:
    columns = (f'NULL::{kind} AS "{name}"' for name, kind in FILES[view].types.items())
    return f"(SELECT {', '.join(columns)} WHERE false)"


def _having(runs: Sequence[Path], name: str) -> list[Path]:
    """A missing file is passed over only in a run whose format has no such file."""
    view = name.removesuffix(".parquet")
    if name == MANIFEST or is_always_stored(view):
        return list(runs)
    return [r for r in runs if (r / name).exists() or is_stored(view, read_manifest(r).format)]


def views_in(query: str) -> list[str]:
    """A view reads its files' footers when it is made, so only those that a query names are."""
    every, words = ["runs", *VIEWS], set(re.findall(r"\w+", query.lower()))
    browses = words & {"show", "information_schema", "duckdb_views", "duckdb_columns"}
    return every if browses else [view for view in every if view in words]


def _only_reads(connection: duckdb.DuckDBPyConnection, query: str) -> bool:
    kinds = [statement.type for statement in connection.extract_statements(query)]
    if len(kinds) != 1 or kinds[0] not in _READING:
        return False
    keywords = (at for at, kind in duckdb.tokenize(query) if kind == duckdb.token_type.keyword)
    return kinds[0] == _READING[0] or not any(_WRITING.match(query.encode(), at) for at in keywords)


@contextmanager
def execute(
    query: str, runs: Sequence[Path], every_run: Sequence[Path], parameters: Sequence[object] = ()
) -> Iterator[duckdb.DuckDBPyRelation]:
    """The query's result, to be fetched inside the block. The view `runs` always has every run."""
    used: list[str] = []

    def files(name: str) -> list[str]:
        if name == approvals.FOLDER:
            store = every_run[0].parent.parent
            # The list cannot be empty, and a file that is no record is passed over.
            found = [each.path for each in approvals.in_force(store).values()] or [
                every_run[0] / MANIFEST
            ]
        else:
            found = [run / name for run in (every_run if name == MANIFEST else _having(runs, name))]
        paths = list(map(str, found))
        used.extend({*paths, *map(glob.escape, paths)})
        return [glob.escape(path) for path in paths]

    try:
        with duckdb.connect(config={**_NO_DOWNLOADS, "temp_directory": ""}) as connection:
            if not _only_reads(connection, query):
                raise refusal("query-writes")
            _create(connection, views_in(query), files)
            connection.execute(
                f"SET allowed_paths = {_list(used)}; SET enable_external_access = false; "
                "SET python_enable_replacements = false; SET enable_progress_bar = false; "
                "SET lock_configuration = true"
            )
            yield connection.sql(query, params=list(parameters) or None)
    except duckdb.Error as error:
        raise refusal("query-fails", error=error, cure=_cure(error)) from None


def _cure(error: duckdb.Error) -> str:
    if isinstance(error, duckdb.PermissionException):
        return "A query sees the views only. To join other files, use `pensiun catalog`."
    if isinstance(error, duckdb.IOException) or ".parquet" in str(error):
        return "A stored file may be damaged. Run `pensiun verify`."
    return (
        f"The views: runs, {', '.join(VIEWS)}.\nReady-made queries: {', '.join(sql.ready_made())}."
    )


def write_catalog(path: Path, runs_folder: Path, only: Sequence[Path] = ()) -> None:
    """The views name the runs by pattern, so that later ones appear, or else `only` these."""
    if path.exists():
        with path.open("rb") as file:
            if file.read(12)[8:] != b"DUCK":
                raise refusal("not-a-catalog", path)
        _require_views_only(path)
    blank = runs_folder.with_name("none") / ("0" * ID_LENGTH)
    try:
        with (
            whole_file(path) as draft,
            duckdb.connect(
                draft, config={**_NO_DOWNLOADS, "storage_compatibility_version": STORAGE_VERSION}
            ) as connection,
        ):

            def patterns(name: str) -> list[str]:
                """Each must match some file, also where no run has that file yet."""
                if name == approvals.FOLDER:
                    return [str(Path(glob.escape(str(runs_folder.with_name(name))), "*.json"))]
                if only:
                    return [glob.escape(str(run / name)) for run in _having(only, name)]
                view, run = name.removesuffix(".parquet"), "[0-9a-f]" * ID_LENGTH
                if (
                    name == MANIFEST
                    or is_always_stored(view)
                    or any(runs_folder.glob(f"{run}/{name}"))
                ):
                    return [str(Path(glob.escape(str(runs_folder)), run, name))]
                # The pattern then takes in none/, where an empty file gives the view's columns.
                blank.mkdir(parents=True, exist_ok=True)
                connection.sql(_layout(view)).write_parquet(str(blank / name))
                return [str(Path(glob.escape(str(runs_folder.parent)), "[rn][uo]n[se]", run, name))]

            _create(connection, ["runs", *VIEWS], patterns, is_by_pattern=not only)
    except duckdb.Error as error:
        raise refusal("catalog-not-written", path, error=error) from None


def _require_views_only(path: Path) -> None:
    """Replacing a catalog must not destroy tables or views that a user has added to it."""
    names = "SELECT table_name FROM information_schema.tables"
    try:
        with duckdb.connect(path, read_only=True) as connection:
            own = {
                name
                for (name,) in connection.execute(f"{names} WHERE table_type = 'VIEW'").fetchall()
            }
            found = {name for (name,) in connection.execute(names).fetchall()}
    except duckdb.Error:
        raise refusal("catalog-in-use", path) from None
    if others := found - (own & {"runs", *VIEWS}):
        raise refusal("catalog-holds-more", path, others=sorted(others))
