"""Views as Parquet files, the same byte for byte however many threads made their rows."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow.parquet as pq

from pensiun.schemas.errors import PensiunError
from pensiun.schemas.views import TEXT, VIEWS, WHOLE

ROW_GROUP = 250_000


def _dtype(column: str) -> Any:
    if column in TEXT:
        return pl.String
    return pl.Int32 if column in WHOLE else pl.Date if column.endswith("_date") else pl.Float64


def empty(view: str) -> pl.DataFrame:
    return pl.DataFrame(schema={column: _dtype(column) for column in VIEWS[view].columns})


class ViewWriter:
    """Takes a view's rows in batches, and writes each while the next is being computed."""

    def __init__(self, file: Any, view: str, run_id: str, pool: ThreadPoolExecutor) -> None:
        self._file, self._view, self._run_id, self._pool = file, view, run_id, pool
        self._writer: Any = None
        self._pending: Future[None] | None = None

    def add(self, frame: pl.DataFrame, **labels: str) -> None:
        """`labels` are columns with the same text in every row."""
        frame = frame.with_columns(
            pl.lit(text, pl.Enum([text])).alias(name)
            for name, text in {"run_id": self._run_id, **labels}.items()
        )
        columns = VIEWS[self._view].columns
        carried = [c for c in frame.columns if c not in ("run_id", *columns)]
        typed = (
            pl.col(name) if frame.schema[name] == pl.Enum else pl.col(name).cast(_dtype(name))
            for name in columns
        )
        frame = frame.select("run_id", *typed, *(carried if self._view == "members" else ()))
        for start in range(0, max(len(frame), self._writer is None), ROW_GROUP):
            self._write(frame.slice(start, ROW_GROUP).rechunk())

    def _write(self, rows: pl.DataFrame) -> None:
        table = rows.to_arrow().replace_schema_metadata()
        if self._writer is None:
            labels = [name for name, dtype in rows.schema.items() if dtype == pl.Enum]
            # Money does not compress, and its statistics would never let a query skip a row group.
            self._writer = pq.ParquetWriter(
                self._file,
                table.schema,
                compression="none" if self._view in ("results", "career") else "snappy",
                use_dictionary=labels,
                write_statistics=labels,
                store_schema=False,
            )
        self._wait()
        self._pending = self._pool.submit(self._writer.write_table, table.cast(self._writer.schema))

    def _wait(self) -> None:
        if self._pending:
            self._pending.result()

    def close(self) -> None:
        try:
            self._wait()
        finally:
            if self._writer is not None:
                self._writer.close()

    def finish(self) -> None:
        if self._writer is None:
            self.add(empty(self._view))


@contextmanager
def writers(folder: Path, run_id: str, views: Sequence[str]) -> Iterator[dict[str, ViewWriter]]:
    """A view that gets no rows is written empty, so that every query finds its columns."""
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))
        opened = {}
        for view in views:
            file = stack.enter_context((folder / f"{view}.parquet").open("wb"))
            opened[view] = ViewWriter(file, view, run_id, pool)
            stack.callback(opened[view].close)
        yield opened
        for writer in opened.values():
            writer.finish()


def read_view(folder: Path, view: str, columns: Sequence[str] | None = None) -> pl.DataFrame:
    path = folder / f"{view}.parquet"
    try:
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        return (scan.select(columns) if columns else scan).collect()
    except (pl.exceptions.PolarsError, OSError):
        raise PensiunError(f"{path} is missing or damaged. Run `pensiun verify`.") from None
