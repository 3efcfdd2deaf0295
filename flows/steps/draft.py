"""A run in the making: its folder, and what the steps so far have found."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from pensiun.flows.steps.inputs import Inputs, load
from pensiun.flows.steps.scenarios import Scenarios
from pensiun.ingest.grids.sheet import Sheet
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.store import parquet
from pensiun.transforms.fund.projection import InService
from pensiun.transforms.model.valuation import Outcome, Valuation

Result = TypeVar("Result")


@dataclass
class Facts:
    """What the manifest will say of the run."""

    run_id: str = ""
    name: str = ""
    valuation_date: str = ""
    currency: str | None = None
    prior_run: str | None = None
    prior_date: str | None = None
    skip_invalid: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    readings: list[dict[str, Any]] = field(default_factory=list)
    formula_columns: dict[str, str] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)
    benefits: list[dict[str, Any]] = field(default_factory=list)
    terms: dict[str, str] = field(default_factory=dict)
    tables: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    curve: list[tuple[float, float]] | None = None
    oci_since: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


@dataclass
class Draft:
    """`members` and `leavers` are the checked rows. `outcomes` and `in_service` are by scenario,
    and `base` is whole. `sheets` is the census's text, where it is being read ahead. On leaving a
    `with` block, no work on its files is under way."""

    folder: Path
    facts: Facts
    is_rerun: bool = False
    is_stored: bool = False
    hashes: dict[str, str | None] = field(default_factory=dict)
    sheets: Future[list[Sheet]] | None = None
    members: pl.DataFrame = field(default_factory=pl.DataFrame)
    leavers: pl.DataFrame = field(default_factory=pl.DataFrame)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    in_service: dict[str, InService] = field(default_factory=dict)
    base: Valuation | None = None
    _helper: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    _unfinished: list[Future[Any]] = field(default_factory=list)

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

    @cached_property
    def inputs(self) -> Inputs:
        return load(self.folder / "inputs")

    @property
    def prior_folder(self) -> Path:
        return self.folder / "inputs" / "prior"

    @cached_property
    def prior(self) -> Inputs | None:
        return load(self.prior_folder) if self.prior_folder.exists() else None

    @cached_property
    def scenarios(self) -> Scenarios:
        return Scenarios(self.members, self.inputs.bases, self.folder)

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(self.facts.methods)

    @property
    def methods_and_puc(self) -> tuple[str, ...]:
        """The accounting figures rest on puc, whether or not it is asked for."""
        return tuple(dict.fromkeys((*self.methods, "puc")))

    @contextmanager
    def writers(self, *views: str) -> Iterator[dict[str, parquet.ViewWriter]]:
        labels = {"scenario": [basis.name for basis in self.inputs.bases], "method": self.methods}
        with parquet.writers(self.folder, self.facts.run_id, views, labels) as out:
            yield out
        self.facts.rows |= {view: writer.rows for view, writer in out.items()}
        self.meanwhile(
            lambda: self.hashes.update({f"{view}.parquet": out[view].sha256 for view in out})
        )

    def write(self, **frames: pl.DataFrame) -> None:
        with self.writers(*frames) as out:
            for view, frame in frames.items():
                out[view].add(frame)
