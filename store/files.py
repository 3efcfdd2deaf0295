"""Writing a file so that it appears whole, or not at all."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2, 4)  # seconds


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


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once the block has ended well."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        patiently(partial(draft.replace, target))
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(content)
