"""The views of a run, and the Parquet files that hold them. A file's first column is run_id."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from pensiun.schemas.vocabulary import EXIT_REASONS

SqlType = Literal["VARCHAR", "INTEGER", "DOUBLE", "DATE", "BOOLEAN"]
Types = dict[str, SqlType]
FORMAT = 3  # of the store


class View(NamedTuple):
    """`keys` pick one row, with `rate_set` where there is one. `since` is the first format to
    have it."""

    keys: Types
    values: Types
    since: int = 1

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.keys, *self.values)

    @property
    def types(self) -> Types:
        return _text("run_id") | self.keys | self.values


def _text(names: str) -> Types:
    return dict.fromkeys(names.split(), "VARCHAR")


def _whole(names: str) -> Types:
    return dict.fromkeys(names.split(), "INTEGER")


def _real(names: str) -> Types:
    return dict.fromkeys(names.split(), "DOUBLE")


def _day(names: str) -> Types:
    return dict.fromkeys(names.split(), "DATE")


_COSTS = _real("normal_cost actuarial_liability")
_RESULTS = _real("projected_pension pvfb pvfnc") | _COSTS
_CAREER = _real("pvfb") | _COSTS | _real("accumulated_cost")
_EXIT = _day("exit_date") | _text("exit_reason") | _real("benefit_paid")
_SURVIVAL = (
    _real("q_death q_disability q_withdrawal q_early_retirement p")
    | _whole("last_age")
    | _real("l")
)
_THEN = _text("status sex") | _whole("age") | _real("service liability")
_CASE, _AMOUNT = _text("scenario method"), _real("amount")

VIEWS = {
    "members": View(
        _text("member_id"),
        _text("sex status")
        | _whole("age entry_age retirement_age")
        | _real("service salary pension count past_earnings contributions")
        | _day("birth_date entry_date")
        | _whole("row")
        | _real("given_age given_entry_age given_service given_retirement_age")
        | _text("sheet")
        | _EXIT
        | _text("previous_id")
        | _real("exact_age exact_entry_age exact_retirement_age")
        | _whole("rate_set")
        | _day("spouse_birth_date")
        | _real("spouse_age married guaranteed_years until_age excess_paid"),
    ),
    "leavers": View(
        _text("sheet") | _whole("row"),
        _text("member_id") | _EXIT | _real("count") | _text("previous_id") | _real("excess_paid"),
        since=2,
    ),
    "findings": View(
        _whole("row"), _text("member_id field value severity kind message sheet code details")
    ),
    "commutation": View(
        _text("scenario table sex") | _whole("valuation_age age"),
        _SURVIVAL | _real("v D N pay_scale sD sN annuity") | _whole("rate_set"),
    ),
    "results": View(_CASE | _text("member_id"), _RESULTS),
    "totals": View(_CASE, _real("members payroll") | _RESULTS | _real("pvfs coming_pay")),
    "benefit_totals": View(_CASE | _text("status benefit cause"), _real("pvfb") | _COSTS),
    "career": View(_CASE | _text("member_id") | _whole("age"), _CAREER),
    "illustration": View(
        _text("sex") | _real("interest") | _text("method") | _whole("age"), _CAREER
    ),
    "cashflows": View(
        _text("scenario") | _whole("year") | _text("status"),
        _real("payments present_value accrued_payments accrued_present_value"),
    ),
    "durations": View(_text("scenario"), _real("duration accrued_duration")),
    "projection": View(
        _CASE | _whole("year"),
        _COSTS
        | _real("benefits assets expected_assets loss unfunded_liability")
        | _real("supplementary_contribution contribution"),
    ),
    "simulation": View(
        _CASE | _whole("year percentile"), _real("funded_ratio contribution chance_underfunded")
    ),
    "monthly_liabilities": View(
        _CASE | _whole("month"), _real("solvency_liability funding_liability")
    ),
    "funding": View(
        _CASE,
        _real("assets solvency_liability funding_liability funded_ratio solvency_ratio")
        | _whole("funding_level")
        | _real("monthly_solvency_payment monthly_deficit_payment")
        | _real("normal_cost_rate aggregate_cost_rate")
        | _real("surplus member_cost employer_cost excess_surplus usable_surplus"),
    ),
    "movements": View(_text("member_id"), _text("prior_status status exit_reason")),
    "headcount": View(
        _text("status"),
        _real("opening joined left retired transferred closing")
        | _real(" ".join(f"left_{reason}" for reason in EXIT_REASONS)),
    ),
    "changes": View(_text("method step"), _AMOUNT),
    "member_changes": View(_text("method step member_id"), _AMOUNT),
    "surplus_changes": View(_text("method source"), _AMOUNT),
    "disclosures": View(_text("section item"), _AMOUNT),
    "accounts": View(_text("category unit section item"), _AMOUNT, since=2),
    "journal": View(_text("category unit account"), _real("debit credit"), since=2),
    "instalments": View(
        _CASE | _text("kind") | _day("since"), _real("monthly") | _whole("months_left"), since=2
    ),
    "member_accounts": View(_text("category member_id item"), _AMOUNT, since=3),
    "experience": View(
        _text("member_id cause"), _THEN | _real("exposure expected actual"), since=3
    ),
    "pay_experience": View(
        _text("member_id"), _THEN | _real("prior_salary expected_salary salary"), since=3
    ),
}

# From format 3, `commutation` is no file, but is worked out from these by sql/commutation.sql.
COMMUTATION_PARTS = {
    "survivors": View(
        _text("rates_of table") | _whole("rate_set") | _text("sex") | _whole("rates_age age"),
        _SURVIVAL | _real("pay_scale year_pay") | {"has_sums": "BOOLEAN"},
        since=3,
    ),
    "tabulated": View(
        _text("scenario table") | _whole("rate_set") | _text("sex") | _whole("valuation_age"),
        _whole("number") | _text("rates_of") | _whole("rates_age first_age"),
        since=3,
    ),
    "discounts": View(
        _text("scenario") | _whole("term"), _real("v v_next pension_growth paid_late"), since=3
    ),
}
FILES = VIEWS | COMMUTATION_PARTS
# The views that have gained columns.
WIDENED = (
    "members",
    "leavers",
    "findings",
    "commutation",
    "totals",
    "funding",
    "movements",
    "headcount",
)


def files_of(view: str) -> list[str]:
    """In one format or another."""
    return [view, *COMMUTATION_PARTS] if view == "commutation" else [view]


def file_names(views: Iterable[str]) -> list[str]:
    return [f"{name}.parquet" for view in views if view != "runs" for name in files_of(view)]


def is_stored(file: str, store_format: int) -> bool:
    return store_format < 3 if file == "commutation" else FILES[file].since <= store_format


def is_always_stored(file: str) -> bool:
    return is_stored(file, 1) and is_stored(file, FORMAT)
