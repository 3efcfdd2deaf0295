"""The factors that all cost methods share, for cells valued at one age or at many."""

from functools import cached_property

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.transforms.ages import completed_years
from pensiun.transforms.benefits import AGE, ENTRY_AGE, HAIR, RETIREMENT_AGE, service_at
from pensiun.transforms.exits import EXIT_AGE, Exits
from pensiun.transforms.legs import Leg
from pensiun.transforms.sums import sum_by

AT, AMOUNT, VALUE = pl.col("at"), pl.col("amount"), pl.col("value")


class Reach:
    """Pairs each row with the exits that a member in service at its age `at` can still reach."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self.rows = rows

    @cached_property
    def _decrements(self) -> tuple[pl.DataFrame, pl.Series]:
        years = (pl.min_horizontal(RETIREMENT_AGE, pl.col("last_age") + 1) - AT).clip(lower_bound=0)
        first = pl.col("first_exit") + AT - ENTRY_AGE
        pairs = self.rows.select(
            row=pl.int_range(pl.len(), dtype=pl.UInt32),
            exit=pl.int_ranges(first, first + years, dtype=pl.UInt32),
        ).explode("exit")
        groups = self.rows.select(pl.when(years > 0).then((years > 0).cum_sum() - 1)).to_series()
        return pairs.with_columns(pl.col("row").set_sorted()), groups

    def pairs(self, leg: Leg, own: pl.DataFrame, exits: pl.DataFrame) -> pl.DataFrame:
        """`own`, which has a line for each row, beside the leg's `exits`."""
        if leg.at_retirement:
            reached = self.rows["retirement_age"] <= self.rows["last_age"].fill_null(999)
            scaled = [name for name in ("chance", "leaving", "value") if name in exits.columns]
            at_retirement = exits[self.rows["position"]].with_columns(pl.col(scaled) * reached)
            return at_retirement.hstack(own.get_columns())
        pairs, _ = self._decrements
        return exits[pairs["exit"]].hstack([column.gather(pairs["row"]) for column in own])

    def sums(self, leg: Leg, pairs: pl.DataFrame) -> pl.DataFrame:
        """Each column of `pairs`, summed to one line for each row."""
        if leg.at_retirement:
            return pairs
        index, groups = self._decrements
        summed = sum_by(pairs.with_columns(index["row"]), ["row"]).drop("row")
        return summed.select(pl.all().gather(groups).fill_null(0.0))


def _funding_start(basis: Basis) -> pl.Expr:
    if basis.plan.effective_date is None:
        return ENTRY_AGE
    years = completed_years(basis.plan.effective_date, basis.valuation_date)
    return pl.max_horizontal(ENTRY_AGE, AGE - years)


class Points:
    """Cells of active members, each valued at every age `at` from `first` to `last`."""

    def __init__(self, exits: Exits, first: pl.Expr = AGE, last: pl.Expr = AGE) -> None:
        self.exits, self.tables = exits, exits.tables
        cells = self.tables.look_up(exits.cells, RETIREMENT_AGE, N_r="N", sN_r="sN")
        cells = self.tables.look_up(cells, AGE, l_x="l", last_age_x="last_age")
        cells = cells.with_columns(funding_start=_funding_start(self.tables.basis))
        self._entry = self._reach(cells.with_columns(at=ENTRY_AGE))
        self._start = self._entry
        if self.tables.basis.plan.effective_date:
            self._start = self._reach(cells.with_columns(at="funding_start"))
        ages = pl.int_ranges(first, pl.min_horizontal(last, RETIREMENT_AGE) + 1, dtype=pl.Int32)
        self._now = self._reach(cells.with_columns(at=ages).explode("at"))

        position = self._now.rows["position"]
        entry, start = self._entry.rows, self._start.rows
        self.frame = self._now.rows.with_columns(
            annuity_at_entry=entry["annuity"].gather(position),
            annuity_at_funding_start=start["annuity"].gather(position),
            pay_annuity_at_entry=(entry["pay_annuity"] * entry["pay_scale"]).gather(position)
            / pl.col("pay_scale"),
            is_funded=pl.col("funding_start") <= AT,
            is_retiring=AT == RETIREMENT_AGE,
            in_service=pl.when(pl.col("last_age_x") < AT)
            .then(0.0)
            .otherwise(pl.col("l") / pl.col("l_x")),
        )

    def _reach(self, rows: pl.DataFrame) -> Reach:
        names = ("l", "v", "D", "N", "sD", "sN", "pay_scale", "last_age")
        rows = self.tables.look_up(rows, AT, **{name: name for name in names})
        retires = pl.col("last_age") >= RETIREMENT_AGE

        def annuity(prefix: str) -> pl.Expr:
            after = pl.when(retires).then(f"{prefix}N_r").otherwise(0.0)
            return (pl.col(f"{prefix}N") - after) / pl.col(f"{prefix}D")

        return Reach(rows.with_columns(annuity=annuity(""), pay_annuity=annuity("s")))

    def outcomes(self, leg: Leg, exits: pl.DataFrame, *keep: str) -> pl.DataFrame:
        """Each point's exits, with the part of each amount that is earned now and a year on."""
        amounts, next_year = self.exits.amounts(leg), AT + 1
        by_formula = leg.benefit.attribution == "formula"
        own = self.frame.select(
            *keep,
            *(
                [service_at(AT).alias("n0"), service_at(next_year).alias("n1")]
                if by_formula
                else []
            ),
            at=AT.cast(pl.Float64),
            accrued=amounts.accrued(AT),
            then=amounts.accrued(next_year),
        )
        pairs = self._now.pairs(leg, own, exits)
        gone = next_year >= EXIT_AGE

        def attributed(years_on: int) -> pl.Expr:
            if by_formula:
                return amounts.amount(pl.col(f"n{years_on}"), pl.col("pay"))
            period = pl.col("service_at_exit")
            if leg.benefit.attribution_years is not None:
                period = period.clip(upper_bound=leg.benefit.attribution_years)
            # With no service to spread it over, nothing is earned until the exit itself.
            to_go = (EXIT_AGE - AT - years_on) / period.clip(lower_bound=HAIR)
            return AMOUNT * (1 - to_go).clip(lower_bound=0)

        return pairs.with_columns(
            accrued_next=pl.when(gone).then(AMOUNT).otherwise("then"),
            attributed=attributed(0),
            attributed_next=pl.when(gone).then(AMOUNT).otherwise(attributed(1)),
        )

    def factors(self, leg: Leg, exits: pl.DataFrame, outcomes: pl.DataFrame) -> pl.DataFrame:
        """The leg's part of each money factor, with one line for each point."""
        accrued, attributed = pl.col("accrued"), pl.col("attributed")
        values = outcomes.select(
            pvfb=VALUE * AMOUNT,
            accrued=VALUE * accrued,
            accruing=VALUE * (pl.col("accrued_next") - accrued),
            attributed=VALUE * attributed,
            attributing=VALUE * (pl.col("attributed_next") - attributed),
        )
        position = self.frame["position"]
        at_entry = at_start = self._pvfb(self._entry, leg, exits)
        if self._start is not self._entry:
            at_start = self._pvfb(self._start, leg, exits)
        paid: pl.Series | pl.Expr = pl.lit(0.0)
        if leg.at_retirement:
            paid = (exits["amount"] * exits["payable"]).gather(position)
        is_lump_sum = leg.benefit.form == "lump_sum"
        return (
            self._now.sums(leg, values)
            .select(pl.all() / self.frame["D"])
            .with_columns(
                pvfb_at_entry=at_entry.gather(position),
                pvfb_at_funding_start=at_start.gather(position),
                projected_pension=pl.lit(0.0) if is_lump_sum else paid,
                projected_lump_sum=paid if is_lump_sum else pl.lit(0.0),
            )
        )

    @staticmethod
    def _pvfb(reach: Reach, leg: Leg, exits: pl.DataFrame) -> pl.Series:
        pairs = reach.pairs(leg, pl.DataFrame(), exits.select(value=VALUE * AMOUNT))
        return reach.sums(leg, pairs)["value"] / reach.rows["D"]

    def value(self, leg: Leg) -> pl.DataFrame:
        exits = self.exits.of(leg)
        needed = exits.select(EXIT_AGE, "pay", "service_at_exit", AMOUNT, VALUE)
        return self.factors(leg, exits, self.outcomes(leg, needed))
