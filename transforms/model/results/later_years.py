"""The same sums, for a valuation at the start of every year of a career.

Such a valuation is a *point*. Most of its factors are sums over the rows from there onwards. What
has been earned depends on the point too, and is a sum over *pairs* of it and a later row.
"""

from collections.abc import Collection, Sequence

import polars as pl

from pensiun.schemas.arithmetic import packed, where
from pensiun.schemas.formulas import ANNUITIES, Node
from pensiun.transforms.model.columns import Table, collected
from pensiun.transforms.model.formulas.compile import Formulas
from pensiun.transforms.model.ledger.attribution import as_accrued
from pensiun.transforms.model.ledger.book import Ledger, Reading
from pensiun.transforms.model.ledger.exits import Driver, Exit
from pensiun.transforms.model.results import factors
from pensiun.transforms.model.results.methods import costs, factors_of
from pensiun.transforms.sums import added, onwards, sum_by

YEAR, U, _PLACE = pl.col("year"), pl.col("point: year"), pl.col("place")


class _Later:
    """The columns that make a point's factors, in the units of D.

    `onwards` are summed from the point on, and `paired` over its pairs. A pair has the columns of
    its later row, and those of its point as "point: ...". The `factors` are made of both sums.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.pairs, self.points = ledger, Table(), Table()
        self.of_points = {"point: year": YEAR}
        self.onwards = {"annuity": ledger.period.paying, "pay_annuity": ledger.period.earning}
        self.paired: dict[str, pl.Expr] = {}
        self.factors: dict[str, pl.Expr] = {}

    def _at_point(self, node: Node) -> pl.Expr:
        value = self._ledger.names_at(self._ledger.period.start)(node)
        self.of_points[name := f"point: {value}"] = value
        return pl.col(name)

    def _in_all(self, exits: Sequence[Exit]) -> pl.Expr:
        title = "+".join(exit.title for exit in exits)
        return self._ledger.table.column("values", title, lambda: added(e.value for e in exits))

    def add(self, driver: Driver, exits: Sequence[Exit], needed: Collection[str]) -> None:
        self.onwards[f"pvfb.{driver}"] = self._in_all(exits)
        self.paired[f"attributed.{driver}"] = self._attributed(exits)
        if not all(exit.evenly.ends_at_exit for exit in exits if exit.evenly):
            self.paired[f"attributing.{driver}"] = added(map(self._attributing, exits))
        if "accrued" in needed:
            self.factors[f"accrued.{driver}"] = added(map(self._accrued, exits))

    def _attributed(self, exits: Sequence[Exit]) -> pl.Expr:
        """Exits that are earned alike are added up before they are paired."""
        alike, parts = dict[str, list[Exit]](), []
        for exit in exits:
            if exit.evenly:
                alike.setdefault(exit.evenly.title, []).append(exit)
            else:
                parts.append(exit.attributed_by(self.pairs, "then", U) * exit.of_one.worth)
        parts += [self._in_all(own) * e.earned(U) for own in alike.values() if (e := own[0].evenly)]
        return added(parts)

    def _attributing(self, exit: Exit) -> pl.Expr:
        if exit.evenly:
            return exit.value * exit.evenly.earning(U)
        now, later = (
            exit.attributed_by(self.pairs, n, u) for n, u in (("then", U), ("later", U + 1))
        )
        return (later - now) * exit.of_one.worth

    def _accrued(self, exit: Exit) -> pl.Expr:
        name, pays = f"accrued {exit.title}", exit.leg.rule.pays
        meaning = as_accrued(self._at_point, exit.at_exit)
        if exit.leg.cause == "anniversary":
            self.paired[name] = exit.attributed_by(self.pairs, "then", U) * exit.of_one.worth
        elif pays.reads("age", "years", "spouse_age", *ANNUITIES):
            self.paired[name] = exit.read_as(self.pairs, "accrued", meaning) * exit.of_one.worth
        else:  # It is the same for every later exit.
            self.onwards[name] = where(exit.is_paid != 0, exit.of_one.worth)
            amount = where(pl.col(name) != 0, Formulas(self.points, name, meaning)(pays.tree))
            checks = self._ledger.checks
            return checks.required(exit, self.points, f"{name}.0", amount, pays, False) * pl.col(
                name
            )
        return pl.col(name)


def later_years(
    ledger: Ledger, exits: Sequence[Exit], methods: Sequence[str], first: int, last: int
) -> Reading:
    """For each cell, `year` from `first` to `last` and `driver`: each method's costs for 1 of that
    driver, of which the cell has `heads`. `in_service` is the chance of getting there."""
    needed, later, checks = factors_of(methods), _Later(ledger), ledger.checks
    period, start, cohort = ledger.period, ledger.period.start, ledger.cohort
    drivers, shared = dict.fromkeys(exit.driver for exit in exits), factors.InService(ledger)
    past = {n: getattr(shared, n) for n in factors.SHARED if "_at_" in n and n in needed}
    for driver in drivers:
        later.add(driver, own := [exit for exit in exits if exit.driver == driver], needed)
        for name in (n for n in factors.MONEY if "_at_" in n and n in needed):
            past[f"{name}.{driver}"] = added(getattr(exit, name) for exit in own)
    of_point = {
        **{name: pl.col(name) for name in ("scenario", "cell", "year", *drivers)},
        "reach": start.last_age,
        "D": start.D,
        "v": start.v,
        "pay": start.pay.of_this_year,
        "pay_today": cohort.today.pay.of_this_year,
        "in_service": start.in_service * period.seen_from(cohort.today),
        "period": period.paying / start.D,
        "is_retiring": period.retires,
        "is_funded": cohort.at_funding_start.years <= start.years,
        "is_anniversary": period.is_anniversary,
    }
    on_pairs = later.pairs.needs(
        [*later.paired.values(), *map(pl.col, checks.columns(later.pairs))]
    )
    on_points = later.points.needs(map(pl.col, checks.columns(later.points)))
    columns = {name: pl.col(name) for name in (*on_pairs, *on_points)}
    columns |= later.of_points | later.onwards | of_point | past
    of_pair = [name for name in on_pairs if name in later.of_points]

    def of(rows: pl.DataFrame) -> pl.DataFrame:
        at_entry = sum_by(rows.select(pl.col("cell").set_sorted(), *past), ["cell"])
        rows = rows.drop(past).filter(first <= YEAR).with_row_index("place")
        ends = rows.select(packed("cell", "reach").rle().struct.field("len")).to_series()
        rows = rows.with_columns(left=pl.int_ranges(ends - 1, -1, -1, eager=True).explode())
        # One more year is valued, for the accrual of the last.
        is_point = (last + 1 >= YEAR) & (key := packed("cell", YEAR)).ne_missing(key.shift())
        points = onwards(rows, list(later.onwards), "left").filter(is_point)
        places = pl.int_ranges(_PLACE, _PLACE + pl.col("left") + 1, dtype=pl.UInt32)
        each = points.lazy().select(*of_pair, point=_PLACE, place=places).explode("place")
        theirs = rows.lazy().select(_PLACE, *(name for name in on_pairs if name not in of_pair))
        each = later.pairs.worked_out(each.join(theirs, "place", how="left", maintain_order="left"))
        pairs = collected(each.select("point", *checks.columns(later.pairs), **later.paired))
        checks.verify(later.pairs, pairs)
        sums = sum_by(pairs.select(pl.col("point").set_sorted(), *later.paired), ["point"])
        points = collected(later.points.worked_out(points.hstack(sums).lazy()))
        checks.verify(later.points, points)
        kept = (*of_point, pl.col(r"^(annuity|pay_annuity|(pvfb|attribut.*)\.per.*)$"))
        points = points.select(*kept, **later.factors)
        points = points.join(at_entry, on="cell", how="left", maintain_order="left")
        return pl.concat(_costs(points, driver, methods, last) for driver in drivers)

    return Reading(columns, of)


def _costs(points: pl.DataFrame, driver: Driver, methods: Sequence[str], last: int) -> pl.DataFrame:
    rows, D = factors.of_exit(points, driver).lazy(), pl.col("D")
    goes_on = packed("cell", "reach").shift(-1) == packed("cell", "reach")
    for earned, in_a_year in (("attributed", "attributing"), ("accrued", "accruing")):
        if f"{earned}.{driver}" in points.columns and f"{in_a_year}.{driver}" not in points.columns:
            # A year on, what is still unearned is less by the year's accrual.
            unearned = pl.col("pvfb") - pl.col(earned)
            rows = rows.with_columns(
                (unearned - where(goes_on, unearned.shift(-1))).alias(in_a_year)
            )
    in_units_of_D = pl.col(r"^(annuity|pvfb|accru.*|attribut.*)$")
    rows = rows.filter("is_anniversary", last >= YEAR).with_columns(
        in_units_of_D / D,
        pl.col("pay_annuity") / (D * pl.col("pay")),
        pl.col("^pay_annuity_at_entry$") * pl.col("pay_today") / pl.col("pay"),
    )
    kept = ("scenario", "cell", "year", "v", "in_service", "pvfb")
    return collected(rows.select(*kept, driver=pl.lit(driver), heads=driver, **costs(methods)))
