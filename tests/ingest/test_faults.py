"""Ordinary inputs that can give a plausible wrong number. See tests/faults/README.md."""

import csv
import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from offices import reword
from pytest import approx

import pensiun

FAULTS = Path(__file__).parent.parent / "faults"
CASES = list(csv.DictReader((FAULTS / "cases.csv").read_text("utf-8").splitlines()))


def liability(run):
    return run.totals["actuarial_liability"][0]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_fault(case):
    folder = FAULTS / case["case"]
    clean = pensiun.value(folder / "clean.toml")
    assert not clean.doubts
    try:
        run = pensiun.value(folder / "valuation.toml")
    except pensiun.PensiunError as error:
        assert case["outcome"] in ("stop", "warn", "doubt")
        assert re.search(case["names"], str(error).replace(str(folder), ""))
        return
    reword(run)
    assert not (case["outcome"] == "quiet" and run.doubts)
    # One clean file gives service to six decimals.
    if liability(run) != approx(liability(clean), rel=1e-7):
        said = {"warn": run.warnings, "doubt": run.doubts}[case["outcome"]]
        assert re.search(case["names"], " ".join(said).replace(str(folder), ""))


def test_a_stray_far_cell_takes_little_memory():
    command = [sys.executable, "-m", "pensiun", "check", FAULTS / "stray-cell/valuation.toml"]

    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))

    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, check=True)
    assert "5 valid" in done.stdout
    assert "row 1048576" in done.stderr
