"""Ctrl-C, a kill and a closed terminal all end the program in the same way, and soon."""

import os
import signal
import threading

from pensiun.schemas.errors import SIGNALLED

_GRACE_SECONDS = 15


def _interrupt(number: int, frame: object) -> None:
    """Nothing stored is harmed if the clean-up is cut short: the next run clears a draft."""
    SIGNALLED.set()
    deadline = threading.Timer(_GRACE_SECONDS, os._exit, [1])
    deadline.daemon = True
    deadline.start()
    raise KeyboardInterrupt


def stop_on_signals() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)
