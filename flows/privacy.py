"""What Prefect may be told, and may tell others.

Import this before anything from Prefect, which reads its settings once.
"""

import os
from collections.abc import Callable
from typing import TypeVar
from urllib.request import getproxies

from pensiun.schemas.errors import CensusMissingError, PensiunError, was_interrupted

# This is payroll data: no usage analytics, unless the user has turned them on.
if os.environ.get("PREFECT_SERVER_ANALYTICS_ENABLED", "").lower() not in ("1", "true"):
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
# So that a flow called from Python finds a server, even on a slow machine.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_ENABLED", "true")
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")


def keep_loopback_from_proxies() -> None:
    """Once the environment names an exception, Python no longer reads the system's own proxies,
    as in the Windows registry. So those are put in the environment too."""
    proxies = getproxies()
    if (exceptions := proxies.pop("no", "")) == "*" or not proxies:
        return
    proxies["no"] = ",".join(filter(None, [exceptions, "127.0.0.1", "localhost", "::1"]))
    for scheme, value in proxies.items():
        os.environ[f"{scheme}_proxy"] = os.environ[f"{scheme.upper()}_PROXY"] = value


keep_loopback_from_proxies()

Result = TypeVar("Result")


class FlowError(PensiunError):
    """A failure as Prefect records it, with no member's values. `detail` is the whole message."""

    detail = ""
    census_is_missing = False


def discreetly(work: Callable[[], Result]) -> Result:
    """Prefect stores an exception's text and its causes, so neither may quote the census."""
    try:
        return work()
    except FlowError:
        raise
    except PensiunError as error:
        failure = FlowError(error.summary)
        failure.detail, failure.diagnostics = str(error), error.diagnostics
        failure.census_is_missing = isinstance(error, CensusMissingError)
    except OSError:
        raise
    except Exception as error:
        if was_interrupted(error):
            raise KeyboardInterrupt from None
        failure = FlowError(
            f"Unexpected {type(error).__name__}. Run with --direct for the details."
        )
        failure.detail = f"Unexpected {type(error).__name__}: {error}"
    raise failure
