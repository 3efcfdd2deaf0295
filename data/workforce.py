"""A synthetic workforce that ages, leaves and is replaced, the same each time for one seed."""

import random
from dataclasses import dataclass, replace
from datetime import date, timedelta

UNITS = ("Kantor Pusat", "Operasi", "Cabang Surabaya", "Cabang Makassar", "Cabang Medan")
RETIREMENT_AGE = 56


@dataclass(frozen=True)
class Person:
    """`monthly` is the pay of one who is active, and otherwise the pension."""

    member_id: str
    sex: str
    birth_date: date
    entry_date: date
    unit: str
    monthly: float
    status: str = "active"
    contract_end: date | None = None
    exit_date: date | None = None
    exit_reason: str = ""


def years_between(start: date, end: date) -> float:
    return (end - start).days / 365.25


def later(day: date, years: float) -> date:
    return day + timedelta(days=int(years * 365.25))


class Workforce:
    """Draws only on random(), which Python keeps the same for a seed in every release."""

    def __init__(self, seed: int, today: date) -> None:
        self._random, self.today, self._hired = random.Random(seed).random, today, 0
        self.people: list[Person] = []

    def _between(self, low: float, high: float) -> float:
        return low + (high - low) * self._random()

    def add(
        self,
        count: int,
        ages: tuple[float, float],
        status: str = "active",
        hired_within: float = 0,
        on_contract: bool = False,
    ) -> None:
        for _ in range(count):
            age = self._between(*ages)
            service = (
                self._between(0, hired_within)
                if hired_within
                else age - self._between(20, min(age, 36))
            )
            pay = 4.5e6 * 1.03 ** min(max(service, 0), 30) * self._between(1, 1.6) ** 2
            self._hired += 1
            self.people.append(
                Person(
                    f"{self._hired:05}",
                    "M" if self._random() < (0.2 if status == "survivor" else 0.6) else "F",
                    later(self.today, -age),
                    later(self.today, -max(service, 0)),
                    UNITS[int(self._random() ** 1.5 * len(UNITS))],
                    pay if status == "active" else pay * self._between(0.15, 0.3),
                    status,
                    later(self.today, 2 - service) if on_contract else None,
                )
            )

    def move_on(self, today: date, closing: str = "") -> None:
        """Those who leave stay for one census, with their exit. `closing` is a unit that
        shrinks."""
        staying = [person for person in self.people if not person.exit_date]
        self.people, self.today = [self._aged(each, today, closing) for each in staying], today

    def _aged(self, person: Person, today: date, closing: str) -> Person:
        years, age = years_between(self.today, today), years_between(person.birth_date, today)
        someday = later(self.today, self._between(0.01, years))
        retires = max(later(person.birth_date, RETIREMENT_AGE), later(self.today, 0.01))
        if self._random() < 0.00005 * 1.09**age * years:
            return replace(person, exit_date=someday, exit_reason="death")
        if person.status == "deferred":
            return replace(person, status="retired") if retires <= today else person
        if person.status != "active":
            return replace(person, monthly=person.monthly * 1.02**years)
        if (ends := person.contract_end or retires) <= today:
            return replace(person, exit_date=ends, exit_reason="retirement")
        if self._random() < (0.06 if age < 35 else 0.015) * years:
            return replace(person, exit_date=someday, exit_reason="withdrawal")
        if person.unit == closing and self._random() < 0.1:
            return replace(person, exit_date=someday, exit_reason="redundancy")
        return replace(person, monthly=person.monthly * self._between(1.03, 1.09) ** years)
