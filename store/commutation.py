"""Commutation tables, computed by SQL and kept in a run's own DuckDB file."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from pensiun import sql
from pensiun.sql import STORAGE_VERSION, quoted

if TYPE_CHECKING:
    import duckdb

DATABASE = "commutation.duckdb"


class _Stream:
    """A frame that DuckDB reads without loading pyarrow, which takes longer than the tables do."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.__arrow_c_stream__ = frame.__arrow_c_stream__


@cache
def _engine() -> "duckdb.DuckDBPyConnection":
    """One for the process, since starting DuckDB costs more than the tables do."""
    import duckdb

    return duckdb.connect(config={"threads": "1"})  # One thread fixes the order of every sum.


@contextmanager
def _connection(inputs: Mapping[str, pl.DataFrame]) -> Iterator["duckdb.DuckDBPyConnection"]:
    import duckdb

    try:
        with _engine().cursor() as connection:
            for name, frame in inputs.items():
                connection.register(name, _Stream(frame.rechunk()))
            yield connection
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        _engine.cache_clear()
        raise OSError(str(error)) from None


def start_engine() -> None:
    """Does ahead of time the loading that the first table would wait for."""
    with _connection({"nothing": pl.DataFrame({"age": [0]})}):
        pass


def survivors(rates: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    with _connection(rates) as connection:
        connection.execute(sql.statement("macros"))
        return pl.DataFrame(connection.sql(sql.statement("survivors"))).rechunk()


def columns(parts: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The view `commutation`."""
    with _connection(parts) as connection:
        return pl.DataFrame(connection.sql(sql.statement("commutation"))).rechunk()


def keep(folder: Path, parts: Mapping[str, pl.DataFrame]) -> None:
    """The parts as tables, with `commutation` as a view of them."""
    name, path = f"run_{uuid.uuid4().hex}", quoted(str(folder / DATABASE))
    options = f"BLOCK_SIZE 16384, STORAGE_VERSION {quoted(STORAGE_VERSION)}"
    view = f"SELECT * EXCLUDE (run_id) FROM (\n{sql.statement('commutation')})"
    with _connection({f"new_{part}": rows for part, rows in parts.items()}) as connection:
        try:
            connection.execute(f"ATTACH {path} AS {name} ({options}); USE {name}; BEGIN")
            for part in parts:
                connection.execute(f"CREATE TABLE {part} AS FROM new_{part}")
            connection.execute(f"CREATE VIEW commutation AS {view}; COMMIT")
            connection.execute("CHECKPOINT")  # DETACH would too, but hide a full disk.
        finally:
            connection.close()
            _engine().cursor().execute(f"DETACH DATABASE IF EXISTS {name}")
