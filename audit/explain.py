"""One member's ledger, laid out for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pensiun.audit.member import Member
from pensiun.schemas.formulas import Formula
from pensiun.schemas.plan import DECREMENTS, Benefit, Cause
from pensiun.transforms.columns import where
from pensiun.transforms.model import pensioners, starts
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.methods import METHODS, cost_of, factors_of, liability_of
from pensiun.transforms.model.pay import Scale
from pensiun.transforms.model.periods import value_of_one
from pensiun.transforms.model.readings import Earning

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
    rows = [
        (leg.benefit.name, str(cause), *(piece[factor] for factor in columns.values()))
        for (leg, cause), piece in member.pieces.items()
        if any(piece[factor] for factor in columns.values())
    ]
    rows.append(("total", "", *map(member.total, columns.values())))
    table = pl.DataFrame(rows, ["benefit", "on", *columns], orient="row")
    return Section(
        f"By benefit, under {method}", table, formats=dict.fromkeys(columns, _money(table["pvfb"]))
    )


def _money(amounts: pl.Series) -> str:
    return "z,.0f" if (amounts.abs() >= 1e6).any() else _CENTS


def _in_service(member: Member) -> Iterator[Section]:
    yield _rates(member)
    explained: set[str] = set()
    for (leg, cause), piece in member.pieces.items():
        if piece["pvfb"]:
            lines = [] if leg.benefit.name in explained else _rule(leg, _earning(member))
            explained.add(leg.benefit.name)
            # A term or a table is shown once.
            lines = [line for line in lines if line not in explained or not line.startswith(" ")]
            explained |= {*lines}
            yield _exits(member, leg, cause, lines)
    known = member.annuities.row(0, named=True)
    for name in member.methods:
        yield _method(member, name, known)


def _rates(member: Member) -> Section:
    periods, basis, start = member.ledger.periods, member.basis, member.ledger.periods.start
    chance = periods.from_today * start.in_service
    leaving = {
        cause: where(periods.retires, None, periods.leaving(cause) / start.in_service)
        for cause in DECREMENTS
        if basis.can_leave_by(cause)
    }
    salary = member.data["salary"] if basis.plan.uses_pay else None
    pay = {"pay": salary * start.pay(Scale.rate)} if salary else {}
    table = pl.DataFrame(
        {"from age": start.exact_age, "service": start.service, **pay, "in service": chance}
        | leaving
    ).filter(chance > 0)
    lines = [
        "Each cause's rate is the chance of leaving in the period, once in service at its start."
    ]
    for key, rate in basis.rate_formulas.items():
        lines += _written(key, rate.formula) if rate.formula.text.startswith("=") else []
    formats = dict.fromkeys(table.columns, _RATE) | {"from age": _YEARS, "service": _YEARS}
    return Section(
        "Pay and rates", table, lines, formats | ({"pay": _money(table["pay"])} if salary else {})
    )


def _earning(member: Member) -> Earning | None:
    """Which part earned the main method's liability is, if it is one."""
    used = METHODS[member.main_method].liability_text.strip("{}")
    return "accrued" if used == "accrued" else "attributed" if used == "attributed" else None


def _written(label: str, formula: Formula) -> list[str]:
    """A formula, and below it the terms and tables that it uses."""
    lines = [f"{label} = {' '.join(formula.text.lstrip('=').split())}"]
    lines += [f"  {name} = {' '.join(text.split())}" for name, text in formula.terms]
    for table in formula.tables:
        steps = (
            f"{key:,.10g}: {value:.10g}"
            for key, value in zip(table.keys, table.values, strict=True)
        )
        lines.append(f"  {table.name} = {{ {', '.join(steps)} }}")
    return lines


def _rule(leg: Leg, earning: Earning | None) -> list[str]:
    benefit, lines = leg.benefit, _written("amount", leg.rule.pays)
    if leg.rule.when:
        lines += _written("paid when", leg.rule.when)
    if benefit.min_service:
        lines.append(f"paid from {benefit.min_service:g} years of service")
    if benefit.early_reduction:
        lines.append(f"share = 1, less {benefit.early_reduction:g} for each year before r")
    if earning:
        lines.append(f"earned: {_attribution(benefit, earning)}")
    return lines


def _attribution(benefit: Benefit, earning: Earning) -> str:
    if earning == "accrued" and benefit.on != ("anniversary",):
        return "the amount on today's service and pay"
    if benefit.attribution == "formula":
        return "the amount on today's service, and pay at exit"
    if years := benefit.attribution_years or benefit.every:
        return f"evenly over the last {years:g} years of service before it is paid"
    return "evenly over all service before it is paid"


def _exits(member: Member, leg: Leg, cause: Cause, lines: list[str]) -> Section:
    sums, earning = member.sums[leg], _earning(member)
    exits, time = sums.exits, sums.exits.rows.time
    value, earned = exits.value(cause) * exits.from_today, sums.earned(earning or "attributed", 0)
    table = pl.DataFrame(
        {
            "age": time.exact_age,
            "chance": exits.leaving(cause) * exits.from_today / exits.share,
            "amount": exits.amount,
            "share": exits.share,
            "discount": time.v,
            "annuity": value_of_one(leg.benefit, cause, time),
            "value": value * exits.amount,
            "earned": earned / exits.amount,
            "liability": value * earned,
        }
    ).filter(pl.col("value") != 0)
    unused = [name for name in ("share", "annuity") if (table[name] == 1).all()]
    table = table.drop(*unused, *(() if earning else ("earned", "liability")))
    factors = table.columns[1 : table.columns.index("value")]
    in_all = table.select(pl.col(r"^(value|liability)$").sum())
    money = dict.fromkeys(("amount", "value", "liability"), _money(table["amount"]))
    formats = {"age": _YEARS, "chance": ".8f", "share": ".3f", "annuity": ".5f", "earned": ".4f"}
    return Section(
        f"{leg.benefit.name} on {cause}: value = {' × '.join(factors)}",
        pl.concat([table, in_all], how="diagonal") if len(table) > 1 else table,
        lines,
        formats | money | {"discount": _RATE},
    )


def _method(member: Member, name: str, shared: dict[str, Any]) -> Section:
    method, (normal_cost, liability) = METHODS[name], member.costs(name)
    title = f"{name}: {method.title}"
    if shared["is_retiring"]:
        return Section(
            title, lines=["NC = 0, at the retirement age", f"AL = PVFB(x) = {liability:,.2f}"]
        )
    is_level = (
        "attributed_next" not in method.normal_cost_text
        and "accrued" not in method.normal_cost_text
    )
    period = shared["period"] if is_level else 1.0
    money = factors_of(list(METHODS)) - shared.keys()
    known = shared | {factor: member.total(factor) for factor in money}
    known |= {
        "normal_cost": normal_cost / period,
        "accrued_next": known["accrued"] + known["accruing"],
        "attributed_next": known["attributed"] + known["attributing"],
    }
    numbers = {key: format(known[key], ".10g" if "annuity" in key else ",.2f") for key in _FACTORS}
    lines = []
    if "funding_start" in method.normal_cost_text:
        own = member.ledger.cohorts
        lines.append(f"a = {own['x'][0] + own['funding_start'][0]:.5g}")
    for label, text, result in (
        ("NC", method.normal_cost_text, known["normal_cost"]),
        ("AL", method.liability_text, liability),
    ):
        stages = [label, text.format(**_FACTORS), text.format(**numbers), f"{result:,.2f}"]
        lines.append(" = ".join(dict.fromkeys(stages)))
    if period != 1:
        lines.append(
            f"NC is for a year. For the {period:.6g} of one that is left: {normal_cost:,.2f}"
        )
    return Section(title, lines=lines)


def _not_in_service(member: Member) -> Iterator[Section]:
    found = pensioners.pensions(member.cell, member.tables)
    table = found.select(
        **{"from age": "start"},
        chance="full",
        discount="v",
        annuity=starts.annuity(found, member.tables),
    ).with_columns(value=pl.col("chance") * pl.col("discount") * pl.col("annuity"))
    terms, keys = found.row(0, named=True), member.basis.plan.keys
    lines = [
        f"Paid {keys.payments_per_year} times a year."
        if keys.payments_per_year > 1
        else "Paid yearly."
    ]
    if growth := member.basis.assumptions.pension_growth:
        lines.append(f"It grows by {growth:.4%} a year.")
    if keys.spouse_fraction and terms["life"] in ("retired", "disabled"):
        lines.append(
            f"{keys.spouse_fraction:g} of it passes to a spouse who is {terms['gap']} years older, "
            f"with a chance of {terms['married']:g} that there is one."
        )
    if terms["guaranteed"]:
        lines.append(f"{terms['guaranteed']} years are certain.")
    if terms["until"] < 999:
        lines.append(f"It ends at age {terms['until']}.")
    yield Section(
        "The value of 1 a year", table, [" ".join(lines)], dict.fromkeys(table.columns[1:], ".8f")
    )
    rows = member.tables_used().filter(pl.col("age").is_in(found["start"].implode()))
    yield Section("Commutation values", rows.select("table", "age", "l", "v", "D", "N", "annuity"))
    pension, worth = member.data["pension"], member.pension_factor
    liability = (
        f"AL = pension × value of 1 = {pension:,.2f} × {worth:.10g} = {pension * worth:,.2f}"
    )
    yield Section("Every method", lines=["NC = 0", liability])
