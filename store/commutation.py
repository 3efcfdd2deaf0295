"""Commutation tables, computed by SQL and kept in a run's own DuckDB file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from pensiun import sql

DATABASE = "commutation.duckdb"


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def _register(self, inputs: Mapping[str, pl.DataFrame]) -> None:
        for name, frame in inputs.items():
            self._connection.register(name, frame.to_arrow())

    def compute(
        self, inputs: Mapping[str, pl.DataFrame], settings: Mapping[str, object]
    ) -> pl.DataFrame:
        """Tables that are needed once, and not kept."""
        self._register(inputs)
        return pl.DataFrame(self._connection.sql(_query(), params=settings).to_arrow_table())

    def keep(self, inputs: Mapping[str, pl.DataFrame], settings: Mapping[str, object]) -> None:
        self._register(inputs)
        tables = self._connection.execute("FROM duckdb_tables()").fetchall()
        into = "INSERT INTO commutation" if tables else "CREATE TABLE commutation AS"
        self._connection.execute(f"{into}\n{_query()}", settings)

    def read(self, scenario: str) -> pl.DataFrame:
        rows = self._connection.sql("FROM commutation WHERE scenario = ?", params=[scenario])
        return pl.DataFrame(rows.to_arrow_table())


@cache
def _query() -> str:
    return sql.statement("commutation")


@contextmanager
def database(folder: Path | None = None, read_only: bool = False) -> Iterator[Database]:
    """The run's database, or with no folder one in memory. One thread fixes the order of sums."""
    path = ":memory:" if folder is None else folder / DATABASE
    settings = {"threads": "1", "default_block_size": "16384"}
    try:
        with duckdb.connect(path, read_only=read_only, config=dict(settings)) as connection:
            connection.execute(sql.statement("macros"))
            yield Database(connection)
            if folder and not read_only:
                connection.execute("CHECKPOINT")  # Closing would do so too, but hide a full disk.
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(str(error)) from None
