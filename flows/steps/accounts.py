"""The step that explains the change since the prior date, and writes the accounting tables."""

import polars as pl

from pensiun.flows.steps import account_warnings, openings
from pensiun.flows.steps.change import Analysis
from pensiun.flows.steps.draft import Draft
from pensiun.flows.steps.openings import Opening
from pensiun.flows.steps.payments import Paid, paid_in_period
from pensiun.flows.steps.prior import period_between
from pensiun.flows.steps.rates import duration_with_years_in_payment, single_rate
from pensiun.schemas.config import BASE, Prior
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.frames import FINDINGS, together
from pensiun.schemas.plan import LONG_TERM, POST_EMPLOYMENT, Category
from pensiun.store.manifest import read_manifest
from pensiun.store.parquet import ViewWriter, read_view
from pensiun.transforms.accounts import changes, disclosures, movements, obligation
from pensiun.transforms.accounts.changes import as_rows
from pensiun.transforms.accounts.disclosures import Assets, Sections, combined
from pensiun.transforms.model import cashflows
from pensiun.transforms.model.methods import liability_of
from pensiun.transforms.sums import sum_by

LONGEST_ACCOUNTS = 1.5  # years
_OF_THE_CHANGE = ("movements", "headcount", "changes", "member_changes", "surplus_changes")

# By category, then by unit. The unit None has the whole category.
Books = dict[Category, dict[str | None, Sections]]


def analyse_change(draft: Draft) -> None:
    config = draft.inputs.config
    with draft.writers(*_OF_THE_CHANGE, "disclosures", "accounts", "journal") as out:
        books = _since_the_prior_date(draft, config.prior, out) if config.prior else {}
        if not books and config.output.accounts_by:
            books = _obligations_by_unit(draft)
        for category, sections in _at_the_date(draft).items():
            units = books.setdefault(category, {})
            units[None] = combined(units.get(None, {}), sections)
        whole = combined(*(units[None] for units in books.values()))
        out["disclosures"].add(as_rows(whole, "section", "item"))
        for category, units in books.items():
            named = {unit: sections for unit, sections in units.items() if unit is not None}
            for unit, sections in (
                {None: combined(units[None], *named.values(), sign=-1)} | named
            ).items():
                label = pl.lit(unit, pl.String)
                out["accounts"].add(
                    as_rows(sections, "section", "item").with_columns(unit=label), category=category
                )
                if "net_liability" in sections:
                    entries = disclosures.journal(sections["net_liability"])
                    out["journal"].add(entries.with_columns(unit=label), category=category)
        draft.facts.diagnostics += account_warnings.about_the_surplus(
            draft, books[POST_EMPLOYMENT][None]
        )


def _categories(draft: Draft) -> list[Category]:
    return [POST_EMPLOYMENT, *[LONG_TERM] * draft.inputs.bases[0].plan.has_long_term]


def _at_the_date(draft: Draft) -> dict[Category, Sections]:
    config, base, outcome = draft.inputs.config, draft.scenarios.base, draft.outcomes[BASE]
    rate, tables = single_rate(base, outcome.payments), {}
    for category in _categories(draft):
        outcomes = {name: each.only(category) for name, each in draft.outcomes.items()}
        is_funded = category == POST_EMPLOYMENT
        share = config.plan.member_contribution * is_funded
        tables[category] = disclosures.at_the_date(
            outcomes, config.fund if is_funded else None, rate, share
        )
    duration = cashflows.durations(outcome.cashflows())["accrued_duration"][0]
    if duration is not None and base.basis.can_scale_factor:
        duration = duration_with_years_in_payment(
            base, outcome.total("puc")["actuarial_liability"], rate
        )
    tables[POST_EMPLOYMENT] |= {
        "duration": {} if duration is None else {"years": duration},
        "discount_rate": {"single": rate},
    }
    return tables


def _obligations_by_unit(draft: Draft) -> Books:
    """With no movement to show, each unit still has its balance."""
    assert draft.base
    books = {}
    for category in _categories(draft):
        owed = draft.base.of_members([liability_of("puc")], category)
        owed = owed.with_columns(draft.members["unit"])
        rows = sum_by(owed, ["unit"]).drop_nulls("unit").sort("unit").rows()
        books[category] = {
            unit: {"balance_sheet": disclosures.balance_sheet(amount)} for unit, amount in rows
        }
    return books


def _since_the_prior_date(draft: Draft, prior: Prior, out: dict[str, ViewWriter]) -> Books:
    config, old = draft.inputs.config, draft.prior and draft.prior.config
    since = old.valuation_date if old else prior.date
    assert since
    draft.facts.prior_date, years = since.isoformat(), period_between(since, config.valuation_date)
    had_fund = bool(prior.assets or (old and old.fund))
    if not config.output.accounts_by:
        draft.members, draft.leavers = (
            rows.with_columns(unit=pl.lit(None, pl.String))
            for rows in (draft.members, draft.leavers)
        )
    leavers = movements.recent(draft.leavers, since)
    by_member = pl.concat(rows["benefit_paid"] * rows["count"] for rows in (draft.members, leavers))
    paid, warnings = (
        paid_in_period(prior, by_member, had_fund or bool(config.fund)),
        draft.facts.diagnostics,
    )
    analysis = Analysis(draft, draft.prior, years) if draft.prior else None
    stored = _write_change(draft, prior, analysis, paid, out) if analysis else None
    warnings += account_warnings.about_the_period(draft, prior, paid, analysis, leavers)
    if years > LONGEST_ACCOUNTS:
        warnings.append(diagnose("period-too-long", years=years, limit=LONGEST_ACCOUNTS))
        return {}
    if analysis:
        opening = openings.from_run(draft, prior, analysis, paid, stored)
    else:
        opening = openings.from_audited(draft, prior, years, leavers, paid)
    books = _books(draft, prior, opening, paid)
    warnings += account_warnings.about_the_result(prior, opening, books, analysis, paid)
    if had_fund and not config.fund:
        warnings.append(diagnose("fund-gone"))
        return {
            c: {u: {"obligation": tables["obligation"]} for u, tables in units.items()}
            for c, units in books.items()
        }
    _accumulate_oci(draft, prior, books[POST_EMPLOYMENT][None])
    return books


def _write_change(
    draft: Draft, prior: Prior, analysis: Analysis, paid: Paid, out: dict[str, ViewWriter]
) -> float | None:
    """Returns the prior obligation as it was reported, if this release values it differently."""
    walk, matched, fund = analysis.walks[None], analysis.matched, draft.inputs.config.fund
    totals = read_view(draft.prior_folder, "totals").filter(scenario=BASE)
    stored = {
        name: (owed, cost)
        for name, owed, cost in totals.select("method", "actuarial_liability", "normal_cost").rows()
    }
    steps = {name: walk.steps(name, paid.in_all, stored.get(name)) for name in draft.methods}
    out["changes"].add(as_rows(steps, "method", "step"))
    for method in draft.methods:
        for step, rows in walk.member_rows(method, paid.in_all).items():
            out["member_changes"].add(rows, method=method, step=step)
    members = matched.filter(movements.STATUS.is_not_null() | movements.PRIOR_STATUS.is_not_null())
    out["movements"].add(members)
    out["headcount"].add(movements.headcount(members))
    found = read_view(draft.folder, "findings", FINDINGS.names()).cast(FINDINGS)
    draft.write(findings=together([found, *movements.doubts(members)]))

    if fund and draft.prior:
        held = draft.prior.config.fund.funding_assets if draft.prior.config.fund else 0.0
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
            surplus[name] = changes.surplus_change(table, walk, held, fund.funding_assets, paid_in)
        out["surplus_changes"].add(as_rows(surplus, "method", "source"))
    restated = [
        name
        for name in draft.methods_and_puc
        if name in stored and walk.is_restated(name, stored[name])
    ]
    draft.facts.diagnostics += [diagnose("prior-restated", method=name) for name in restated]
    return stored["puc"][0] if "puc" in restated else None


def _books(draft: Draft, prior: Prior, opening: Opening, paid: Paid) -> Books:
    fund, old, assets = draft.inputs.config.fund, draft.prior and draft.prior.config.fund, None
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
        )
    books: Books = {}
    long_term_paid = paid.long_term if LONG_TERM in opening.members else 0.0
    for category, members in opening.members.items():
        is_long_term = category == LONG_TERM
        given = obligation.Totals(
            benefits_paid=long_term_paid if is_long_term else paid.in_all - long_term_paid,
            member_contributions=0.0 if is_long_term else prior.member_contributions,
            opening=opening.given.get(category),
        )
        books[category] = {
            unit: disclosures.movements(
                table,
                opening.interest,
                is_long_term,
                None if is_long_term or unit is not None else assets,
            )
            for unit, table in obligation.by_unit(members, opening.interest, given).items()
        }
    return books


def _accumulate_oci(draft: Draft, prior: Prior, tables: Sections) -> None:
    """`oci_since` stays None where the figure goes back to before any run."""
    opening = prior.accumulated_oci
    if (
        opening is None
        and (opening := openings.prior_figure(draft, "accumulated_oci", "closing")) is not None
    ):
        draft.facts.oci_since = read_manifest(draft.prior_folder).get("oci_since")
    elif opening is None:
        opening, draft.facts.oci_since = 0.0, draft.facts.prior_date
    in_period = tables["remeasurements"]["total"]
    tables["accumulated_oci"] = {
        "opening": opening,
        "remeasurements": in_period,
        "closing": opening + in_period,
    }
