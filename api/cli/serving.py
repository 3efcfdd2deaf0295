"""The serve command."""

from argparse import Namespace
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError

from pensiun.cli.terminal import say
from pensiun.flows.inputs.files import Request, load_config
from pensiun.schemas.errors import refusal
from pensiun.store.folders import Store


def _next_run(cron: str, timezone: str) -> datetime:
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise refusal("unknown-timezone", timezone=timezone) from None
    with suppress(CronSimError, StopIteration):
        if len(cron.split()) == 5:
            return next(CronSim(cron, datetime.now(zone)))
    raise refusal("bad-schedule", cron=cron)


def serve(arguments: Namespace) -> None:
    due, store = _next_run(arguments.cron, arguments.timezone), Store(arguments.store).path
    year_end = date(due.year - 1, 12, 31)
    for path in arguments.configs:
        config = load_config(Request(path, store, valuation_date=year_end))[0]
        if "{year}" not in (config.census.path or ""):
            say(
                f"Warning: census.path in {path} has no {{year}}, so each year reads the same file."
            )
    say(
        f"The next run is at {due:%Y-%m-%d %H:%M} {arguments.timezone}, and values as "
        f"at {year_end}."
    )

    from pensiun.flows.schedule import serve_plans

    configs = [path.absolute() for path in arguments.configs]
    with suppress(KeyboardInterrupt):
        serve_plans(
            configs,
            store,
            arguments.cron,
            arguments.timezone,
            arguments.retries,
            arguments.skip_invalid,
        )
