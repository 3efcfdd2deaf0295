"""The sheets of pay: by year, and at each exit, today and a year on."""

from collections.abc import Callable
from functools import cached_property

import polars as pl

from pensiun.audit.workbook.live import HAIR, IF, INDEX, MAX, MIN, OR, SQRT, Live, N, live, whole
from pensiun.audit.workbook.periods import Periods
from pensiun.audit.workbook.sheets import MONEY, YEARS, Column, Sheet
from pensiun.schemas.formulas import Call, Constant, Name, Node


class Pay:
    """Pay is for 1 of today's rate, and k is whole years from today."""

    def __init__(self, periods: Periods) -> None:
        self.periods, self.person = periods, periods.person
        row = periods.rows[0]
        first = min(row["year"], row["entry_age"] - row["age"]) - 1
        self._years = range(first, periods.rows[-1]["year"] + 3)
        self.sheet = Sheet(self.person.word("pay"), len(self._years))
        self.moments = Sheet(self.person.word("moments"), len(periods.rows))
        self._saved: dict[Node, Column] = {}

    @cached_property
    def _wait(self) -> Live:
        return self.person.years("wait", self.person.member.tables.pay.wait)

    @cached_property
    def _scale(self) -> dict[str, Column]:
        sheet, word, row = self.sheet, self.person.word, self.periods.rows[0]
        rises, today = self.person.basis.assumptions.pay_rises, self._years.index(0)
        scale = self.person.member.tables.pay.scale.select(pl.col("g") * (pl.col("age") >= -1))
        k = sheet.column(word("k"), self._years, "0")
        g = sheet.column(word("growth"), [scale["g"][row["pay_row"] + n] for n in self._years])

        def rate(i: int, R: Column) -> Live | float:
            if i == today:
                return 1.0
            return R[i - 1] * (1 + g[i - 1]) if i > today else R[i + 1] / (1 + g[i])

        order = [*range(today, sheet.rows), *reversed(range(today))]
        R = sheet.running(word("rate_of_pay"), rate, order)

        def of_year(i: int) -> Live:
            if isinstance(rises, int):
                return self._wait * R[i] + (1 - self._wait) * R[i] * (1 + g[i])
            return R[i] * SQRT(1 + g[i]) if rises == "evenly" else R[i]

        s = sheet.column(word("year_pay"), of_year)
        before = sheet.running(
            word("pay_before"),
            lambda i, sums: sums[i - 1] + s[i - 1] if i else live(0),
            range(sheet.rows),
        )
        return {"k": k, "g": g, "R": R, "s": s, "before": before}

    def _at(self, column: str | Column, k: Live | float) -> Live:
        values = self._scale[column] if isinstance(column, str) else column
        return INDEX(values.all, k - self._scale["k"][0].fixed + 1)

    def of_year(self, k: Live | float) -> Live:
        return self._at("s", k)

    def _over(self, first: Live | float, stop: Live | float) -> Live:
        return self._at("before", stop) - self._at("before", first)

    @cached_property
    def _entered(self) -> Live:
        """E − X."""
        person = self.person
        X, E = (
            person.years(f"whole_{key}", whole(age + 0.5))
            for key, age in (("x", person.x), ("e", person.e))
        )
        return E - X

    def column(
        self,
        header: str,
        years: int | None,
        formula: Callable[[int], Live],
        style: str,
        key: object = None,
    ) -> Column:
        """At the exit, or if that is later, at `years` from today."""
        when = self.person.word("at_exit" if years is None else f"at_{years}")
        return self.moments.column(f"{header}, {when}", formula, style, (key or header, years))

    def time(self, years: int | None) -> Column:
        exit = self.periods.time
        self.moments.column(self.person.word("exit_age"), self.periods.age.__getitem__, YEARS)
        if years is None:
            return exit
        return self.column(self.person.word("k"), years, lambda i: MIN(exit[i], years), YEARS)

    def _split(self, years: int | None, i: int) -> tuple[Live, Live]:
        time, word = self.time(years), self.person.word
        k = self.column(word("whole_years"), years, lambda n: whole(time[n]), "0")
        return k[i], self.column(word("rest"), years, lambda n: MAX(0, time[n] - k[n]), YEARS)[i]

    def _between(self, at_whole: Callable[[Live], Live], years: int | None, i: int) -> Live:
        k, rest = self._split(years, i)
        return at_whole(k) * (1 - rest) + at_whole(k + 1) * rest

    def measure(self, node: Name | Call, years: int | None) -> Column:
        """A name of service or pay, by row."""
        salary = self.person.yearly
        formulas: dict[str, Callable[[int], Live]] = {
            "service": lambda i: MAX(0, self.person.service + self.time(years)[i]),
            "pay": lambda i: salary * self._between(lambda k: self.of_year(k - 1), years, i),
            "pay_at_exit": lambda i: salary * self._rate(*self._split(years, i)),
            "AVERAGE_PAY": lambda i: (
                salary * self._between(lambda k: self._mean(node, k), years, i)
            ),
            "earnings": lambda i: self._earnings(years, i),
            "ACCOUNT": lambda i: self._account(node, years, i),
        }
        style = YEARS if node.name == "service" else MONEY
        return self.column(node.name, years, formulas[node.name], style, node)

    def _rate(self, k: Live, rest: Live) -> Live:
        rises = self.person.basis.assumptions.pay_rises
        if isinstance(rises, int):
            return self._at("R", k - whole(self._wait - rest))
        rate = self._at("R", k)
        return rate * (1 + self._at("g", k)) ** rest if rises == "evenly" else rate

    def _mean(self, node: Node, k: Live) -> Live:
        most = node.arguments[0] if isinstance(node, Call) else None
        assert isinstance(most, Constant)
        count = MAX(1, MIN(k - self._entered, float(most.value)))
        return self._over(k - count, k) / count

    @cached_property
    def _earnings_today(self) -> Live:
        person, entered = self.person, self._entered
        if person.member.data["past_earnings"] is not None:
            return person.given("past_earnings")
        mean = IF(entered < 0, self._over(entered, 0) / (0 - entered), self.of_year(0))
        label = person.say.term("column", "past_earnings")
        return person.sheet.figure(label, person.yearly * person.service * mean, MONEY)

    def _share_earned(self, years: int | None, i: int) -> Live:
        def at_whole(k: Live) -> Live:
            past = self._over(self._entered, k) / self._over(self._entered, 0)
            return IF(k >= 0, 1, IF(k <= self._entered, 0, past))

        return self._between(at_whole, years, i)

    def _earnings(self, years: int | None, i: int) -> Live:
        to_come = self._between(lambda k: self._over(0, MAX(k, 0)), years, i)
        return self._share_earned(years, i) * self._earnings_today + self.person.yearly * to_come

    def _account(self, node: Node, years: int | None, i: int) -> Live:
        assert isinstance(node, Call)
        balance, share, j = map(self.person.worked_out, node.arguments)
        if (key := node.arguments[2]) not in self._saved:
            s = self._scale["s"]  # Each year's pay comes in at its end.
            self._saved[key] = self.sheet.running(
                self.person.word("saved"),
                lambda n, sums: sums[n - 1] * (1 + j) + s[n - 1] if self._years[n] > 0 else live(0),
                range(self.sheet.rows),
            )
        k, rest = self._split(years, i)
        grown = IF(k < 0, self._share_earned(years, i), (1 + j) ** k * (1 + rest * j))
        is_held = N(OR(self.time(years)[i] + HAIR >= 0, self._earnings_today > 0))
        paid_in = self._between(lambda at: self._at(self._saved[key], at), years, i)
        return balance * grown * is_held + share * self.person.yearly * paid_in
