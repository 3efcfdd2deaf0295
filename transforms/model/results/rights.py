"""What an active member could claim on leaving at the start of a year, fully vested."""

from collections.abc import Iterator

import polars as pl

from pensiun.schemas.arithmetic import HAIR, where
from pensiun.schemas.formulas import Name, Node, reads
from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms.model.formulas.compile import Meaning, Values
from pensiun.transforms.model.ledger.attribution import as_accrued
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Amount, Leg, payable
from pensiun.transforms.model.ledger.forms import Form, reduced
from pensiun.transforms.model.results.methods import require_finite
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import added

MEMBERS_PER_BATCH = 250_000
_OPTIONS = ("lump_sum", "deferred", "immediate", "withdrawal")


def rights(stack: Stack, more: pl.DataFrame, years: int) -> Iterator[pl.DataFrame]:
    """For each member and `year` up to `years`: the chance of being `in_service`, and the value of
    each option. `more` are further columns of the members."""
    ledger = Ledger(stack, looks_back=False, category=POST_EMPLOYMENT, last_year=years)
    period, now = ledger.period, ledger.period.start
    columns = {name: pl.col(name) for name in ("cell", "year")}
    columns["in_service"] = now.in_service * period.seen_from(ledger.cohort.today)
    options: dict[str, list[pl.Expr]] = {option: [pl.lit(0.0)] for option in _OPTIONS}
    for number, (option, leg, worth) in enumerate(_claims(ledger)):
        time = ledger.cohort.at_retirement if leg.cause == "retirement" else now
        worth = period.table.named(f"right.{number}", where(period.is_anniversary, worth))
        claim = Amount(ledger, str(number), leg, time, worth != 0)
        earned = claim.read_as(
            ledger.table, "today", _as_today(ledger.names_at(now), claim.at_exit)
        )
        columns[f"claim {number}"] = earned * worth
        options[option].append(pl.col(f"claim {number}") * pl.col(claim.driver))
    members, totals = stack.members(more), {name: added(each) for name, each in options.items()}
    reading = Reading(columns | {"is_point": period.is_anniversary}, lambda r: r.filter("is_point"))
    for (points,) in ledger.read(reading):
        require_finite(points)
        own = members.filter(pl.col("cell").is_between(points["cell"].min(), points["cell"].max()))
        for some in own.iter_slices(MEMBERS_PER_BATCH):
            yield some.join(points, on="cell", maintain_order="left_right").with_columns(**totals)


def _claims(ledger: Ledger) -> Iterator[tuple[str, Leg, pl.Expr]]:
    """Each right of a leaver: its option, its leg, and the value of 1 of it."""
    plan, now = ledger.stack.basis.plan, ledger.period.start
    can_withdraw = ~ledger.period.retires
    if plan.keys.early_retirement_age is not None:
        is_open = now.age + HAIR >= plan.keys.early_retirement_age
    else:
        is_open = now.service_table("q_early_retirement") > 0
    for number, rule in enumerate(r for r in plan.rules if r.keys.category == POST_EMPLOYMENT):
        benefit, title = rule.keys, f"right {number}"

        if "retirement" in benefit.on and benefit.form == "lump_sum":
            yield "lump_sum", Leg(rule, "retirement"), pl.lit(1.0)
        elif "retirement" in benefit.on:
            waits = benefit.model_copy(update={"form": "deferred_pension"})
            form = Form(f"{title} deferred", waits, "withdrawal", now)
            yield "deferred", Leg(rule, "retirement"), form.value_of_one
        if "early_retirement" in benefit.on and benefit.form == "pension":
            form = Form(f"{title} early", benefit, "early_retirement", now)
            worth = where(is_open & can_withdraw, payable(benefit, now) * form.value_of_one)
            yield "immediate", Leg(rule, "early_retirement"), worth
        if "withdrawal" in benefit.on:
            form = Form(title, benefit, "withdrawal", now)
            worth = where(can_withdraw, reduced(benefit, now) * form.value_of_one)
            yield "withdrawal", Leg(rule, "withdrawal"), worth


def _as_today(earned: Values, exit: Values) -> Meaning:
    """As `tuc` takes it, but with today's pay as the final salary."""
    accrued = as_accrued(earned, exit)

    def meaning(node: Node) -> pl.Expr | None:
        if node == Name("pay"):
            return earned(Name("pay_at_exit"))
        return None if "pay" in reads(node) else accrued(node)

    return meaning
