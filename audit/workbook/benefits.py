"""A sheet for each benefit: what it pays on each exit, and the part of that which is earned."""

from pensiun.audit.workbook.formulas import Translator
from pensiun.audit.workbook.live import AND, HAIR, IF, MAX, MIN, SUMPRODUCT, Live, N, added, live
from pensiun.audit.workbook.pay import Pay
from pensiun.audit.workbook.sheets import MONEY, YEARS, Column, Sheet, sheet_name
from pensiun.schemas.formulas import ACCRUING, Call, Name, Node
from pensiun.schemas.plan import Cause
from pensiun.transforms.model.factors import EARNINGS
from pensiun.transforms.model.legs import Leg
from pensiun.transforms.model.readings import Earning, as_accrued, earning_of

# How a formula is read: for the whole benefit, or for the part earned so many years from today.
Reading = tuple[Earning, int] | None
_SERVICE = Name("service")


class BenefitSheet:
    def __init__(self, number: int, leg: Leg, pay: Pay) -> None:
        self._leg, self._pay, self._periods, self._person = leg, pay, pay.periods, pay.person
        rule, word, say = leg.rule, pay.person.word, pay.person.say
        name = say.term("benefit", leg.benefit.name)
        self.title = f"{number} {name}"
        notes = [f"{name}: {', '.join(say.term('cause', cause) for cause in leg.causes)}"]
        for label, formula in ((say("pays"), rule.pays), (say("paid_when"), rule.when)):
            notes += [f"{label}: {' '.join(formula.text.split())}"] if formula else []
        terms = dict(term for formula in rule.formulas for term in formula.terms)
        notes += [f"{term}: {' '.join(text.split())}" for term, text in terms.items()]
        self.sheet = sheet = Sheet(sheet_name(self.title), pay.moments.rows, notes)
        sheet.column(word("exit_age"), self._periods.age.__getitem__, YEARS)
        self._weight = sheet.column(word("weight"), self._value, YEARS)
        self._is_paid = sheet.column(word("is_paid"), self._paid_in, "General")
        self._amount = sheet.column(
            word("amount"), lambda i: self._if(self._is_paid[i], i, None), MONEY
        )
        today = self._periods.seen_from("")
        sheet.column(word("value"), lambda i: self._weight[i] * self._amount[i] * today[i], MONEY)

    def _leaving(self, i: int) -> dict[str, Live]:
        leg = self._leg
        found = {cause: self._periods.leaving(leg.benefit, cause, i) for cause in leg.causes}
        return {cause: leavers for cause, leavers in found.items() if leavers is not None}

    def _payable(self, i: int) -> Live:
        benefit, time, shares = self._leg.benefit, self._periods.time[i], []
        if benefit.early_reduction:
            shares.append(MAX(0, 1 - benefit.early_reduction * (self._person.retirement - time)))
        if benefit.min_service:
            shares.append(N(self._pay.measure(_SERVICE, None)[i] + HAIR >= benefit.min_service))
        return shares[0] * shares[1] if len(shares) > 1 else shares[0] if shares else live(1)

    def _value(self, i: int) -> Live:
        """What paying 1 to a row's leavers is worth, in the units of D."""
        share = self.sheet.column(self._person.word("payable"), self._payable, YEARS)
        return (
            added([self._on(cause, i) for cause in self._leg.causes])
            * share[i]
            * self._periods.v[i]
        )

    def _on(self, cause: Cause, i: int) -> Live:
        benefit, word = self._leg.benefit, self._person.word
        name = self._person.say.term("cause", cause)
        leavers = self.sheet.column(
            word("leaving", cause=name), lambda n: self._leaving(n).get(cause), YEARS
        )
        if benefit.form == "lump_sum":
            return leavers[i]

        def worth(n: int) -> Live | None:
            if cause not in self._leaving(n):
                return None
            return IF(leavers[n] > 0, self._periods.value_of_one(benefit, cause, n), 0)

        return leavers[i] * self.sheet.column(word("annuity", cause=name), worth)[i]

    def _paid_in(self, i: int) -> Live:
        when, has_leavers = self._leg.rule.when, self._weight[i] > 0
        if when is None:
            return has_leavers
        holds = AND(self._writer(i, None).written(when.tree))
        return IF(has_leavers, holds, Live("FALSE", False))

    def _if(self, test: Live, i: int, reading: Reading) -> Live:
        return IF(test, self._writer(i, reading).amount(self._leg.rule.pays.tree), 0)

    def _writer(self, i: int, reading: Reading) -> Translator:
        def meaning(node: Node) -> Live | None:
            if isinstance(node, Name | Call) and node.name in ACCRUING:
                return self._accruing(node, reading, i)
            return self._of_the_exit(node, i) or self._person.meaning(node, writer)

        def held(node: Node) -> Live:
            def formula(n: int) -> Live | None:
                return self._writer(n, reading).written(node) if self._leaving(n) else None

            return self.sheet.column(
                self._person.word("step"), formula, "General", (node, reading)
            )[i]

        writer = Translator(self._person.tables, meaning, held)
        return writer

    def _accruing(self, node: Name | Call, reading: Reading, i: int) -> Live:
        earning, years = reading or (None, None)
        if earning != "attributed" or node == _SERVICE:
            return self._pay.measure(node, years)[i]
        whole = self._pay.measure(node, None)[i]
        if node.name != "earnings":
            return whole
        so_far, in_all = (self._pay.measure(_SERVICE, time)[i] for time in (years, None))
        return whole * IF(in_all > HAIR, so_far / in_all, 0)

    def _of_the_exit(self, node: Node, i: int) -> Live | None:
        periods, cause = self._periods, self._leg.causes[0]
        if node != Name("annuity"):
            named = {"age": periods.age[i], "years": periods.time[i], "cause": live(cause)}
            return named.get(node.name) if isinstance(node, Name) else None
        if cause == "retirement":
            return periods.annuity_at_retirement(None)
        return self.sheet.column("annuity", lambda n: periods.annuity(periods.age[n], "retired"))[i]

    def _earned(self, earning: Earning, years: int) -> Column:
        leg, word, today = self._leg, self._person.word, self._periods.seen_from("")
        read = earning_of(leg, earning)
        reading: Reading = ("accrued" if read is as_accrued else "attributed", years)

        def formula(i: int) -> Live:
            if read:
                return self._if(AND(self._is_paid[i], today[i] > 0), i, reading)
            span = self.sheet.column(word("span"), self._span, YEARS)[i]
            return self._amount[i] * MAX(0, MIN(1, 1 - (self._periods.time[i] - years) / span))

        return self.sheet.column(word(f"{earning}_by", when=word(f"at_{years}")), formula, MONEY)

    def _span(self, i: int) -> Live:
        benefit, service = self._leg.benefit, self._pay.measure(_SERVICE, None)[i]
        most = benefit.attribution_years or benefit.every
        return MAX(HAIR, MIN(service, most) if most else service)

    def factor(self, name: str) -> Live:
        """One of the sums that the methods are made of."""
        suffix = name.removeprefix("pvfb") if name.startswith("pvfb") else ""
        amounts = self._amount.all
        for earning, in_a_year in EARNINGS.items():
            if name in (earning, in_a_year):
                now = self._earned(earning, 0).all
                amounts = now if name == earning else self._earned(earning, 1).all - now
        return SUMPRODUCT(self._weight.all * self._periods.seen_from(suffix).all * amounts)
