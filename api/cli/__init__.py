"""The `pensiun` command. A command's module is imported only when it runs."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from pensiun.cli.parser import parse
from pensiun.cli.stopping import stop_on_signals
from pensiun.cli.terminal import ProgressHandler, say
from pensiun.schemas.errors import PensiunError, describe, was_interrupted


def _load(module: str) -> ModuleType:
    """What imports create lives to the end, so collecting garbage among it is wasted time."""
    # Polars would give each batch's memory back to the system, and then wait to get it again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000,oversize_threshold:0")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # It would search every package.
    gc.disable()
    try:
        return import_module(f"pensiun.cli.{module}")
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    arguments = parse(argv)
    # Prefect would print each failure as a traceback. It still records them, and we report them.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    logger = logging.getLogger("pensiun")
    logger.handlers, logger.propagate = [handler := ProgressHandler()], False
    logger.setLevel(logging.INFO)
    logging.getLogger("pensiun.steps").setLevel(logging.NOTSET)
    try:
        command = getattr(_load(arguments.module), arguments.command)
        with closing(handler):
            status = int(command(arguments) or 0)
        sys.stdout.flush()
        return status
    except PensiunError as error:
        say(f"Error: {error.with_codes}")
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        say(f"Error: {describe(error)}")
    except MemoryError:
        say("Error: out of memory. Split the census, or use a larger machine.")
    except (KeyboardInterrupt, Exception) as error:
        if not was_interrupted(error):
            raise
        with suppress(OSError):  # The terminal may be gone.
            say("Interrupted.")
    return 1


def run() -> NoReturn:
    """The program's entry point."""
    stop_on_signals()
    status = main()
    if "prefect" in sys.modules:  # It has work to finish at exit.
        sys.exit(status)
    # Every file is closed by now, and taking the libraries apart is slower than a small valuation.
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)
