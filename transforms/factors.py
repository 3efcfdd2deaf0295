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
_RETIRES = pl.col("last_age") >= RETIREMENT_AGE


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
        self._entry = self._start = self._with_annuities(cells.with_columns(at=ENTRY_AGE))
        if self.tables.basis.plan.effective_date:
            self._start = self._with_annuities(cells.with_columns(at="funding_start"))
        ages = pl.int_ranges(first, pl.min_horizontal(last, RETIREMENT_AGE) + 1, dtype=pl.Int32)
        points = self._with_annuities(cells.with_columns(at=ages).explode("at"))

        position, entry = points["position"], self._entry
        self.frame = points.with_columns(
            annuity_at_entry=entry["annuity"].gather(position),
            annuity_at_funding_start=self._start["annuity"].gather(position),
            pay_annuity_at_entry=(entry["pay_annuity"] * entry["pay_scale"]).gather(position)
            / pl.col("pay_scale"),
            is_funded=pl.col("funding_start") <= AT,
            is_retiring=AT == RETIREMENT_AGE,
            in_service=pl.when(pl.col("last_age_x") < AT)
            .then(0.0)
            .otherwise(pl.col("l") / pl.col("l_x")),
        )

    def _with_annuities(self, rows: pl.DataFrame) -> pl.DataFrame:
        names = ("l", "v", "D", "N", "sD", "sN", "pay_scale", "last_age")
        rows = self.tables.look_up(rows, AT, **{name: name for name in names})

        def annuity(prefix: str) -> pl.Expr:
            after = pl.when(_RETIRES).then(f"{prefix}N_r").otherwise(0.0)
            return (pl.col(f"{prefix}N") - after) / pl.col(f"{prefix}D")

        # Where among a leg's exits to find this year's decrement, and the retirement.
        return rows.with_columns(
            annuity=annuity(""),
            pay_annuity=annuity("s"),
            decrement=pl.when(AT < RETIREMENT_AGE).then(pl.col("first_exit") + AT - ENTRY_AGE),
            retirement=pl.when(_RETIRES).then("position"),
        )

    def factors(self, leg: Leg, exits: pl.DataFrame) -> pl.DataFrame:
        """The leg's part of each money factor but the attributed ones, a line for each point."""
        amounts, position = self.exits.amounts(leg), self.frame["position"]
        onwards = self.exits.onwards(leg, exits)

        def at(rows: pl.DataFrame, column: pl.Series) -> pl.Series:
            found = column.gather(rows["retirement" if leg.at_retirement else "decrement"])
            return found.fill_null(0.0) / rows["D"]

        accrued, next_year = self.frame.select(
            amounts.accrued(AT).alias("now"), amounts.accrued(AT + 1).alias("next")
        )
        of_one = at(self.frame, onwards["value"])
        accruing = (next_year - accrued) * of_one
        paid = unpaid = pl.repeat(0.0, len(position), eager=True)
        if leg.at_retirement:
            paid = (exits["amount"] * exits["payable"]).gather(position)
        else:  # Those who leave this year earn B up to their exit, not up to next year.
            leaving, their_amount = (
                at(self.frame, exits["value"]),
                exits["amount"].gather(self.frame["decrement"]),
            )
            accruing += leaving * (their_amount - next_year).fill_null(0.0)
        is_lump_sum = leg.benefit.form == "lump_sum"
        return pl.DataFrame(
            {
                "pvfb": at(self.frame, onwards["pvfb"]),
                "pvfb_at_entry": at(self._entry, onwards["pvfb"]).gather(position),
                "pvfb_at_funding_start": at(self._start, onwards["pvfb"]).gather(position),
                "accrued": accrued * of_one,
                "accruing": accruing,
                "projected_pension": unpaid if is_lump_sum else paid,
                "projected_lump_sum": paid if is_lump_sum else unpaid,
            }
        )

    @cached_property
    def _pairs(self) -> tuple[pl.DataFrame, pl.Series]:
        """Each point with each decrement that it can still reach, and where its sums will be."""
        years = (pl.min_horizontal(RETIREMENT_AGE, pl.col("last_age") + 1) - AT).clip(lower_bound=0)
        first = pl.col("decrement").fill_null(0)
        pairs = self.frame.select(
            point=pl.int_range(pl.len(), dtype=pl.UInt32),
            exit=pl.int_ranges(first, first + years, dtype=pl.UInt32),
        ).explode("exit")
        groups = self.frame.select(pl.when(years > 0).then((years > 0).cum_sum() - 1)).to_series()
        return pairs.with_columns(pl.col("point").set_sorted()), groups

    def outcomes(self, leg: Leg, exits: pl.DataFrame, *keep: str) -> pl.DataFrame:
        """Each point's exits, with the part of each amount attributed by now and a year on."""
        by_formula = leg.benefit.attribution == "formula"
        services = {f"n{years}": service_at(AT + years) for years in (0, 1) if by_formula}
        own = self.frame.select(*keep, at=AT.cast(pl.Float64), **services)
        if leg.at_retirement:
            retires = self.frame["retirement"].is_not_null()
            weights = [name for name in ("chance", "leaving", "value") if name in exits.columns]
            pairs = (
                exits[self.frame["position"]].with_columns(pl.col(weights) * retires).hstack(own)
            )
        else:
            index, _ = self._pairs
            pairs = exits[index["exit"]].hstack(own[index["point"]])

        def attributed(years_on: int) -> pl.Expr:
            if by_formula:
                return self.exits.amounts(leg).amount(pl.col(f"n{years_on}"), pl.col("pay"))
            # With no service to spread it over, nothing is earned until the exit itself.
            period = pl.col("service_at_exit").clip(HAIR, leg.benefit.attribution_years)
            return AMOUNT * (1 - (EXIT_AGE - AT - years_on) / period).clip(lower_bound=0)

        return pairs.with_columns(
            attributed=attributed(0),
            attributed_next=pl.when(AT + 1 >= EXIT_AGE).then(AMOUNT).otherwise(attributed(1)),
        )

    def attributed(self, leg: Leg, outcomes: pl.DataFrame) -> pl.DataFrame:
        """The two factors that need every pair of a point and an exit."""
        now = pl.col("attributed")
        values = outcomes.select(
            attributed=VALUE * now, attributing=VALUE * (pl.col("attributed_next") - now)
        )
        if not leg.at_retirement:
            index, groups = self._pairs
            sums = sum_by(values.with_columns(index["point"]), ["point"]).drop("point")
            values = sums.select(pl.all().gather(groups).fill_null(0.0))
        return values.select(pl.all() / self.frame["D"])

    def money(self, leg: Leg, exits: pl.DataFrame, outcomes: pl.DataFrame) -> pl.DataFrame:
        return self.factors(leg, exits).hstack(self.attributed(leg, outcomes))
