"""Every folder in tests/published is a case. See the README there for how to add one."""

import csv
from pathlib import Path

import pytest

import pensiun

CASES = sorted(
    path.parent for path in (Path(__file__).parents[1] / "published").glob("*/expected.csv")
)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_published_case(case):
    run = pensiun.value(case / "valuation.toml")
    with (case / "expected.csv").open(encoding="utf-8-sig", newline="") as file:
        expected = list(csv.DictReader(file))
    assert expected

    indexes, misses = {}, []
    for line in expected:
        view, column = line.pop("view"), line.pop("column")
        value, tolerance = float(line.pop("value")), float(line.pop("tolerance"))
        keys = {key: text for key, text in line.items() if text}
        if (view, *keys) not in indexes:
            indexes[view, *keys] = index = {}
            for row in getattr(run, view).to_dicts():
                index.setdefault(tuple(str(row[key]) for key in keys), []).append(row)
        (row,) = indexes[view, *keys][tuple(keys.values())]
        if not abs(row[column] - value) <= tolerance:
            misses.append(f"{view} {keys} {column}: {row[column]}, published {value}")
    assert not misses, "\n".join(misses)
