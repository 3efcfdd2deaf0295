"""The fields of a census, and the values of what is coded, there and in the views."""

from typing import Literal, get_args

Sex = Literal["M", "F"]
Status = Literal["active", "retired", "deferred", "disabled", "survivor", "child"]

# A leaver is read from the census, but is no member.
ReadStatus = Literal[Status, "left"]
ExitReason = Literal[
    "retirement", "early_retirement", "death", "disability", "withdrawal", "redundancy", "transfer"
]

SEXES: tuple[Sex, ...] = get_args(Sex)
STATUSES: tuple[Status, ...] = get_args(Status)
EXIT_REASONS: tuple[ExitReason, ...] = get_args(ExitReason)

EXIT_FIELDS = ("exit_date", "exit_reason", "benefit_paid", "excess_paid")
# Of a member who is not in service.
SPOUSE_FIELDS = ("spouse_birth_date", "spouse_age", "married")
PENSION_FIELDS = (*SPOUSE_FIELDS, "guaranteed_years", "until_age")
DATE_FIELDS = ("birth_date", "entry_date", "exit_date", "spouse_birth_date")
YEAR_FIELDS = ("age", "entry_age", "service", "retirement_age", "spouse_age")
MONEY_FIELDS = (
    "salary",
    "pension",
    "past_earnings",
    "contributions",
    "benefit_paid",
    "excess_paid",
)
FIELDS = (
    *("member_id", "sex", "status", *DATE_FIELDS, *YEAR_FIELDS, *MONEY_FIELDS),
    *("count", "exit_reason", "previous_id", "married", "guaranteed_years", "until_age"),
)
# Their columns also stay in `members` under their own headers, where older queries find them.
ALSO_CARRIED = (*EXIT_FIELDS, *PENSION_FIELDS, "previous_id")

MATURITY_BANDS = {
    "under_1_year": (0, 1),
    "1_to_2_years": (1, 2),
    "2_to_5_years": (2, 5),
    "5_to_10_years": (5, 10),
    "over_10_years": (10, 1000),
}

BASE = "base"  # the scenario of [assumptions]


def is_rupiah(currency: str) -> bool:
    return currency.strip(" .").lower() in ("idr", "rp", "rupiah")
