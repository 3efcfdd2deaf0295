"""What an active member could claim on leaving at the start of a year."""

from collections.abc import Iterable, Iterator

import polars as pl

from pensiun.schemas.arithmetic import HAIR, where
from pensiun.schemas.basis import Rule
from pensiun.schemas.formulas import Call, Constant, Name, Node, reads, walk
from pensiun.schemas.plan import POST_EMPLOYMENT
from pensiun.transforms.model.formulas.compile import Meaning, Values
from pensiun.transforms.model.ledger.attribution import as_accrued
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Amount, Leg, payable
from pensiun.transforms.model.ledger.forms import reduced
from pensiun.transforms.model.results.methods import require_finite
from pensiun.transforms.model.tables.stack import Stack
from pensiun.transforms.sums import added

MEMBERS_PER_BATCH = 250_000
_OPTIONS = ("lump_sum", "deferred", "immediate", "withdrawal", "vested")


def rights(stack: Stack, more: pl.DataFrame, years: int) -> Iterator[pl.DataFrame]:
    """For each member and `year` up to `years`: the chance of being `in_service`, and the value of
    each option. `more` are further columns of the members."""
    ledger = Ledger(stack, looks_back=False, category=POST_EMPLOYMENT, last_year=years)
    period, now = ledger.period, ledger.period.start
    columns = {name: pl.col(name) for name in ("cell", "year")}
    columns["in_service"] = now.in_service * period.seen_from(ledger.cohort.today)
    options: dict[str, list[pl.Expr]] = {option: [pl.lit(0.0)] for option in _OPTIONS}
    vesting = _vesting_service(stack.basis.plan.rules)
    for number, (option, leg, share) in enumerate(_claims(ledger)):
        time = now.or_retirement if leg.cause == "retirement" else now
        share = period.table.named(f"right.{number}", where(period.is_anniversary, share))
        claim = Amount(ledger, str(number), leg, time, share != 0, vesting * (option == "vested"))
        worth = where(share != 0, share * claim.form.value_of_one)
        earned = claim.read_as(
            ledger.table, "today", _as_today(ledger.names_at(now), claim.at_exit)
        )
        columns[f"claim {number}"] = earned * worth
        options[option].append(pl.col(f"claim {number}") * pl.col(claim.driver))
    members, totals = stack.members(more), {name: added(each) for name, each in options.items()}
    reading = Reading(columns | {"is_point": period.is_anniversary}, lambda r: r.filter("is_point"))
    for (points,) in ledger.read(reading):
        require_finite(points, stack)
        own = members.filter(pl.col("cell").is_between(points["cell"].min(), points["cell"].max()))
        for some in own.iter_slices(MEMBERS_PER_BATCH):
            yield some.join(points, on="cell", maintain_order="left_right").with_columns(**totals)


def _claims(ledger: Ledger) -> Iterator[tuple[str, Leg, pl.Expr]]:
    """Each right of a leaver: its option, its leg, and what 1 of its value when due is worth."""
    plan, now = ledger.stack.basis.plan, ledger.period.start
    can_withdraw = now.years < ledger.cohort.at_retirement.years
    if plan.keys.early_retirement_age is not None:
        is_open = now.age + HAIR >= pl.col("opens_at")
    else:
        is_open = now.service_table("q_early_retirement") > 0
    for rule in (rule for rule in plan.rules if rule.keys.category == POST_EMPLOYMENT):
        benefit, due = rule.keys, now.or_retirement
        if "retirement" in benefit.on and benefit.form == "lump_sum":
            yield "lump_sum", Leg(rule, "retirement"), pl.lit(1.0)
        elif "retirement" in benefit.on:
            yield "deferred", Leg(rule, "retirement"), now.lives_until(due) * due.v / now.v
        if "early_retirement" in benefit.on and benefit.form not in (
            "lump_sum",
            "deferred_pension",
        ):
            share = where(is_open & can_withdraw, payable(benefit, now))
            yield "immediate", Leg(rule, "early_retirement"), share
        if "withdrawal" in benefit.on:
            yield "withdrawal", Leg(rule, "withdrawal"), where(can_withdraw, payable(benefit, now))
            if _vesting_service(plan.rules):
                yield "vested", Leg(rule, "withdrawal"), where(can_withdraw, reduced(benefit, now))


def _vesting_service(rules: Iterable[Rule]) -> float:
    """That which vests every benefit on withdrawal, by `min_service` or by a test in `when`."""
    needed = [0.0]
    for rule in (rule for rule in rules if "withdrawal" in rule.keys.on):
        needed.append(rule.keys.min_service)
        for node in walk(rule.when.tree) if rule.when else ():
            match node:
                case Call(">=", (Name("service"), Constant(years))) | Call(
                    "<=", (Constant(years), Name("service"))
                ):
                    needed.append(float(years))
                case Call(">", (Name("service"), Constant(years))) | Call(
                    "<", (Constant(years), Name("service"))
                ):
                    needed.append(float(years) + 1e-6)
    return max(needed)


def _as_today(earned: Values, exit: Values) -> Meaning:
    """As `tuc` takes it, but with today's pay as the final salary."""
    accrued = as_accrued(earned, exit)

    def meaning(node: Node) -> pl.Expr | None:
        if node == Name("pay"):
            return earned(Name("pay_at_exit"))
        return (
            None
            if "pay" in reads(node) and getattr(node, "name", "") != "DEFERRED_ANNUITY"
            else accrued(node)
        )

    return meaning
