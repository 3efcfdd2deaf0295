"""Whole processes, timed side by side."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

WORK, ROUNDS = Path(mkdtemp(prefix="pensiun-bench-")), 5

Command = list[object]


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,} MB"


def run(command: Command) -> str:
    """In a process of its own, so that this one stays small: a child inherits its peak memory."""
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True
    ).stdout


def timed(rounds: int = ROUNDS, seed: Path | None = None, **sides: Command) -> dict[str, Timing]:
    """The sides take turns, each into a folder OUT that is empty or a copy of `seed`.

    Median time, and peak memory.
    """
    taken: dict[str, list[tuple[float, int]]] = {name: [] for name in sides}
    for _ in range(rounds):
        for name, command in sides.items():
            shutil.rmtree(WORK / name, ignore_errors=True)
            shutil.copytree(seed, WORK / name) if seed else (WORK / name).mkdir()
            arguments = [str(part).replace("OUT", str(WORK / name)) for part in command]
            start = time.perf_counter()
            process = subprocess.Popen(
                arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"Failed: {' '.join(arguments)}")
            peak = usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
            taken[name].append((time.perf_counter() - start, peak))
    return {
        name: Timing(statistics.median(s for s, _ in runs), max(peak for _, peak in runs))
        for name, runs in taken.items()
    }
