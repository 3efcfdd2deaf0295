"""Views as Parquet files, the same byte for byte however many threads made their rows."""

import io
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Full, Queue
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from pensiun.schemas.errors import refusal
from pensiun.schemas.frames import SEX, STATUS
from pensiun.schemas.views import COMMUTATION_PARTS, FILES, VIEWS, is_stored
from pensiun.store import commutation
from pensiun.store.manifest import read_manifest, sha256_while_written

ROW_GROUP = 250_000
_MOSTLY_MONEY = (
    "results",
    "career",
    "member_changes",
    "member_accounts",
)  # which does not compress
_BY_MEMBER = (*_MOSTLY_MONEY, "members")
_DTYPES = {
    "VARCHAR": pl.String,
    "INTEGER": pl.Int32,
    "DATE": pl.Date,
    "DOUBLE": pl.Float64,
    "BOOLEAN": pl.Boolean,
}

# Every value that a column of labels can take.
Labels = Mapping[str, Sequence[str]]


def _types(view: str) -> dict[str, Any]:
    return {column: _DTYPES[kind] for column, kind in FILES[view].types.items()}


def empty(view: str, with_run_id: bool = False) -> pl.DataFrame:
    return pl.DataFrame(schema=_types(view)).drop(["run_id"] * (not with_run_id))


def _label(column: str, text: str, dtype: Any) -> pl.Series:
    return pl.Series(column, [text]).cast(dtype)


def _quick_if_empty(column: pl.Series) -> pl.Series:
    """Text that is all null is written five times as fast as a label."""
    is_empty = column.dtype == pl.String and not column.count()
    return pl.Series(column.name, dtype=pl.Enum([""])).clear(len(column)) if is_empty else column


def _as_plain_text(schema: pl.Schema) -> dict[str, str]:
    """Footer metadata by which other tools see a label as text, not as one run's categories."""
    sample = io.BytesIO()
    plain = {name: pl.String if dtype == pl.Enum else dtype for name, dtype in schema.items()}
    pl.DataFrame(schema=plain).write_parquet(sample)
    return pl.read_parquet_metadata(sample.getvalue())


class ViewWriter:
    """Takes a view's rows in batches. A large view is written while more rows are computed."""

    def __init__(self, path: Path, view: str, run_id: str, known: Labels) -> None:
        self._path, self._view, self._run_id = path, view, run_id
        self._types = _types(view)
        if view in _BY_MEMBER:  # Repeated text would take longer to write than the figures.
            labels = {"run_id": [run_id], **known}
            self._types |= {c: pl.Enum(labels[c]) for c in self._types if c in labels}
        if view == "members":
            self._types |= {"sex": SEX, "status": STATUS}
        self.rows = 0
        self._held: list[pl.DataFrame] = []
        self._queue: Queue[pl.DataFrame | None] = Queue(maxsize=2)
        self._sink: Future[None] | None = None
        self._hashing: Future[str] | None = None

    @property
    def sha256(self) -> str | None:
        """Of the closed file, if it was large enough to be hashed on the way."""
        return self._hashing.result() if self._hashing else None

    def add(self, frame: pl.DataFrame, **labels: str) -> None:
        """`labels` are columns with the same text in every row."""
        labels = {"run_id": self._run_id, **labels}
        typed = [
            _label(c, labels[c], dtype).new_from_index(0, len(frame))
            if c in labels
            else frame[c].cast(dtype)
            for c, dtype in self._types.items()
        ]
        carried = []
        if self._view == "members":  # It comes in one frame.
            carried = [column for column in frame if column.name not in self._types]
            typed = list(map(_quick_if_empty, typed))
        self._held.append(pl.DataFrame([*typed, *carried]))
        self.rows += len(frame)
        if sum(map(len, self._held)) >= ROW_GROUP:
            self._pass_on()

    def _write(self, rows: pl.LazyFrame) -> None:
        is_money = self._view in _MOSTLY_MONEY
        metadata = _as_plain_text(rows.collect_schema()) if self._view in _BY_MEMBER else None
        try:
            with self._path.open("wb") as file:
                compression: Any = "uncompressed" if is_money else "snappy"
                rows.sink_parquet(
                    file,
                    compression=compression,
                    metadata=metadata,
                    statistics=False,
                    row_group_size=ROW_GROUP,
                )
        except pl.exceptions.ComputeError as error:  # how polars reports a full disk
            raise OSError(f"{self._path.name} cannot be written: {error}") from None

    def _batches(self, *pushed_down: object) -> Iterator[pl.DataFrame]:
        while (rows := self._queue.get()) is not None:
            yield rows

    def _pass_on(self) -> None:
        if self._sink is None:
            source = register_io_source(self._batches, schema=self._held[0].schema)
            self._path.write_bytes(b"")
            pool = ThreadPoolExecutor(2)
            self._sink = pool.submit(self._write, source)
            self._hashing = pool.submit(sha256_while_written, self._path, self._sink)
            pool.shutdown(wait=False)
        rows, self._held = pl.concat(self._held), []
        self._put(rows)
        if self._sink.done():
            self._sink.result()

    def _put(self, rows: pl.DataFrame | None) -> None:
        while self._sink and not self._sink.done():
            with suppress(Full):
                return self._queue.put(rows, timeout=0.1)
        return None

    def finish(self) -> None:
        if self._sink is None:
            if not self._held:
                self.add(empty(self._view))
            self._write(pl.concat(self._held).lazy())
        elif self._held:
            self._pass_on()

    def close(self) -> None:
        if self._sink:
            self._put(None)
            try:
                self._sink.result()
            finally:
                with suppress(Full):  # A sink that failed leaves its source waiting.
                    self._queue.put_nowait(None)


@contextmanager
def writers(
    folder: Path, run_id: str, views: Sequence[str], known: Labels
) -> Iterator[dict[str, ViewWriter]]:
    """A view that gets no rows is written empty, so that every query finds its columns."""
    opened = {view: ViewWriter(folder / f"{view}.parquet", view, run_id, known) for view in views}
    with ExitStack() as stack:
        for writer in opened.values():
            stack.callback(writer.close)
        yield opened
        for writer in opened.values():
            writer.finish()


def view_columns(folder: Path, view: str) -> list[str]:
    return read_view(folder, view, rows=0).columns


def read_view(
    folder: Path, view: str, columns: Sequence[str] | None = None, rows: int | None = None
) -> pl.DataFrame:
    """A view or a column that the run's release did not have is empty."""
    path, layout = folder / f"{view}.parquet", empty(view, with_run_id=True)
    try:
        if view == "commutation" and not path.exists() and (folder / "survivors.parquet").exists():
            scan = commutation.columns({n: read_view(folder, n) for n in COMMUTATION_PARTS}).lazy()
        elif not path.exists() and FILES[view].since > read_manifest(folder).format:
            scan = layout.lazy()
        else:
            scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        stored = {name.lower() for name in scan.collect_schema()}
        added = {name: dtype for name, dtype in layout.schema.items() if name.lower() not in stored}
        scan = scan.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in added.items())
        return (scan.select(columns) if columns else scan).slice(0, rows).collect()
    except (pl.exceptions.PolarsError, OSError):
        raise refusal("damaged-table", path) from None


def stored_columns(folder: Path, view: str) -> list[str]:
    """Those that the run's own release wrote."""
    if not is_stored(view, read_manifest(folder).format):
        return list(FILES[view].columns)
    return pl.scan_parquet(folder / f"{view}.parquet", glob=False).collect_schema().names()


def read_members(folder: Path, formula_columns: Mapping[str, str], **more: str) -> pl.DataFrame:
    """A stored run's members, as the model takes them. `more` are further columns, by new name."""
    named = {**formula_columns, **more}
    columns = list(dict.fromkeys([*VIEWS["members"].columns, *named.values()]))
    members = read_view(folder, "members", columns).select(*VIEWS["members"].columns, **named)
    return members.with_columns(pl.col("sex").cast(SEX), pl.col("status").cast(STATUS))
