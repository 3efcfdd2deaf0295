"""The model, one member and one year at a time, in plain Python.

It shares no code with the engine and uses no commutation tables: it is what the engine is
compared with. Settings are a config's keys, with each table as a dict in place of its file.
"""

import math
from datetime import date
from functools import cache
from itertools import combinations, pairwise

from naive_formulas import PESANGON, UPMK, Scope, growth, interpolate, step

CAUSES = ("death", "disability", "withdrawal", "early_retirement")
METHODS = ("tuc", "puc", "ean", "ean_pct", "ilp", "aan", "aan_pct", "aan_entry")


def statutory_benefits(law):
    common = {"form": "lump_sum"}
    old = common | {"on": ["retirement", "early_retirement"], "attribution_years": 24}
    ill = common | {"on": ["death", "disability"]}
    if isinstance(law, str):
        by_scale = {"formula": "service_scale", "pay_at_exit": True}
        return [
            old | by_scale | {"scale": PESANGON, "multiple": 1.75},
            old | by_scale | {"scale": UPMK},
            ill | by_scale | {"scale": PESANGON, "multiple": 2},
            ill | by_scale | {"scale": UPMK},
        ]
    rules = [(old, 1.75, 1), (ill, 2, 1)]
    if law["law"] == "uu13-2003":
        rules = [(old, 2.3, 1.15), (common | {"on": ["death"]}, 2.3, 1.15)]
        rules += [
            (common | {"on": ["disability"]}, 2.3, 2.3),
            (common | {"on": ["withdrawal"]}, 0.15, 0.15),
        ]
    pairs = {cause: (p, u) for keys, p, u in rules for cause in keys["on"] if cause[0] != "e"}
    benefits = []
    for cause, pair in (pairs | law.get("multiples", {})).items():
        pesangon, upmk = (f"({str(each).lstrip('=')})" for each in pair)
        keys = common | {"on": [cause], "attribution": law.get("attribution")}
        keys = old if cause == "retirement" else keys
        months = (
            f"{pesangon} * LOOKUP(pp35_pesangon, service) + {upmk} * LOOKUP(pp35_upmk, service)"
        )
        net = f"MAX(0, ({months}) * pay_at_exit / 12 - ({law.get('less', 0)}))"
        taxed = {
            "added": f"{net} + TAX(pph21_pesangon, {net})",
            "gross_up": f"GROSS_UP(pph21_pesangon, {net})",
        }
        benefits.append(
            keys | {"pays": taxed.get(law.get("tax"), net), "when": law.get("when", "1")}
        )
    return benefits


def floor(t):
    return math.floor(t + 1e-9)


def between(function, t):
    low, share = floor(t), t - floor(t)
    return (
        function(low) if share < 1e-9 else (1 - share) * function(low) + share * function(low + 1)
    )


def years_from(start, end):
    days = [day.year * 360 + day.month * 30 + min(day.day, 30) for day in (start, end)]
    return (days[1] - days[0]) / 360


class Member:
    """Valued on 31 December of `year`. x, e, r and t are ages, and X and E the nearest whole
    ones."""

    def __init__(self, row, plan, assumed, years_funded=None, year=2025):
        self.row, self.plan, self.assumed, self.year = row, plan, assumed, year
        self.status, self.sex, self.count = (
            row.get("status", "active"),
            row["sex"],
            row.get("count") or 1,
        )
        self.today = date(year + 1, 1, 1)
        self.x = years_from(row["birth_date"], self.today) if "birth_date" in row else row["age"]
        self.X = floor(self.x + 0.5)
        self.benefits = plan.get("benefits", []) + (
            statutory_benefits(plan["statutory"]) if "statutory" in plan else []
        )
        timing = assumed.get("exit_timing", "middle")
        timing = timing if isinstance(timing, dict) else dict.fromkeys(CAUSES, timing)
        self.offset = {
            c: {"start": 0, "middle": 0.5, "end": 1}[timing.get(c, "middle")] for c in CAUSES
        }
        self.per_year = plan.get("payments_per_year", 1)
        self.c = (self.per_year - 1) / (2 * self.per_year)
        if self.status == "active":
            service, entry = row.get("service"), row.get("entry_age")
            if "entry_date" in row:
                service, entry = (
                    years_from(row["entry_date"], self.today),
                    years_from(row["birth_date"], row["entry_date"]),
                )
            self.e = self.x - math.floor(service + 0.5) if entry is None else entry
            self.E, self.service = (
                floor(self.e + 0.5),
                self.x - self.e if service is None else service,
            )
            self.a = self.e if years_funded is None else max(self.e, self.x - years_funded)
        r = row.get("retirement_age") or plan["retirement_age"]
        if isinstance(r, str):
            r = self.scope(age=lambda: self.x, service=lambda: self.service).evaluate(r)
        self.r = self.end = max(self.x, r)
        if "last_retirement_age" in assumed and self.status == "active":
            self.r = r
            self.end = max(self.end, self.today_gives(assumed["last_retirement_age"]))
        if self.status != "active":
            self.pension = (
                self.today_gives(plan["in_payment"]) if "in_payment" in plan else row["pension"]
            )
        for name in (
            "R",
            "increase",
            "assumed_married",
            "v",
            "chances",
            "annuity",
            "paid",
            "amount",
            "value_of_one",
            "alive",
            "earned",
            "in_service",
            "earnings",
        ):
            setattr(self, name, cache(getattr(self, name)))

    def scope(self, **names):
        own = {
            "entry_age": lambda: self.e,
            "retirement_age": lambda: self.r,
            "service_at_retirement": lambda: self.n(self.r),
            "sex": lambda: self.sex.lower(),
            "entry_date": lambda: self.row["entry_date"],
            "age_on": lambda: lambda day: years_from(self.row["birth_date"], day),
        }
        own |= {"status": lambda: self.status, "married": self.assumed_married}
        return Scope(self.plan, self.row, own | names, self.assumed)

    def today_gives(self, formula):
        names = {"age": lambda: self.x, "pension": lambda: self.row["pension"]}
        names["growth"] = lambda: lambda rate: 1
        return self.scope(**names).evaluate(formula) if isinstance(formula, str) else formula

    def assumed_married(self):
        return self.today_gives(self.assumed.get("married", 1))

    def spouse_older(self):
        if self.status != "active" and "spouse_age" in self.row:
            return self.row["spouse_age"] - self.X
        return self.assumed.get("husband_older_by", 3) * (-1 if self.sex == "M" else 1)

    def increase(self, given, y, aged):
        given = self.plan.get("pension_increase") if given is None else given
        names = {"age": y, "years": y - aged, "spouse_age": y + self.spouse_older()}
        names["pension_growth"] = self.assumed.get("pension_growth", 0)
        if not isinstance(given, str):
            return names["pension_growth"] if given is None else given
        return self.scope(**{name: lambda v=v: v for name, v in names.items()}).evaluate(given)

    def discount(self, term):
        curve = self.assumed["interest"]
        return (1 + (interpolate(curve, term) if isinstance(curve, dict) else curve)) ** -term

    def v(self, t):
        return self.discount(t - self.x)

    def rate(self, key, y):
        table = self.assumed.get(key, 0)
        if isinstance(table, str):
            names = {
                "age": y,
                "entry_age": self.E,
                "service": max(0, y - self.E),
                "years": y - self.X,
            }
            return self.scope(**{name: lambda v=v: v for name, v in names.items()}).evaluate(table)
        is_held = key == "salary_growth" and isinstance(table, dict)
        return step(table, y, table[min(table)] if is_held else 0)

    def R(self, y):
        if y == self.X:
            return self.row["salary"]
        if y > self.X:
            return self.R(y - 1) * (1 + self.rate("salary_growth", y - 1))
        return self.R(y + 1) / (1 + self.rate("salary_growth", y))

    def s(self, y):
        rises = self.assumed.get("pay_rises", "anniversary")
        if isinstance(rises, int):
            return (rises - 1) / 12 * self.R(y) + (13 - rises) / 12 * self.R(y + 1)
        return math.sqrt(self.R(y) * self.R(y + 1)) if rises == "evenly" else self.R(y)

    def pay_at_exit(self, t):
        rises, d = self.assumed.get("pay_rises", "anniversary"), t - self.x
        if isinstance(rises, int):
            return self.R(self.X + math.ceil(d - (rises - 1) / 12 - 1e-9))
        now, share = self.X + floor(d), (d - floor(d)) * (rises == "evenly")
        return self.R(now) * (self.R(now + 1) / self.R(now)) ** share

    def n(self, t):
        return max(0, round(self.service + t - self.x, 12))

    def last_age(self, table, sex):
        return max(table[sex]) - self.shift(sex)

    def shift(self, sex):
        shift = self.assumed.get("age_shift", 0)
        return shift["male" if sex == "M" else "female"] if isinstance(shift, dict) else shift

    def q(self, key, sex, y, aged, for_life=True):
        """At age y, of a life that is `aged` today."""
        table = self.assumed.get(key, self.assumed["mortality"])
        if table == "none":
            return 0
        if for_life and y >= self.last_age(table, sex):
            return 1
        rate, scale = table[sex][y + self.shift(sex)], self.assumed.get("improvement")
        for year in (
            range(self.assumed["base_year"] + 1, self.today.year + y - aged + 1) if scale else ()
        ):
            by_year = scale[min(max(y + self.shift(sex), min(scale)), max(scale))]
            rate *= 1 - by_year[min(max(year, min(by_year)), max(by_year))]
        return min(1, rate * self.assumed.get("mortality_scale", 1))

    def chances(self, y):
        rates = {cause: self.rate(cause, y) for cause in CAUSES}
        rates["death"] = self.q("mortality_in_service", self.sex, y, self.X, for_life=False)
        if "disability_of_mortality" in self.assumed:
            rates["disability"] = rates["death"] * self.assumed["disability_of_mortality"]
        if self.assumed.get("decrement_rates") == "dependent":
            return rates
        # The integral of the product, multiplied out term by term.
        return {
            cause: rates[cause]
            * sum(
                (-1) ** size * math.prod(some) / (size + 1)
                for size in range(4)
                for some in combinations([rates[k] for k in CAUSES if k != cause], size)
            )
            for cause in CAUSES
        }

    def in_service(self, first, y):
        """At the whole age y, out of 1 at the whole age `first`."""
        return (
            1
            if y == first
            else self.in_service(first, y - 1) * (1 - sum(self.chances(y - 1).values()))
        )

    def stays(self, start, stop):
        then, now = (between(lambda y: self.in_service(floor(start), y), t) for t in (stop, start))
        return then / now

    def leaves(self, cause, seen_at, start, end):
        first, years = floor(seen_at), range(floor(start), floor(end - 2e-9) + 1)
        leavers = sum(
            self.in_service(first, y) * self.chances(y)[cause] * (min(end, y + 1) - max(start, y))
            for y in years
        )
        return leavers / between(lambda y: self.in_service(first, y), seen_at)

    def periods(self, y):
        cuts = [self.x + k for k in range(-99, 99) if y + 1e-9 < self.x + k < self.end - 1e-9]
        return list(pairwise([y, *cuts, self.end])) if y < self.end - 1e-9 else []

    def alive(self, key, sex, y, years, aged):
        table = self.assumed.get(key, self.assumed["mortality"])
        if years == 0:
            return 1 if table == "none" or y <= self.last_age(table, sex) else 0
        so_far = self.alive(key, sex, y, years - 1, aged)
        return so_far and so_far * (1 - self.q(key, sex, y + years - 1, aged))

    def paid(self, life, y, k, aged, fraction=None):
        if life == "certain":
            return 1
        other, older = "F" if self.sex == "M" else "M", self.spouse_older()
        married = life not in ("survivor", "child") and self.assumed_married()
        if self.status != "active" and "spouse_age" in self.row:
            married = 1
        elif self.status != "active" and "married" in self.row:
            married = self.row["married"] == "yes"
        share = (
            1
            if life == "spouse"
            else 0
            if life in ("survivor", "child")
            else self.plan.get("spouse_fraction", 0)
            if fraction is None
            else fraction
        )
        spouse = share and share * married * self.alive(
            "mortality_spouse", other, y + older, k, aged + older
        )
        if life == "spouse":
            return spouse
        own = self.alive(
            {"disabled": "mortality_disabled", "survivor": "mortality_spouse"}.get(
                life, "mortality"
            ),
            self.sex,
            y,
            k,
            aged,
        )
        return own + spouse * (1 - own)

    def instalments(self, life, y, aged, guaranteed=0, until=135, increase=None, fraction=None):
        """(year of age, age, amount expected) of a pension of 1 from y."""
        size = 1
        for k in range(guaranteed if life == "certain" else until - y):
            size *= 1 + self.increase(increase, y + k - 1, aged) if k else 1
            if k < guaranteed:
                for number in range(self.per_year):
                    yield (
                        y + k,
                        y + k + number / self.per_year,
                        size * self.paid(life, y, 0, aged, fraction) / self.per_year,
                    )
            else:
                yield y + k, y + k, size * (1 - self.c) * self.paid(life, y, k, aged, fraction)
                yield y + k, y + k + 1, size * self.c * self.paid(life, y, k + 1, aged, fraction)

    def annuity(self, life, y, terms=(), aged=None):
        aged = self.X if aged is None else aged
        pieces = self.instalments(life, y, aged, *terms)
        return sum(size * self.discount(t - aged) for _, t, size in pieces) / self.discount(
            y - aged
        )

    def terms(self, keys):
        until = self.plan.get("child_until_age", 25) if self.status == "child" else 135
        own = keys.get("pension_increase"), keys.get("spouse_fraction")
        return keys.get("guaranteed_years", 0), keys.get("until_age", until), *own

    def reaches_r(self, t, start=None):
        def l(age):  # noqa: E743
            return between(
                lambda y: self.alive("mortality", self.sex, floor(t), y - floor(t), self.X), age
            )

        return l(max(self.r, t) if start is None else start) / l(t)

    def life(self, form, cause):
        if form == "spouse_pension":
            return "spouse"
        return "disabled" if cause == "disability" else "retired"

    def value_of_one(self, form, cause, t, terms=(), term=None):
        if form == "lump_sum":
            return self.v(t)
        if form == "certain_pension":

            def for_whole(years):
                return between(lambda y: self.annuity("certain", y, (years, *terms[1:])), t)

            return self.v(t) * between(for_whole, term)
        if form != "spouse_pension" and (cause == "retirement" or form == "deferred_pension"):
            start = max(t, self.r if term is None else term)
            at_start = (term is None and self.assumed.get("annuity_factor")) or between(
                lambda y: self.annuity("retired", y, terms), start
            )
            return self.v(start) * self.reaches_r(t, start) * at_start
        return self.v(t) * between(lambda y: self.annuity(self.life(form, cause), y, terms), t)

    def earnings(self, y):
        past = [self.s(age) for age in range(self.E, self.X)]
        so_far = self.row.get("past_earnings")
        if so_far is None:
            so_far = self.service * (sum(past) / len(past) if past else self.s(self.X))
        if y < self.X:
            return so_far * sum(past[: y - self.E]) / sum(past) if y > self.E else 0
        return so_far + sum(self.s(age) for age in range(self.X, y))

    def at(self, function, t):
        """A figure of pay is that of a member aged X, as much later."""
        return between(function, self.X + t - self.x)

    def average(self, most, t):
        def at_whole_age(age):
            years = max(1, min(most, age - self.E))
            return sum(self.s(age - k - 1) for k in range(years)) / years

        return self.at(at_whole_age, t)

    def account(self, t, balance, share, interest):
        def at_whole_age(y):
            if y < self.X:
                return self.earnings(self.X) and balance * self.earnings(y) / self.earnings(self.X)
            return (
                balance
                if y == self.X
                else at_whole_age(y - 1) * (1 + interest) + share * self.s(y - 1)
            )

        return self.at(at_whole_age, t) if t > self.x - 1e-9 or self.earnings(self.X) else 0

    def pay(self, benefit, t):
        if benefit.get("pay_at_exit"):
            return self.pay_at_exit(t)
        if benefit["formula"] == "career_average":
            return self.at(self.earnings, t) / self.n(t) if self.n(t) else 0
        return self.average(benefit.get("years", 1), t)

    def formula(self, benefit, service, pay):
        service = min(service, benefit.get("max_service", math.inf))
        if benefit["formula"] == "flat":
            amount = benefit["amount"] * service
        elif benefit["formula"] == "service_scale":
            amount = step(benefit["scale"], math.floor(service), 0) * pay / 12
        else:
            amount = min(benefit["rate"] * service, benefit.get("max_fraction", math.inf)) * pay
        amount *= benefit.get("multiple", 1)
        return min(max(amount, benefit.get("min_amount", 0)), benefit.get("max_amount", math.inf))

    def written(self, formula, cause, t, paid_to, served_to):
        """For an exit at t, with pay as at one age and service as at another."""
        share = 1 if served_to == paid_to else self.n(t) and self.n(served_to) / self.n(t)
        return self.scope(
            age=lambda: round(t, 12),
            years=lambda: round(t - self.x, 12),
            cause=lambda: cause,
            annuity=lambda: (
                self.value_of_one("pension", "retirement" if cause == "retirement" else "", t)
                / self.v(t)
            ),
            deferred_annuity=lambda: (
                lambda age: self.value_of_one("deferred_pension", "", t, (), age) / self.v(t)
            ),
            spouse_age=lambda: t + self.spouse_older(),
            growth=lambda: lambda rate: growth(rate, t - self.x),
            service=lambda: self.n(served_to),
            pay=lambda: self.average(1, paid_to),
            pay_at_exit=lambda: self.pay_at_exit(paid_to),
            earnings=lambda: self.at(self.earnings, paid_to) * share,
            average_pay=lambda: lambda most: self.average(most, paid_to),
            account=lambda: lambda *terms: self.account(paid_to, *terms),
        ).evaluate(formula)

    def amount(self, index, t, cause=None, paid_to=None, served_to=None):
        benefit = self.benefits[index]
        paid_to, served_to = (t if age is None else age for age in (paid_to, served_to))
        if "when" in benefit and not self.written(benefit["when"], cause, t, t, t):
            return 0
        if "pays" in benefit:
            return self.written(benefit["pays"], cause, t, paid_to, served_to)
        return self.formula(benefit, self.n(served_to), self.pay(benefit, paid_to))

    def reduction(self, benefit, t):
        return max(0, 1 - benefit.get("early_reduction", 0) * max(0, self.r - t))

    def payable(self, benefit, t):
        return self.reduction(benefit, t) * (self.n(t) >= benefit.get("min_service", 0))

    def exits(self, y):
        """(benefit's index, cause, its period's start, t, chance × share paid) from age y on."""
        ways = [
            (
                cause,
                start,
                start + self.offset[cause] * (end - start),
                self.leaves(cause, y, start, end),
            )
            for start, end in self.periods(y)
            for cause in CAUSES
        ]
        ways = [
            (
                "retirement"
                if cause[0] == "e" and t > self.r - 1e-9 and self.end > self.r
                else cause,
                start,
                t,
                chance,
            )
            for cause, start, t, chance in ways
            if chance
        ] + [("retirement", self.end, self.end, self.stays(y, self.end))]
        for index, benefit in enumerate(self.benefits):
            for cause, start, t, chance in ways:
                if cause in benefit.get("on", ["retirement"]):
                    yield index, cause, start, t, chance * self.payable(benefit, t)
            for years in benefit.get("at_service") or [
                benefit.get("every", 0) * k for k in range(1, 60)
            ]:
                t = self.x + years - self.service
                for start, end in self.periods(y) if years else ():
                    if start + 1e-9 < t <= end + 1e-9:
                        yield (
                            index,
                            "anniversary",
                            start,
                            t,
                            self.stays(y, t) * self.payable(benefit, t),
                        )

    def earned(self, method, index, cause, t, by):
        benefit, u = self.benefits[index], min(by, t)
        if method == "tuc" and cause != "anniversary":
            return self.amount(index, t, cause, u, u)
        if benefit.get("attribution") == "formula":
            return self.amount(index, t, cause, t, u)
        end, period = self.window(benefit, t)
        share = min(1, max(0, 1 - (end - u) / period)) if period else u > end - 1e-9
        return self.amount(index, t, cause) * share

    def window(self, benefit, t):
        end = self.r if benefit.get("attribution") == "retirement" else t
        return end, min(
            self.n(end), benefit.get("attribution_years", benefit.get("every", math.inf))
        )

    def unit_cost(self, y):
        cost = 0
        for index, cause, _, t, chance in self.exits(y):
            benefit = self.benefits[index]
            now, later = (self.earned("puc", index, cause, t, by) for by in (y, y + 1))
            unit, (end, period) = later - now, self.window(benefit, t)
            is_plain = cause != "anniversary" and benefit.get("attribution") != "formula"
            if is_plain and self.assumed.get("unit_cost") == "full_year":
                share = min(1, max(0, period + 1 - (end - y))) / max(period, 1)
                unit = self.amount(index, t, cause) * share
            cost += chance and chance * unit * self.worth(benefit, cause, t)
        return cost / self.v(y)

    def worth(self, benefit, cause, t):
        form = benefit.get("form", "lump_sum" if cause == "anniversary" else "pension")
        term = benefit.get("starts_at", benefit.get("for_years"))
        term = self.written(term, cause, t, t, t) if isinstance(term, str) else term
        return self.value_of_one(form, cause, t, self.terms(benefit), term)

    def pvfb(self, y, method="tuc", by=math.inf, only_year=None):
        return sum(
            chance
            * self.earned(method, index, cause, t, by)
            * self.worth(self.benefits[index], cause, t)
            for index, cause, start, t, chance in self.exits(y)
            if chance and (only_year is None or abs(only_year - start) < 1e-9)
        ) / self.v(y)

    def paying(self, y, start, end):
        """A period's term in an annuity from y."""
        if self.assumed.get("contribution_timing") != "middle":
            return (end - start) * self.stays(y, start) * self.v(start) / self.v(y)
        gone = sum(self.leaves(c, y, start, end) * (1 - self.offset[c]) for c in CAUSES)
        return (end - start) * (self.stays(y, start) - gone) * self.v((start + end) / 2) / self.v(y)

    def future(self, y, weight=lambda age: 1):
        return sum(
            weight(self.X + floor(start - self.x)) * self.paying(y, start, end)
            for start, end in self.periods(y)
        )

    def costs(self, y):
        """PVFB at age y, and each method's normal cost and liability, for one member."""
        if self.status != "active":
            terms = self.terms(self.row)
            if self.status == "deferred":
                value = self.value_of_one("deferred_pension", "withdrawal", self.x, terms)
            else:
                value = between(lambda age: self.annuity(self.status, age, terms, age), self.x)
            value *= self.pension
            return value, dict.fromkeys(METHODS, (0, value))
        pvfb = self.pvfb(y)
        if y > self.end - 1e-9:
            return pvfb, dict.fromkeys(METHODS, (0, pvfb))
        at_entry, annuity, salaries = self.pvfb(self.e), self.future(y), self.future(y, self.s)
        tuc, puc = self.pvfb(y, "tuc", y), self.pvfb(y, "puc", y)
        level, share = at_entry / self.future(self.e), at_entry / self.future(self.e, self.s)
        is_funded = y >= self.a - 1e-9
        premium = self.pvfb(self.a) / self.future(self.a) if is_funded else 0
        period, pay = self.paying(y, *self.periods(y)[0]), self.s(self.X + floor(y - self.x))
        return pvfb, {
            "tuc": (self.pvfb(y, "tuc", y + 1) - tuc, tuc),
            "puc": (self.unit_cost(y), puc),
            "ean": (level * period, pvfb - level * annuity),
            "ean_pct": (share * pay * period, pvfb - share * salaries),
            "ilp": (premium * period, pvfb - premium * annuity if is_funded else 0),
            "aan": ((pvfb - puc) / annuity * period, puc),
            "aan_pct": ((pvfb - puc) * pay / salaries * period, puc),
            "aan_entry": (at_entry / annuity * period, pvfb - at_entry),
        }

    def projected_pension(self):
        if self.status != "active":
            return self.pension
        t = max(self.r, self.x)
        return sum(
            self.payable(benefit, t) * self.amount(index, t, "retirement")
            for index, benefit in enumerate(self.benefits)
            if "retirement" in benefit.get("on", ["retirement"])
            and benefit.get("form", "pension") in ("pension", "deferred_pension")
        )

    def payments_of_one(self, form, cause, year, t):
        """(year of age, amount expected, present value) for 1 of a benefit."""
        if form == "lump_sum":
            return [(year, 1, self.v(t))]
        life, starts = self.life(form, cause), [(math.floor(t), 0.5), (math.ceil(t), 0.5)]
        if cause == "retirement" or form == "deferred_pension":
            life, starts, t = "retired", [(self.r, self.reaches_r(t))], self.r
            if factor := self.assumed.get("annuity_factor"):
                return [(t, factor * starts[0][1], factor * starts[0][1] * self.v(t))]
        return [
            (age, share * size, share * size * self.v(when) * self.v(t) / self.v(start))
            for start, share in starts
            for age, when, size in self.instalments(life, start, self.X)
        ]

    def cashflows(self):
        """(year, payments, present value) in many pieces, on whole ages."""
        if self.status == "active":
            for index, cause, year, t, chance in self.exits(self.x):
                form, size = self.benefits[index].get("form"), chance * self.amount(index, t, cause)
                for age, paid, worth in self.payments_of_one(form, cause, year, t):
                    yield age - self.x, size * paid, size * worth
            return
        if self.status == "deferred":
            pieces = self.payments_of_one("deferred_pension", "withdrawal", self.x, self.x)
        else:
            pieces = [
                (a, p, p * self.v(t)) for a, t, p in self.instalments(self.status, self.x, self.X)
            ]
        for age, paid, worth in pieces:
            yield age - self.x, self.row["pension"] * paid, self.row["pension"] * worth

    def solvency(self, y):
        """What an active member is owed on leaving at y, fully vested."""
        lump_sum = deferred = immediate = withdrawal = 0
        opens = self.plan.get("early_retirement_age")
        is_open = y < self.r and (
            self.chances(y)["early_retirement"] > 0 if opens is None else y >= opens
        )
        for benefit in self.benefits:
            on, form = benefit.get("on", ["retirement"]), benefit.get("form", "pension")
            today = benefit["formula"] in ("final_salary", "service_scale")
            amount = self.formula(benefit, self.n(y), self.s(y) if today else self.pay(benefit, y))
            if "retirement" in on and form == "lump_sum":
                lump_sum += amount
            elif "retirement" in on:
                deferred += amount * self.value_of_one("deferred_pension", "", y) / self.v(y)
            if "early_retirement" in on and form == "pension" and is_open:
                immediate += amount * self.payable(benefit, y) * self.annuity("retired", y)
            if "withdrawal" in on and y < self.r:
                worth = self.worth(benefit, "withdrawal", y) / self.v(y)
                withdrawal += amount * self.reduction(benefit, y) * worth
        return max(
            self.row.get("contributions") or 0, lump_sum + max(deferred, immediate), withdrawal
        )
