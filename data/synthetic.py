"""The files of each example. Every census but Pelindo's is synthetic, and the same each time."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

from pensiun.data import FOLDER
from pensiun.data.workforce import Person, Workforce, later, years_between

Row = dict[str, object]
_ALASAN = {
    "retirement": "Pensiun",
    "death": "Meninggal",
    "withdrawal": "Resign",
    "redundancy": "PHK",
}


def _rupiah(amount: float) -> int:
    return int(round(amount, -3))


def _census(workforce: Workforce, row: Callable[[Person, date], Row]) -> str:
    rows = [row(person, workforce.today) for person in workforce.people]
    lines = [rows[0], *(("" if v is None else str(v) for v in each.values()) for each in rows)]
    return "".join(f"{','.join(line)}\n" for line in lines)


def _plain_row(person: Person, today: date) -> Row:
    names = ("member_id", "sex", "birth_date", "entry_date")
    pay = _rupiah(person.monthly) if person.status == "active" else None
    return {name: getattr(person, name) for name in names} | {"salary": pay, "unit": person.unit}


def _fund_row(person: Person, today: date) -> Row:
    is_active, service = person.status == "active", years_between(person.entry_date, today)
    return _plain_row(person, today) | {
        "status": "left" if person.exit_date else person.status,
        "pension": None if is_active else _rupiah(person.monthly),
        "contributions": _rupiah(0.05 * 12 * person.monthly * service) if is_active else None,
        "exit_date": person.exit_date,
        "exit_reason": person.exit_reason,
    }


def _pensioned(person: Person) -> Person:
    """One who has left a fund's employer with a right to a pension stays a member."""
    if not person.exit_date or person.status != "active" or person.exit_reason == "death":
        return person
    service = years_between(person.entry_date, person.exit_date)
    share = min(0.8, 0.02 * service)
    if person.exit_reason == "retirement":
        status, pension = "retired", max(0.8 * share * person.monthly, 1e6)
    else:
        status, pension = "deferred", max(share * person.monthly, 5e5)
    stays = replace(person, status=status, monthly=pension, exit_date=None, exit_reason="")
    return stays if service >= 3 else person


def _fund(scale: float) -> Iterator[tuple[str, str]]:
    workforce = Workforce(3, date(2024, 12, 31))
    for count, ages, status in (
        (1200, (21, 55.95), "active"),
        (380, (56.1, 82), "retired"),
        (90, (32, 55), "deferred"),
        (15, (40, 70), "disabled"),
        (75, (45, 85), "survivor"),
        (10, (6, 22), "child"),
    ):
        workforce.add(round(count * scale), ages, status)
    yield "members-2024.csv", _census(workforce, _fund_row)
    workforce.move_on(date(2025, 12, 31))
    workforce.people = list(map(_pensioned, workforce.people))
    workforce.people = [p for p in workforce.people if p.status == "active" or not p.exit_date]
    workforce.add(round(70 * scale), (21, 32), hired_within=0.95)
    yield "members-2025.csv", _census(workforce, _fund_row)


def _contract_start(person: Person) -> date:
    """Some are on a second contract, of one year."""
    renewed = later(person.entry_date, 1)
    return (
        renewed
        if int(person.member_id) % 3 == 0 and renewed < date(2024, 12, 31)
        else person.entry_date
    )


def _paid_on_leaving(person: Person, service: float, saved: float) -> float:
    """Roughly what the example's plan pays."""
    if person.contract_end:
        return (
            service - years_between(person.entry_date, _contract_start(person))
        ) * person.monthly
    if person.exit_reason == "withdrawal":
        return (0 if service < 3 else 0.5 if service < 10 else 1) * person.monthly
    upmk = 10 if service >= 24 else service // 3 + 1 if service >= 3 else 0
    times = {"retirement": 1.75, "death": 2, "redundancy": 1}[person.exit_reason]
    return 1.07 * max(0, (times * min(9, service // 1 + 1) + upmk) * person.monthly - saved)


def _company_row(person: Person, today: date) -> Row:
    service = years_between(person.entry_date, person.exit_date or today)
    saved = 0 if person.contract_end else 0.03 * 12 * person.monthly * min(service, 10)
    paid = person.exit_date and _rupiah(_paid_on_leaving(person, service, saved))
    # The company gives long servers three more months' pay when they retire.
    is_thanked = person.exit_reason == "retirement" and service >= 25
    excess = _rupiah(3 * person.monthly) if is_thanked else None
    return {
        "NIK": person.member_id,
        "Jenis Kelamin": "L" if person.sex == "M" else "P",
        "Tanggal Lahir": person.birth_date,
        "Tanggal Masuk": person.entry_date,
        "Gaji Pokok": _rupiah(0.8 * person.monthly),
        "Tunjangan Tetap": _rupiah(0.2 * person.monthly),
        "Jenis Karyawan": "Kontrak" if person.contract_end else "Tetap",
        "Awal Kontrak": person.contract_end and _contract_start(person),
        "Akhir Kontrak": person.contract_end,
        "Saldo DPLK": _rupiah(saved),
        "Cost Center": person.unit,
        "Tanggal Keluar": person.exit_date,
        "Alasan Keluar": _ALASAN.get(person.exit_reason),
        "Manfaat Dibayar": paid and paid + (excess or 0),
        "Kelebihan Pembayaran": excess,
    }


def _company(scale: float) -> Iterator[tuple[str, str]]:
    workforce = Workforce(2, date(2024, 12, 31))
    workforce.add(round(740 * scale), (21, 55.95))
    workforce.add(round(60 * scale), (21, 35), hired_within=1.9, on_contract=True)
    yield "members-2024.csv", _census(workforce, _company_row)
    for day, years, closing in (
        (date(2025, 12, 31), 1, "Cabang Medan"),
        (date(2026, 6, 30), 0.5, ""),
    ):
        workforce.move_on(day, closing)
        for count, on_contract in ((50, False), (30, True)):
            workforce.add(
                round(count * years * scale), (21, 32), "active", 0.95 * years, on_contract
            )
        yield f"members-{day.year}.csv", _census(workforce, _company_row)


_CLIENT = """extends = "../house.toml"
name = "{name}"
valuation_date = {year}-12-31

[census]
path = "members-{{year}}.csv"
"""
_OF_THE_COMPANY_ONLY = (
    "Jenis Karyawan",
    "Awal Kontrak",
    "Akhir Kontrak",
    "Saldo DPLK",
    "Cost Center",
)


def _client_row(person: Person, today: date) -> Row:
    row = _company_row(person, today)
    return {title: cell for title, cell in row.items() if title not in _OF_THE_COMPANY_ONLY}


def client_files(name: str, seed: int, members: int) -> Iterator[tuple[str, str]]:
    """Two year-ends of one of the firm's clients, in a folder of its name."""
    workforce = Workforce(seed, date(2024, 12, 31))
    workforce.add(members, (21, 55.95))
    yield f"{name}/members-2024.csv", _census(workforce, _client_row)
    yield f"{name}/valuation.toml", _CLIENT.format(name=name, year=2024)
    workforce.move_on(date(2025, 12, 31), "")
    workforce.add(members // 15, (21, 32), "active", 0.95)
    yield f"{name}/members-2025.csv", (census := _census(workforce, _client_row))
    paid = sum(int(row["Manfaat Dibayar"] or 0) for row in csv.DictReader(census.splitlines()))
    prior = f'\n[prior]\nrun = "{name}"\nbenefits_paid = {paid}\n'
    yield f"{name}/valuation-2025.toml", _CLIENT.format(name=name, year=2025) + prior


def _firm(scale: float) -> Iterator[tuple[str, str]]:
    for seed, (name, members) in enumerate(
        {"pt-alfa": 600, "pt-beta": 350, "pt-gama": 900}.items()
    ):
        yield from client_files(name, 10 + seed, round(members * scale))


def _covered_life(person: Person, today: date) -> Row:
    names = ("member_id", "sex", "birth_date", "entry_date")
    return {name: getattr(person, name) for name in names} | {
        "status": "left" if person.exit_date else person.status,
        "exit_date": person.exit_date,
        "exit_reason": person.exit_reason,
    }


def _covered(person: Person) -> Iterator[Person]:
    """After twenty years, one who retires stays covered, and a spouse becomes a row too."""
    served = years_between(person.entry_date, person.exit_date or person.entry_date)
    if person.exit_reason != "retirement" or served < 20:
        yield person
        return
    yield (retired := replace(person, status="retired", exit_date=None, exit_reason=""))
    if int(person.member_id) % 5:
        sex, older = ("F", -3) if person.sex == "M" else ("M", 3)
        born = later(person.birth_date, -older)
        yield replace(
            retired, member_id=f"{person.member_id}-S", status="survivor", sex=sex, birth_date=born
        )


def _medical(scale: float) -> Iterator[tuple[str, str]]:
    workforce = Workforce(4, date(2024, 12, 31))
    for count, ages, status in (
        (600, (21, 55.95), "active"),
        (220, (56.1, 82), "retired"),
        (180, (50, 85), "survivor"),
    ):
        workforce.add(round(count * scale), ages, status)
    yield "members-2024.csv", _census(workforce, _covered_life)
    workforce.move_on(date(2025, 12, 31))
    workforce.people = [life for person in workforce.people for life in _covered(person)]
    workforce.add(round(35 * scale), (21, 32), hired_within=0.95)
    yield "members-2025.csv", _census(workforce, _covered_life)


def _actives(scale: float) -> Iterator[tuple[str, str]]:
    workforce = Workforce(1, date(2025, 12, 31))
    workforce.add(round(5000 * scale), (21, 55.4))
    yield "members.csv", _census(workforce, _plain_row)


def example_files(example: str, scale: float = 1) -> dict[str, str]:
    """`scale` multiplies the number of members."""
    written = sorted((FOLDER / "examples" / example).iterdir())
    censuses = {
        "synthetic": _actives,
        "pension-fund": _fund,
        "psak219": _company,
        "medical": _medical,
        "firm": _firm,
    }.get(example)
    files = {path.name: path.read_text("utf-8") for path in written}
    return files | dict(censuses(scale) if censuses else ())
