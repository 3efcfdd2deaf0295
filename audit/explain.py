"""One member's ledger, laid out for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from pensiun.audit.member import Member
from pensiun.schemas.basis import Rule
from pensiun.schemas.formulas import Constant, Formula, walk
from pensiun.schemas.plan import DECREMENTS, Benefit
from pensiun.transforms.model import METHODS, cost_of, factors, ledger_tables, liability_of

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
_YEARS, _RATE, _CENTS = ".5g", ".6f", "z,.2f"


@dataclass(frozen=True)
class Section:
    """`lines` come before the table. `formats` is by column."""

    title: str
    table: pl.DataFrame | None = None
    lines: Sequence[str] = ()
    formats: Mapping[str, str] = field(default_factory=dict)


def sections(member: Member) -> Iterator[Section]:
    count, stored = member.data["count"], member.stored
    if not stored["projected_pension"].sum():
        stored = stored.drop("projected_pension")
    title = "Stored result" + (f", for a count of {count:g}. The steps are for 1" * (count != 1))
    yield Section(title, stored, formats=dict.fromkeys(stored.columns, _CENTS))
    if member.is_active:
        yield _subtotals(member)
    place, cells = member.as_read()
    schema = dict.fromkeys(("column", "cell", "read as"), pl.String)
    yield Section(f"Row {member.data['row']} of {place}", pl.DataFrame(cells, schema, orient="row"))
    yield _ages(member)
    yield from _in_service(member) if member.is_active else _not_in_service(member)


def _ages(member: Member) -> Section:
    data, plan = member.data, member.basis.plan
    ages = {
        label: data[name] if data[f"exact_{name}"] is None else data[f"exact_{name}"]
        for label, name in (("x", "age"), ("e", "entry_age"), ("r", "retirement_age"))
    }
    ages |= {"R": member.stack.cells["career_end"][0]} if member.basis.last_retirement_age else {}
    amounts = ["service", "salary" if member.is_active else "pension"]
    amounts += ["past_earnings"] * any(formula.reads("earnings") for formula in plan.formulas)
    shown = {"status": data["status"], "sex": data["sex"], **ages, **{a: data[a] for a in amounts}}
    lines = _written("retirement age", plan.retirement_age) * plan.retirement_age.text.startswith(
        "="
    )
    return Section(
        "Age today (x), at entry (e) and at retirement (r), service and yearly amounts",
        pl.DataFrame({name: [value] for name, value in shown.items() if value is not None}),
        lines if ages["r"] and data["given_retirement_age"] is None else (),
    )


def _subtotals(member: Member) -> Section:
    method = member.main_method
    columns = {"pvfb": "pvfb", "normal_cost": cost_of(method), "liability": liability_of(method)}
    figures = member.factors.select("benefit", "cause", *columns.values()).rows()
    rows = [row for row in figures if any(row[2:])]
    rows.append(("total", "", *map(member.total, columns.values())))
    table = pl.DataFrame(rows, ["benefit", "on", *columns], orient="row")
    return Section(
        f"By benefit, under {method}", table, formats=dict.fromkeys(columns, _money(table["pvfb"]))
    )


def _money(amounts: pl.Series) -> str:
    return "z,.0f" if (amounts.abs() >= 1e6).any() else _CENTS


def _in_service(member: Member) -> Iterator[Section]:
    yield _rates(member)
    rules, explained = {rule.keys.name: rule for rule in member.basis.plan.rules}, set()
    earning = METHODS[member.main_method].earning
    for (name, cause), rows in ledger_tables.exits(
        member.ledger, [earning or "attributed"]
    ).group_by("benefit", "cause", maintain_order=True):
        lines = [] if name in explained else _rule(rules[name], earning)
        # A term or a table is shown once.
        lines = [line for line in lines if line not in explained or not line.startswith(" ")]
        explained |= {name, *lines}
        yield _exits(f"{name} on {cause}", rows, earning, lines)
    for name in member.methods:
        yield _method(member, name)


def _rates(member: Member) -> Section:
    basis, salary = member.basis, member.basis.plan.uses_pay and member.data["salary"]
    table = (
        ledger_tables.periods(member.ledger)
        .filter(pl.col("in_service") > 0)
        .select(
            pl.col("age").alias("from age"),
            "service",
            *[(pl.col("s") * salary).alias("pay")] if salary else [],
            pl.col("in_service").alias("in service"),
            *(
                pl.when(retirement=0).then(cause)
                for cause in DECREMENTS
                if basis.can_leave_by(cause)
            ),
        )
    )
    lines = [
        "Each cause's rate is the chance of leaving in the period, once in service at its start."
    ]
    if salary:
        rises = "no rise" if basis.assumptions.pay_rises == "anniversary" else "that year's rise"
        lines.append(f"Pay is that of the year from then, as the sums use it, with {rises} in it.")
    for key, rate in basis.rate_formulas.items():
        lines += _written(key, rate.formula) if rate.formula.text.startswith("=") else []
    formats = dict.fromkeys(table.columns, _RATE) | {"from age": _YEARS, "service": _YEARS}
    return Section(
        "Pay and rates", table, lines, formats | ({"pay": _money(table["pay"])} if salary else {})
    )


def _written(label: str, formula: Formula) -> list[str]:
    """A formula, and below it the terms and tables that it uses."""
    lines = [f"{label} = {' '.join(formula.text.lstrip('=').split())}"]
    lines += [f"  {name} = {' '.join(text.split())}" for name, text in formula.terms]
    assumed = (node for node in walk(formula.tree) if isinstance(node, Constant) and node.assumed)
    lines += dict.fromkeys(f"  {node.assumed} = {node.value:,.10g}" for node in assumed)
    for table in formula.tables:
        if table.assumed and len(table.keys) == 1:
            lines.append(f"  {table.name} = {table.values[0]:,.10g}")
            continue
        steps = (
            f"{key:,.10g}: {value:.10g}"
            for key, value in zip(table.keys, table.values, strict=True)
        )
        lines.append(f"  {table.name} = {{ {', '.join(steps)} }}")
    return lines


def _rule(rule: Rule, earning: str | None) -> list[str]:
    benefit, lines = rule.keys, _written("amount", rule.pays)
    if rule.when:
        lines += _written("paid when", rule.when)
    if rule.term:
        lines += _written("starts at" if benefit.starts_at else "years certain", rule.term)
    if benefit.pension_increase is not None:
        lines.append(f"increase = {str(benefit.pension_increase).lstrip('=')}")
    if benefit.min_service:
        lines.append(f"paid from {benefit.min_service:g} years of service")
    if benefit.early_reduction:
        lines.append(f"share = 1, less {benefit.early_reduction:g} for each year before r")
    if earning:
        lines.append(f"earned: {_attribution(benefit, earning)}")
    return lines


def _attribution(benefit: Benefit, earning: str) -> str:
    if earning == "accrued" and benefit.on != ("anniversary",):
        return "the amount on today's service and pay"
    if benefit.attribution == "formula":
        return "the amount on today's service, and pay at exit"
    end = "r" if benefit.attribution == "retirement" else "it is paid"
    if years := benefit.attribution_years or benefit.every:
        return f"evenly over the last {years:g} years of service before {end}"
    return f"evenly over all service before {end}"


def _exits(title: str, rows: pl.DataFrame, earning: str | None, lines: list[str]) -> Section:
    owed = pl.col(earning or "attributed")
    table = rows.select(
        pl.col("t").alias("age"),
        *("chance", "amount", "share"),
        discount="v",
        annuity="value_of_one",
        value="value",
        earned=owed / pl.col("value"),
        liability=owed,
    )
    unused = [name for name in ("share", "annuity") if (table[name] == 1).all()]
    table = table.drop(*unused, *(() if earning else ("earned", "liability")))
    factors = table.columns[1 : table.columns.index("value")]
    in_all = table.select(pl.col(r"^(value|liability)$").sum())
    money = dict.fromkeys(("amount", "value", "liability"), _money(table["amount"]))
    formats = {"age": _YEARS, "chance": ".8f", "share": ".3f", "annuity": ".5f", "earned": ".4f"}
    return Section(
        f"{title}: value = {' × '.join(factors)}",
        pl.concat([table, in_all], how="diagonal") if len(table) > 1 else table,
        lines,
        formats | money | {"discount": _RATE},
    )


def _method(member: Member, name: str) -> Section:
    shared = member.factors.row(0, named=True)
    method, (normal_cost, liability) = METHODS[name], member.costs(name)
    title = f"{name}: {method.title}"
    if shared["is_retiring"]:
        return Section(
            title, lines=["NC = 0, at the retirement age", f"AL = PVFB(x) = {liability:,.2f}"]
        )
    period = shared["period"] if method.is_level else 1.0
    known = shared | {name: member.total(name) for name in factors.MONEY if name in shared}
    known["normal_cost"] = normal_cost / period
    for earned, in_a_year in (("accrued", "accruing"), ("attributed", "attributing")):
        known[f"{earned}_next"] = known.get(earned, 0) + known.get(in_a_year, 0)
    numbers = {
        key: format(known.get(key, 0), ".10g" if "annuity" in key else ",.2f") for key in _FACTORS
    }
    lines = []
    if "pvfb_at_funding_start" in method.reads:
        lines.append(f"a = {shared['funding_start']:.5g}")
    for label, text, result in (
        ("NC", method.normal_cost_text, known["normal_cost"]),
        ("AL", method.liability_text, liability),
    ):
        stages = [label, text.format(**_FACTORS), text.format(**numbers), f"{result:,.2f}"]
        lines.append(" = ".join(dict.fromkeys(stages)))
    if period != 1:
        lines.append(
            f"NC is the level amount. Times {period:.6g}, the first term of ä: {normal_cost:,.2f}"
        )
    if "attributing" in method.reads and member.basis.assumptions.unit_cost == "full_year":
        lines.append("U(x+1) has a whole year's unit, also for the exits of this year.")
    return Section(title, lines=lines)


def _not_in_service(member: Member) -> Iterator[Section]:
    found = member.pensions.with_columns(
        pl.col("start").fill_null(member.data["retirement_age"] or 0)
    )
    table = found.select(
        pl.col("start").alias("from age"),
        chance="paid",
        discount=pl.col("value") / pl.col("paid"),
        annuity="annuity",
        value=pl.col("value") * pl.col("annuity"),
    )
    terms, keys = found.row(0, named=True), member.basis.plan.keys
    lines = [
        f"Paid {keys.payments_per_year} times a year."
        if keys.payments_per_year > 1
        else "Paid yearly."
    ]
    plan = member.basis.plan
    if plan.flat_increase:
        lines.append(f"It grows by {plan.flat_increase:.4%} a year.")
    written = _written("increase", plan.increases[0]) if plan.flat_increase is None else []
    written += _written("pension", plan.in_payment) if plan.in_payment else []
    if terms["spouse"]:
        lines.append(
            f"{keys.spouse_fraction:g} of it passes to a spouse who is {terms['gap']} years older, "
            f"with a chance of {terms['spouse'] / keys.spouse_fraction:g} that there is one."
        )
    if terms["guaranteed"]:
        lines.append(f"{terms['guaranteed']} years are certain.")
    if terms["until"] < 999:
        lines.append(f"It ends at age {terms['until']}.")
    yield Section(
        "The value of 1 a year",
        table,
        [" ".join(lines), *written],
        dict.fromkeys(table.columns[1:], ".8f"),
    )
    rows = member.tables_used().filter(pl.col("age").is_in(found["start"].implode()))
    yield Section("Commutation values", rows.select("table", "age", "l", "v", "D", "N", "annuity"))
    pension, worth = member.pension, member.pension_factor
    liability = (
        f"AL = pension × value of 1 = {pension:,.2f} × {worth:.10g} = {pension * worth:,.2f}"
    )
    yield Section("Every method", lines=["NC = 0", liability])
