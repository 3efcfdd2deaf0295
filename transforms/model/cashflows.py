"""Expected benefit payments by future year, from the starts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from pensiun.transforms.columns import following, lesser, ranges, row_numbers, single, where
from pensiun.transforms.model.annuities import Lives, begins
from pensiun.transforms.model.starts import ONCE
from pensiun.transforms.model.stretches import Stretches
from pensiun.transforms.model.tables import Tables
from pensiun.transforms.sums import sum_by, totals

SHARES = {"full": "", "accrued": "accrued_"}  # Each, and what starts the names of its columns.

Named = dict[str, pl.Series]


def gathered(starts: pl.DataFrame) -> pl.DataFrame:
    """Like starts added up: what is paid, its value at the start, and that times its lag.

    One between two years is paid as if from a year's start, with its value scaled to the true time.
    """
    lag, sums = starts["years"] - starts["year"], []
    for share in (share for share in SHARES if share in starts.columns):
        paid, worth = starts[share], starts[share] * starts["v"]
        figures = {"paid": paid, "worth": worth, "lag": worth * lag}
        sums += [figure.alias(f"{share}.{name}") for name, figure in figures.items()]
    keys = [column for column in starts if column.name not in (*SHARES, "years", "v")]
    keys.append((lag == 0).alias("is_on_the_day"))
    return sum_by(pl.DataFrame([*keys, *sums]), [key.name for key in keys])


class _Flows(NamedTuple):
    """Each row's `keys` and `amounts`, and a year's instalments for 1 of those: their `size`,
    their `worth`, and that times their delay in the year."""

    keys: Named
    year: pl.Series
    amounts: Named
    size: pl.Series | float = 1.0
    worth: pl.Series | float = 1.0
    delayed: pl.Series | float = 0.0
    is_on_the_day: pl.Series = single(False, pl.Boolean)

    def frame(self) -> pl.DataFrame:
        columns = self.keys | {"year": self.year}
        for share, prefix in SHARES.items():
            if f"{share}.paid" in self.amounts:
                paid, value, lag = (self.amounts[f"{share}.{n}"] for n in ("paid", "worth", "lag"))
                present = value * self.worth
                term = present * self.year + value * self.delayed + lag * self.worth
                columns[f"{prefix}payments"] = paid * self.size
                columns[f"{prefix}present_value"] = present
                columns[f"{prefix}weighted_term"] = term
                columns[f"{prefix}on_the_day"] = where(self.is_on_the_day, paid)
        return pl.DataFrame(columns)


def _amounts(starts: pl.DataFrame) -> Named:
    return {column.name: column for column in starts if column.name.split(".")[0] in SHARES}


def _taking(columns: Named, rows: pl.Series) -> Named:
    return {name: column[rows] for name, column in columns.items()}


def _by_life_table(pensions: pl.DataFrame, lives: Lives) -> Iterator[pl.DataFrame]:
    """Each part of a pension, with values in its table's v."""
    for table, weight, _ in lives.parts(pensions):
        v, in_force, last_age = lives.at(table, pensions["start"], "v", "in_force", "last_age")
        own = {"table": table, "in_force": in_force, "last_age": last_age}
        for name, amount in _amounts(pensions).items():
            own[name] = amount * (weight if name.endswith("paid") else weight / v)
        yield pl.DataFrame(pensions.to_dict() | own).filter((weight != 0) & v.is_not_null())


def _guaranteed(parts: pl.DataFrame, keys: list[str], lives: Lives) -> _Flows:
    part, age, size, worth, delayed = lives.certain_years(parts)
    year = age - (parts["start"] - parts["year"])[part]
    own, amounts = _taking(parts[keys].to_dict(), part), _taking(_amounts(parts), part)
    return _Flows(own, year, amounts, size, worth, delayed)


def _for_life(parts: pl.DataFrame, keys: list[str], lives: Lives, years: int) -> _Flows:
    """What is in payment at each age. Parts on one table, of one age today, are added up."""
    age_today, first = parts["start"] - parts["year"], begins(parts)
    stop = lesser(lesser(age_today + years, parts["until"]), parts["last_age"] + 1)
    alike = {name: parts[name] for name in (*keys, "table", "origin", "last_age")}
    alike |= {"age_today": age_today, "stop": stop}
    each = {name: amount / parts["in_force"] for name, amount in _amounts(parts).items()}
    new = pl.DataFrame(alike | {"age": first} | each).filter(first < stop)
    # In this order, what is in payment from an age is the sum of the rows from there on.
    new = sum_by(new, [*alike, "age"]).sort(*alike, "age", descending=True)
    is_oldest = new.select(pl.struct(*alike).is_first_distinct()).to_series()
    in_all = Stretches(following(is_oldest, True), row_numbers(len(new)))
    row, age = ranges(new["age"], where(is_oldest, new["stop"], new["age"].shift()))
    amounts = {name: in_all.onwards(new[name])[row] for name in each}
    in_force, p, v = lives.at(new["table"][row], age, "in_force", "p", "v")
    late = lives.basis.paid_late
    at_start, at_end = in_force * (1 - late), in_force * late * p
    delayed = at_end * lives.v(new["origin"][row], age + 1)
    own, year = _taking(new[keys].to_dict(), row), age - new["age_today"][row]
    return _Flows(own, year, amounts, at_start + at_end, at_start * v + delayed, delayed)


def payments(
    starts: pl.DataFrame, tables: Tables, by: Sequence[str] = (), years: int = 400
) -> pl.DataFrame:
    """By year and status, from what `gathered` gives.

    `weighted_term` is the present value times the time to payment. `on_the_day` is the lump sums
    that fall on a year's first day.
    """
    keys, lives, is_once = [*by, "status"], tables.lives, starts["life"] == ONCE
    once = starts.filter(is_once)
    lump_sums = _Flows(once[keys].to_dict(), once["year"], _amounts(once))
    flows = [lump_sums._replace(is_on_the_day=once["is_on_the_day"])]
    if not is_once.all():
        parts = pl.concat(_by_life_table(starts.filter(~is_once), lives), rechunk=True)
        flows += [_guaranteed(parts, keys, lives), _for_life(parts, keys, lives, years)]
    rows, order = pl.concat(each.frame() for each in flows), [*by, "year", "status"]
    return sum_by(rows.filter(rows["year"] < years), order).sort(order)


def durations(payments: pl.DataFrame) -> pl.DataFrame:
    """Macaulay's: the mean time to payment, weighted by present value. Null if nothing is owed."""
    sums, means = totals(payments.select(pl.col(pl.Float64))), {}
    for prefix in SHARES.values():
        worth = sums[f"{prefix}present_value"]
        means[f"{prefix}duration"] = sums[f"{prefix}weighted_term"] / worth if worth else None
    return pl.DataFrame([means])


def by_year(frames: Sequence[pl.DataFrame], column: str, years: int) -> list[float]:
    """A column's sums for the years 0 to `years`."""
    sums = [0.0] * (years + 1)
    for frame in frames:
        for year, amount in zip(frame["year"].to_list(), frame[column].to_list(), strict=True):
            if year <= years:
                sums[year] += amount
    return sums
