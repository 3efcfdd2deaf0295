"""Finding last year's run, and keeping what this year's needs of it."""

import shutil
from datetime import date, timedelta
from pathlib import Path

from pensiun.schemas.config import Config
from pensiun.schemas.errors import PensiunError
from pensiun.store.folders import Store
from pensiun.store.manifest import MANIFEST, read_manifest, require_intact

_KEPT = (MANIFEST, "members.parquet", "totals.parquet", "inputs/config.json", "inputs/index.json")


def is_a_year_before(earlier: date, later: date) -> bool:
    """The end of February follows the end of February, leap year or not."""
    same_day = (earlier.month, earlier.day) == (later.month, later.day)
    both_end_february = _ends_february(earlier) and _ends_february(later)
    return earlier.year + 1 == later.year and (same_day or both_end_february)


def _ends_february(day: date) -> bool:
    return day.month == 2 and (day + timedelta(days=1)).month == 3


def find(config: Config, store: Store) -> Path | None:
    if config.prior is None:
        return None
    wanted = config.prior.run
    runs = {folder: read_manifest(folder) for folder in store.runs()}
    dated = [
        folder
        for folder, facts in runs.items()
        if is_a_year_before(date.fromisoformat(facts["valuation_date"]), config.valuation_date)
    ]
    named = [folder for folder, facts in runs.items() if facts["name"] == wanted]
    by_id = [folder for folder in runs if folder.name.startswith(wanted)]
    meant = named or (by_id if len(by_id) == 1 else [])
    if matches := [folder for folder in meant if folder in dated]:
        return matches[-1]
    listed = [
        f"\n  {folder.name}  {runs[folder]['valuation_date']}  {runs[folder]['name']}"
        for folder in list(dict.fromkeys([*meant[::-1], *dated[::-1]]) or runs)[:20]
    ]
    raise PensiunError(
        f'prior.run: {store.path} has no run "{wanted}" dated a year before '
        f"{config.valuation_date}. "
        "Value last year first, into the same store, or correct the name."
        + (f" The candidates:{''.join(listed)}" if listed else " The store is empty.")
    )


def keep(run: Path, folder: Path) -> None:
    require_intact(run, "prior.run: ")
    (folder / "tables").mkdir(parents=True)
    for table in run.glob(
        "inputs/tables/*"
    ):  # A copied store may lack the folder, if it was empty.
        shutil.copyfile(table, folder / "tables" / table.name)
    for name in _KEPT:
        shutil.copyfile(run / name, folder / Path(name).name)
