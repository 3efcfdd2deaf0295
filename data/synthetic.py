"""The files of each example. Every census but Pelindo's is synthetic, and the same each time."""

import random
from dataclasses import dataclass, replace
from datetime import date, timedelta

from pensiun.data import FOLDER

_UNITS = ("Kantor Pusat", "Operasi", "Cabang Surabaya", "Cabang Makassar", "Cabang Medan")
_RETIREMENT_AGE = 56


@dataclass(frozen=True)
class _Person:
    member_id: str
    sex: str
    birth_date: date
    entry_date: date
    unit: str
    monthly: float
    status: str = "active"

    def line(self) -> str:
        amount = str(int(round(self.monthly, -3)))
        salary, pension = (amount, "") if self.status == "active" else ("", amount)
        cells = (self.member_id, self.sex, self.birth_date, self.entry_date, salary, self.unit)
        return ",".join(map(str, (*cells, self.status, pension)))


class _Workforce:
    """Draws only on random(), which Python keeps the same for a seed in every release."""

    def __init__(self, seed: int, year: int) -> None:
        self._random, self._year_end = random.Random(seed).random, date(year, 12, 31)
        self._hired = 0
        self.people: list[_Person] = []

    def _between(self, low: float, high: float) -> float:
        return low + (high - low) * self._random()

    def add(
        self,
        count: int,
        ages: tuple[float, float],
        status: str = "active",
        just_hired: bool = False,
    ) -> None:
        for _ in range(count):
            age = self._between(*ages)
            service = (
                self._between(0, 0.95) if just_hired else age - self._between(20, min(age, 36))
            )
            born, entered = (
                self._year_end - timedelta(days=int(years * 365.25)) for years in (age, service)
            )
            pay = 4.5e6 * 1.03 ** min(service, 30) * self._between(1, 1.6) ** 2
            self._hired += 1
            self.people.append(
                _Person(
                    f"{self._hired:05}",
                    "M" if self._random() < (0.2 if status == "survivor" else 0.6) else "F",
                    born,
                    entered,
                    _UNITS[int(self._random() ** 1.5 * len(_UNITS))],
                    pay if status == "active" else pay * self._between(0.15, 0.3),
                    status,
                )
            )

    def a_year_on(self, entrants: int, with_pensions: bool) -> None:
        later = (self._aged(person) for person in self.people)
        self.people = [p for p in later if p and (with_pensions or p.status == "active")]
        self._year_end = self._year_end.replace(year=self._year_end.year + 1)
        self.add(entrants, (21, 32), just_hired=True)

    def _aged(self, person: _Person) -> _Person | None:
        age, service = (
            (self._year_end - day).days / 365.25 for day in (person.birth_date, person.entry_date)
        )
        if self._random() < 0.00005 * 1.09**age:
            return None
        if person.status == "deferred":
            return replace(person, status="retired") if age >= _RETIREMENT_AGE - 0.5 else person
        if person.status != "active":
            return replace(person, monthly=person.monthly * 1.02)
        pension = person.monthly * min(0.8, 0.02 * service)
        if age >= _RETIREMENT_AGE - 0.5:
            return replace(person, status="retired", monthly=pension)
        if self._random() < (0.06 if age < 35 else 0.015):
            return replace(person, status="deferred", monthly=pension) if service >= 3 else None
        return replace(person, monthly=person.monthly * self._between(1.03, 1.1))

    def census(self, with_pensions: bool = False) -> str:
        lines = ["member_id,sex,birth_date,entry_date,salary,unit,status,pension"]
        lines += [person.line() for person in self.people]
        return "".join(f"{line if with_pensions else line.rsplit(',', 2)[0]}\n" for line in lines)


def _censuses(example: str) -> dict[str, str]:
    if example == "pelindo":
        return {}
    if example == "synthetic":
        workforce = _Workforce(seed=1, year=2025)
        workforce.add(5000, (21, 55.4))
        return {"members.csv": workforce.census()}
    is_fund = example == "pension-fund"
    workforce = _Workforce(seed=2 + is_fund, year=2024)
    workforce.add(1200 if is_fund else 800, (21, 56.4))
    if is_fund:
        workforce.add(380, (56, 82), "retired")
        workforce.add(90, (32, 55), "deferred")
        workforce.add(15, (40, 70), "disabled")
        workforce.add(85, (45, 85), "survivor")
    first = workforce.census(is_fund)
    workforce.a_year_on(entrants=70 if is_fund else 55, with_pensions=is_fund)
    return {"members-2024.csv": first, "members-2025.csv": workforce.census(is_fund)}


def example_files(example: str) -> dict[str, str]:
    written = sorted((FOLDER / "examples" / example).iterdir())
    return {path.name: path.read_text("utf-8") for path in written} | _censuses(example)
