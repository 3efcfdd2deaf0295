"""What `value` prints when it is done."""

from collections.abc import Sequence

import polars as pl

from pensiun.cli.checking import rows_in_words
from pensiun.cli.messages import warn
from pensiun.cli.terminal import MONEY, say, show, show_frame, show_table
from pensiun.flows.batch import Outcome
from pensiun.schemas.errors import counted
from pensiun.store.run import Run

_BASE = pl.col("scenario") == "base"


def show_warnings(run: Run, heading: str = "") -> None:
    findings = run.findings
    if heading and (run.warnings or len(findings)):
        say(heading)
    warn(run.diagnostics, findings, run.facts.readings, with_errors=True)
    if not run.is_new:
        say(f"These inputs were already valued: run {run.id} is unchanged, and is now the latest.")


def _members(run: Run) -> str:
    heads, rows = run.totals["members"][0], run.counts["valued"]
    return (
        counted(rows, "member")
        if heads == rows
        else f"{heads:,.10g} members in {counted(rows, 'row')}"
    )


def _show_money(frame: pl.DataFrame, money: str) -> None:
    show_frame(frame, formats=dict.fromkeys(frame.columns, money))


def show_summary(run: Run) -> None:
    money = MONEY if run.totals["pvfb"][0] >= 1e6 else "z,.2f"
    facts = run.manifest
    currency = f", in {facts['currency']}" if facts["currency"] else ""
    show(f"{facts['name']} at {facts['valuation_date']}: {_members(run)}{currency}")
    show(rows_in_words(run.counts))
    if run.pay_columns:
        show(f"Pay is taken from: {'; '.join(run.pay_columns)}")
    if rejected := facts["counts"]["rejected"]:
        show(f"{counted(rejected, 'row')} rejected and left out: the liability is understated.")
    show()
    totals = run.totals.select("scenario", "method", "pvfb", "normal_cost", "actuarial_liability")
    is_shifted = pl.col("scenario").is_in(run.sensitivities)
    asked, method = totals.filter(~is_shifted), run.main_method
    changes = {
        f"{name}_change": pl.col(column) - pl.col(column).first().over("method")
        for name, column in (("cost", "normal_cost"), ("liability", "actuarial_liability"))
    }
    has_others = asked["scenario"].n_unique() > 1
    _show_money(asked.with_columns(**changes) if has_others else asked.drop("scenario"), money)
    if len(shifted := totals.filter(is_shifted, method=method)):
        show(f"\nSensitivities under {method}")
        _show_money(shifted.drop("method"), money)
    if len(funding := run.funding.filter(_BASE)):
        _show_funding(funding, money)
    if len(steps := run.changes):
        show(f"\nChange in the {method} liability since run {facts['prior_run']}")
        _show_money(steps.filter(method=method).select("step", "amount"), money)
    _show_accounts(run, money)
    show(f"\nRun {run.id} is in {run.path}")


def _show_accounts(run: Run, money: str) -> None:
    rows = run.disclosures.filter(section="net_liability").select("item", "amount")
    if len(rows):
        show(f"\nNet liability under PSAK 219, since {run.facts.prior_date}")
        _show_money(rows, money)


def _show_funding(funding: pl.DataFrame, money: str) -> None:
    def percent(ratio: float | None) -> str:
        return "" if ratio is None else f"{ratio:.1%}"

    first = funding.row(0, named=True)
    show(
        f"\nFunding position: assets {first['assets']:{money}}, solvency liability "
        f"{first['solvency_liability']:{money}}"
    )
    show(
        f"Solvency ratio {percent(first['solvency_ratio'])}, "
        f"monthly solvency payment {first['monthly_solvency_payment']:{money}}"
    )
    show_table(
        (
            "method",
            "funding_liability",
            "funded_ratio",
            "level",
            "monthly_deficit_payment",
            "normal_cost_rate",
        ),
        [
            (
                row["method"],
                row["funding_liability"],
                percent(row["funded_ratio"]),
                row["funding_level"],
                row["monthly_deficit_payment"],
                percent(row["normal_cost_rate"]),
            )
            for row in funding.to_dicts()
        ],
        formats=dict.fromkeys(funding.columns, money),
    )


def show_outcomes(outcomes: Sequence[Outcome]) -> None:
    rows: list[tuple[object, ...]] = []
    for outcome in outcomes:
        if (run := outcome.run) is None:
            rows.append((outcome.config, "failed", *[None] * 6))
            continue
        totals, counts = run.totals.filter(_BASE), run.facts.counts
        method = run.main_method
        liability = totals.filter(method=method)["actuarial_liability"][0]
        state = "valued" if run.is_new else "unchanged"
        when = run.facts.valuation_date
        rows.append(
            (
                outcome.config,
                state,
                run.id,
                when,
                totals["members"][0],
                counts["rejected"],
                method,
                liability,
            )
        )
    show_table(
        (
            "config",
            "outcome",
            "run",
            "date",
            "members",
            "rejected",
            "method",
            "actuarial_liability",
        ),
        rows,
        formats={"actuarial_liability": MONEY},
    )
