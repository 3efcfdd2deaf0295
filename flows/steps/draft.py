"""A run in the making: its folder, and the work on its files that is under way."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from pensiun.store import parquet

Result = TypeVar("Result")


class Draft:
    """`rows` and `hashes` are of the files so far. On leaving a `with` block, no work on them is
    under way."""

    def __init__(self, folder: Path, run_id: str = "") -> None:
        self.folder, self.prior_folder, self.run_id = folder, folder / "inputs" / "prior", run_id
        self.rows, self.hashes = dict[str, int](), dict[str, str | None]()
        self._helper, self._unfinished = ThreadPoolExecutor(1), list[Future[Any]]()

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, *failure: object) -> None:
        wait(self._unfinished)
        self._helper.shutdown()

    def meanwhile(self, work: Callable[[], object]) -> None:
        """For what can be done beside the steps, on a core that the steps often leave idle."""
        self._unfinished.append(self._helper.submit(work))

    def ahead(self, work: Callable[[], Result]) -> Future[Result]:
        """Likewise, for what a later step may ask for. Only that step sees its error."""
        return self._helper.submit(work)

    def finish(self) -> None:
        """Waits for all that was to be done `meanwhile`, and raises its error."""
        for work in self._unfinished:
            work.result()

    @contextmanager
    def writers(
        self, *views: str, **labels: Sequence[str]
    ) -> Iterator[dict[str, parquet.ViewWriter]]:
        """`labels` are every value that such a column can take."""
        with parquet.writers(self.folder, self.run_id, views, labels) as out:
            yield out
        self.rows.update({view: writer.rows for view, writer in out.items()})
        self.meanwhile(
            lambda: self.hashes.update({f"{view}.parquet": out[view].sha256 for view in out})
        )

    def write(self, **frames: pl.DataFrame) -> None:
        with self.writers(*frames) as out:
            for view, frame in frames.items():
                out[view].add(frame)
