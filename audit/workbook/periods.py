"""The sheets of rates and periods: the ledger's columns that involve no money."""

from functools import cached_property
from typing import Any

import polars as pl

from pensiun.audit.workbook.live import (
    AND,
    DENOISED,
    HAIR,
    IF,
    INDEX,
    MAX,
    MIN,
    Live,
    N,
    added,
    part,
    whole,
)
from pensiun.audit.workbook.person import Person
from pensiun.audit.workbook.sheets import YEARS, Column, Sheet
from pensiun.schemas.plan import DECREMENTS, Benefit, Cause
from pensiun.transforms.model.ledger import Ledger
from pensiun.transforms.model.legs import Life, life_of, starts_at_retirement
from pensiun.transforms.model.numbers import split

RADIX = 100_000


def _rows(ledger: Ledger) -> list[dict[str, Any]]:
    """The member's periods, each followed by the awards that fall in it."""
    periods, own = ledger.periods, ledger.cohorts
    names = ("age", "entry_age", "service", "pay_row", "entry", "funding_start")
    fixed = {name: own[name][0] for name in names} | {"r": own.retirement_age.whole[0]}
    columns = {
        "year": periods.year,
        "start": periods.start.years,
        "years": periods.exit.years,
        "whole_age": periods.start.age.whole,
        "retires": periods.retires,
    }
    by_period = [[fixed | row | {"award": None}] for row in pl.DataFrame(columns).to_dicts()]
    awarded = {leg.benefit.name: leg.benefit for leg in ledger.legs if "anniversary" in leg.causes}
    for name, benefit in awarded.items():
        awards = ledger.awards(benefit)
        for period, years in zip(awards.period, awards.time.years, strict=True):
            by_period[period].append(by_period[period][0] | {"award": name, "years": years})
    return [row for rows in by_period for row in rows]


class Periods:
    """`rows` are the engine's own, which say only what kind of row each is."""

    def __init__(self, person: Person) -> None:
        self.person, member, word = person, person.member, person.word
        self.rows = rows = _rows(member.ledger)
        self.ages = range(rows[0]["whole_age"], rows[-1]["r"] + 2)
        self.rates = Sheet(word("rates"), len(self.ages))
        self.annuities = Sheet(word("annuities"), len(self.ages))
        self.sheet = sheet = Sheet(word("periods"), len(rows))
        self._annuities: dict[object, Live] = {}
        self._tables = member.tables_used()
        self._service_table()

        self.entry = person.years("entry", DENOISED(person.e - person.x, 12))
        offset = person.years("offset", member.basis.exit_offset)
        retiring, period = person.say.term("cause", "retirement"), word("period")
        kinds = [row["award"] or (retiring if row["retires"] else period) for row in rows]
        sheet.column(word("kind"), kinds)
        self.year = year = sheet.column(word("k"), [row["year"] for row in rows], "0")
        self.start = start = sheet.column(
            word("start"),
            lambda i: person.retirement if rows[i]["retires"] else MAX(year[i], self.entry),
            YEARS,
        )
        end = sheet.column(word("end"), lambda i: MIN(year[i] + 1, person.retirement), YEARS)

        def time_of_exit(i: int) -> Live:
            if rows[i]["award"] is None:
                return start[i] + offset * (end[i] - start[i])
            due = round(rows[i]["service"] + rows[i]["years"], 6)
            return MIN(DENOISED(due - person.service, 12), end[i])

        self.time = time = sheet.column(word("time"), time_of_exit, YEARS)
        self.age = sheet.column(word("exit_age"), lambda i: person.x + time[i], YEARS)
        self.length = sheet.column(
            word("length"), lambda i: 0 if rows[i]["award"] else end[i] - start[i], YEARS
        )
        self._at = sheet.column(word("line"), lambda i: self.line(person.x + start[i]), "0")
        self._into = sheet.column(word("into"), lambda i: part(person.x + start[i]), YEARS)
        self.in_service = sheet.column(
            word("in_service"), lambda i: self._alive(self._at[i], self._into[i]), YEARS
        )
        self.D = sheet.column("D", lambda i: self.in_service[i] * person.v(start[i]), YEARS)
        self.v = sheet.column(word("v"), lambda i: person.v(time[i]))

    def _by_age(self, table: str, column: str) -> list[float | None]:
        rows = self._tables.filter(table=table)
        known = dict(rows.select("age", column).rows())
        return [known.get(age) for age in self.ages]

    def _service_table(self) -> None:
        sheet, say, basis = self.rates, self.person.say, self.person.basis
        self._age = sheet.column(say.term("column", "age"), self.ages, "0")
        self._q = {
            cause: sheet.column(
                say.term("column", f"q_{cause}"), self._by_age("service", f"q_{cause}")
            )
            for cause in DECREMENTS
            if basis.can_leave_by(cause)
        }

        def stays(i: int) -> Live:
            p = 1 - added([q[i] for q in self._q.values()])
            return IF(p < 1e-14, 0, p)

        self._p = p = sheet.column("p", stays)

        def alive(i: int, above: Column) -> Live | float:
            """Where a rate of 1 empties the table, l starts afresh for those who are older."""
            return IF(p[i - 1] > 0, above[i - 1] * p[i - 1], RADIX) if i else RADIX

        self._l = sheet.running("l", alive, range(sheet.rows))
        last = self._by_age("service", "last_age")
        self._last = sheet.column(say.term("column", "last_age"), last, "0")

    def line(self, age: Live) -> Live:
        """Of an age in the sheets of rates and annuities."""
        return whole(age) - self._age[0].fixed + 1

    def _alive(self, line: Live, into: Live) -> Live:
        return INDEX(self._l.all, line) * (1 - into * (1 - INDEX(self._p.all, line)))

    def leaving(self, benefit: Benefit, cause: Cause, i: int) -> Live | None:
        """How many of l get the benefit in a row. None where it is not that kind of row."""
        row, at, age = self.rows[i], self._at[i], self.age[i]
        if cause == "retirement":
            return self.in_service[i] if row["retires"] else None
        if cause == "anniversary":
            alive = self._alive(self.line(age), part(age))
            due = IF(whole(age) <= INDEX(self._last.all, at), alive, 0)
            return due if row["award"] == benefit.name else None
        header = self.person.word("leaving", cause=self.person.say.term("cause", cause))
        leavers = self.sheet.column(header, lambda n: self._decrement(cause, n), YEARS)
        return None if row["retires"] or row["award"] else leavers[i]

    def _decrement(self, cause: Cause, i: int) -> Live:
        """A period may run on into the next year of age."""
        at, length, q = self._at[i], self.length[i], self._q[cause].all
        if not self.person.basis.is_exact:
            return INDEX(self._l.all, at) * length * INDEX(q, at)
        header = self.person.word("within")
        within = self.sheet.column(header, lambda n: MIN(self.length[n], 1 - self._into[n]), YEARS)
        beyond = (length - within[i]) * INDEX(self._p.all, at) * INDEX(q, at + 1)
        return INDEX(self._l.all, at) * (within[i] * INDEX(q, at) + beyond)

    @cached_property
    def _funding_start(self) -> Live:
        began = self.rows[0]["funding_start"]
        is_at_entry = began == self.rows[0]["entry"]
        return self.person.years("funding_start", self.entry if is_at_entry else began)

    def seen_from(self, suffix: str) -> Column:
        """1/D at a time, for the rows that a member then in service can reach."""
        person, when = self.person, self.person.word(f"from{suffix}")
        time = self._funding_start if "funding" in suffix else self.entry if suffix else None
        age = person.x + time if time else person.x
        alive = self._alive(self.line(age), part(age))
        D = person.once(suffix, f"D: {when}", alive * person.v(time) if time else alive, YEARS)

        def weight(i: int) -> Live:
            last, own = (INDEX(self._last.all, line) for line in (self.line(age), self._at[i]))
            return N(AND(self.start[i] + HAIR >= (time or 0), last.equals(own))) / D

        return self.sheet.column(person.word("seen", when=when), weight, "0.000000E+00")

    def annuity(self, age: Live, life: Life, guaranteed: int = 0, until: int | None = None) -> Live:
        """Between the values at whole ages, which come from the life tables."""
        member, say = self.person.member, self.person.say
        if (key := (life, guaranteed, until)) not in self._annuities:
            self.annuities.column(say.term("column", "age"), self.ages, "0")
            terms = [say.term("status", life.replace("spouse", "survivor"))]
            terms += [f"≥ {guaranteed}"] * bool(guaranteed) + [f"→ {until}"] * (until is not None)
            ages = split(pl.Series(self.ages, dtype=pl.Float64))
            found = member.tables.annuity(member.ledger.cohorts, ages, *key).fill_nan(None)
            column = self.annuities.column(f"a: {' '.join(terms)}", found.to_list())
            self._annuities[key] = column.all
        values, line = self._annuities[key], self.line(age)
        return INDEX(values, line) * (1 - part(age)) + INDEX(values, line + 1) * part(age)

    def annuity_at_retirement(self, benefit: Benefit | None) -> Live:
        person, terms = (
            self.person,
            (benefit.guaranteed_years, benefit.until_age) if benefit else (),
        )
        own = person.member.ledger.cohorts
        factor = own.tables.annuity_factor(own, own.retirement_age)
        if factor is None:
            return person.once(terms, "a(r)", self.annuity(person.r, "retired", *terms), YEARS)
        return person.once("a(r)", "a(r)", factor.item(), YEARS)

    @cached_property
    def _life_table(self) -> list[Live]:
        say = self.person.say
        self.annuities.column(say.term("column", "age"), self.ages, "0")
        return [
            self.annuities.column(
                say.term("column", name), self._by_age("retired", name), YEARS
            ).all
            for name in ("l", "p", "last_age")
        ]

    def _reaches_retirement(self, age: Live) -> Live:
        (living, p, last), r = self._life_table, self.person.r

        def alive(at: Live) -> Live:
            return INDEX(living, self.line(at)) * (1 - part(at) * (1 - INDEX(p, self.line(at))))

        reaches = IF(INDEX(last, self.line(age)) < whole(r), 0, alive(r) / alive(age))
        return IF(age + HAIR >= r, 1, reaches)

    def value_of_one(self, benefit: Benefit, cause: Cause, i: int) -> Live:
        person, age = self.person, self.age[i]
        if cause == "retirement" and benefit.form == "pension":
            return self.annuity_at_retirement(benefit)
        if starts_at_retirement(benefit, cause):
            deferral = self._reaches_retirement(age) * person.v(person.retirement) / self.v[i]
            return deferral * self.annuity_at_retirement(benefit)
        return self.annuity(
            age, life_of(benefit, cause), benefit.guaranteed_years, benefit.until_age
        )
