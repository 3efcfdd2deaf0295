"""What every section of a report draws on."""

import json
import re
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from pensiun.reports.basis_words import Uses
from pensiun.reports.blocks import Blank, Text
from pensiun.reports.charts import Charts
from pensiun.reports.language import Language, Money
from pensiun.reports.prose import as_texts
from pensiun.schemas.details import FIGURE, Details
from pensiun.schemas.errors import refusal
from pensiun.schemas.exhibits import Exhibits
from pensiun.store import parquet
from pensiun.store.manifest import read_manifest
from pensiun.store.run import Run

Figures = dict[str, dict[str, float]]  # by section and item


class Context:
    """The report speaks of the base scenario under one method, unless it says otherwise.

    `company` has every run that the report covers.
    """

    def __init__(
        self,
        run: Run,
        say: Language,
        kind: str,
        method: str,
        details: Details,
        exhibits: Exhibits,
        blanks: dict[str, None],
    ) -> None:
        """`blanks` gathers the keys of those that are left."""
        self.exhibits, self._blanks, self.company = exhibits, blanks, [self]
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

    def blank(self, key: str, path: str = "") -> Blank:
        self._blanks[path or key] = None
        own = self.say.words["blank"].get(f"{self.kind}.{key}") or self.say.term("blank", key)
        return Blank(f"[{path or key}: {own}]")

    def detail(self, key: str) -> str:
        given = getattr(self.details, key)
        if isinstance(given, date):
            return self.say.day(given.isoformat())
        return given or self.blank(key)

    def own(self, words: dict[str, str] | None) -> str | None:
        """The firm's words in this language."""
        return (words or {}).get(self.say.code)

    def title_of(self, group: str, name: str) -> str:
        """Of a scenario or a named assumption: the firm's, or else its name as words."""
        usual = self.say.term("scenario", name) if group == "scenarios" else name
        usual = (
            self.say.words.get(self.kind, {}).get(name, usual) if group == "scenarios" else usual
        )
        moved, _, way = name.rpartition("_")
        if way in ("up", "down") and (title := self.own(self.details.assumptions.get(moved))):
            usual = self.say(f"named_{way}", name=title)
        return self.own(getattr(self.details, group).get(name)) or as_words(usual)

    def prose(self, words: dict[str, str] | None, path: str, title: str = "") -> list[Text]:
        """Where the firm has given none in this language, a blank."""

        def figure(found: re.Match[str]) -> str:
            if found["literal"]:
                return found[0][1:-1]
            if (value := named_figures(self).get(found["name"])) is None:
                raise refusal("figure-not-in-run", key=path, name=found["name"])
            return value

        if written := self.own(words):
            first, *rest = as_texts(written, lambda text: FIGURE.sub(figure, text))
        elif words:
            first, rest = Text([self.blank("translation", f"{path}.{self.say.code}")]), []
        else:
            first, rest = Text([self.blank(path.partition(".")[2], path)]), []
        return [replace(first, title=title), *rest]

    def text(self, key: str, title: str = "") -> list[Text]:
        return self.prose(self.details.text.get(key), f"text.{key}", title)

    @property
    def client(self) -> str:
        return self.details.client or ", ".join(page.run.facts.name for page in self.company)

    def in_all(self, section: str, item: str) -> float | None:
        """Of the disclosures of every run."""
        found = [page.accounts.get(section, {}).get(item) for page in self.company]
        return sum(filter(None, found), 0.0) if any(each is not None for each in found) else None


def as_words(name: str) -> str:
    return (name[:1].upper() + name[1:]).replace("_", " ")


def named_figures(page: Context) -> dict[str, str | None]:
    """Those that a firm's text may hold. Over several runs, only the ones that add up."""
    say, details, is_alone = page.say, page.details, len(page.company) == 1

    def amount(figure: float | None) -> str | None:
        return None if figure is None else f"{page.money.currency} {page.money(figure)}".strip()

    def summed(rows: list[dict[str, Any]], column: str) -> float | None:
        return sum(row[column] for row in rows) if len(rows) == len(page.company) else None

    totals = [each.totals for each in page.company if each.totals]
    funds = [row for each in page.company for row in each.main(each.run.funding).to_dicts()]
    funds = [row | {"surplus": row["assets"] - row["funding_liability"]} for row in funds]
    rate = page.accounts.get("discount_rate", {}).get("single")
    found = {
        "client": page.client,
        "name": page.run.facts.name,
        "firm": details.firm,
        "actuary": details.actuary,
        "date": say.day(details.date.isoformat()) if details.date else None,
        "valuation_date": say.day(page.date),
        "prior_date": page.prior_date and say.day(page.prior_date),
        "currency": page.money.currency,
        "members": say.number(sum(each.run.totals["members"][0] for each in page.company)),
        "method": say.term("method", page.method),
        "expense": amount(page.in_all("expense", "total")),
        "discount_rate": say.fine_percent(rate) if rate is not None and is_alone else None,
        "liability": amount(summed(totals, "actuarial_liability")),
        "normal_cost": amount(summed(totals, "normal_cost")),
    }
    found |= {
        item: amount(page.in_all("balance_sheet", item)) for item in ("obligation", "net_liability")
    }
    found |= {
        c: amount(summed(funds, c))
        for c in ("assets", "funding_liability", "solvency_liability", "surplus")
    }
    if page.kind == "accounting":
        found["assets"] = amount(page.in_all("balance_sheet", "assets"))
    for row in funds if is_alone else ():
        found |= {column: say.percent(row[column]) for column in ("funded_ratio", "solvency_ratio")}
        found["funding_level"] = str(row["funding_level"])
    return found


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
