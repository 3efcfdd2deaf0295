"""What a section of the report is made of, and what every section draws on."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from markupsafe import Markup

from pensiun.reports.charts import Charts
from pensiun.reports.language import Language, Money
from pensiun.store.run import Run


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, and the others figures. `bold` lists rows."""

    rows: Sequence[Sequence[str]]
    headers: Sequence[str] = ()
    title: str = ""
    bold: Sequence[int] = ()
    labels: int = 1
    is_wide: bool = False
    is_code: bool = False

    @property
    def stacks(self) -> bool:
        """Whether its figures are too long to stand side by side on a phone."""
        return self.is_wide and any(sum(map(len, row[self.labels :])) > 25 for row in self.rows)


@dataclass(frozen=True)
class Figure:
    title: str
    svg: Markup
    note: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    blocks: Sequence[Table | Figure]


class Context:
    """The report speaks of the base scenario under one method, unless it says otherwise."""

    def __init__(self, run: Run, say: Language) -> None:
        self.run, self.say, self.method = run, say, run.main_method
        self.totals = self.main(run.totals).row(0, named=True)
        self.money = Money(say, run.manifest["currency"], self.totals["pvfb"])
        self.charts = Charts(say, self.money)
        self.year = int(run.manifest["valuation_date"][:4])
        self.under_method = say("under_method", method=say.term("method", self.method))

    def main(self, view: pl.DataFrame) -> pl.DataFrame:
        keys = {"scenario": "base", "method": self.method}
        return view.filter(**{key: value for key, value in keys.items() if key in view.columns})

    def headers(self, *columns: str) -> list[str]:
        return [self.say.term("column", column) for column in columns]


def share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
