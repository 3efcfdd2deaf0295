"""What an unread column's values show, under any header.

A likeness alone is a warning. With a header that says the same, it is a doubt.
"""

from collections.abc import Collection, Iterator

import polars as pl

from pensiun.ingest.census.review.departures import is_a_kind_of_staff
from pensiun.ingest.census.review.unread import Unread
from pensiun.ingest.census.rivals import setting
from pensiun.ingest.census.titles import field_of, says
from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.wording import quoted

FEW = 0.3  # of the members
_FEWEST = 3
_WELL_APART = 0.5  # years
_YOUNGEST_START = 14
_RETIREMENT_AGES = (45, 75)
_WORKING_DAYS = (20, 31)


def column_doubts(
    column: Unread, named: Collection[str], knows_leavers: bool
) -> Iterator[Diagnostic]:
    """`named` are the fields that census.columns settles."""
    found = None if "retirement_age" in named else _retirement(column)
    if column.has_dates:
        found = found or _untitled(column) or _another_start(column, "entry_date" in named)
    else:
        found = found or _part_of_a_month(column) or _time_away(column)
        found = found or (None if knows_leavers else _set_apart(column))
    yield from [found] if found else []


def leavers_doubts(of_leavers: Unread, of_others: Unread) -> Iterator[Diagnostic]:
    """Dates that only leavers have are those of their exits, and some are still to come."""
    if not of_others.texts.is_empty() or not of_leavers.has_dates:
        return
    is_later = of_leavers.days > of_leavers.engagement.today
    is_later = (is_later & of_leavers.members["exit_date"].is_null()).fill_null(False)
    if is_later.any():
        cure = setting("exit_date", of_leavers.title)
        yield of_leavers.doubt_about(is_later, "leaves-later", setting=cure)


def profile(column: Unread) -> str:
    """For one who has to decide whether the column is needed."""
    if not (filled := int(column.holding(column.texts).sum())):
        return "empty"
    facts = [f"filled for {filled:,} of {len(column.cells):,}"] * (filled < len(column.cells))
    if column.has_dates:
        gaps = column.years_after("entry_date").drop_nulls()
        sides = {"after": gaps > 0, "before": gaps < 0, "equal to": gaps == 0}
        facts += [f"all {side} entry" for side, is_so in sides.items() if len(gaps) and is_so.all()]
        if age := _fixed_age(column):
            facts.append(f"birth plus {age} years")
        return "; ".join(["dates", *facts])
    if len(column.labels) in range(1, 5):
        shown = (text.lstrip("\ue000")[:20] for text in column.labels)
        return "; ".join([", ".join(map(quoted, shown)), *facts])
    if column.numbers.count() == filled:
        low, high = (
            f"{end!s}".removesuffix(".0") for end in (column.numbers.min(), column.numbers.max())
        )
        return "; ".join([f"numbers from {low} to {high}", *facts])
    return "; ".join([f"{len(column.texts):,} different texts", *facts])


def _fixed_age(column: Unread) -> int | None:
    """A date of retirement is often the first of the next month, or the year's end."""
    ages = (column.years_after("birth_date").drop_nulls() + 0.01).floor()
    if len(ages) < _FEWEST:
        return None
    age = int(ages.mode().sort()[0])
    return age if (ages == age).sum() >= 0.8 * len(ages) else None


def _retirement(column: Unread) -> Diagnostic | None:
    """Ages or dates of retirement, where they are not the ones that are valued."""
    is_said = column.has("retirement") and not says(column.title, "groups", "post")
    if column.has("retirement", "early") or field_of(column.title):
        return None
    if column.has_dates and (is_said or _fixed_age(column)):
        ages, formula = column.years_after("birth_date"), quoted(f"=AGE_ON([{column.title}])")
        cure = f"give each member's retirement_age, or set retirement_age = {formula} under [plan]"
    elif is_said and column.has("age"):
        ages, cure = column.numbers, f"set {setting('retirement_age', column.title)} under [census]"
    else:
        return None
    valued = column.members["retirement_age"].fill_null(pl.lit(column.engagement.retirement_age))
    differs = ages.is_between(*_RETIREMENT_AGES) & ~(ages - valued).is_between(-0.5, 0.998)
    if not differs.any():
        return None
    found = column.doubt_about(differs.fill_null(False), "other-retirement-age", cure=cure)
    return found if is_said else found.weighing("warning")


def _untitled(column: Unread) -> Diagnostic | None:
    """They may be another field's, or those of more members beside the first."""
    return None if column.title or column.days.count() < 2 else column.doubt("untitled-dates")


def _another_start(column: Unread, is_named: bool) -> Diagnostic | None:
    gaps, title = column.years_after("entry_date"), column.title
    is_later = (gaps > 0).fill_null(False)
    if column.has("rehire") and is_later.any():
        return column.doubt_about(is_later, "rehired-later")
    if is_named:
        return None
    least = 0 if column.has("credited") else gaps.count() / 2
    if column.has("start") and not field_of(title) and (gaps < 0).sum() > least:
        return column.may_be("entry_date")
    is_other_event = says(title, "leaving", "other_events") or says(title, "groups", "post")
    is_of_a_start = column.has("plan") or (
        column.has("start") and not says(title, "groups", "post")
    )
    if is_other_event and not is_of_a_start:
        return None
    could_be = (column.days <= column.engagement.today) & (
        column.years_after("birth_date") >= _YOUNGEST_START
    ).fill_null(True)
    for side, is_apart in (("before", gaps < -_WELL_APART), ("after", gaps > _WELL_APART)):
        if 2 * (marked := (is_apart & could_be).fill_null(False)).sum() > len(marked):
            cure = setting("entry_date", title)
            return column.doubt_about(marked, "another-start", side=side, setting=cure)
    return None


def _part_of_a_month(column: Unread) -> Diagnostic | None:
    """Most have the same count of working days, and a few have far fewer."""
    days = column.numbers.drop_nulls()
    if len(days) < _FEWEST or "salary" not in column.table.fields:
        return None
    if not days.is_between(0, _WORKING_DAYS[1]).all():
        return None
    usual = days.mode().sort()[-1]
    is_short = (column.numbers < 0.8 * usual).fill_null(False)
    is_usual = usual >= _WORKING_DAYS[0] and 2 * (days >= 0.9 * usual).sum() > len(days)
    if not is_usual or not 0 < is_short.sum() <= FEW * len(days):
        return None
    return column.doubt_about(is_short, "part-of-a-month", days=usual)


def _time_away(column: Unread) -> Diagnostic | None:
    """Months or years that only some members have."""
    if not (says(column.title, "monthly") or says(column.title, "yearly")):
        return None
    has_some = (column.numbers > 0).fill_null(False)
    is_a_span = column.numbers.is_between(0, 120).all() and 0 < has_some.sum() < len(has_some)
    is_of_leave = column.has("unpaid") and not says(column.title, "yearly")
    if is_a_span and (is_of_leave or has_some.sum() <= FEW * len(has_some)):
        return column.doubt_about(has_some, "time-away")
    return None


def _set_apart(column: Unread) -> Diagnostic | None:
    """A flag, or a state, that a few members have."""
    if (texts := column.labels).is_empty():
        return None
    is_yes, is_no = column.answers
    is_flag = (is_yes | is_no).sum() == column.holding(column.texts).sum()
    is_state = says(column.title, "leaving", "state") and not any(map(is_a_kind_of_staff, texts))
    if not (is_flag or is_state):
        return None
    values = is_yes if is_flag else column.cells.fill_null("")
    is_other = values != values.mode().sort()[0]
    if not 0 < is_other.sum() <= FEW * len(is_other):
        return None
    return column.doubt_about(is_other, "few-set-apart")
