"""The store on disk.

runs/ID/      a run, which never changes once it is there
latest/ID     when that run was last valued
approvals/    which runs are final
staging/      runs being built, each beside a lock that its process holds
"""

import json
import logging
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path

from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import PensiunError, refusal, suggest
from pensiun.schemas.views import file_names
from pensiun.store import approvals
from pensiun.store.files import flush, patiently
from pensiun.store.manifest import Manifest, changed_among, read_manifest, require_intact

StorePath = str | os.PathLike[str] | None

# A store may be a folder that has a `staging` of the user's own: only these names are ours.
_DRAFT = re.compile(r"[0-9a-f]{32}(\.lock)?")


def without_long_prefix(path: str) -> str:
    """The ? of the prefix that Windows has for long paths would be a wildcard to DuckDB."""
    return re.sub(r"^\\\\\?\\(UNC\\)?", lambda found: "\\\\" if found[1] else "", path)


class Store:
    def __init__(self, path: StorePath = None) -> None:
        chosen = path or os.environ.get("PENSIUN_STORE") or "valuations"
        self.path = Path(without_long_prefix(os.fspath(chosen))).expanduser().absolute()
        self.runs_folder = self.path / "runs"

    @cached_property
    def _survey(self) -> tuple[dict[Path, Manifest], list[Diagnostic]]:
        sound, unsound = {}, []
        for folder in self.folders():
            try:
                manifest = read_manifest(folder)
            except PensiunError as error:
                unsound.append(diagnose("run-unreadable", name=folder.name, problem=error))
                continue
            if manifest.run_id == folder.name:
                sound[folder] = manifest
            else:
                unsound.append(diagnose("run-copied", folder=folder, run=manifest.run_id))
        return dict(sorted(sound.items(), key=lambda run: self._valued_at(*run))), unsound

    def sound_runs(self) -> dict[Path, Manifest]:
        """Each run's folder and manifest, the one valued most recently last."""
        return self._survey[0]

    def unsound(self) -> list[Diagnostic]:
        """One for each folder among the runs that cannot be served as one."""
        return self._survey[1]

    def runs(self) -> list[Path]:
        return list(self.sound_runs())

    def readable_runs(self, views: Iterable[str], by_hash: bool = False) -> list[Path]:
        """Those whose files for these views are whole. It names every run that is left out."""
        self.name_the_unsound()
        runs, names = [], file_names(views)
        for run, manifest in self.sound_runs().items():
            lost = [n for n in names if n in manifest.files and not _ends_well(run / n)]
            for name in lost[:1]:
                _warn(diagnose("run-cut-short", run=run.name, name=name))
            if changed := by_hash and not lost and changed_among(run, names):
                _warn(diagnose("run-changed", run=run.name, name=changed[1]))
            runs += [] if lost or changed else [run]
        if not runs:
            raise refusal("no-runs", self.path)
        return runs

    def folders(self) -> list[Path]:
        """All that stand among the runs, but for the system's own."""
        found = self.runs_folder.iterdir() if self.runs_folder.is_dir() else ()
        return sorted(path for path in found if path.is_dir() and path.name[0] not in ".@$")

    def _valued_at(self, run: Path, manifest: Manifest | None) -> int:
        with suppress(OSError, ValueError):
            return int((self.path / "latest" / run.name).read_bytes())
        with suppress(TypeError, ValueError):  # a run that was copied in by itself
            return int(
                datetime.fromisoformat(manifest.created_at if manifest else "").timestamp() * 1e9
            )
        return 0

    def require_runs(self) -> list[Path]:
        if runs := self.runs():
            return runs
        raise PensiunError(diagnose("store-empty", store=self.path), *self.unsound())

    def meant_by(self, run: str) -> list[Path]:
        """The run of that id, else the runs of that name, else the one whose id starts so."""
        runs = self.sound_runs()
        by_id = [folder for folder in runs if run and folder.name.startswith(run)]
        # A short name such as "a" or "2025" may start an id by chance; the name is what is meant.
        named = [folder for folder, manifest in runs.items() if manifest.name == run]
        if named and not (by_id and by_id[0].name == run):
            return named
        if len(by_id) > 1:
            ids = ", ".join(folder.name for folder in by_id[:10])
            raise refusal("ambiguous-run", run=run, ids=ids)
        return by_id

    @cached_property
    def _approvals(self) -> dict[str, approvals.Record]:
        return approvals.in_force(self.path)

    def approval_of(self, name: str, day: str) -> approvals.Record | None:
        return self._approvals.get(approvals.case_of(name, day))

    def final_run(self, name: str, day: str) -> Path | None:
        if not (record := self.approval_of(name, day)):
            return None
        if self.runs_folder / record.run_id not in self.sound_runs():
            raise refusal("final-run-lost", name=name, day=day, run=record.run_id)
        if record.read() is None:
            _warn(diagnose("approval-damaged", record.path, run=record.run_id))
        return self.runs_folder / record.run_id

    def find(self, run: str, prefers_final: bool = True) -> Path:
        """By id, unique prefix, "latest" or name. A name means its newest run, or the final one of
        that run's date."""
        runs = self.require_runs()
        if not (found := runs if run == "latest" else self.meant_by(run)):
            names = [manifest.name for manifest in self.sound_runs().values()]
            problem = diagnose("no-such-run", store=self.path, run=run, hint=suggest(run, names))
            raise PensiunError(problem, *self.unsound())
        newest, facts = found[-1], self.sound_runs()[found[-1]]
        if newest.name == run:
            return newest
        if run in ("latest", facts.name):
            self._require_none_newer(run, newest)
        self.name_the_unsound()  # It may have been one of those that was meant.
        final = run == facts.name and prefers_final and self.final_run(run, facts.valuation_date)
        if final and final != newest:
            _warn(diagnose("newer-draft", name=run, run=final.name, draft=newest.name))
        return final or newest

    def _require_none_newer(self, run: str, newest: Path) -> None:
        """An earlier run must not stand in for one whose manifest cannot be read."""
        since = self._valued_at(newest, self.sound_runs()[newest])
        for folder in {*self.folders()} - {*self.sound_runs()}:
            may_be_it = run == "latest" or _name_in_settings(folder) in (run, None)
            if may_be_it and self._valued_at(folder, None) > since:
                raise refusal("newest-run-unreadable", run=run, folder=folder.name)

    def name_the_unsound(self) -> None:
        for problem in self.unsound():
            _warn(problem)

    def refuse_writing(self, path: Path) -> None:
        if path.resolve().is_relative_to(self.runs_folder.resolve()):
            raise refusal("out-among-runs", path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        from filelock import FileLock

        with FileLock(self.path / ".lock"):
            yield

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder to build a run in. What a killed process left behind is cleared first."""
        from filelock import FileLock, Timeout

        if "?" in str(self.path):
            raise refusal("bad-store-path", path=self.path)
        root = self.path / "staging"
        root.mkdir(parents=True, exist_ok=True)
        folder = root / uuid.uuid4().hex
        held = FileLock(f"{folder}.lock")

        def clear(draft: Path) -> None:
            shutil.rmtree(draft, ignore_errors=True)
            Path(f"{draft}.lock").unlink(missing_ok=True)

        # One process at a time clears and claims, so none sees a draft before its lock is held.
        with self.locked():
            drafts = (path for path in root.iterdir() if _DRAFT.fullmatch(path.name))
            for draft in {root / path.name.partition(".")[0] for path in drafts}:
                with suppress(Timeout):
                    with FileLock(f"{draft}.lock", timeout=0):
                        pass
                    clear(draft)
            held.acquire()
        try:
            folder.mkdir()
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            held.release()
            clear(folder)

    def require_same(self, run: Path) -> None:
        require_intact(
            run,
            "These inputs were valued before, but ",
            "Restore it from a backup, or move it out of the store and value again.",
        )

    def make_latest(self, draft: Path, run_id: str) -> None:
        (self.path / "latest").mkdir(exist_ok=True)
        (draft / "valued_at").write_text(str(time.time_ns()))
        patiently(partial((draft / "valued_at").replace, self.path / "latest" / run_id))

    def publish(self, draft: Path, run_id: str) -> bool:
        """Renames a sealed draft into place as the latest run. False if it was there already."""
        run = self.runs_folder / run_id
        self.runs_folder.mkdir(exist_ok=True)
        if run.exists():
            self.require_same(run)
        else:
            for path in (*draft.rglob("*"), draft):
                flush(path)
        # Recorded first: a record with no run is ignored, so only the rename counts.
        self.make_latest(draft, run_id)
        try:
            patiently(lambda: run.exists() or draft.rename(run))
        except OSError:
            if not run.exists():
                raise
        flush(self.runs_folder)
        return not draft.exists()


def _warn(problem: Diagnostic) -> None:
    logging.getLogger("pensiun.store").warning(
        "%s: %s", problem.severity.capitalize(), problem.message
    )


def _name_in_settings(run: Path) -> str | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads((run / "inputs" / "config.json").read_bytes())["name"])
    return None


def _ends_well(parquet: Path) -> bool:
    """A quick test for a file that is missing or cut short. `verify` is the thorough one."""
    with suppress(OSError), parquet.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        return file.read() == b"PAR1"
    return False
