"""The change since the prior date, and the accounting tables, as the rows of their views."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from pensiun.schemas.config import BASE
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.fund import Fund
from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT
from pensiun.schemas.prior import Prior
from pensiun.transforms.accounts import (
    amendment,
    balances,
    changes,
    disclosures,
    movements,
    obligation,
    observed,
    oddities,
    openings,
    warnings,
)
from pensiun.transforms.accounts.analysis import Analysis
from pensiun.transforms.accounts.changes import as_rows
from pensiun.transforms.accounts.disclosures import Assets, Books, Sections, combined
from pensiun.transforms.accounts.openings import Opening
from pensiun.transforms.accounts.payments import Paid, net_of_excess, paid_in_period
from pensiun.transforms.runs import PriorRun, ThisRun, and_puc, period_between
from pensiun.transforms.sums import sum_by

LONGEST_ACCOUNTS = 1.5  # years
_THE_REST = {"past_service_cost": "past_service_cost", "transfer": "transfers"}
_THE_REST |= dict.fromkeys(("experience", ""), "remeasurement_experience")


@dataclass
class Accounts:
    """`rows` are of a view, with labels that hold for all of them. `findings` are about members."""

    rows: list[tuple[str, pl.DataFrame, dict[str, str]]] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    prior_date: str | None = None
    oci_since: str | None = None

    def add(self, view: str, rows: pl.DataFrame, **labels: str) -> None:
        self.rows.append((view, rows, labels))


def accounts(run: ThisRun, before: PriorRun | None, funding: Mapping[str, float]) -> Accounts:
    """`funding` is the funding liability under each method, if there is a fund."""
    config, out = run.config, Accounts()
    out.diagnostics += oddities.announced_exits(run)
    books = _since_the_prior_date(run, before, config.prior, funding, out) if config.prior else {}
    if not books and config.output.accounts_by:
        books = balances.by_unit(run)
    for category, sections in balances.at_the_date(run).items():
        units = books.setdefault(category, {})
        units[None] = combined(units.get(None, {}), sections)
    whole = combined(*(units[None] for units in books.values()))
    out.add("disclosures", as_rows(whole, "section", "item"))
    for category, units in books.items():
        named = {unit: sections for unit, sections in units.items() if unit is not None}
        rest = combined(units[None], *named.values(), sign=-1)
        for unit, sections in ({None: rest} | named).items():
            label = pl.lit(unit, pl.String).alias("unit")
            rows = as_rows(sections, "section", "item")
            out.add("accounts", rows.with_columns(label), category=category)
            if "net_liability" in sections:
                entries = disclosures.journal(sections["net_liability"])
                out.add("journal", entries.with_columns(label), category=category)
    out.diagnostics += warnings.about_the_surplus(run, books[POST_EMPLOYMENT][None])
    return out


def _since_the_prior_date(
    run: ThisRun, before: PriorRun | None, prior: Prior, funding: Mapping[str, float], out: Accounts
) -> Books:
    config, said = run.config, out.diagnostics
    since = before.config.valuation_date if before else prior.date
    assert since
    out.prior_date, years = since.isoformat(), period_between(since, config.valuation_date)
    had_fund = bool(prior.assets or (before and before.config.fund))
    if not config.output.accounts_by:
        none = pl.lit(None, pl.String).alias("unit")
        run = replace(
            run, members=run.members.with_columns(none), leavers=run.leavers.with_columns(none)
        )
    leavers = movements.recent(run.leavers, since)
    listed = pl.concat(
        rows["benefit_paid", "excess_paid", "count"] for rows in (run.members, leavers)
    )
    paid, leavers = (
        paid_in_period(prior, listed, had_fund or bool(config.fund)),
        net_of_excess(leavers),
    )
    run = replace(run, members=net_of_excess(run.members), leavers=net_of_excess(run.leavers))
    analysis = Analysis(run, before, years) if before else None
    stored = _change(run, prior, analysis, paid, out) if analysis else None
    said += warnings.about_the_period(run, prior, paid, analysis, leavers)
    if config.fund and (
        prior.funding_liability is not None or prior.solvency_liability is not None
    ):
        rate, assets = openings.opening_rate(run, prior), config.fund.funding_assets
        funded, by_fund = run.outcome.only(POST_EMPLOYMENT), paid.in_all - paid.by_employer
        surplus = {
            name: changes.surplus_taken_over(
                prior, rate, years, assets, owed, funded.total(name)["normal_cost"], by_fund
            )
            for name, owed in funding.items()
        }
        out.add("surplus_changes", as_rows(surplus, "method", "source"))
    if not before and prior.obligation is None:
        return {}
    if years > LONGEST_ACCOUNTS:
        said.append(diagnose("period-too-long", years=years, limit=LONGEST_ACCOUNTS))
        return {}
    if analysis:
        dated = amendment.dated(run, analysis, day) if (day := prior.plan_changed_on) else None
        if isinstance(dated, Diagnostic):
            said.append(dated)
            dated = None
        opening = openings.from_run(analysis.before, prior, analysis, paid, stored, dated)
    else:
        opening = openings.from_audited(run, prior, years, leavers, paid)
    books = _books(config.fund, before.config.fund if before else None, prior, opening, paid, out)
    said += warnings.about_the_result(prior, opening, books, analysis, paid)
    said += oddities.against_the_prior_run(run, prior, analysis, books) if analysis else []
    if had_fund and not config.fund:
        said.append(diagnose("fund-gone"))
        return {
            c: {u: {"obligation": tables["obligation"]} for u, tables in units.items()}
            for c, units in books.items()
        }
    _accumulate_oci(before, prior, books[POST_EMPLOYMENT][None], out)
    return books


def _change(
    run: ThisRun, prior: Prior, analysis: Analysis, paid: Paid, out: Accounts
) -> float | None:
    """Returns the prior obligation as it was reported, if this release values it differently."""
    walk, matched, fund = analysis.walks[None], analysis.matched, run.config.fund
    totals = analysis.before.views["totals"].filter(scenario=BASE)
    stored = {
        name: (owed, cost)
        for name, owed, cost in totals.select("method", "actuarial_liability", "normal_cost").rows()
    }
    steps = {name: walk.steps(name, paid.in_all, stored.get(name)) for name in run.methods}
    out.add("changes", as_rows(steps, "method", "step"))
    for method in run.methods:
        for step, rows in walk.member_rows(method, paid.in_all).items():
            out.add("member_changes", rows, method=method, step=step)
    members = matched.filter(movements.STATUS.is_not_null() | movements.PRIOR_STATUS.is_not_null())
    out.add("movements", members)
    out.add("headcount", movements.headcount(members))
    out.findings += movements.doubts(members)
    out.add("experience", observed.exits(analysis))
    out.add("pay_experience", observed.pay(analysis))

    if fund:
        held = old.funding_assets if (old := analysis.before.config.fund) else 0.0
        paid_in, surplus = (
            prior.contributions + prior.member_contributions + paid.by_employer - paid.long_term,
            {},
        )
        for name, table in steps.items():
            if long_term := analysis.walks.get(LONG_TERM):
                table = {
                    step: table[step] - amount
                    for step, amount in long_term.steps(name, paid.long_term).items()
                }
            surplus[name] = changes.surplus_change(
                table, walk, held, fund.funding_assets, paid_in, prior.admin_expenses
            )
        out.add("surplus_changes", as_rows(surplus, "method", "source"))
    restated = [
        name
        for name in and_puc(run.methods)
        if name in stored and walk.is_restated(name, stored[name])
    ]
    out.diagnostics += [diagnose("prior-restated", method=name) for name in restated]
    return stored["puc"][0] if "puc" in restated else None


def _books(
    fund: Fund | None, old: Fund | None, prior: Prior, opening: Opening, paid: Paid, out: Accounts
) -> Books:
    assets = None
    if fund:
        assets = Assets(
            opening=(old.assets if old else 0.0) if prior.assets is None else prior.assets,
            closing=fund.assets,
            opening_ceiling=(old.asset_ceiling if old else None)
            if prior.asset_ceiling is None
            else prior.asset_ceiling,
            closing_ceiling=fund.asset_ceiling,
            contributions=prior.contributions,
            benefits_paid=paid.in_all - paid.by_employer,
            admin_expenses=prior.admin_expenses,
        )
    books: Books = {}
    long_term_paid = paid.long_term if LONG_TERM in opening.members else 0.0
    for category, members in opening.members.items():
        is_long_term = category == LONG_TERM
        given = obligation.Totals(
            benefits_paid=long_term_paid if is_long_term else paid.in_all - long_term_paid,
            member_contributions=0.0 if is_long_term else prior.member_contributions,
            opening=opening.given.get(category),
            events={} if is_long_term else prior.events,
            the_rest=_THE_REST[(prior.is_first and prior.earlier_service) or ""],
        )
        movement = obligation.Movement(members, opening.interest, given)
        rows = movement.by_member()
        for item in obligation.ITEMS:
            out.add(
                "member_accounts",
                rows.select("member_id", amount=pl.col(item) + 0.0),
                category=category,
                item=item,
            )
        excess = dict(sum_by(members.select("unit", "excess"), ["unit"]).rows()) | {
            None: paid.excess
        }
        books[category] = {
            unit: disclosures.movements(
                table,
                opening.interest,
                is_long_term,
                None if is_long_term or unit is not None else assets,
                0.0 if is_long_term else excess.get(unit, 0.0),
            )
            for unit, table in movement.by_unit().items()
        }
    return books


def _accumulate_oci(before: PriorRun | None, prior: Prior, tables: Sections, out: Accounts) -> None:
    """`oci_since` stays None where the figure goes back to before any run."""
    opening = prior.accumulated_oci
    if opening is None and before:
        opening, out.oci_since = before.figure("accumulated_oci", "closing"), before.oci_since
    if opening is None:
        opening, out.oci_since = 0.0, out.prior_date
    in_period = tables["remeasurements"]["total"]
    tables["accumulated_oci"] = {
        "opening": opening,
        "remeasurements": in_period,
        "closing": opening + in_period,
    }
