"""The model, one member and one year at a time, in plain Python.

It shares no code with the engine and uses no commutation tables: it is what the engine is
compared with. Settings are a config's keys, with each table as a dict in place of its file.
"""

import math
from functools import cache
from itertools import combinations

CAUSES = ("death", "disability", "withdrawal", "early_retirement")
METHODS = ("tuc", "puc", "ean", "ean_pct", "ilp", "aan", "aan_pct", "aan_entry")
PESANGON = {years: years + 1 for years in range(9)}
UPMK = {0: 0, 3: 2, 6: 3, 9: 4, 12: 5, 15: 6, 18: 7, 21: 8, 24: 10}


def statutory_benefits():
    common = {"formula": "service_scale", "form": "lump_sum", "pay_at_exit": True}
    old = common | {"on": ["retirement", "early_retirement"], "attribution_years": 24}
    ill = common | {"on": ["death", "disability"]}
    return [
        old | {"scale": PESANGON, "multiple": 1.75},
        old | {"scale": UPMK},
        ill | {"scale": PESANGON, "multiple": 2},
        ill | {"scale": UPMK},
    ]


def step(table, at, below):
    if not isinstance(table, dict):
        return table
    keys = [key for key in table if key <= at]
    return table[max(keys)] if keys else below


def between(function, t):
    low = math.floor(t)
    return function(low) if t == low else (function(low) + function(low + 1)) / 2


class Member:
    def __init__(self, row, plan, assumed, years_funded=None):
        self.row, self.plan, self.assumed = row, plan, assumed
        self.status, self.sex, self.x = row.get("status", "active"), row["sex"], row["age"]
        self.count = row.get("count") or 1
        self.r = max(self.x, row.get("retirement_age") or plan["retirement_age"])
        self.benefits = plan["benefits"] + (statutory_benefits() if "statutory" in plan else [])
        self.offset = {"start": 0, "middle": 0.5, "end": 1}[assumed.get("exit_timing", "middle")]
        per_year = plan.get("payments_per_year", 1)
        self.c = (per_year - 1) / (2 * per_year)
        if self.status == "active":
            service, entry = row.get("service"), row.get("entry_age")
            self.e = self.x - math.floor(service + 0.5) if entry is None else entry
            self.service = self.x - self.e if service is None else service
            self.a = self.e if years_funded is None else max(self.e, self.x - years_funded)
        for name in ("s", "v", "chances", "annuity", "paid", "amount", "value_of_one", "alive"):
            setattr(self, name, cache(getattr(self, name)))

    def v(self, t):
        term, curve = t - self.x, self.assumed["interest"]
        if not isinstance(curve, dict):
            return (1 + curve) ** -term
        held = min(max(term, min(curve)), max(curve))
        low, high = max(k for k in curve if k <= held), min(k for k in curve if k >= held)
        share = (held - low) / (high - low) if high > low else 0
        return (1 + curve[low] + share * (curve[high] - curve[low])) ** -term

    def s(self, y):
        table = self.assumed.get("salary_growth", 0)
        first = table[min(table)] if isinstance(table, dict) else table
        if y == self.x:
            return self.row["salary"]
        if y > self.x:
            return self.s(y - 1) * (1 + step(table, y - 1, first))
        return self.s(y + 1) / (1 + step(table, y, first))

    def n(self, t):
        return max(0, self.service + t - self.x)

    def q(self, key, sex, y, for_life=True):
        table = self.assumed.get(key, self.assumed["mortality"])
        if table == "none":
            return 0
        if for_life and y >= max(table[sex]):
            return 1
        return min(1, table[sex][y] * self.assumed.get("mortality_scale", 1))

    def chances(self, y):
        rates = {cause: step(self.assumed.get(cause, 0), y, 0) for cause in CAUSES}
        rates["death"] = self.q("mortality_in_service", self.sex, y, for_life=False)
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

    def stays(self, start, stop):
        return math.prod(1 - sum(self.chances(y).values()) for y in range(start, stop))

    def alive(self, key, sex, y, years):
        table = self.assumed.get(key, self.assumed["mortality"])
        if years == 0:
            return 1 if table == "none" or y <= max(table[sex]) else 0
        return self.alive(key, sex, y, years - 1) * (1 - self.q(key, sex, y + years - 1))

    def paid(self, life, y, k):
        gap, married = self.assumed.get("husband_older_by", 3), self.assumed.get("married", 1)
        other, older = ("F", -gap) if self.sex == "M" else ("M", gap)
        spouse = married * self.alive("mortality", other, y + older, k)
        if life == "spouse":
            return spouse
        own = self.alive(
            "mortality_disabled" if life == "disabled" else "mortality", self.sex, y, k
        )
        share = 0 if life == "survivor" else self.plan.get("spouse_fraction", 0)
        return own + share * spouse * (1 - own)

    def instalments(self, life, y):
        """(age, amount expected) of a pension of 1 from y, two for each year."""
        for k in range(135 - y):
            size = (1 + self.assumed.get("pension_growth", 0)) ** k
            yield y + k, y + k, size * (1 - self.c) * self.paid(life, y, k)
            yield y + k, y + k + 1, size * self.c * self.paid(life, y, k + 1)

    def annuity(self, life, y):
        return sum(size * self.v(t) for _, t, size in self.instalments(life, y)) / self.v(y)

    def reaches_r(self, t):
        low = math.floor(t)
        if low == self.r:
            return 1
        dies = (t - low) * self.q("mortality", self.sex, low)
        return self.alive("mortality", self.sex, low, self.r - low) / (1 - dies)

    def life(self, form, cause):
        if form == "spouse_pension":
            return "spouse"
        return "disabled" if cause == "disability" else "retired"

    def value_of_one(self, form, cause, t):
        if form == "lump_sum":
            return self.v(t)
        if cause == "retirement" or form == "deferred_pension":
            at_r = self.assumed.get("annuity_factor") or self.annuity("retired", self.r)
            return self.v(self.r) * self.reaches_r(t) * at_r
        return self.v(t) * between(lambda y: self.annuity(self.life(form, cause), y), t)

    def earnings(self, t):
        past = [self.s(y) for y in range(self.e, self.x)]
        so_far = self.row.get("past_earnings")
        if so_far is None:
            so_far = self.service * (sum(past) / len(past) if past else self.s(self.x))
        if t < self.x:
            return so_far * sum(past[: t - self.e]) / sum(past)
        return so_far + sum(self.s(y) for y in range(self.x, t))

    def pay(self, benefit, t):
        if benefit.get("pay_at_exit"):
            return self.s(math.floor(t))
        if benefit["formula"] == "career_average":
            return between(self.earnings, t) / self.n(t) if self.n(t) else 0

        def at_whole_age(age):
            years = max(1, min(benefit.get("years", 1), age - self.e))
            return sum(self.s(age - k - 1) for k in range(years)) / years

        return between(at_whole_age, t)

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

    def amount(self, index, t):
        benefit = self.benefits[index]
        return self.formula(benefit, self.n(t), self.pay(benefit, t))

    def payable(self, benefit, t):
        if self.n(t) < benefit.get("min_service", 0):
            return 0
        return max(0, 1 - benefit.get("early_reduction", 0) * (self.r - t))

    def exits(self, y):
        """(benefit's index, cause, year of age, t, chance × share paid) from age y on."""
        ways, staying = [], 1
        for year in range(y, self.r):
            chances = self.chances(year)
            ways += [(c, year, year + self.offset, staying * q) for c, q in chances.items() if q]
            staying *= 1 - sum(chances.values())
        for cause, year, t, chance in [*ways, ("retirement", self.r, self.r, staying)]:
            for index, benefit in enumerate(self.benefits):
                if cause in benefit.get("on", ["retirement"]):
                    yield index, cause, year, t, chance * self.payable(benefit, t)

    def earned(self, method, index, t, by):
        benefit, u = self.benefits[index], min(by, t)
        if method == "tuc":
            return self.amount(index, u)
        if benefit.get("attribution") == "formula":
            return self.formula(benefit, self.n(u), self.pay(benefit, t))
        period = min(self.n(t), benefit.get("attribution_years", math.inf))
        return self.amount(index, t) * (max(0, 1 - (t - u) / period) if period else u == t)

    def pvfb(self, y, method="tuc", by=math.inf, only_year=None):
        return sum(
            chance
            * self.earned(method, index, t, by)
            * self.value_of_one(self.benefits[index].get("form", "pension"), cause, t)
            for index, cause, year, t, chance in self.exits(y)
            if only_year in (None, year)
        ) / self.v(y)

    def future(self, y, weight=lambda age: 1):
        return sum(weight(k) * self.stays(y, k) * self.v(k) for k in range(y, self.r)) / self.v(y)

    def costs(self, y):
        """PVFB at age y, and each method's normal cost and liability, for one member."""
        if self.status != "active":
            if self.status == "deferred":
                value = self.value_of_one("deferred_pension", "withdrawal", self.x)
            else:
                value = self.annuity(self.status, self.x)
            value *= self.row["pension"]
            return value, dict.fromkeys(METHODS, (0, value))
        pvfb = self.pvfb(y)
        if y == self.r:
            return pvfb, dict.fromkeys(METHODS, (0, pvfb))
        at_entry, annuity, salaries = self.pvfb(self.e), self.future(y), self.future(y, self.s)
        tuc, puc = self.pvfb(y, "tuc", y), self.pvfb(y, "puc", y)
        level, share = at_entry / self.future(self.e), at_entry / self.future(self.e, self.s)
        premium = self.pvfb(self.a) / self.future(self.a) if y >= self.a else 0
        return pvfb, {
            "tuc": (self.pvfb(y, "tuc", y + 1) - tuc, tuc),
            "puc": (self.pvfb(y, "puc", y + 1) - puc, puc),
            "ean": (level, pvfb - level * annuity),
            "ean_pct": (share * self.s(y), pvfb - share * salaries),
            "ilp": (premium, pvfb - premium * annuity if y >= self.a else 0),
            "aan": ((pvfb - puc) / annuity, puc),
            "aan_pct": ((pvfb - puc) * self.s(y) / salaries, puc),
            "aan_entry": (at_entry / annuity, pvfb - at_entry),
        }

    def projected_pension(self):
        if self.status != "active":
            return self.row["pension"]
        return sum(
            chance * self.amount(index, t)
            for index, _, _, t, chance in self.exits(self.r)
            if self.benefits[index].get("form") != "lump_sum"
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
            for age, when, size in self.instalments(life, start)
        ]

    def cashflows(self):
        """(year, payments, present value) in many pieces."""
        if self.status == "active":
            for index, cause, year, t, chance in self.exits(self.x):
                form, size = self.benefits[index].get("form"), chance * self.amount(index, t)
                for age, paid, worth in self.payments_of_one(form, cause, year, t):
                    yield age - self.x, size * paid, size * worth
            return
        if self.status == "deferred":
            pieces = self.payments_of_one("deferred_pension", "withdrawal", self.x, self.x)
        else:
            pieces = [(a, p, p * self.v(t)) for a, t, p in self.instalments(self.status, self.x)]
        for age, paid, worth in pieces:
            yield age - self.x, self.row["pension"] * paid, self.row["pension"] * worth

    def solvency(self, y):
        """What an active member is owed on leaving at y, fully vested."""
        lump_sum = deferred = immediate = 0
        for benefit in self.benefits:
            on, form = benefit.get("on", ["retirement"]), benefit.get("form", "pension")
            today = benefit["formula"] in ("final_salary", "service_scale")
            amount = self.formula(benefit, self.n(y), self.s(y) if today else self.pay(benefit, y))
            if "retirement" in on and form == "lump_sum":
                lump_sum += amount
            elif "retirement" in on:
                deferred += amount * self.value_of_one("deferred_pension", "", y) / self.v(y)
            is_open = y < self.r and self.chances(y)["early_retirement"] > 0
            if "early_retirement" in on and form == "pension" and is_open:
                immediate += amount * self.payable(benefit, y) * self.annuity("retired", y)
        return max(self.row.get("contributions") or 0, lump_sum + max(deferred, immediate))
