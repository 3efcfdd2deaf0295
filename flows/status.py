"""Where each config stands, found without valuing it."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pensiun.flows.checking import verdict
from pensiun.flows.inputs import files, identity, prior
from pensiun.flows.steps import rehearse
from pensiun.ingest.config.file import read_config
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.vocabulary import BASE
from pensiun.schemas.wording import counted
from pensiun.store.folders import Store
from pensiun.store.manifest import require_unchanged, sha256
from pensiun.store.run import Run
from pensiun.transforms.model import METHODS

State = Literal["waiting", "refused", "new", "stale", "draft", "final"]
_MISSING = ("no-census", "no-such-file")
_BY_DEFAULT = (list(METHODS), [name for name, method in METHODS.items() if not method.needs_pay])


@dataclass(frozen=True)
class Status:
    """The figures are those of `run_id`. `why` says why it is not final, or what has changed."""

    config: str
    name: str | None
    valuation_date: str | None
    state: State
    run_id: str | None = None
    members: float | None = None
    liability: float | None = None
    change: float | None = None
    expense: float | None = None
    doubts: int | None = None
    inputs_changed: bool = False
    why: str = ""


def runs_of(store: Store, name: object, day: object) -> list[Path]:
    runs = store.sound_runs().items()
    return [run for run, facts in runs if (facts.name, facts.valuation_date) == (name, day)]


def runs_of_present_inputs(config: Path, store: Store) -> list[Path]:
    """Whichever release valued them."""
    inputs = files.gather(files.Request(config, store.path), store.path / "staging", parses=False)
    runs = runs_of(store, inputs.config.name, inputs.config.valuation_date.isoformat())
    if not runs:
        return []
    census, found = sha256(inputs.census), prior.find(inputs.config, store)[0]
    wanted = _comparable(inputs)

    def is_of_them(run: Path) -> bool:
        facts = store.sound_runs()[run]
        stored = (
            digest for name, digest in facts.files.items() if name.startswith("inputs/census")
        )
        if census not in stored or facts.prior_run != (found and found.name):
            return False
        require_unchanged(run, ["inputs/config.json", "inputs/index.json"])
        then = _comparable(files.load(run / "inputs"))
        if wanted["methods"] is None and then["methods"] in _BY_DEFAULT:
            then["methods"] = None
        return then == wanted

    return list(filter(is_of_them, runs))


def _comparable(inputs: files.Inputs) -> dict[str, Any]:
    settings = identity.settings_by_content(inputs)
    if settings["prior"]:  # The run that it names is compared, and not how it is named.
        settings["prior"]["run"] = None
    return dict(json.loads(json.dumps(settings)))


def case_of(config: Path) -> tuple[str | None, str | None]:
    """Its name and date, even where the rest of it is refused."""
    with suppress(PensiunError):
        settings = read_config(config)[0]
        name, day = (settings.get(key) for key in ("name", "valuation_date"))
        return name and str(name), day and str(day)[:10]
    return None, None


def status(config: Path, store: Store) -> Status:
    name, day = case_of(config)
    row, final = Status(str(config), name, day, "new"), None
    try:
        final = store.final_run(name, day) if name and day else None
        if final:
            row = _with_figures(replace(row, state="final"), final)
        present = runs_of_present_inputs(config, store)
        if final:
            return row if final in present else _changed(row, "")
        if present:
            row = _with_figures(replace(row, state="draft"), present[-1])
            open_doubts = row.doubts and f"{counted(row.doubts, 'doubt')} to settle."
            return replace(row, why=open_doubts or "Not approved.")
        inputs, checked = rehearse(files.Request(config, store.path))
        row = replace(
            row,
            members=float(checked.members["count"].sum()),
            doubts=sum(e.is_open for e in checked.diagnostics),
        )
        verdict.accept(checked, inputs, skip_invalid=False)
        if earlier := runs_of(store, name, day):
            row = _with_figures(replace(row, state="stale"), earlier[-1])
            return replace(
                row, inputs_changed=True, why="An input has changed since it was valued."
            )
        return replace(row, why="Not valued.")
    except PensiunError as error:
        reason = " ".join(str(error).split())
        if row.state == "final":
            return _changed(row, reason)
        return replace(row, state="waiting" if error.code in _MISSING else "refused", why=reason)


def _changed(row: Status, reason: str) -> Status:
    why = f"Its inputs have changed since it was approved. {reason}"
    return replace(row, inputs_changed=True, why=why.strip())


def _with_figures(row: Status, path: Path) -> Status:
    run = Run(path)
    method, accounts = run.main_method, run.disclosures
    totals = run.totals.filter(scenario=BASE, method=method).row(0, named=True)
    opening = accounts.filter(method == "puc", section="obligation", item="opening")["amount"]
    if not len(opening) and run.facts.prior_run:
        opening = run.changes.filter(method=method, step="opening")["amount"]
    expense = accounts.filter(section="expense", item="total")["amount"]
    return replace(
        row,
        run_id=run.id,
        members=totals["members"],
        liability=totals["actuarial_liability"],
        change=totals["actuarial_liability"] - opening[0] if len(opening) else None,
        expense=expense[0] if len(expense) else None,
        doubts=len(run.doubts),
    )
