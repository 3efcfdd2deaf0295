"""The year-ends that fell due while a plan was being served, and have no run."""

import hashlib
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

from cronsim import CronSim

from pensiun.flows.inputs.files import Request, load_config
from pensiun.store.files import whole_file
from pensiun.store.folders import Store


def served_since(config: Path, store: Store, now: datetime) -> datetime:
    """When this plan was first served into this store. The first call makes the record."""
    record = store.path / "served" / hashlib.sha256(bytes(config)).hexdigest()[:16]
    try:
        return datetime.fromisoformat(record.read_text("utf-8").splitlines()[0])
    except (OSError, ValueError, IndexError):
        record.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(record) as draft:
        draft.write_text(f"{now.isoformat()}\n{config}\n", "utf-8", "replace")
    return now


def _due_each_year(cron: str, since: datetime, now: datetime) -> Iterator[datetime]:
    """The first scheduled time in each calendar year, since all in one value the same year-end."""
    start = since.astimezone(now.tzinfo)
    while (due := next(CronSim(cron, start))) <= now:
        yield due
        start = datetime(due.year + 1, 1, 1, tzinfo=now.tzinfo) - timedelta(seconds=1)


def missed(
    configs: list[Path], store: Store, cron: str, now: datetime
) -> dict[datetime, list[Path]]:
    """The plans to value, by the time at which they were due. `now` is in the schedule's zone."""
    valued = {(run.name, run.valuation_date) for run in store.sound_runs().values()}
    by_year: dict[int, tuple[datetime, list[Path]]] = {}
    for config in configs:
        for due in _due_each_year(cron, served_since(config, store, now), now):
            year_end = date(due.year - 1, 12, 31)
            name = load_config(Request(config, store.path, valuation_date=year_end))[0].name
            if (name, year_end.isoformat()) not in valued:
                by_year.setdefault(due.year, (due, []))[1].append(config)
    return dict(sorted(by_year.values()))
