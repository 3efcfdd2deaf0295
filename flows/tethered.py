"""Prefect's own command line, in a process that ends when its standard input closes.

Its parent holds the other end, so it cannot outlive the parent, however that dies.
"""

import os
import runpy
import signal
import threading
import time
from pathlib import Path

_GRACE_SECONDS = 5


def _stop_with(tether: int) -> None:
    os.read(tether, 1)
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    # On Windows a read that waits on descriptor 0 itself would block whoever else looks at it.
    threading.Thread(target=_stop_with, args=[os.dup(0)], daemon=True).start()
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    runpy.run_module("prefect", run_name="__main__", alter_sys=True)
