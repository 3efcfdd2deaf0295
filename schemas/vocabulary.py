"""The fields of a census, and the values of those that are coded."""

from typing import Literal, get_args

Sex = Literal["M", "F"]
Status = Literal["active", "retired", "deferred", "disabled", "survivor"]

SEXES: tuple[Sex, ...] = get_args(Sex)
STATUSES: tuple[Status, ...] = get_args(Status)

DATE_FIELDS = ("birth_date", "entry_date")
YEAR_FIELDS = ("age", "entry_age", "service", "retirement_age")
MONEY_FIELDS = ("salary", "pension", "past_earnings", "contributions")
FIELDS = ("member_id", "sex", "status", *DATE_FIELDS, *YEAR_FIELDS, *MONEY_FIELDS, "count")
