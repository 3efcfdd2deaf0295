"""The store on disk.

runs/ID/      a run, which never changes once it is there
latest/ID     when that run was last valued
staging/      runs being built, each beside a lock that its process holds
"""

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from pensiun.schemas.errors import PensiunError, suggest
from pensiun.store.manifest import read_manifest, require_intact

StorePath = str | os.PathLike[str] | None

# A store may be a folder that has a `staging` of the user's own: only these names are ours.
_DRAFT = re.compile(r"[0-9a-f]{32}(\.lock)?")


class Store:
    def __init__(self, path: StorePath = None) -> None:
        chosen = path or os.environ.get("PENSIUN_STORE") or "valuations"
        self.path = Path(chosen).expanduser().absolute()
        self.runs_folder = self.path / "runs"

    def runs(self) -> list[Path]:
        """Every run's folder, the one valued most recently last."""
        if not self.runs_folder.is_dir():
            return []
        folders = [p for p in self.runs_folder.iterdir() if p.is_dir() and p.name[0] != "."]
        return sorted(folders, key=lambda folder: (self._valued_at(folder), folder.name))

    def _valued_at(self, run: Path) -> int:
        with suppress(OSError, ValueError):
            return int((self.path / "latest" / run.name).read_bytes())
        with suppress(PensiunError, ValueError):  # a run that was copied in by itself
            return int(datetime.fromisoformat(read_manifest(run)["created_at"]).timestamp() * 1e9)
        return 0

    def require_runs(self) -> list[Path]:
        if runs := self.runs():
            return runs
        raise PensiunError(
            f"{self.path} holds no runs. Make one with `pensiun value`, or name another store "
            "with --store."
        )

    def find(self, run: str) -> Path:
        """By id, unique prefix, name (its newest run) or "latest"."""
        runs = self.require_runs()
        if run == "latest":
            return runs[-1]
        by_id = [folder for folder in runs if run and folder.name.startswith(run)]
        if by_id and by_id[0].name == run:
            return by_id[0]
        by_name = {read_manifest(folder)["name"]: folder for folder in runs}
        # A short name such as "a" or "2025" may start an id by chance; the name is what is meant.
        if run in by_name:
            return by_name[run]
        if len(by_id) > 1:
            ids = ", ".join(folder.name for folder in by_id[:10])
            raise PensiunError(f'"{run}" starts several run ids: {ids}. Give more of it.')
        if not by_id:
            raise PensiunError(
                f'{self.path} has no run "{run}". {suggest(run, by_name)} `pensiun '
                "runs` lists them."
            )
        return by_id[0]

    def refuse_writing(self, path: Path) -> None:
        if path.resolve().is_relative_to(self.runs_folder.resolve()):
            raise PensiunError(
                f"{path} is among the stored runs, which never change. Write it elsewhere."
            )

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder to build a run in. What a killed process left behind is cleared first."""
        from filelock import FileLock, Timeout

        if "?" in str(self.path):
            raise PensiunError(f'DuckDB cannot write in {self.path}. Choose a path with no "?".')
        root = self.path / "staging"
        root.mkdir(parents=True, exist_ok=True)
        folder = root / uuid.uuid4().hex
        held = FileLock(f"{folder}.lock")

        def clear(draft: Path) -> None:
            shutil.rmtree(draft, ignore_errors=True)
            Path(f"{draft}.lock").unlink(missing_ok=True)

        # One process at a time clears and claims, so none sees a draft before its lock is held.
        with FileLock(self.path / ".lock"):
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

    def publish(self, draft: Path, run_id: str) -> bool:
        """Renames a sealed draft into place as the latest run. False if it was there already."""
        run, record = self.runs_folder / run_id, draft / "valued_at"
        for folder in (self.runs_folder, self.path / "latest"):
            folder.mkdir(exist_ok=True)
        if run.exists():
            require_intact(
                run,
                "These inputs were valued before, but ",
                "Restore it from a backup, or move it out of the store and value again.",
            )
        else:
            for path in (*draft.rglob("*"), draft):
                _flush(path)
        # Recorded first: a record with no run is ignored, so only the rename counts.
        record.write_text(str(time.time_ns()))
        record.replace(self.path / "latest" / run_id)
        try:
            draft.rename(run)
        except OSError:
            if not run.exists():
                raise
            return False
        _flush(self.runs_folder)
        return True


def _flush(path: Path) -> None:
    """So that a power cut cannot leave a run whose files are empty."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
