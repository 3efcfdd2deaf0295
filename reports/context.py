"""What every section of a report draws on."""

import json
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.reports.basis_words import Uses
from pensiun.reports.blocks import Blank
from pensiun.reports.charts import Charts
from pensiun.reports.language import Language, Money
from pensiun.schemas.details import Details
from pensiun.store import parquet
from pensiun.store.manifest import read_manifest
from pensiun.store.run import Run

Figures = dict[str, dict[str, float]]  # by section and item


class Context:
    """The report speaks of the base scenario under one method, unless it says otherwise."""

    def __init__(self, run: Run, say: Language, kind: str, method: str, details: Details) -> None:
        self.run, self.say, self.kind, self.method, self.details = run, say, kind, method, details
        self.totals = self.main(run.totals).row(0, named=True) if self.has_method else {}
        self.money = Money(say, run.facts.currency, run.totals["pvfb"][0])
        self.uses = Uses(run)
        self.charts = Charts(say, self.money)
        self.date: str = run.facts.valuation_date
        self.year = int(self.date[:4])
        self.under_method = say("under_method", method=say.term("method", method))
        self._prior = run.path / "inputs" / "prior"
        self.prior = read_manifest(self._prior) if run.facts.prior_run else None
        self.prior_date = self.prior.valuation_date if self.prior else run.facts.prior_date

    @property
    def has_method(self) -> bool:
        """The accounts rest on puc even where `methods` leaves it out of the results."""
        return self.method in self.run.facts.methods

    def main(self, view: pl.DataFrame) -> pl.DataFrame:
        keys = {"scenario": "base", "method": self.method}
        return view.filter(**{key: value for key, value in keys.items() if key in view.columns})

    def before(self, view: str, columns: list[str] | None = None) -> pl.DataFrame:
        """The prior run's view, from this run's own copy. Empty where that has none."""
        if (self._prior / f"{view}.parquet").exists():
            return parquet.read_view(self._prior, view, columns)
        return parquet.empty(view).select(columns or pl.all())

    @cached_property
    def settings_before(self) -> dict[str, Any] | None:
        path = self._prior / "config.json"
        return json.loads(path.read_bytes()) if path.exists() else None

    @cached_property
    def members(self) -> pl.DataFrame:
        return parquet.read_view(self.run.path, "members", MEMBER_COLUMNS)

    @cached_property
    def accounts(self) -> Figures:
        return figures(self.run.disclosures)

    @cached_property
    def accounts_before(self) -> Figures:
        """The balances are this period's opening ones, which may be audited figures."""
        found, now = figures(self.before("disclosures")), self.accounts
        if "net_liability" in now:
            sections = ("obligation", "assets", "asset_ceiling", "net_liability")
            found["balance_sheet"] = {s: now.get(s, {}).get("opening", 0.0) for s in sections}
        if (rate := (self.run.settings["prior"] or {}).get("discount_rate")) is not None:
            found["discount_rate"] = {"single": rate}
        return found

    @property
    def dates(self) -> list[str]:
        """The headers of a table of balances."""
        return [self.say.day(day, "MMM") for day in (self.date, self.prior_date) if day]

    @property
    def periods(self) -> list[str]:
        """The headers of a table of movements."""
        earlier = self.prior.prior_date if self.prior else None
        ends = [(self.prior_date, self.date), (earlier, self.prior_date)]
        return [self._period(start, end) for start, end in ends if end]

    def _period(self, start: str | None, end: str) -> str:
        if start is None:
            return self.say("period_to", day=self.say.day(end, "MMM"))
        first = (date.fromisoformat(start) + timedelta(days=1)).isoformat()
        return f"{self.say.day(first, 'MMM')} – {self.say.day(end, 'MMM')}"

    def name(self, column: str) -> str:
        """A figure's name, in the words of this kind of report."""
        own = self.say.words.get(self.kind, {})
        return str(own.get(column) or self.say.term("column", column))

    def headers(self, *columns: str) -> list[str]:
        return list(map(self.name, columns))

    def blank(self, key: str) -> Blank:
        return Blank(f"[{self.say.term('blank', key)}]")

    def detail(self, key: str) -> str:
        given = getattr(self.details, key)
        if isinstance(given, date):
            return self.say.day(given.isoformat())
        return given or self.blank(key)


MEMBER_COLUMNS = [
    *("member_id", "status", "sex", "age", "exact_age", "service", "salary", "pension", "count"),
    *("retirement_age", "exact_retirement_age"),
]


def figures(view: pl.DataFrame) -> Figures:
    found: Figures = {}
    for section, item, amount in view.select("section", "item", "amount").rows():
        table = found.setdefault(section, {})
        table[item] = table.get(item, 0.0) + amount
    return found


def share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
