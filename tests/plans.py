"""Seeded random plans and censuses, and the means to value them with the engine or naively."""

import random
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import naive
import polars as pl

import pensiun


def makeham(level, last):
    rates = {age: min(0.9, level * (0.001 + 0.00006 * 1.095**age)) for age in range(last)}
    return rates | {last: 0.8}


def life_table(rng):
    return {sex: makeham(rng.uniform(0.6, 2), rng.randint(95, 112)) for sex in "MF"}


def some_of(rng, options, chance=0.4):
    return {key: value for key, value in options.items() if rng.random() < chance}


def random_benefit(rng, name, limits):
    formula = rng.choice(
        ["final_salary", "final_average", "career_average", "flat", "service_scale"]
    )
    on = rng.sample(["retirement", *naive.CAUSES], rng.randint(1, 4))
    form = rng.choice(["pension", "deferred_pension", "lump_sum"])
    if "death" in on:
        on, form = rng.choice([(on, "lump_sum"), (["death"], "spouse_pension")])
    benefit = {"name": name, "on": on, "formula": formula, "form": form}
    if formula == "flat":
        benefit["amount"] = rng.uniform(1e5, 2e6)
    elif formula == "service_scale":
        benefit["scale"] = {rng.randint(0, 2): 1, 5: 4.5, rng.randint(8, 25): 12}
    else:
        benefit |= {"rate": rng.uniform(0.01, 0.03), **some_of(rng, {"max_fraction": 0.45})}
    if formula == "final_average":
        benefit["years"] = rng.randint(1, 6)
    if formula in ("final_salary", "service_scale"):
        benefit["pay_at_exit"] = rng.random() < 0.5
    benefit |= some_of(rng, {"multiple": 1.5, "min_service": 3, "max_service": 22.5})
    benefit |= some_of(rng, {"early_reduction": rng.choice([0.02, 0.15])})
    benefit |= rng.choice(
        [{}, {"attribution": "formula"}, {"attribution_years": rng.randint(4, 24)}]
    )
    return benefit | some_of(rng, {"min_amount": 4e6, "max_amount": 3e7}, 0.5 * limits)


def random_member(rng, number, retirement_age):
    status = rng.choice(["active"] * 6 + ["retired", "deferred", "disabled", "survivor"])
    status = status if number else "active"
    row = {"member_id": f"m{number}", "sex": rng.choice("MF"), "status": status}
    row |= some_of(rng, {"count": rng.choice([2, 0.5]), "retirement_age": rng.randint(52, 62)}, 0.3)
    if status != "active":
        age = rng.randint(35, 60) if status == "deferred" else rng.randint(45, 94)
        return row | {"age": age, "pension": rng.uniform(1e7, 9e7)}
    age = rng.choice(
        [rng.randint(22, 52), rng.randint(22, 52), retirement_age + rng.randint(-1, 1)]
    )
    service = rng.choice([0, rng.randint(0, 5), rng.randint(0, (age - 18) * 12) / 12])
    service = min(service, age - 18)
    row |= {"age": age, "salary": rng.uniform(3e7, 3e8)}
    entry = {"entry_age": age - int(service)}
    row |= rng.choice([entry, {"service": service}, entry | {"service": service}])
    return row | some_of(
        rng, {"past_earnings": service * 6e7, "contributions": rng.uniform(0, 2e8)}
    )


@dataclass
class Case:
    plan: dict
    assumed: dict
    members: list
    year: int = 2025
    more: dict = field(default_factory=dict)

    def settings(self, folder="."):
        """The config, with the tables written to files."""
        assumed = dict(self.assumed)
        for key, table in self.assumed.items():
            path = Path(folder) / f"{key}-{self.year}.csv"
            if key.startswith("mortality") and isinstance(table, dict):
                ages = sorted({*table["M"], *table["F"]})
                lines = [f"{a},{table['M'].get(a, '')},{table['F'].get(a, '')}" for a in ages]
                path.write_text("\n".join(["age,male,female", *lines]))
                assumed[key] = str(path)
            elif key == "interest" and isinstance(table, dict):
                path.write_text("\n".join(["term,rate", *(f"{t},{z!r}" for t, z in table.items())]))
                assumed[key] = str(path)
            elif key == "improvement":
                lines = [
                    f"{a},{y},{r!r}" for a, by_year in table.items() for y, r in by_year.items()
                ]
                path.write_text("\n".join(["age,year,rate", *lines]))
                assumed[key] = str(path)
        return {
            "name": "case",
            "valuation_date": date(self.year, 12, 31),
            "census": {"amounts_per": "year"},
            "plan": self.plan,
            "assumptions": assumed,
            **self.more,
        }

    def value(self, **more):
        census = pl.from_dicts(self.members, infer_schema_length=None)
        return pensiun.value(self.settings() | more, census)

    def naive_members(self):
        start = self.plan.get("effective_date")
        funded = self.year - start.year if start else None
        return [
            naive.Member(row, self.plan, self.assumed, funded, self.year) for row in self.members
        ]


def random_case(seed, members=6, limits=True):
    rng = random.Random(seed)
    r = rng.randint(55, 60)
    limits = limits and rng.random() < 0.35
    benefits = [random_benefit(rng, f"b{n}", limits) for n in range(rng.randint(1, 4))]
    benefits.append({"name": "pension", "formula": "final_salary", "rate": 0.02})
    plan = {"retirement_age": r, "benefits": benefits}
    optional = {
        "payments_per_year": rng.choice([4, 12]),
        "spouse_fraction": 0.6,
        "effective_date": date(2025 - rng.randint(0, 12), 1, 1),
    }
    plan |= some_of(rng, optional, 0.6) | some_of(rng, {"statutory": "pp35-2021"}, 0.25)
    curve = {term: rng.uniform(0.04, 0.08) for term in (1, 2.5, 10, 30)}
    assumed = {
        "interest": rng.choice([rng.uniform(-0.01, 0.1), curve]),
        "salary_growth": rng.choice([0, rng.uniform(0, 0.08), {25: 0.08, 40: 0.05, 50: 0.01}]),
        "mortality": life_table(rng),
        "withdrawal": {18: rng.uniform(0, 0.2), 30: 0.03, 50: 0},
        "early_retirement": {46: 0.02, 52: rng.uniform(0, 0.3)},
        "exit_timing": ("start", "middle", "end")[seed % 3],
        **rng.choice([{"disability": 0.004}, {"disability_of_mortality": 0.3}, {}]),
    }
    optional = {
        "mortality_in_service": life_table(rng),
        "mortality_disabled": life_table(rng),
        "mortality_scale": rng.choice([0.8, 1.5]),
        "decrement_rates": "dependent",
        "pension_growth": 0.03,
        "married": 0.8,
        "husband_older_by": rng.choice([0, 5, -2]),
    }
    assumed |= some_of(rng, optional) | some_of(rng, {"annuity_factor": 11.5}, 0.2)
    return Case(plan, assumed, [random_member(rng, number, r) for number in range(members)])


def simple_case(**changes):
    """One plain plan, for tests that change one thing about it."""
    case = Case(
        plan={
            "retirement_age": 56,
            "benefits": [{"name": "pension", "formula": "final_salary", "rate": 0.025}],
        },
        assumed={"interest": 0.07, "salary_growth": 0.05, "mortality": "tmi2019"},
        members=[
            {"member_id": "a", "sex": "M", "age": 40, "entry_age": 25, "salary": 1.2e8},
            {"member_id": "b", "sex": "F", "age": 30, "entry_age": 28, "salary": 7e7},
        ],
    )
    case.assumed |= changes
    return case


def by(frame, *keys):
    """A frame's rows by their key columns, which must pick one row each."""
    rows = {
        tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]: row
        for row in frame.to_dicts()
    }
    assert len(rows) == len(frame)
    return rows
