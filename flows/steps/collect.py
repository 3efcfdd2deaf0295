"""The step that copies the inputs into the draft, and finds what run they make."""

import shutil
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial

from pensiun.flows.inputs import files, identity, prior
from pensiun.flows.steps.draft import Draft
from pensiun.ingest.grids.files import open_sheets
from pensiun.ingest.grids.sheet import Sheet
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.store import manifest
from pensiun.store.folders import Store


@dataclass(frozen=True)
class Collected:
    """`sheets` has the census's text, if that is being read ahead, until it is taken."""

    inputs: files.Inputs
    skip_invalid: bool
    prior_run: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    is_stored: bool = False
    sheets: list[Future[list[Sheet]]] = field(default_factory=list)


def collect_inputs(draft: Draft, request: files.Request) -> Collected:
    folder, store, sheets = draft.folder / "inputs", Store(request.store), []

    def start_on_census(given: files.Inputs) -> None:
        """Copying it and reading a CSV need little of Python, so they use the core that is idle."""
        copy = files.census_in(folder, given)

        def keep() -> None:
            folder.mkdir()
            shutil.copyfile(given.census, copy)
            draft.hashes[f"inputs/{copy.name}"] = manifest.sha256(copy)

        draft.meanwhile(keep)
        if copy.suffix.lower() == ".csv":
            encoding = given.config.census.encoding
            sheets.append(draft.ahead(partial(open_sheets, copy, given.census_label, encoding)))

    gathered = files.gather(request, draft.folder, on_found=start_on_census)
    draft.finish()
    kept = files.keep(gathered, folder)
    if gathered.census.parent == draft.folder:
        gathered.census.unlink()
    found, said = prior.find(kept.config, store)
    if found:
        prior.keep(found, draft.prior_folder)
    prior_run, is_stored = found.name if found else None, False
    draft.run_id = identity.run_id(kept, str(draft.hashes[f"inputs/{kept.census.name}"]), prior_run)
    if (stored := store.runs_folder / draft.run_id).exists():
        store.require_same(stored)
        # One with rows left out must be refused again, unless that is asked for again.
        is_stored = request.skip_invalid or not manifest.read_manifest(stored).counts["rejected"]
    return Collected(files.load(folder), request.skip_invalid, prior_run, said, is_stored, sheets)
