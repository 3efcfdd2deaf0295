"""The peer: the simple plan in a pyliferisk loop, one member at a time.

Usage: peer.py CENSUS.csv MORTALITY.csv OUT.csv
"""

import csv
import sys
from datetime import date
from pathlib import Path

from pyliferisk import Actuarial, aax, aaxn, nEx

census, mortality, out = map(Path, sys.argv[1:])
INTEREST, GROWTH, ACCRUAL, R = 0.07, 0.05, 0.025, 56

rates = list(csv.DictReader(mortality.read_text().splitlines()))
tables = {
    sex: [
        Actuarial(nt=[0, *(1000 * float(row[column]) for row in rates)], i=interest)
        for interest in (INTEREST, (1 + INTEREST) / (1 + GROWTH) - 1)
    ]
    for sex, column in (("M", "male"), ("F", "female"))
}

with census.open() as source, out.open("w", newline="") as target:
    writer = csv.writer(target)
    writer.writerow(
        [
            "method",
            "member_id",
            "projected_pension",
            "pvfb",
            "pvfnc",
            "normal_cost",
            "actuarial_liability",
        ]
    )
    for row in csv.DictReader(source):
        birth, entry = date.fromisoformat(row["birth_date"]), date.fromisoformat(row["entry_date"])
        x, pay = 2025 - birth.year, 12 * float(row["salary"])
        e = entry.year - birth.year - ((entry.month, entry.day) < (birth.month, birth.day))
        table, net_of_pay = tables[row["sex"]]
        pension = ACCRUAL * (R - e) * pay * (1 + GROWTH) ** (R - 1 - x)
        deferred = nEx(table, x, R - x) * aax(table, R)
        pvfb, at_entry = pension * deferred, pension * nEx(table, e, R - e) * aax(table, R)
        annuity, pay_annuity = aaxn(table, x, R - x), aaxn(net_of_pay, x, R - x)
        puc, tuc = pvfb * (x - e) / (R - e), ACCRUAL * pay * deferred
        level = at_entry / aaxn(table, e, R - e)
        share = at_entry / aaxn(net_of_pay, e, R - e) * (1 + GROWTH) ** (x - e)
        methods = {
            "tuc": (tuc * (x - e + 1 - (x - e) / (1 + GROWTH)), tuc * (x - e) / (1 + GROWTH)),
            "puc": (pvfb / (R - e), puc),
            "ean": (level, pvfb - level * annuity),
            "ean_pct": (share, pvfb - share * pay_annuity),
            "ilp": (level, pvfb - level * annuity),
            "aan": ((pvfb - puc) / annuity, puc),
            "aan_pct": ((pvfb - puc) / pay_annuity, puc),
            "aan_entry": (at_entry / annuity, pvfb - at_entry),
        }
        writer.writerows(
            (name, row["member_id"], pension, pvfb, pvfb - liability, cost, liability)
            for name, (cost, liability) in methods.items()
        )
