"""The views of a run. Each is a Parquet file of that name, whose first column is run_id."""

from typing import NamedTuple

from pensiun.schemas.vocabulary import EXIT_REASONS


class View(NamedTuple):
    """`keys` pick one row, with `rate_set` where there is one. A column is a float unless
    `TEXT` or `WHOLE` lists it."""

    keys: tuple[str, ...]
    values: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.keys + self.values


def _view(keys: str, values: str) -> View:
    return View(tuple(keys.split()), tuple(values.split()))


_COSTS = "normal_cost actuarial_liability"
_RESULTS = f"projected_pension pvfb pvfnc {_COSTS}"

VIEWS = {
    "members": _view(
        "member_id",
        "sex status age entry_age retirement_age service salary pension count past_earnings "
        "contributions birth_date entry_date row given_age given_entry_age given_service "
        "given_retirement_age sheet exit_date exit_reason benefit_paid previous_id "
        "exact_age exact_entry_age exact_retirement_age rate_set spouse_birth_date spouse_age "
        "married guaranteed_years until_age",
    ),
    "leavers": _view(
        "sheet row",
        "member_id exit_date exit_reason benefit_paid count previous_id",
    ),
    "findings": _view("row", "member_id field value severity kind message sheet code details"),
    "commutation": _view(
        "scenario table sex valuation_age age",
        "q_death q_disability q_withdrawal q_early_retirement p last_age l v D N pay_scale sD sN "
        "annuity rate_set",
    ),
    "results": _view("scenario method member_id", _RESULTS),
    "totals": _view("scenario method", f"members payroll {_RESULTS}"),
    "benefit_totals": _view("scenario method status benefit cause", f"pvfb {_COSTS}"),
    "career": _view("scenario method member_id age", f"pvfb {_COSTS} accumulated_cost"),
    "illustration": _view("sex interest method age", f"pvfb {_COSTS} accumulated_cost"),
    "cashflows": _view(
        "scenario year status", "payments present_value accrued_payments accrued_present_value"
    ),
    "durations": _view("scenario", "duration accrued_duration"),
    "projection": _view(
        "scenario method year",
        f"{_COSTS} benefits assets expected_assets loss unfunded_liability "
        "supplementary_contribution contribution",
    ),
    "simulation": _view(
        "scenario method year percentile", "funded_ratio contribution chance_underfunded"
    ),
    "monthly_liabilities": _view("scenario method month", "solvency_liability funding_liability"),
    "funding": _view(
        "scenario method",
        "assets solvency_liability funding_liability funded_ratio solvency_ratio funding_level "
        "monthly_solvency_payment monthly_deficit_payment normal_cost_rate aggregate_cost_rate "
        "surplus member_cost employer_cost excess_surplus",
    ),
    "movements": _view("member_id", "prior_status status exit_reason"),
    "headcount": _view(
        "status",
        "opening joined left retired transferred closing "
        + " ".join(f"left_{r}" for r in EXIT_REASONS),
    ),
    "changes": _view("method step", "amount"),
    "member_changes": _view("method step member_id", "amount"),
    "surplus_changes": _view("method source", "amount"),
    "disclosures": _view("section item", "amount"),
    "accounts": _view("category unit section item", "amount"),
    "journal": _view("category unit account", "debit credit"),
    "instalments": _view("scenario method kind since", "monthly months_left"),
}

TEXT = {
    *("member_id", "sex", "status", "prior_status", "scenario", "method", "table", "benefit"),
    *(
        "cause",
        "field",
        "value",
        "severity",
        "kind",
        "message",
        "code",
        "details",
        "step",
        "source",
        "section",
        "item",
        "sheet",
        *("category", "unit", "account"),
        "previous_id",
        "exit_reason",
    ),
}
WHOLE = {
    *("age", "entry_age", "retirement_age", "valuation_age", "last_age", "row", "year", "month"),
    *("percentile", "funding_level", "rate_set", "months_left"),
}

# The store format that each view came with, and the views that have gained columns.
_ADDED_IN = dict.fromkeys(("leavers", "accounts", "journal", "instalments"), 2)
WIDENED = ("members", "findings", "commutation", "funding", "movements", "headcount")


def views_since(store_format: int) -> list[str]:
    """The views that a run of this format lacks."""
    return [view for view, added in _ADDED_IN.items() if added > store_format]


def sql_type(column: str) -> str:
    if column in TEXT or column == "run_id":
        return "VARCHAR"
    return (
        "INTEGER"
        if column in WHOLE
        else "DATE"
        if column.endswith(("_date", "since"))
        else "DOUBLE"
    )
