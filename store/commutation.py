"""Commutation tables, computed by SQL and kept in a run's own DuckDB file."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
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


class Database:
    """`name` is that of the attached file, if there is one."""

    def __init__(self, connection: "duckdb.DuckDBPyConnection", name: str) -> None:
        self._connection, self._table, self._is_started = connection, f"{name}.commutation", False

    def register(self, inputs: Mapping[str, pl.DataFrame]) -> None:
        for name, frame in inputs.items():
            self._connection.register(name, _Stream(frame))

    def _frame(self, query: str, parameters: object) -> pl.DataFrame:
        return pl.DataFrame(self._connection.sql(query, params=parameters)).rechunk()

    def compute(self, inputs: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        """Tables that are needed once, and not kept."""
        self.register(inputs)
        return self._frame(sql.statement("commutation"), None)

    def keep(self, inputs: Mapping[str, pl.DataFrame]) -> None:
        self.register(inputs)
        into = (
            f"INSERT INTO {self._table}" if self._is_started else f"CREATE TABLE {self._table} AS"
        )
        self._connection.execute(f"{into}\n{sql.statement('commutation')}")
        self._is_started = True

    def read(self, scenarios: list[str]) -> pl.DataFrame:
        return self._frame(f"FROM {self._table} WHERE list_contains(?, scenario)", [scenarios])


@cache
def _engine() -> "duckdb.DuckDBPyConnection":
    """One for the process, since starting DuckDB costs more than the tables do."""
    import duckdb

    return duckdb.connect(config={"threads": "1"})  # One thread fixes the order of every sum.


def start_engine() -> None:
    """Does ahead of time the loading that the first table would wait for."""
    with database() as warm:
        warm.register({"nothing": pl.DataFrame({"age": [0]})})


@contextmanager
def database(folder: Path | None = None, read_only: bool = False) -> Iterator[Database]:
    """The run's database, or with no folder one that keeps nothing."""
    import duckdb

    name = f"run_{uuid.uuid4().hex}"
    try:
        with _engine().cursor() as connection, ExitStack() as stack:
            connection.execute(sql.statement("macros"))
            if folder:
                mode = (
                    "READ_ONLY"
                    if read_only
                    else f"BLOCK_SIZE 16384, STORAGE_VERSION {quoted(STORAGE_VERSION)}"
                )
                connection.execute(f"ATTACH {quoted(str(folder / DATABASE))} AS {name} ({mode})")
                stack.callback(connection.execute, f"DETACH {name}")
            yield Database(connection, name)
            if folder and not read_only:
                connection.execute(f"CHECKPOINT {name}")  # DETACH would too, but hide a full disk.
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        _engine.cache_clear()
        raise OSError(str(error)) from None
