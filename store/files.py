"""Writing a file so that it appears whole, or not at all."""

import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import gettempdir

from pensiun.schemas.errors import refusal

_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2, 4)  # seconds
_SCRATCH = re.compile(r"\.pensiun-[0-9a-f]{32}")
_HELD, _JUST_MADE_SECONDS = "held.lock", 60


def patiently(rename: Callable[[], object]) -> None:
    """On Windows, antivirus and OneDrive hold a new file for a moment, and a rename then fails."""
    for wait in _WAITS:
        try:
            rename()
        except PermissionError:
            time.sleep(wait)
        else:
            return
    rename()


def flush(path: Path) -> None:
    """So that a power cut cannot leave a file empty once it has its name."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def scratch(within: Path | None = None) -> Iterator[Path]:
    """A private folder, by default among the temporary files. Any that a killed process left in
    the same place is cleared first: the lock that its owner held is free."""
    from filelock import FileLock, Timeout

    root = within or Path(gettempdir())
    for left in root.glob(".pensiun-*"):
        with suppress(Timeout, OSError):
            is_new = time.time() - left.stat().st_mtime < _JUST_MADE_SECONDS
            if _SCRATCH.fullmatch(left.name) and ((left / "files").exists() or not is_new):
                with FileLock(left / _HELD, timeout=0):
                    pass
                shutil.rmtree(left)
    folder = root / f".pensiun-{uuid.uuid4().hex}"
    folder.mkdir(mode=0o700 if os.name == "posix" else 0o777)  # Windows would pass the mode on.
    try:
        with FileLock(folder / _HELD):
            (folder / "files").mkdir()
            yield folder / "files"
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once the block has ended well. The
    draft's folder is the writer's to use."""
    target = path.resolve()
    try:
        with scratch(target.parent) as folder:
            yield (draft := folder / f"draft{path.suffix}")
            flush(draft)
            try:
                patiently(partial(draft.replace, target))
            except PermissionError:  # Windows does not replace a file that a program has open.
                raise refusal("output-in-use", path) from None
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(content)
