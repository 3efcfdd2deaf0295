"""One member's calculation, from the engine's own intermediate values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import polars as pl

from pensiun.flows import inputs
from pensiun.flows.checks import aged_for
from pensiun.flows.draft import MEMBER_COLUMNS, read_members
from pensiun.ingest.census.read import read_tables
from pensiun.ingest.grids.sheet import shown
from pensiun.schemas.errors import PensiunError, suggest
from pensiun.store.parquet import read_view
from pensiun.store.run import Run
from pensiun.transforms import pensioners
from pensiun.transforms.benefits import ENTRY_AGE, RETIREMENT_AGE, service_at
from pensiun.transforms.cells import group
from pensiun.transforms.exits import Exits
from pensiun.transforms.factors import AT, Points
from pensiun.transforms.legs import legs
from pensiun.transforms.methods import METHODS, cost_of, costs, liability_of
from pensiun.transforms.rates import Life, lives
from pensiun.transforms.tables import Tables

_FACTORS = {
    "pvfb": "PVFB(x)",
    "pvfb_at_entry": "PVFB(e)",
    "pvfb_at_funding_start": "PVFB(a)",
    "accrued": "U(x) accrued",
    "accrued_next": "U(x+1) accrued",
    "attributed": "U(x) projected",
    "attributed_next": "U(x+1) projected",
    "annuity": "ä(x)",
    "annuity_at_entry": "ä(e)",
    "annuity_at_funding_start": "ä(a)",
    "pay_annuity": "[PVFS(x)/s(x)]",
    "pay_annuity_at_entry": "[PVFS(e)/s(x)]",
    "normal_cost": "NC",
}

_KEY = (
    "value = probability × amount × share paid × discount × value of 1; PVFB(x) is their sum",
    "U(y) is that sum with B at age y (accrued), or B attributed by y (projected), as the amount",
    "ä(y) = (N(y) − N(r)) / D(y) on the service table; PVFS uses sN and sD",
)


@dataclass(frozen=True)
class Section:
    title: str
    table: pl.DataFrame | None = None
    lines: Sequence[str] = ()


class Explanation:
    """`costs` is each method's normal cost and liability as worked out here, for 1 of `count`."""

    def __init__(self, run: Run, member_id: str, scenario: str, method: str | None) -> None:
        self._inputs = inputs.load(run.path / "inputs")
        bases = {basis.name: basis for basis in self._inputs.bases}
        for what, name, known in (
            ("scenario", scenario, bases),
            ("method", method, run.manifest["methods"]),
        ):
            if name is not None and name not in known:
                raise PensiunError(f'Run {run.id} has no {what} "{name}". {suggest(name, known)}')
        self._methods = [method] if method else list(run.manifest["methods"])
        self._member = aged_for(_find(run, member_id), bases[scenario], self._inputs.bases[0])
        self._cell = group(self._member, bases[scenario].plan, by_pay=True).cells
        commutation = read_view(run.path, "commutation").filter(scenario=scenario)
        self._tables = Tables(bases[scenario], commutation)
        self._stored = run.sql(
            "SELECT method, projected_pension, pvfb, normal_cost, actuarial_liability FROM results "
            "WHERE scenario = ? AND member_id = ?",
            scenario,
            member_id,
        ).filter(pl.col("method").is_in(self._methods))
        self.costs: dict[str, tuple[float, float]] = {}

    def sections(self) -> Iterator[Section]:
        yield self._as_read()
        columns = ["status", "sex", "age", "entry_age", "retirement_age", "service", "salary"]
        member = self._member.select(*columns, "pension", "past_earnings", "count")
        filled = member.select(column for column in member if not column.has_nulls())
        yield Section("Ages (x, e, r), service and yearly amounts", filled)
        yield from (
            self._in_service() if self._member["status"][0] == "active" else self._pensioner()
        )
        count = self._member["count"][0]
        yield Section(
            "Stored result" + (f", for a count of {count:g}" if count != 1 else ""), self._stored
        )

    def agrees(self) -> bool:
        """Whether the steps shown end on the stored result."""
        return all(
            abs(figure * self._member["count"][0] - row[column]) <= 1e-9 * max(1, abs(row["pvfb"]))
            for row in self._stored.to_dicts()
            for column, figure in zip(
                ("normal_cost", "actuarial_liability"), self.costs[row["method"]], strict=True
            )
        )

    def _as_read(self) -> Section:
        row, label = self._member["row"][0], self._inputs.census_label
        config, sheet = self._inputs.config, self._member["sheet"][0]
        tables, _ = read_tables(self._inputs.census, label, config.census, config.valuation_date)
        table = next((table for table in tables if table.sheet.name == sheet), tables[0])
        cells = table.body.filter(table.rows == row).select(shown(pl.all()).name.keep()).row(0)
        fields = {index: field for field, indexes in table.fields.items() for index in indexes}
        rows = [
            (title, cell, fields.get(i))
            for i, (title, cell) in enumerate(zip(table.header.titles, cells, strict=True))
            if title
        ]
        schema = dict.fromkeys(("column", "cell", "read as"), pl.String)
        return Section(f"Row {row} of {table.place}", pl.DataFrame(rows, schema, orient="row"))

    def _commutation(self, ages: Sequence[int], tables: Sequence[str]) -> Section:
        origin = self._cell.select(self._tables.origin).item()
        rows = self._tables.commutation.filter(
            pl.col("age").is_in(ages),
            pl.col("table").is_in(tables),
            sex=self._cell["sex"][0],
            origin=origin,
        )
        return Section(
            "Commutation values",
            rows.select("table", "age", "l", "v", "D", "N", "sD", "sN", "annuity"),
        )

    def _pensioner(self) -> Iterator[Section]:
        cell = self._cell.row(0, named=True)
        life: Life = "retired" if cell["status"] == "deferred" else cell["status"]
        weights = lives(life, self._tables.basis)
        yield self._commutation(
            [cell["age"], cell["retirement_age"] or cell["age"]], [name for name, _ in weights]
        )
        pension, worth = (
            self._member["pension"][0],
            pensioners.value_of_one(self._cell, self._tables)[0],
        )
        annuity = " + ".join(f"{weight:g} × annuity({name})" for name, weight in weights)
        annuity = annuity.replace("+ -", "− ")
        if cell["status"] == "deferred":
            factor = self._tables.basis.assumptions.annuity_factor
            annuity = f"D(r)/D(x) × ({factor or annuity + ', at r'})"
        self.costs = dict.fromkeys(self._methods, (0.0, pension * worth))
        liability = (
            f"AL = pension × value of 1 = {pension:,.2f} × {worth:.10g} = {pension * worth:,.2f}"
        )
        yield Section("Every method", lines=[f"value of 1 = {annuity}", "NC = 0", liability])

    def _in_service(self) -> Iterator[Section]:
        exits, basis = Exits(self._cell, self._tables), self._tables.basis
        points = Points(exits)
        point = points.frame.row(0, named=True)
        career = self._cell.with_columns(at=pl.int_ranges(ENTRY_AGE, RETIREMENT_AGE + 1)).explode(
            "at"
        )
        own_legs = legs(basis, in_money=True)
        accrued = {f"B: {leg.benefit.name}": exits.amounts(leg).accrued(AT) for leg in own_legs}
        pay = pl.col("salary") * self._tables.pay_scale.at(AT)
        columns = career.select(age=AT, service=service_at(AT), pay=pay, **accrued)
        yield Section("Pay and accrued benefit B at each age", columns)

        money = []
        for leg in own_legs:
            rows = exits.of(leg)
            outcomes = points.outcomes(leg, rows)
            money.append(points.money(leg, rows, outcomes))
            if not outcomes.is_empty():
                title = f"{leg.benefit.name} on {leg.causes[0]}: worth {money[-1]['pvfb'][0]:,.2f}"
                yield Section(title, _exit_table(outcomes, point))
        ages = [point[key] for key in ("entry_age", "funding_start", "age", "retirement_age")]
        yield self._commutation(ages, ["service", *(name for name, _ in lives("retired", basis))])

        factors = reduce(add, money)
        yield Section("Reading the formulas", lines=_KEY)
        figures = costs(points.frame, factors, self._methods).row(0, named=True)
        for name in self._methods:
            self.costs[name] = figures[cost_of(name)], figures[liability_of(name)]
            yield _method_section(name, point | factors.row(0, named=True), *self.costs[name])


def _find(run: Run, member_id: str) -> pl.DataFrame:
    member = read_members(run.path, [*MEMBER_COLUMNS, "sheet"]).filter(member_id=member_id)
    if member.is_empty():
        errors = run.findings.filter(member_id=member_id, severity="error")
        reasons = " ".join(
            f"Row {row}: {text}" for row, text in errors.select("row", "message").rows()
        )
        why = f"It was left out. {reasons}" if reasons else "Ids are text: keep any leading zeros."
        raise PensiunError(f'Run {run.id} has no member "{member_id}". {why}')
    return member


def _exit_table(outcomes: pl.DataFrame, point: dict[str, Any]) -> pl.DataFrame:
    return outcomes.filter(pl.col("chance") > 0).select(
        age="exit_age",
        probability=pl.col("chance") / point["l"],
        amount="amount",
        **{"share paid": "payable"},
        discount=pl.col("v_exit") / point["v"],
        **{
            "value of 1": pl.when(pl.col("leaving") > 0).then(
                pl.col("value") / pl.col("leaving") / pl.col("v_exit")
            )
        },
        value=pl.col("value") * pl.col("amount") / point["D"],
        **{"B attributed by x": "attributed", "by x+1": "attributed_next"},
    )


def _method_section(
    name: str, factors: dict[str, Any], normal_cost: float, liability: float
) -> Section:
    method = METHODS[name]
    if factors["is_retiring"]:
        return Section(
            f"{name}: {method.title}",
            lines=["NC = 0, at the retirement age", f"AL = PVFB(x) = {liability:,.2f}"],
        )
    known = factors | {
        "normal_cost": normal_cost,
        "accrued_next": factors["accrued"] + factors["accruing"],
        "attributed_next": factors["attributed"] + factors["attributing"],
    }
    numbers = {key: format(known[key], ".10g" if "annuity" in key else ",.2f") for key in _FACTORS}
    lines = (
        [f"a = {factors['funding_start']}"] if "funding_start" in method.normal_cost_text else []
    )
    for label, text, result in (
        ("NC", method.normal_cost_text, normal_cost),
        ("AL", method.liability_text, liability),
    ):
        stages = [label, text.format(**_FACTORS), text.format(**numbers), f"{result:,.2f}"]
        lines.append(" = ".join(dict.fromkeys(stages)))
    return Section(f"{name}: {method.title}", lines=lines)
